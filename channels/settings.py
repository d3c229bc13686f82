"""Frozen, validated settings, and the tables that turn a `kind` into its class."""

import difflib
import importlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Generic, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator


class SettingError(ValueError):
    """A setting that cannot work. The message gives the cause and the remedy.

    `key` is the dotted path of the setting at fault, relative to the settings that raise. A
    receiver blames its link with a key that starts with `link.`.
    """

    def __init__(self, key: str, message: str) -> None:
        super().__init__(key, message)
        self.key = key
        self.message = message

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    names = list(known)
    folded = {name.lower(): name for name in names}
    near = difflib.get_close_matches(str(word).lower(), folded, n=1, cutoff=0.5)
    hint = f"Did you mean '{folded[near[0]]}'? " if near else ""
    return f"{hint}Choose from: {', '.join(names) or '(nothing)'}."


def match_name(word: object, known: Iterable[str]) -> str | None:
    """The known name that `word` spells, ignoring case, width, spaces, hyphens and `_`."""

    def bare(text: object) -> str:
        return re.sub(r"[\s_\-‐-―−]", "", unicodedata.normalize("NFKC", str(text))).lower()

    return next((name for name in known if bare(name) == bare(word)), None)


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

    def identity(self) -> dict[str, Any]:
        """Everything here that decides a result, as JSON data, with the revisions of the code.

        Settings that are `None` are left out, so a later release can add an optional one without
        orphaning stored slots. Override this to add the content of a file.
        """
        plain = self.model_dump(mode="json")
        identity: dict[str, Any] = {"@revision": self.revision}
        for name in type(self).model_fields:
            value = getattr(self, name)
            if isinstance(value, Settings):
                identity[name] = value.identity()
            elif plain.get(name) is not None:
                identity[name] = plain[name]
        return identity


S = TypeVar("S", bound=Settings)


class Kinds(Generic[S]):
    """The kinds of one part, each `"module:Class"`, imported when first used."""

    def __init__(self, noun: str, places: Mapping[str, str]) -> None:
        self.noun = noun
        self.places = dict(places)

    def name_of(self, kind: object) -> str:
        """The registered spelling of `kind`."""
        name = match_name(kind, self.places)
        if name is None:
            raise SettingError(
                "kind", f"unknown kind of {self.noun} '{kind}'. {suggest(kind, self.places)}"
            )
        return name

    def __getitem__(self, kind: object) -> type[S]:
        module, _, name = self.places[self.name_of(kind)].partition(":")
        return getattr(importlib.import_module(module), name)

    def build(self, data: Any, context: Mapping[str, Any] | None = None) -> S:
        """Settings from a mapping with a `kind`, or from the bare name of a kind.

        `context["folder"]` is the folder that relative paths start from.
        """
        if isinstance(data, Settings):
            return data  # type: ignore[return-value]
        if isinstance(data, str):
            data = {"kind": data}
        if not isinstance(data, Mapping) or "kind" not in data:
            raise SettingError("", f"needs a 'kind', one of: {', '.join(self.places)}.")
        name = self.name_of(data["kind"])
        return self[name].model_validate({**data, "kind": name}, context=context)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        """Makes `Annotated[SerializeAsAny[Base], KINDS]` a field that takes any of the kinds."""

        def build(data: Any, info: ValidationInfo) -> S | None:
            return None if data is None else self.build(data, info.context)

        return BeforeValidator(build).__get_pydantic_core_schema__(source, handler)
