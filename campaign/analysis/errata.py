"""Finds the points of a stored result that were measured by code now known to be wrong.

It reads the cube alone, and runs none of the user's code. docs/upgrading.md lists the corrections.
"""

import shlex
from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from campaign.analysis.cube_view import CubeView
from campaign.analysis.findings import findings
from campaign.analysis.stored_settings import StoredManifest, has_own_kind
from campaign.grid import Cell
from campaign.statistics.find.line import Level
from campaign.statistics.find.shape import contradicts, falls_through, plateau
from campaign.statistics.metrics import RATES
from campaign.versions import release_of, versions
from channels.link import Link
from channels.nr.waveform import Nr
from channels.transmission import nominal_format
from channels.waveforms.base import TIME_FREQUENCY
from receivers.harness.corrections import corrections
from receivers.interface import Receiver
from receivers.kinds import RECEIVERS

_LARGEST_FILE = 2**26
"""Bytes up to which a channel file is read to judge its points."""
_MOST_NAMED = 6
_NARROW_BAND, _FLOORS_FROM_DB = 288, 15
"""Up to so many subcarriers, and above this SNR, release 0.2.0 had floors in its tap fits."""


class _Everything(Container[str]):
    """Stands for the settings of a user's class, which cannot be known without running it."""

    def __contains__(self, key: object) -> bool:
        return True


class _Curve:
    """One stored curve. Where its link has parts that cannot be built, plain ones stand in."""

    def __init__(self, result: CubeView, manifest: StoredManifest, place: Cell) -> None:
        self.result, self.manifest, self.place = result, manifest, place
        self.stated = manifest.settings(place)
        channel = self.stated.link["channel"]
        self.channel = channel if isinstance(channel, dict) else {"kind": channel}

    @cached_property
    def link(self) -> Link | None:
        data = dict(self.stated.link)
        flaws = (data.get("impairments") or {}).items()
        data["impairments"] = {label: each for label, each in flaws if not has_own_kind(each)}
        data = {key: value for key, value in data.items() if not has_own_kind(value)}
        file = Path(self.channel.get("path", ""))
        if "path" in self.channel and not (file.is_file() and file.stat().st_size < _LARGEST_FILE):
            data.pop("channel", None)
        try:
            return Link.model_validate({"channel": "rayleigh"} | data)
        except ValueError:
            return None

    @cached_property
    def receiver(self) -> Receiver | None:
        if self.link is None or has_own_kind(self.stated.receiver):
            return None
        try:
            return RECEIVERS.build(self.stated.receiver).for_link(self.link)
        except ValueError:
            return None

    @cached_property
    def corrections(self) -> list[str]:
        """The names of the `corrections` that reach it."""
        zero_forcing = {"kind": "zf", "csi": "perfect"}
        if self.link is None or self.receiver is None:
            plain = corrections(RECEIVERS.build(zero_forcing), self.link) if self.link else []
            return [name for name in plain if name != "noise of the LLRs"]
        return corrections(self.receiver, self.link)

    @property
    def estimator(self) -> Any:
        return getattr(getattr(self.receiver, "csi", None), "kind", None)


def _file_in_part_of_the_band(curve: _Curve) -> bool:
    scaled = curve.channel["kind"] == "file" and curve.channel.get("normalize") != "slot"
    return scaled and curve.link is not None and curve.link.scene.band < 1


def _oversampled_by_the_channel(curve: _Curve) -> bool:
    if (link := curve.link) is None or not isinstance(link.waveform, Nr):
        return False
    nominal = Nr(resource_blocks=link.waveform.resource_blocks).transform_size
    has_adc = any(each.kind == "adc" for each in link.impairments.values())
    return has_adc and link.waveform.transform_size > nominal


def _lost_settings(curve: _Curve) -> bool:
    return curve.stated != curve.manifest.settings(curve.place, lambda *_: _Everything())


def _weighted_blocks(curve: _Curve) -> bool:
    cube = curve.result.cube
    beyond = any(
        (cube[name].values[curve.place] > 1).any()
        for name in ("ber", "ser", "bler")
        if name in cube
    )
    transport = "throughput" in cube and np.isfinite(cube["throughput"].values[curve.place]).any()
    return "drawn_slots" in cube and bool(beyond or transport)


def _search_against_its_own_rates(curve: _Curve) -> bool:
    result, snrs = curve.result, curve.result.grid.axes[-1].values
    used = np.flatnonzero(result.cube["slots"].values[curve.place]).tolist()
    for each in findings(result):
        if each.curve == curve.place and each.outcome == "found":
            level = Level(RATES[each.metric], each.level)
            points = {snrs[at]: result.series((*curve.place, at), level.metric) for at in used}
            first, last = min(each.snrs), max(each.snrs)
            slope = (level.excess_of(points[last]) - level.excess_of(points[first])) / (
                last - first
            )
            by_lines = len(each.snrs) > 2
            doubted = contradicts(level, points, each.crossing)
            doubted |= by_lines and slope < 0 and bool(plateau(level, points, slope))
            if doubted or not falls_through(level, points, each.crossing):
                return True
    return False


