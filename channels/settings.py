"""Frozen, validated settings, and the tables that turn a `kind` into its class."""

import importlib
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator
from pydantic_core import to_jsonable_python

from channels.file_hashes import content_digest
from channels.names import match_name, suggest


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


@dataclass(frozen=True)
class Neutral:
    """Marks a setting that was added after a release, with the value that gives the old results.

    At that value the setting stays out of the hash, so stored slots remain valid:
    `whiten: Annotated[bool, Neutral(False)] = False`. `None` is neutral without a mark.
    """

    value: Any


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
            for key in data:
                if key not in known:
                    raise SettingError(str(key), f"unknown key. {suggest(key, known)}")
        return data

    @model_validator(mode="after")
    def _locate_paths(self, info: ValidationInfo) -> Self:
        if folder := (info.context or {}).get("folder"):
            for name, value in vars(self).items():
                vars(self)[name] = map_paths(value, lambda path: _locate(path, Path(folder)))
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


def _locate(path: Path, folder: Path) -> Path:
    """A relative path starts from `folder`, unless only the working directory has that file."""
    path = path.expanduser()
    return (path if path.exists() and not (folder / path).exists() else folder / path).absolute()


def is_own(kind: object) -> bool:
    """Tell whether `kind` names a user's class, and not a shipped kind."""
    return isinstance(kind, str) and (":" in kind or kind.endswith(".py"))


S = TypeVar("S", bound=Settings)


class Kinds(Generic[S]):
    """The kinds of one part, each `"module:Class"`, imported when first used.

    With a `base`, a kind may also name a user's subclass of it, as `file.py:Class`.
    """

    def __init__(self, noun: str, places: Mapping[str, str], base: Any = None) -> None:
        self.base = base
        self.noun = noun
        self.places = dict(places)

    def name_of(self, kind: object) -> str:
        """The registered spelling of `kind`."""
        name = match_name(kind, self.places)
        if name is None:
            hint = suggest(kind, self.places) if self.places else "Write 'file.py:Class'."
            raise SettingError("kind", f"unknown kind of {self.noun} '{kind}'. {hint}")
        return name

    def __getitem__(self, kind: object) -> type[S]:
        module, _, name = self.places[self.name_of(kind)].partition(":")
        return getattr(importlib.import_module(module), name)

    def build(self, data: Any, context: Mapping[str, Any] | None = None) -> S:
        """Settings from a mapping with a `kind`, or from the bare name of a kind.

        `context["folder"]` is the folder that relative paths start from, and `context["finder"]`
        the `ClassFinder` that loads users' files.
        """
        if isinstance(data, Settings):
            return data  # type: ignore[return-value]
        if isinstance(data, str):
            data = {"kind": data}
        if not isinstance(data, Mapping) or "kind" not in data:
            choices = ", ".join([*self.places, *["'file.py:Class'"] * bool(self.base)])
            raise SettingError("", f"needs a 'kind', one of: {choices}.")
        if self.base and is_own(data["kind"]):
            from channels.user_code import parts

            return parts.build(data, self.base, context)
        name = self.name_of(data["kind"])
        return self[name].model_validate({**data, "kind": name}, context=context)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        """Makes `Annotated[SerializeAsAny[Base], KINDS]` a field that takes any of the kinds."""

        def build(data: Any, info: ValidationInfo) -> S | None:
            return None if data is None else self.build(data, info.context)

        return BeforeValidator(build).__get_pydantic_core_schema__(source, handler)
