"""The tables that turn a `kind` into its class: a shipped one, or one in a user's file."""

import importlib
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from pydantic import BeforeValidator, ValidationInfo

from channels.support.names import likely, match_name
from channels.support.settings import SettingError, Settings
from channels.user_code import parts


def is_own(kind: object) -> bool:
    """Tell whether `kind` names a user's class, and not a shipped kind."""
    return isinstance(kind, str) and (":" in kind or kind.endswith(".py"))


S = TypeVar("S", bound=Settings)


class Kinds(Generic[S]):
    """The kinds of one part, each `"module:Class"`, imported when first used.

    With a `base`, a kind may also name a user's subclass of it, as `file.py:Class`.
    """

    def __init__(
        self,
        noun: str,
        places: Mapping[str, str],
        base: Any = None,
        papers: Mapping[str, str] | None = None,
        other_names: Mapping[str, str] | None = None,
    ) -> None:
        """`places` has the core, and `papers` the methods of the studied papers, which are listed
        after it. `other_names` leads from the field's words to kinds."""
        self.base, self.noun = base, noun
        self.core, self.papers = tuple(places), tuple(papers or ())
        self.places = {**places, **(papers or {})}
        self._other_names = dict(other_names or {})

    def match(self, kind: object) -> str | None:
        """The registered spelling of `kind`, if it is a shipped one."""
        name = match_name(kind, [*self.places, *self._other_names])
        return self._other_names.get(name or "", name)

    @property
    def choices(self) -> str:
        """The kinds, for a message."""
        own = ["'file.py:Class' for your own"] * bool(self.base)
        papers = f" The papers' methods are: {', '.join(self.papers)}." * bool(self.papers)
        return f"{', '.join([*self.core, *own])}.{papers}"

    def name_of(self, kind: object) -> str:
        """The registered spelling of `kind`."""
        if (name := self.match(kind)) is None:
            hint = f"{likely(kind, self.places)}Choose from: {self.choices}"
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
            raise SettingError("", f"needs a 'kind', one of: {self.choices}")
        if self.base and is_own(data["kind"]):
            return parts.build(data, self.base, context)
        name = self.name_of(data["kind"])
        return self[name].model_validate({**data, "kind": name}, context=context)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        """Makes `Annotated[SerializeAsAny[Base], KINDS]` a field that takes any of the kinds."""

        def build(data: Any, info: ValidationInfo) -> S | None:
            return None if data is None else self.build(data, info.context)

        return BeforeValidator(build).__get_pydantic_core_schema__(source, handler)
