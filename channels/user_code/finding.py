"""Finds the class that `file.py:Class` or `package.module:Class` names."""

import importlib.util
import inspect
import traceback
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from channels.support.names import suggest
from channels.support.settings import SettingError
from channels.user_code.bundle import Bundle
from channels.user_code.libraries import PACKAGES
from channels.user_code.scanning import ModuleSource, Scan, scan

T = TypeVar("T")


@dataclass
class ClassFinder:
    """Loads users' files for one plan, each of them once."""

    folder: Path
    _session: str = field(default_factory=lambda: uuid.uuid4().hex)
    _bundles: dict[str, Bundle] = field(default_factory=dict)

    def find(self, kind: str, base: type[T]) -> tuple[type[T], Bundle]:
        """Return the subclass of `base` that `kind` names, and its code. Raises `SettingError`."""
        place, colon, name = (part.strip() for part in kind.rpartition(":"))
        if not (colon and place and name):
            raise SettingError(
                "kind", f"name the file and the class, like 'mine.py:Mine', not '{kind}'."
            )
        try:
            bundle = self._bundle(place)
            with bundle.active() as module:
                members = dict(vars(module))
        except SettingError:
            raise
        except (Exception, SystemExit) as error:
            raise SettingError("kind", _import_failure(place, error)) from None
        classes = {
            key: value
            for key, value in members.items()
            if isinstance(value, type) and issubclass(value, base) and value is not base
        }
        if name not in classes:
            extended = f"{base.__module__.partition('.')[0]}.{base.__name__}"
            raise SettingError(
                "kind",
                f"{place} has no class '{name}' that extends {extended}. {suggest(name, classes)}",
            )
        if inspect.isabstract(classes[name]):
            missing = min(getattr(classes[name], "__abstractmethods__"))  # noqa: B009
            raise SettingError("kind", f"{name} needs a method '{_call_of(base, missing)}'.")
        return classes[name], bundle

    def _bundle(self, place: str) -> Bundle:
        installed = not place.endswith(".py")
        path = _installed_file(place) if installed else (self.folder / place).resolve()
        if str(path) not in self._bundles:
            try:
                entry = ModuleSource(
                    place if installed else path.stem, str(path), path.read_bytes()
                )
            except OSError as error:
                raise SettingError(
                    "kind",
                    f"cannot read {path}: {error.strerror}. Paths start at the manifest's folder.",
                ) from None
            depth = place.count(".") + (path.stem == "__init__") if installed else 0
            shipped = installed and place.partition(".")[0] in PACKAGES
            found = Scan() if shipped else scan(entry, path.parents[depth])
            self._bundles[str(path)] = Bundle(entry, found, self._session, installed)
        return self._bundles[str(path)]


def _call_of(base: type, method: str) -> str:
    parameters = inspect.signature(getattr(base, method, lambda self: None)).parameters
    return f"{method}({', '.join(parameters)})"


def _import_failure(place: str, error: BaseException) -> str:
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.name == "<module>"]
    line = f" in line {frames[0].lineno}" if frames else ""
    remedy = ""
    if isinstance(error, ModuleNotFoundError):
        remedy = f". Install it, or put its file beside {place}"
    elif "relative import" in str(error):
        remedy = ". Import a file beside it by its plain name: 'from model import Net'"
    return f"importing {place} failed{line}: {type(error).__name__}: {error}{remedy}"


def _installed_file(name: str) -> Path:
    spec = None if name == "__main__" else importlib.util.find_spec(name)
    if spec is None or not spec.has_location or spec.origin is None:
        raise SettingError(
            "kind",
            f"there is no installed module '{name}'. Put the class in a file beside the manifest, "
            "and write 'file.py:Class'.",
        )
    return Path(spec.origin)
