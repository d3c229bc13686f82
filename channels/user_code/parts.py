"""Makes a user's class a part of the link that can be hashed, pickled and safely called.

The link holds an instance of a subclass that is made here. Each of the user's methods runs with
the modules beside its file importable, and what it returns must meet its `contracts`.
"""

import inspect
import pickle
import traceback
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import Any, ClassVar, NoReturn, TypeVar

from channels.support.settings import SettingError, Settings, map_paths, values_within
from channels.user_code.contracts import CONTRACTS, PartError
from channels.user_code.finding import ClassFinder
from channels.user_code.libraries import PACKAGES, is_library
from channels.user_code.origin import Origin, paths_within

S = TypeVar("S", bound=Settings)

_KEPT = 256
_classes: OrderedDict[object, type[Any]] = OrderedDict()
_running: list[type] = []


def build(data: Mapping[str, Any], base: type[S], context: Mapping[str, Any] | None) -> S:
    """Load and validate the part whose `kind` is `file.py:Class` or `package.module:Class`."""
    context = context or {}
    finder = context.get("finder") or ClassFinder(Path(context.get("folder") or Path.cwd()))
    cls, code = finder.find(data["kind"], base)
    try:
        with code.active(((cls.__name__, "settings"), ())):
            part = cls.model_validate(data, context={"folder": finder.folder, **context})
    except ValueError:
        raise
    except Exception as error:
        raise SettingError("", f"{data['kind']} {_raised(error)}") from error
    if not code.scan.writes:  # A path may also name a file that the part is to write.
        require_files(part)
    return guarded(part, Origin.of(part, code, data["kind"].rpartition(":")[2].strip()))


def require_files(settings: Settings) -> None:
    """Raise `SettingError` if a setting of type `Path` names nothing."""
    for name in type(settings).model_fields:
        for path in values_within(getattr(settings, name)):
            if isinstance(path, Path) and not path.exists():
                raise SettingError(
                    name, f"there is no file '{path}'. Paths start from the manifest's folder."
                )


def own_parts(settings: Any) -> list[Any]:
    """List the users' parts within `settings`."""
    return [each for each in values_within(settings) if isinstance(each, OwnPart)]


def guarded(part: S, origin: Origin | None = None) -> S:
    """Return `part` with its contracts enforced. Without an `origin` it cannot be pickled."""
    if isinstance(part, OwnPart):
        return part
    return _instance(_subclass(type(part), origin), _state(part))


class OwnPart:
    """What the subclass adds to a user's class. Its names must not hide the user's settings."""

    __origin__: ClassVar[Origin | None]

    def identity(self: Any) -> dict[str, Any]:
        identity = _call(self, super().identity)  # type: ignore[misc]
        return identity | {"kind": self.__origin__.identity} if self.__origin__ else identity

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and _fields(self) == _fields(other)

    def __hash__(self) -> int:
        plain = (each for each in _fields(self).values() if isinstance(each, int | float | str))
        return hash((type(self), *plain))

    def __reduce__(self: Any) -> tuple[Any, ...]:
        if (origin := self.__origin__) is None:
            raise pickle.PicklingError("name the part as 'file.py:Class' to send it to a worker")
        planned = {each.local_path(): each.path for each in origin.data_files}
        state = _state(map_paths(self, lambda path: planned.get(path, path)))
        return _restore, (origin, self.kind, _call(self, pickle.dumps, state))


class Unavailable:
    """Stands for a part that this node cannot load, so that only the points that use it fail."""

    def __init__(self, kind: str, cause: str) -> None:
        self.kind, self._cause = kind, cause

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise PartError(self, f"cannot be loaded on this node, where it {self._cause}")


def _restore(origin: Origin, kind: str, pickled: bytes) -> Any:
    try:
        with origin.code.active() as module:
            part = _instance(_subclass(getattr(module, origin.name), origin), pickle.loads(pickled))
        places = {each.path: each.local_path() for each in origin.data_files}
    except (Exception, SystemExit) as error:
        return Unavailable(kind, _raised(error))
    return map_paths(part, lambda path: places.get(path, path))


def _fields(part: Any) -> dict[str, Any]:
    return {name: vars(part)[name] for name in type(part).model_fields}


def _state(part: Settings) -> dict[str, Any]:
    """Without the values of cached properties, which each process computes for itself."""
    return part.__getstate__() | {"__dict__": _fields(part)}


def _instance(cls: type[Any], state: dict[str, Any]) -> Any:
    part = object.__new__(cls)
    part.__setstate__(state)
    return part


def _subclass(cls: type[Settings], origin: Origin | None) -> type[Any]:
    key: tuple[Any, ...] = (cls,)
    if origin is not None:
        fetched = [each.fetch is None for each in origin.data_files]
        key += (origin.code.session, origin.name, origin.data_files, origin.named_files, *fetched)
    if key not in _classes:
        members = _wrapped_members(cls) | {
            "__module__": cls.__module__,
            "__origin__": origin,
            "__loaded__": origin and origin.code.held(),
            "__hash__": OwnPart.__hash__,
        }
        if hasattr(cls, "domain") and "domain" not in cls.model_fields:
            members["domain"] = cls.domain  # A waveform would lose it with its wrapped transforms.
        _classes[key] = type(cls)(cls.__name__, (OwnPart, cls), members)  # type: ignore[misc]
        if len(_classes) > _KEPT:
            _classes.popitem(last=False)
    return _classes[key]


def _wrapped_members(cls: type[Settings]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    own = [each for each in cls.__mro__ if each not in Settings.__mro__ and not _is_shipped(each)]
    for name in {name for each in own for name in vars(each) if name[0] != "_"} - {"identity"}:
        member = inspect.getattr_static(cls, name)
        if inspect.isfunction(member) and not name.startswith("model_"):
            members[name] = _method(member)
        elif isinstance(member, property) and member.fget:
            members[name] = property(_method(member.fget))
        elif isinstance(member, cached_property):
            members[name] = cached_property(_method(member.func))
    for (base, name), contract in CONTRACTS.items():
        if issubclass(cls, base):
            members[name] = _method(getattr(cls, name), contract)
    return members


def _is_shipped(cls: type) -> bool:
    return cls.__module__.partition(".")[0] in PACKAGES


def _method(function: Callable[..., Any], contract: Callable[..., Any] | None = None) -> Any:
    @wraps(function)
    def method(part: Any, /, *arguments: Any, **named: Any) -> Any:
        call = partial(_call, part, function, part)
        return contract(call, part, *arguments, **named) if contract else call(*arguments, **named)

    return method


def _call(part: Any, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
    origin = part.__origin__
    if origin is None or _running[-1:] == [type(part)]:
        return function(*arguments, **named)
    _running.append(type(part))
    try:
        with origin.code.active(origin.reader):
            result = function(*arguments, **named)
    except SettingError:
        raise
    except Exception as error:
        raise PartError(part, _raised(error)) from error
    finally:
        _running.pop()
    if fault := origin.input_fault(paths_within(part) if origin.data_files else ()):
        raise PartError(part, fault)
    return result


def _raised(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename[0] != "<" and not is_library(Path(f.filename))]
    place = f" in line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
    remedy = ""
    if isinstance(error, ModuleNotFoundError):
        remedy = ". Install it on every node, or put its file beside the part's"
    elif isinstance(error, FileNotFoundError):
        remedy = ". Only a file that a setting of type pathlib.Path names is sent to the workers"
    return f"raised {type(error).__name__}{place}: {error}{remedy}"
