"""Users' own receiver classes: finding them, and carrying them to workers."""

import hashlib
import importlib
import importlib.util
import inspect
import linecache
import pickle
import random
import sys
import traceback
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType

import numpy as np

from channels.seeding import SlotKey
from channels.settings import SettingError, suggest
from receivers.interface import Receiver

_imported_as: dict[str, str] = {}
"""The digest that each installed module had when this process last imported it."""


@dataclass(frozen=True)
class ReceiverFile:
    """The source of a user's receiver, as it was when the campaign was planned."""

    path: str
    source: bytes
    installed_as: str | None = None
    """The module's name, if every node imports its own copy."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()

    def module(self) -> ModuleType:
        return self._imported(self.installed_as) if self.installed_as else self._executed()

    def _executed(self) -> ModuleType:
        name = f"_own_receiver_{hashlib.sha256(bytes(Path(self.path)) + self.source).hexdigest()}"
        if name not in sys.modules:
            text = importlib.util.decode_source(self.source)
            linecache.cache[self.path] = (len(text), None, text.splitlines(True), self.path)
            sys.modules[name] = module = ModuleType(name)
            module.__file__ = self.path
            try:
                exec(compile(text, self.path, "exec", dont_inherit=True), module.__dict__)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]

    def _imported(self, name: str) -> ModuleType:
        module = importlib.import_module(name)
        if Path(str(module.__file__)).read_bytes() != self.source:
            raise ImportError(f"{module.__file__} differs from the file that the campaign planned")
        if _imported_as.setdefault(name, self.digest) != self.digest:
            _imported_as[name] = self.digest
            module = importlib.reload(module)
        return module


def is_own(kind: object) -> bool:
    return isinstance(kind, str) and (":" in kind or kind.endswith(".py"))


def find_class(kind: str, folder: Path) -> tuple[type[Receiver], ReceiverFile]:
    """The class that `file.py:Class` or `package.module:Class` names."""
    place, colon, name = (part.strip() for part in kind.rpartition(":"))
    if not (colon and place and name):
        raise SettingError(
            "kind", f"name the file and the class, like 'mine.py:Mine', not '{kind}'."
        )
    try:
        file = _read_file(folder / place) if place.endswith(".py") else _read_installed(place)
        module = file.module()
    except SettingError:
        raise
    except (Exception, SystemExit) as error:
        frames = [
            each for each in traceback.extract_tb(error.__traceback__) if each.name == "<module>"
        ]
        line = f" in line {frames[0].lineno}" if frames else ""
        raise SettingError(
            "kind", f"importing {place} failed{line}: {type(error).__name__}: {error}"
        ) from None
    classes = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Receiver) and value is not Receiver
    }
    if name not in classes:
        raise SettingError(
            "kind",
            f"{place} has no class '{name}' that extends receivers.Receiver. "
            f"{suggest(name, classes)}",
        )
    if inspect.isabstract(classes[name]):
        raise SettingError("kind", f"{name} needs a method 'detect(self, slot) -> Detection'.")
    return classes[name], file


def _read_file(path: Path) -> ReceiverFile:
    try:
        return ReceiverFile(str(path), path.read_bytes())
    except OSError as error:
        raise SettingError(
            "kind", f"cannot read {path}: {error.strerror}. Paths start from the manifest's folder."
        ) from None


def _read_installed(name: str) -> ReceiverFile:
    spec = None if name == "__main__" else importlib.util.find_spec(name)
    if spec is None or not spec.has_location or spec.origin is None:
        raise SettingError(
            "kind",
            f"there is no installed module '{name}'. Put the class in a file beside the manifest, "
            "and write 'file.py:Class'.",
        )
    return ReceiverFile(spec.origin, Path(spec.origin).read_bytes(), name)


@dataclass(frozen=True)
class Parcel:
    """A receiver on its way to a worker. Where it cannot be opened, only its own points fail."""

    pickled: bytes
    file: ReceiverFile | None = None

    def open(self, key: SlotKey) -> Receiver:
        """The receiver, ready for the slot `key`.

        A user's class may draw from the global generators, as torch's layers do. Those are seeded.
        """
        if self.file is not None:
            seed = int(key.generator("global").integers(2**32))
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            if "torch" in sys.modules or b"torch" in self.file.source:
                import torch

                torch.default_generator.manual_seed(seed)
        return _open(self)


@lru_cache(maxsize=256)
def _open(parcel: Parcel) -> Receiver:
    if parcel.file is not None:
        parcel.file.module()
    return pickle.loads(parcel.pickled)
