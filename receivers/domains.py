"""Refuses a receiver or estimator on a waveform or constellation that it does not serve."""

from channels.link import Link
from channels.support.settings import SettingError, Settings
from channels.waveforms.base import DELAY_DOPPLER, TIME_FREQUENCY
from channels.waveforms.grid_only import NO_SAMPLES
from receivers.estimators.base import Estimator

_NEEDS = {TIME_FREQUENCY: "OFDM", DELAY_DOPPLER: "OTFS"}
_DETECTORS = {TIME_FREQUENCY: "lmmse, ep or sphere", DELAY_DOPPLER: "lmmse, mpa or lsmr"}
_ESTIMATORS = {
    TIME_FREQUENCY: "interpolated, taps, ls or perfect",
    DELAY_DOPPLER: "taps, spike, bem or perfect",
}

_DECIDE_BY_AXIS = (
    "receivers.classical.ep",
    "receivers.classical.lsmr",
    "receivers.classical.mpa",
    "receivers.classical.sphere",
    "receivers.estimators.networks.structnet_ce",
    "receivers.structured.",
    "receivers.unfolded.",
)
"""The modules whose classes decide the real and the imaginary part of a symbol separately."""
_READ_SAMPLES = ("receivers.estimators.time_fit.", "receivers.reservoir.")


def reads_samples(part: object) -> bool:
    """Tell whether `part` is, or extends, a shipped class that works on the time samples."""
    return any(base.__module__.startswith(_READ_SAMPLES) for base in type(part).__mro__)


def require_domain(part: Settings, link: Link) -> None:
    """Raise `SettingError` if the class of `part` has `domains`, and the waveform's is not one.

    A class that declares none is taken to serve all. One that decides each axis of a symbol on its
    own is also refused a constellation without such axes.
    """
    _require_separable(part, link)
    if link.simulate == "frequency" and reads_samples(part):
        key = "csi" if isinstance(part, Estimator) else "kind"
        raise SettingError(key, f"'{getattr(part, 'kind', '')}' {NO_SAMPLES}.")
    domains, waveform = getattr(type(part), "domains", None), link.waveform
    if domains is None or waveform.domain in domains:
        return
    kind = getattr(part, "kind", "")
    if isinstance(part, Estimator):
        raise SettingError(
            "csi",
            f"'{kind}' cannot estimate the channel of an {waveform.kind.upper()} link. Try "
            f"{_ESTIMATORS.get(waveform.domain, 'taps, taps-dd or perfect')}.",
        )
    raise SettingError(
        "kind",
        f"'{kind}' needs {' or '.join(_NEEDS.get(each, each) for each in domains)}. On "
        f"{waveform.kind} use {_DETECTORS.get(waveform.domain, 'lmmse')}.",
    )


def _require_separable(part: Settings, link: Link) -> None:
    by_axis = any(base.__module__.startswith(_DECIDE_BY_AXIS) for base in type(part).__mro__)
    if by_axis and not link.constellation.separable:
        raise SettingError(
            "link.modulation",
            f"'{getattr(part, 'kind', '')}' decides the real and the imaginary part separately, "
            f"which {link.modulation} does not allow. Use a QAM, or lmmse with its default csi.",
        )
