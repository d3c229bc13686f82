"""Overrides settings with others: for `extends`, `--set`, sweeps and a receiver's own link."""

from collections.abc import Callable, Collection, Container, Mapping
from typing import Any

from campaign.manifest.document import KeyPath
from campaign.manifest.settings import ReceiverOptions
from channels.kinds import AMPLIFIERS, CHANNELS, CODES, IMPAIRMENTS, PILOTS, PRECODERS, WAVEFORMS
from channels.support.names import match_name
from channels.support.settings import SettingError, Settings
from channels.user_code.finding import ClassFinder
from channels.user_code.kinds import Kinds, is_own
from receivers.estimators.kinds import ESTIMATORS
from receivers.harness.metrics import METRICS
from receivers.kinds import RECEIVERS

PARTS: dict[str, Kinds[Any]] = {
    "waveform": WAVEFORMS,
    "pilots": PILOTS,
    "channel": CHANNELS,
    "precoding": PRECODERS,
    "amplifier": AMPLIFIERS,
    "code": CODES,
    "csi": ESTIMATORS,
}
"""The keys whose value is one of several kinds."""


OwnFields = Callable[[Kinds[Any], str], Container[str]]
"""Gives the settings of a user's class, from its table of kinds and its `kind`."""


def fields_from(finder: ClassFinder) -> OwnFields:
    """Load the class to see its settings. If that fails, validating it will say why."""

    def own_fields(kinds: Kinds[Any], kind: str) -> Container[str]:
        try:
            return _keys(finder.find(kind, kinds.base)[0])
        except SettingError:
            return ()

    return own_fields


def merge(base: Any, over: Any, path: KeyPath = (), own_fields: OwnFields | None = None) -> Any:
    """Return `base` overridden by `over`. Both are values of the key `path`, and stay unchanged.

    Mappings merge key by key, `null` removes a key, and all else replaces. Where the kind changes,
    the keys that the new kind lacks drop out.
    """
    kinds = _kinds_at(path)
    if kinds and base is not None and any(isinstance(each, Mapping) for each in (base, over)):
        base, over = ({"kind": each} if isinstance(each, str) else each for each in (base, over))
    if not isinstance(over, Mapping) or (len(path) == 2 and path[0] == "sweep"):
        return over
    merged = dict(base) if isinstance(base, Mapping) else {}
    if kinds and "kind" in merged and "kind" in over and _differ(over["kind"], merged["kind"]):
        options = ReceiverOptions.model_fields if kinds is RECEIVERS else {}
        settings = merged.keys() - {"kind", *options}
        kept = _fields(kinds, over["kind"], own_fields) if settings else ()
        merged = {key: value for key, value in merged.items() if key in kept or key in options}
    for key, value in over.items():
        if value is None and key in merged:
            del merged[key]
        else:
            merged[key] = merge(merged.get(key), value, (*path, key), own_fields)
    return merged


def _kinds_at(path: KeyPath) -> Kinds[Any] | None:
    if len(path) == 2 and path[0] == "metrics":
        return METRICS
    if len(path) == 2 and path[0] == "receivers":
        return RECEIVERS
    if path[-3:-1] == ("link", "impairments"):
        return IMPAIRMENTS
    return PARTS.get(path[-1] if path else "")


def _differ(kind: object, other: object) -> bool:
    return kind != other if is_own(kind) else match_name(kind, [str(other)]) is None


def _fields(kinds: Kinds[Any], kind: Any, own_fields: OwnFields | None) -> Container[str]:
    if is_own(kind):
        return own_fields(kinds, kind) if own_fields else ()
    return _keys(kinds[kind]) if kinds.match(kind) else ()


def _keys(cls: type[Settings]) -> list[str]:
    return [key for name, field in cls.model_fields.items() for key in (name, field.alias) if key]


def nested(path: KeyPath, value: Any) -> Any:
    """`("a", "b"), 1` as `{"a": {"b": 1}}`."""
    for key in reversed(path):
        value = {key: value}
    return value


def split_key(key: str, labels: Collection[str]) -> KeyPath:
    """A dotted key as a path. Labels and swept keys may hold dots themselves."""
    top, _, rest = key.partition(".")
    if top == "sweep" and rest:
        return (top, rest)
    if top == "receivers":
        for label in sorted(labels, key=len, reverse=True):
            if f"{rest}.".startswith(f"{label}."):
                return (top, label, *rest[len(label) :].split(".")[1:])
    return tuple(key.split("."))
