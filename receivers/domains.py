"""Refuses a receiver or estimator on a waveform or constellation that it does not serve."""

import ast
import inspect
import textwrap
from functools import lru_cache

from channels.link import Link
from channels.support.settings import SettingError, Settings
from channels.waveforms.base import DELAY_DOPPLER, TIME_FREQUENCY
from channels.waveforms.grid_only import NO_SAMPLES, READ_THE_GRID
from receivers.estimators.base import Estimator
from receivers.needs import Need, needs_of

_BRANCHES = (ast.If, ast.IfExp, ast.BoolOp, ast.Try, ast.Match, ast.With, ast.While, ast.Lambda)
_NEEDS = {TIME_FREQUENCY: "OFDM", DELAY_DOPPLER: "OTFS"}
_DETECTORS = {TIME_FREQUENCY: "lmmse, ep or sphere", DELAY_DOPPLER: "lmmse, mpa or lsmr"}
_ESTIMATORS = {
    TIME_FREQUENCY: "interpolated, taps, ls or perfect",
    DELAY_DOPPLER: "taps, spike, bem or perfect",
}


def reads_samples(part: object) -> bool:
    """Tell whether `part` is known to work on the time samples."""
    cls: type = type(part)
    return Need.SAMPLES in needs_of(cls) or _detect_uses_samples(cls)


@lru_cache(maxsize=64)
def _detect_uses_samples(cls: type) -> bool:
    """Look in the first plain statements of a user's `detect`, which run on every slot, for samples
    that are indexed or handed to a function. Other uses fail at the first slot."""
    try:
        detect = ast.parse(textwrap.dedent(inspect.getsource(vars(cls)["detect"]))).body[0]
    except (KeyError, OSError, SyntaxError, TypeError):
        return False
    if not isinstance(detect, ast.FunctionDef) or len(detect.args.args) != 2:
        return False
    samples = f"{detect.args.args[1].arg}.samples"
    for statement in detect.body:
        nodes = list(ast.walk(statement))
        if any(isinstance(node, _BRANCHES) for node in nodes):
            return False
        used = [node.value for node in nodes if isinstance(node, ast.Subscript)]
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            used += [] if ast.unparse(call.func) in ("len", "isinstance", "type") else call.args
        if samples in map(ast.unparse, used):
            return True
    return False


def require_domain(part: Settings, link: Link) -> None:
    """Raise `SettingError` if the class of `part` has `domains`, and the waveform's is not one.

    A class that declares none is taken to serve all. One that decides each axis of a symbol on its
    own is also refused a constellation without such axes.
    """
    _require_separable(part, link)
    _require_plain_elements(part, link)
    if link.simulate == "frequency" and reads_samples(part):
        key = "csi" if isinstance(part, Estimator) else "kind"
        if link.channel.only_on_grid:
            raise SettingError(
                key,
                f"'{getattr(part, 'kind', '')}' needs time samples, which a stored frequency "
                "response cannot give. Save the channel's paths or taps instead.",
            )
        remedy = "" if Need.SAMPLES in needs_of(type(part)) else f", or {READ_THE_GRID}"
        raise SettingError(key, f"'{getattr(part, 'kind', '')}' {NO_SAMPLES}{remedy}.")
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
    if link.superimposes_pilots and Need.BARE_PILOTS in needs_of(type(part)):
        raise SettingError(
            key,
            f"'{kind}' with these settings needs elements that carry pilots alone, and "
            "superimposed pilots have none. Use zf, lmmse, ep or sphere, with the csi taps-dd, "
            "taps or perfect.",
        )
    if link.waveform.spreads_data and Need.POINTS in needs_of(type(part)):
        raise SettingError(
            key,
            f"'{kind}' decides each subcarrier alone, and transform precoding spreads the data "
            "over them. Use zf or lmmse, with the csi interpolated, taps, ls or perfect.",
        )


def _require_separable(part: Settings, link: Link) -> None:
    if Need.AXES in needs_of(type(part)) and not link.constellation.separable:
        raise SettingError(
            "link.modulation",
            f"'{getattr(part, 'kind', '')}' decides the real and the imaginary part separately, "
            f"which {link.modulation} does not allow. Use a QAM, or lmmse with its default csi.",
        )
