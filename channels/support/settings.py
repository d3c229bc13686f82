"""Frozen, validated settings, their errors, and how they enter a hash."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator
from pydantic_core import to_jsonable_python

from channels.support.file_hashes import content_digest
from channels.support.names import match_name, suggest


class SettingError(ValueError):
    """A setting that cannot work. The message gives the cause and the remedy.

    `key` is the dotted path of the setting at fault, relative to the settings that raise. A
    receiver names a setting of its link by a key that starts with `link.`.
    """

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key = key
        self.message = message

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


@contextmanager
def errors_under(part: str) -> Iterator[None]:
    """Puts `part` before the key of a `SettingError`."""
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{part}.{error.key}".rstrip("."), error.message) from None


@dataclass(frozen=True)
class Neutral:
    """Marks a setting that was added after a release, with the value that gives the old results.

    At that value the setting stays out of the hash, so stored slots remain valid:
    `whiten: Annotated[bool, Neutral(False)] = False`. `None` is neutral without a mark.
    """

    value: Any


@dataclass(frozen=True)
class Superseded:
    """Marks a released key that still works. The reference has the key `by` in its place."""

    by: str


def any_case(literal: Any) -> BeforeValidator:
    """Lets a `Literal` of names match in any spelling: `Annotated[Name, any_case(Name)]`."""
    names = get_args(literal)

    def canonical(word: object) -> str:
        name = match_name(word, names)
        if name is None:
            raise ValueError(f"'{word}' is not known. {suggest(word, names)}")
        return name

    return BeforeValidator(canonical)


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a whole number, not true or false")
    return value


Count = Annotated[int, BeforeValidator(_whole)]
"""An integer. `1e3` is one; `true` is not."""


class Settings(BaseModel):
    """Base of all settings. A docstring under a field is its text in the manifest reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )

    revision: ClassVar[int] = 1
    """Raise this when a change to the code changes results, so that stored slots are not reused."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            data = _under_aliases(cls, data)
            for key in data:
                if key not in known:
                    raise SettingError(str(key), f"unknown key. {suggest(key, known)}")
        return data

    @model_validator(mode="after")
    def _locate_paths(self, info: ValidationInfo) -> Self:
        if folder := (info.context or {}).get("folder"):
            for name, value in vars(self).items():
                vars(self)[name] = map_paths(value, partial(_locate, name, Path(folder)))
        return self

    def identity(self) -> dict[str, Any]:
        """Everything here that decides a result, as JSON data, with the revisions of the code.

        Settings that are `None` or `Neutral` are left out, so a later release can add one without
        orphaning stored slots. A `Path` counts by its content.
        """
        plain = self.model_dump(mode="json")
        # The sum rises with the revision of any class that this one extends.
        raised = sum(vars(base).get("revision", 1) - 1 for base in type(self).__mro__)
        identity: dict[str, Any] = {"@revision": 1 + raised}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            neutral = [mark.value for mark in field.metadata if isinstance(mark, Neutral)]
            if value is None or value in neutral:
                continue
            hidden = name not in plain or _needs_own_identity(value)
            identity[name] = identity_of(value) if hidden else plain[name]
        return identity


def _under_aliases(cls: type[BaseModel], data: Mapping[str, Any]) -> Mapping[str, Any]:
    """A field with an `alias` is documented under that. Its own name is a released key too."""
    for name, field in cls.model_fields.items():
        if field.alias and name in data:
            if data.get(field.alias, data[name]) != data[name]:
                raise SettingError(name, f"is another name of '{field.alias}'. Give only one.")
            data = {field.alias if key == name else key: value for key, value in data.items()}
    return data


def _items(value: Any) -> Iterable[Any]:
    if isinstance(value, Mapping):
        return value.values()
    return value if isinstance(value, tuple | list | set | frozenset) else ()


def _needs_own_identity(value: Any) -> bool:
    """Whether pydantic's dump would lose a revision or a file's content, or have no fixed order."""
    special = isinstance(value, Settings | Path | set | frozenset)
    return special or any(map(_needs_own_identity, _items(value)))


def identity_of(value: Any) -> Any:
    """Return the value of a setting as it enters a hash."""
    if isinstance(value, Settings):
        return value.identity()
    if isinstance(value, Path):
        return f"sha256:{content_digest(value)}" if value.exists() else value.name
    if isinstance(value, Mapping):
        return {str(key): identity_of(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [identity_of(each) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(identity_of, value), key=repr)
    return to_jsonable_python(value, fallback=lambda each: pickle.dumps(each).hex())


def values_within(value: Any) -> Iterator[Any]:
    """Yield `value` and all that it holds, through settings, mappings and sequences."""
    yield value
    fields = type(value).model_fields if isinstance(value, BaseModel) else ()
    for each in [getattr(value, name) for name in fields] or _items(value):
        yield from values_within(each)


def map_paths(value: Any, change: Callable[[Path], Path]) -> Any:
    """Return `value` with `change` applied to every `Path` within it."""
    if not any(isinstance(each, Path) for each in values_within(value)):
        return value
    if isinstance(value, Path):
        return change(value)
    if isinstance(value, BaseModel):
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        return value.model_copy(update=map_paths(fields, change))
    if isinstance(value, Mapping):
        return {key: map_paths(each, change) for key, each in value.items()}
    return type(value)(map_paths(each, change) for each in value)


_fetch: ContextVar[Callable[[str], Path] | None] = ContextVar("fetch", default=None)


@contextmanager
def fetching(fetch: Callable[[str], Path]) -> Iterator[None]:
    """Within the block, a `Path` setting may be an MLflow address, which `fetch` makes a file of.
    It raises `SettingError` if it cannot."""
    token = _fetch.set(fetch)
    try:
        yield
    finally:
        _fetch.reset(token)


def _locate(name: str, folder: Path, path: Path) -> Path:
    """A relative path starts from `folder`, unless only the working directory has that file."""
    if path.parts[:1] in (("runs:",), ("models:",)) and (fetch := _fetch.get()):
        with errors_under(name):
            return fetch(path.as_posix())
    path = path.expanduser()
    return (path if path.exists() and not (folder / path).exists() else folder / path).absolute()
