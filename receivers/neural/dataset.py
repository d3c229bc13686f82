"""Slots to train a network on, in the form that torch's `DataLoader` takes."""

import itertools
import math
import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from channels.fading.files.channel import FileChannel
from channels.link import Link
from channels.pilots.base import Filling
from channels.stacks.gains import fitting_slots
from channels.stacks.keys import StackKey
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError
from channels.transmission import Reception, noise_variance, transmit
from channels.waveforms.base import TIME_FREQUENCY
from channels.waveforms.grid_only import GridOnly
from receivers.interface import Observation
from receivers.neural.training_stacks import training_stack
from receivers.preparation import TrainingSeed


class SlotDataset:
    """Slots with their truth, for training. No campaign measures any of them, whatever its seed.

    An item depends on `seed` and its index alone, so loader workers never repeat each other. It is
    a dict of arrays:

    - `grid` [rx, symbols, subcarriers], `samples` [rx, samples] and `noise_variance`: as received.
      With `simulate: frequency` there are no `samples`;
    - `pilots` [streams, symbols, subcarriers] and `pilot_mask` [symbols, subcarriers];
    - `bits` [streams, symbols, subcarriers, bits_per_symbol], and `bit_mask` in the same shape,
      which is true where a bit was sent;
    - `channel`, on request: [symbols, subcarriers, rx, streams] in OFDM, and else the taps at the
      middle of each symbol, [symbols, rx, streams, lags].

    On a link with a `sequence`, an item is one sequence at one SNR, and every array has its slots
    as a further first axis. HARQ is left out: each slot carries a new block.

    Args:
        link: A `Link`, a manifest's `link` as a dict, or a list of those.
        snr_db: One SNR, or the two ends of a range from which each slot's is drawn uniformly.
        slots: The length of the data set. Nothing is stored, so it may be large.
        vary: Values for settings of the link, by dotted key. Each slot draws one combination.
        seed: Take another for a validation set.
        validation: A channel file keeps the last fifth of its `history_slots` for validation.
            True takes those rows, and False the others. By default seed 0 and the seed of a
            `History` train, and any other seed validates.
        filling: The pilots' filling, which must be that of the receiver.
        channel: Whether the items hold the true channel.

    >>> from torch.utils.data import DataLoader
    >>> grid = {"kind": "ofdm", "subcarriers": 24, "cyclic_prefix": 4}
    >>> link = {"waveform": grid, "pilots": "scattered", "channel": "rayleigh"}
    >>> slots = SlotDataset(link, snr_db=(0, 20), vary={"modulation": ["qpsk", "16qam"]})
    >>> batch = next(iter(DataLoader(slots, batch_size=8)))
    >>> tuple(batch["grid"].shape), tuple(batch["bits"].shape)
    ((8, 1, 14, 24), (8, 1, 14, 24, 4))
    """

    def __init__(
        self,
        link: Link | Mapping[str, Any] | Sequence[Link | Mapping[str, Any]],
        snr_db: float | tuple[float, float],
        *,
        slots: int = 100_000,
        vary: Mapping[str, Sequence[Any]] | None = None,
        seed: int = 0,
        filling: Filling = "orthogonal",
        channel: bool = False,
        validation: bool | None = None,
    ) -> None:
        given = link if isinstance(link, list | tuple) else [link]
        self.links = [each for one in given for each in _variants(one, vary or {})]
        _require_one_shape(self.links)
        for each in self.links:
            each.check_history()
        if slots < 1 or seed < 0:
            raise SettingError("", f"needs slots ≥ 1 and seed ≥ 0, not {slots} and {seed}.")
        if filling not in get_args(Filling):
            raise SettingError("filling", f"is one of {get_args(Filling)}, not {filling!r}.")
        self._snr_range = _snr_range(snr_db)
        self._slots, self._seed, self._filling, self._channel = int(slots), seed, filling, channel
        trains = (
            seed == 0 or isinstance(seed, TrainingSeed) if validation is None else not validation
        )
        self._rows = [_file_rows(each, trains) for each in self.links]
        if validation is None and not trains and any(self._rows):
            warnings.warn(
                f"with seed {seed} this data set takes the channel file's rows for validation. Say "
                "validation=True to confirm that, or validation=False to train on it.",
                stacklevel=2,
            )
        self._bits_per_symbol = max(map(_widest_symbol, self.links))
        self._stacks = [] if any(self._rows) else [fitting_slots(each) for each in self.links]
        self._lags = max(each.taps for each in self.links)

    def __len__(self) -> int:
        return self._slots

    def __getitem__(self, index: int) -> dict[str, NDArray]:
        key = SlotKey(self._seed, range(self._slots)[operator.index(index)], history=True)
        rng = key.generator("dataset")
        choice, snr_db = self._drawn(rng)
        link, rows = self.links[choice], self._rows[choice]
        row = rows[key.index % len(rows)] if rows else key.index
        if link.sequence is None:
            return self._slot(link, key, row, snr_db, rng)
        keys = (replace(key, position=each) for each in range(link.sequence.slots))
        slots = [self._slot(link, each, row, snr_db, rng) for each in keys]
        return {name: np.stack([each[name] for each in slots]) for name in slots[0]}

    def __getitems__(self, indices: Sequence[int]) -> list[dict[str, NDArray]]:
        """Return the items of a batch, as torch's `DataLoader` asks for them. Small slots on the
        grid are made together, which changes them only by rounding."""
        indices = [range(self._slots)[operator.index(each)] for each in indices]
        own_items = type(self).__getitem__ is not SlotDataset.__getitem__
        if own_items or not (indices and self._stacks and all(self._stacks)) or self._slots > 2**32:
            return [self[each] for each in indices]
        rngs = StackKey.of(self._seed, indices, history=True).generators("dataset")
        choices, snrs = np.array([self._drawn(rng) for rng in rngs]).T
        items: dict[int, dict[str, NDArray]] = {}
        for choice in np.unique(choices).astype(int):
            own, size = np.flatnonzero(choices == choice), self._stacks[choice]
            for places in np.split(own, range(size, len(own), size)):
                key = StackKey.of(self._seed, [indices[at] for at in places], history=True)
                arrays = self._stack(self.links[choice], key, snrs[places])
                for row, at in enumerate(places):
                    items[at] = {name: each[row, ...] for name, each in arrays.items()}
        return [items[at] for at in range(len(indices))]

    def _drawn(self, rng: np.random.Generator) -> tuple[int, float]:
        """An item's link, by its number, and its SNR."""
        return int(rng.integers(len(self.links))), rng.uniform(*self._snr_range)

    def _stack(self, link: Link, key: StackKey, snrs_db: NDArray) -> dict[str, NDArray]:
        arrays = training_stack(link, key, self._filling, 10 ** (-snrs_db / 10))
        if unused := self._bits_per_symbol - arrays["bits"].shape[-1]:
            widths = [(0, 0)] * 4 + [(0, unused)]
            arrays |= {name: np.pad(arrays[name], widths) for name in ("bits", "bit_mask")}
        channel = arrays.pop("channel")
        return arrays | {"channel": channel.copy()} if self._channel else arrays

    def _slot(
        self, link: Link, key: SlotKey, row: int, snr_db: float, rng: np.random.Generator
    ) -> dict[str, NDArray]:
        response = link.draw(replace(key, index=row))
        receptions = transmit(link, response, key, self._filling, snr_db).receptions
        reception, variance = receptions[key.index % len(receptions)], noise_variance(snr_db)
        slot = Observation(
            samples=reception.samples(variance),
            format=reception.format,
            noise_variance=variance,
            rng=rng,
        )
        item = {name: each[0, ...] for name, each in network_inputs([slot]).items()}
        item |= self._bits(reception)
        if self._channel:
            item["channel"] = self._true_channel(reception)
        return item

    def _bits(self, reception: Reception) -> dict[str, NDArray]:
        form = reception.format
        shape = (form.streams, *form.waveform.shape, self._bits_per_symbol)
        bits, sent = np.zeros(shape, np.float32), np.zeros(shape, bool)
        for stream, constellation in enumerate(form.constellations):
            width = constellation.bits_per_symbol
            elements = bits[stream].reshape(-1, shape[-1])
            elements[form.data_index, :width] = reception.bits[stream, :, :width]
            sent[stream].reshape(-1, shape[-1])[form.data_index, :width] = True
        return {"bits": bits, "bit_mask": sent}

    def _true_channel(self, reception: Reception) -> NDArray[np.complex64]:
        waveform = reception.format.waveform
        if waveform.domain == TIME_FREQUENCY:
            return reception.channel.frequency_response()
        taps = reception.channel.response.taps(waveform.symbol_centres)
        return np.pad(taps, [(0, 0)] * 3 + [(0, self._lags - taps.shape[-1])])