def _fit_may_have_failed(curve: _Curve) -> bool:
    """On the other links the new fit moves results only a little."""
    link, receiver = curve.link, curve.receiver
    if link is None or receiver is None or link.waveform.domain != TIME_FREQUENCY:
        return False
    if curve.estimator not in ("pilots", "interpolated", "taps", "taps-dd") or link.taps == 1:
        return False
    waveform, offset = link.waveform, link.timing_offset
    narrow = waveform.occupancy < 1 and waveform.subcarriers <= _NARROW_BAND
    late = waveform.occupancy < 1 and link.taps - offset - 1 > waveform.cyclic_prefix
    return (narrow or late) and _highest_snr(curve) > _FLOORS_FROM_DB


def _moving_taps_lacked_pilots(curve: _Curve) -> bool:
    if (link := curve.link) is None or curve.estimator != "moving-taps":
        return False
    from receivers.estimators.frequency_fit.moving_taps import resolves_taps

    some, whole = link.pilot_mask.any(axis=1), link.pilot_mask.all(axis=1)
    beside_data = (some != whole).any() and not some.all()
    return bool(beside_data) or not resolves_taps(nominal_format(link, "orthogonal"))


def _highest_snr(curve: _Curve) -> float:
    used = curve.result.cube["slots"].values[curve.place] > 0
    return float(np.max(np.array(curve.result.grid.axes[-1].values)[used]))


def _offset_was_missed(curve: _Curve) -> bool:
    tracked = "offset from the pilots" in curve.corrections
    return tracked and curve.link is not None and curve.link.frequency_offset > 0


def _corrected(name: str) -> Callable[[_Curve], bool]:
    return lambda curve: name in curve.corrections


@dataclass(frozen=True)
class _Erratum:
    """A fault of the releases before `mended_in`, and the curves that it may have reached."""

    mended_in: tuple[int, int]
    fault: str
    reaches: Callable[[_Curve], bool]


_ERRATA = (
    _Erratum((0, 2), "the LLRs were too sure at a high SNR", _corrected("noise of the LLRs")),
    _Erratum((0, 2), "the fit of the taps had too few pilots", _corrected("too few pilots")),
    _Erratum((0, 2), "echoes were pushed out of the prefix", _corrected("whole-sample paths")),
    _Erratum((0, 2), "a user's padding was taken for a path", _corrected("padding of one user")),
    _Erratum(
        (0, 2), "StructNet-CE departed from its source", lambda c: c.estimator == "structnet-ce"
    ),
    _Erratum((0, 3), "the channel file was scaled over the whole FFT", _file_in_part_of_the_band),
    _Erratum(
        (0, 3), "the channel may have set the ADC's oversampling", _oversampled_by_the_channel
    ),
    _Erratum((0, 3), "the channel estimator could have an error floor", _fit_may_have_failed),
    _Erratum((0, 3), "moving-taps could fail on these pilots", _moving_taps_lacked_pilots),
    _Erratum((0, 3), "a frequency offset could be missed at a low SNR", _offset_was_missed),
    _Erratum((0, 3), "a change to a kind of your own dropped its settings", _lost_settings),
    _Erratum((0, 3), "importance sampling weighted the blocks unevenly", _weighted_blocks),
    _Erratum((0, 3), "the search disagrees with its own rates", _search_against_its_own_rates),
)


def errata(result: CubeView) -> list[str]:
    """Return a warning for each known fault of the result's release that reaches its points."""
    release = release_of(result.stored("versions", {}))
    if release >= release_of(versions()) or "manifest" not in result.cube.attrs:
        return []
    manifest = StoredManifest(result.cube.attrs["manifest"], result.name)
    reached: dict[_Erratum, list[Cell]] = defaultdict(list)
    for place in np.ndindex(result.grid.shape[:-1]):
        if result.cube["slots"].values[place].any():
            curve = _Curve(result, manifest, place)
            for each in (each for each in _ERRATA if release < each.mended_in):
                reached[each] += [place] * each.reaches(curve)
    return [_warning(result, each, curves, release) for each, curves in reached.items() if curves]


def _warning(
    result: CubeView, erratum: _Erratum, curves: list[Cell], release: tuple[int, ...]
) -> str:
    named = "; ".join(map(result.grid.describe, curves[:_MOST_NAMED]))
    more = f"; and {len(curves) - _MOST_NAMED} more curves" * (len(curves) > _MOST_NAMED)
    folder = result.path.parent if result.path.suffix == ".zarr" else result.path
    command = shlex.join(
        ["campaign", "run", str(folder / "manifest.yaml"), "--out", str(folder.parent)]
    )
    return (
        f"These points of {result.name} may be wrong, at every SNR: {named}{more}. Release "
        f"{'.'.join(map(str, release))}.0 measured them, in which {erratum.fault}. That has been "
        f"corrected. Run the campaign again, which keeps all sound slots: {command}"
    )
