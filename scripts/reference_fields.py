"""Reads the keys of a manifest from the settings classes."""

import inspect
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from channels.support.quantities import Dimension
from channels.support.settings import Superseded


def one_line(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").split("\n\n")[0].split())


def fields(model: type[BaseModel], released: bool = False) -> Iterator[tuple[str, Any, Any]]:
    """Each key with its field and its default as a manifest would state it. With `released`,
    also the keys that only earlier manifests use."""
    for name, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True)
        if isinstance(default, BaseModel):
            default = getattr(default, "kind", None)
        elif isinstance(default, int | float):
            default = next((each.format(default) for each in marks(field, Dimension)), default)
        keys = dict.fromkeys([field.alias or name, *[name] * released])
        if name != "kind" and (released or not marks(field, Superseded)):
            for key in keys:
                yield key, field, list(default) if isinstance(default, tuple) else default


def marks(field: Any, wanted: type) -> list[Any]:
    """What a field is annotated with, also inside `X | None`."""
    inner = (
        mark for each in get_args(field.annotation) for mark in getattr(each, "__metadata__", ())
    )
    return [mark for mark in (*field.metadata, *inner) if isinstance(mark, wanted)]


def parts(annotation: Any) -> Iterator[Any]:
    """Yield a type and all that it is made of: members, marks and the values of literals."""
    yield annotation
    for each in getattr(annotation, "metadata", None) or get_args(annotation):
        yield from parts(each)
