"""A manifest's data, and where each key came from, so that errors can point there."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from campaign.errors import InputError
from channels.support.settings import SettingError

KeyPath = tuple[str, ...]
"""The keys from the top of a manifest down to a value. Places in lists are written as text."""


@dataclass(frozen=True, eq=False)
class Document:
    """A manifest as plain data, with the file and line of each key for error messages."""

    data: dict[str, Any]
    origins: dict[KeyPath, str]
    """`study.yaml:7` or `--set seed=2`. The empty path has the name of the whole."""
    folder: Path = Path()
    """Where relative paths start."""
    warnings: list[str] = field(default_factory=list)

    def origin(self, path: KeyPath) -> str:
        """Return where `path` was written, or else the nearest key above it."""
        while path not in self.origins:
            path = path[:-1]
        return self.origins[path]

    def error(self, path: KeyPath, message: str) -> InputError:
        return InputError(": ".join(filter(None, [self.origin(path), ".".join(path), message])))

    @contextmanager
    def errors_under(self, *path: str) -> Iterator[None]:
        """Turn a settings error in the body into an `InputError` that names its line under
        `path`."""
        try:
            yield
        except (SettingError, ValidationError) as error:
            key, message = fault(error)
            raise self.error((*path, *key), message) from None


def fault(error: SettingError | ValidationError) -> tuple[KeyPath, str]:
    """The key at fault, relative to the settings that were validated, and what is wrong."""
    if isinstance(error, SettingError):
        return tuple(filter(None, error.key.split("."))), error.message
    first = error.errors()[0]
    # Pydantic names the member of a union that it tried among the keys.
    tried = r".*\[.*|int|float|str|bool|constrained-\w+"
    path = tuple(str(key) for key in first["loc"] if not re.fullmatch(tried, str(key)))
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        key, message = fault(cause)
        return (*path, *key), message
    if cause is not None:
        return path, str(cause)
    if first["type"] == "missing":
        return path, "this key is missing, and has no default. Add it."
    if first["type"] in ("model_type", "dict_type"):
        return path, f"expected keys with values, not {_short(first['input'])}."
    return path, f"{first['msg'].replace('Input should', 'must')}, not {_short(first['input'])}."


def _short(value: object) -> str:
    text = "nothing" if value is None else repr(value)
    return text if len(text) < 80 else f"{text[:77]}…"
