"""A pattern says where pilots lie; the receiver chooses how they are filled."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation, constellation, random_labels
from channels.support.settings import SettingError, Settings
from channels.waveforms.base import TIME_FREQUENCY, Waveform

Filling = Literal["orthogonal", "random"]


class Pilots(Settings):
    """A pilot pattern. Both fillings take the same elements of the grid."""

    fixed: ClassVar[bool] = False
    """Whether a standard fixes the pilots' values, so that there is only one filling."""

    kind: str = ""

    def check(self, waveform: Waveform, streams: int) -> None:
        """Raises `SettingError` unless the pattern fits the grid and has room for each stream."""

    @abstractmethod
    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        """[symbols, subcarriers]: true where no stream carries data."""

    def owners(self, waveform: Waveform, streams: int) -> NDArray[np.int64]:
        """[symbols, subcarriers]: the one stream that sounds each element when orthogonal."""
        return np.indices(waveform.shape).sum(axis=0) % streams

    def cover(self, streams: int) -> int:
        """How many neighbouring pilots of a stream must be added to cancel the other streams. It
        is above 1 only with cover codes."""
        return 1

    def format_fields(self, waveform: Waveform) -> dict[str, Any]:
        """Return the further fields of `SlotFormat` that this pattern sets."""
        return {}

    def fill(
        self,
        waveform: Waveform,
        constellations: Sequence[Constellation],
        filling: Filling,
        rng: np.random.Generator,
    ) -> NDArray[np.complex64]:
        """[streams, symbols, subcarriers]: the pilots, and zeros where data go.

        `random` draws every stream's pilots from its constellation. `orthogonal` gives each element
        to one stream, which sends QPSK with the power of all streams together.
        """
        return random_pilots(self, waveform, constellations, filling, [rng])[0]


def random_pilots(
    pattern: Pilots,
    waveform: Waveform,
    constellations: Sequence[Constellation],
    filling: Filling,
    rngs: Iterable[np.random.Generator],
) -> NDArray[np.complex64]:
    """[slots, streams, symbols, subcarriers]: `Pilots.fill`, with a generator for each slot."""
    streams = len(constellations)
    mask = pattern.mask(waveform, streams)
    shape = streams, int(np.count_nonzero(mask))
    widest = max(each.bits_per_symbol for each in constellations)
    draws = np.array([random_labels(rng, shape, widest) for rng in rngs])
    grids = np.zeros((len(draws), streams, *waveform.shape), np.complex64)
    if filling == "random":
        for stream, points in enumerate(each.points for each in constellations):
            grids[:, stream, mask] = points[draws[:, stream] & (len(points) - 1)]
    else:
        values = constellation("qpsk").points[draws[:, 0] & 3] * streams**0.5
        symbols, subcarriers = np.nonzero(mask)
        grids[:, pattern.owners(waveform, streams)[mask], symbols, subcarriers] = values
    return grids


class NoPilots(Pilots):
    """No pilots, for receivers with perfect CSI."""

    kind: str = "none"

    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        return np.zeros(waveform.shape, bool)


def require_ofdm(pilots: Pilots, waveform: Waveform) -> None:
    """Refuses a pattern of time and frequency on any other grid."""
    if waveform.domain != TIME_FREQUENCY:
        raise SettingError(
            "kind", f"{pilots.kind} pilots need OFDM. On {waveform.kind} use block pilots."
        )