def network_inputs(slots: Sequence[Observation]) -> dict[str, NDArray]:
    """Stack what a network may see of slots of one link, alike in training and in a campaign."""
    if isinstance(slots[0].samples, GridOnly):
        received = {"grid": np.array([slot.grid for slot in slots])}
    else:
        form, samples = slots[0].format, np.array([slot.samples for slot in slots])
        flat = samples.reshape(-1, samples.shape[-1])
        rows = np.ascontiguousarray(form.waveform.demodulate(flat, advance=form.timing_offset))
        received = {"grid": rows.reshape(*samples.shape[:2], *rows.shape[1:]), "samples": samples}
    return received | {
        "noise_variance": np.array([slot.noise_variance for slot in slots], np.float32),
        "pilots": np.array([slot.format.pilots for slot in slots]),
        "pilot_mask": np.array([slot.format.pilot_mask for slot in slots]),
    }


def _file_rows(link: Link, training: bool) -> range | None:
    """The history slots of a channel file that train, or those that validate."""
    if not isinstance(link.channel, FileChannel):
        return None
    rows = link.channel.history_rows(link.scene)
    border = rows - max(rows // 5, min(rows - 1, 1))
    if not training and border == rows:
        raise SettingError("link.channel.history_slots", "one row cannot both train and validate.")
    return range(border) if training else range(border, rows)


def _snr_range(snr_db: Any) -> tuple[float, float]:
    ends = np.atleast_1d(snr_db)
    numbers = ends.dtype.kind in "fiu" and ends.shape in ((1,), (2,))
    if not (numbers and all(map(math.isfinite, ends)) and ends[0] <= ends[-1]):
        raise SettingError("snr_db", f"is one number, or a range such as (0, 20), not {snr_db!r}.")
    return float(ends[0]), float(ends[-1])


def _widest_symbol(link: Link) -> int:
    return max(link.constellation.bits_per_symbol, 6 if link.adapts_modulation else 0)


def _variants(link: Any, vary: Mapping[str, Sequence[Any]]) -> list[Link]:
    """The link with each combination of the varied values."""
    for key, values in vary.items():
        if isinstance(values, str) or not np.iterable(values) or not len(values):
            raise SettingError(f"vary.{key}", f"needs a list of values, not {values!r}.")
    paths = [key.removeprefix("link.").split(".") for key in vary]
    base = Link.model_validate(link)
    return [
        _changed(base, list(zip(paths, values, strict=True)))
        for values in itertools.product(*vary.values())
    ]


def _changed(settings: Any, changes: list[tuple[list[str], Any]]) -> Any:
    """Validate `settings` again with new values, each at its path of keys."""
    if not changes:
        return settings
    is_model = isinstance(settings, BaseModel)
    data = _as_written(settings) if is_model else dict(settings or {})
    data |= {path[0]: value for path, value in changes if len(path) == 1}
    for name in {path[0] for path, _ in changes if len(path) > 1}:
        inner = [(path[1:], value) for path, value in changes if path[0] == name and path[1:]]
        data[name] = _changed(data.get(name, getattr(settings, name, None)), inner)
    return type(settings).model_validate(data) if is_model else data


def _as_written(settings: BaseModel) -> dict[str, Any]:
    """The settings that were given: quantities with their units, and parts as they are."""
    plain = settings.model_dump(mode="json")
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    return {
        name: value if isinstance(value, BaseModel | Mapping) else plain.get(name, value)
        for name, value in given.items()
    }


def _require_one_shape(links: list[Link]) -> None:
    shapes = {
        f"{link.antennas.rx.count} receive antennas, {link.streams_per_receiver} streams, a grid "
        f"of {link.waveform.shape} and {link.waveform.samples} samples, simulated in "
        f"{link.simulate}, in sequences of {link.sequence.slots if link.sequence else 1}": None
        for link in links
    }
    if not shapes:
        raise SettingError("link", "give at least one link.")
    if len(shapes) > 1:
        first, second, *_ = shapes
        raise SettingError(
            "link",
            f"slots of different shapes cannot share a batch: one link has {first}, another "
            f"{second}. Make a data set and a loader for each shape.",
        )
