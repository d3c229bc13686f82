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
_FIT_IN_TIME = ("receivers.estimators.time_fit.", "receivers.estimators.frequency_fit.moving_taps")
_READ_SAMPLES = (*_FIT_IN_TIME, "receivers.reservoir.")

_LEARN = ("receivers.reservoir.", "receivers.structured.", "receivers.unfolded.")
_NEED_OWN_ELEMENTS = (
    *_LEARN,
    "receivers.estimators.frequency_fit.",
    "receivers.estimators.networks.",
    "receivers.estimators.time_fit.",
)
"""The modules whose classes need elements that carry pilots alone."""
_DECIDE_BY_ELEMENT = (
    *_LEARN,
    "receivers.classical.ep",
    "receivers.classical.sphere",
    "receivers.estimators.frequency_fit.rls",
    "receivers.estimators.frequency_fit.taps.DecisionDirected",
    "receivers.estimators.networks.structnet_ce",
    *_FIT_IN_TIME,
)
"""The modules and classes that take each data element for a point of the constellation."""


def _extends(part: object, places: tuple[str, ...]) -> bool:
    names = (f"{base.__module__}.{base.__name__}" for base in type(part).__mro__)
    return any(name.startswith(places) for name in names)


def reads_samples(part: object) -> bool:
    """Tell whether `part` is, or extends, a shipped class that works on the time samples."""
    return _extends(part, _READ_SAMPLES)


def require_domain(part: Settings, link: Link) -> None:
    """Raise `SettingError` if the class of `part` has `domains`, and the waveform's is not one.

    A class that declares none is taken to serve all. One that decides each axis of a symbol on its
    own is also refused a constellation without such axes.
    """
    _require_separable(part, link)
    _require_plain_elements(part, link)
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


def _require_plain_elements(part: Settings, link: Link) -> None:
    key, kind = "csi" if isinstance(part, Estimator) else "kind", getattr(part, "kind", "")
    if link.superimposes_pilots and _extends(part, _NEED_OWN_ELEMENTS):
        raise SettingError(
            key,
            f"'{kind}' with these settings needs elements that carry pilots alone, and "
            "superimposed pilots have none. Use zf, lmmse, ep or sphere, with the csi taps-dd, "
            "taps or perfect.",
        )
    if link.waveform.spreads_data and _extends(part, _DECIDE_BY_ELEMENT):
        raise SettingError(
            key,
            f"'{kind}' decides each subcarrier alone, and transform precoding spreads the data "
            "over them. Use zf or lmmse, with the csi interpolated, taps, ls or perfect.",
        )


def _require_separable(part: Settings, link: Link) -> None:
    if _extends(part, _DECIDE_BY_AXIS) and not link.constellation.separable:
        raise SettingError(
            "link.modulation",
            f"'{getattr(part, 'kind', '')}' decides the real and the imaginary part separately, "
            f"which {link.modulation} does not allow. Use a QAM, or lmmse with its default csi.",
        )
