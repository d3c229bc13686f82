"""A user's file with the modules beside it, in a form that any process can run."""

import hashlib
import importlib
import importlib.util
import linecache
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

from channels.user_code import global_state
from channels.user_code.installed import FromSource, drop_outdated, imported_for
from channels.user_code.libraries import is_library
from channels.user_code.reads import Reads, code_state, noticing
from channels.user_code.scanning import ModuleSource, Scan, meaning


@dataclass(frozen=True, eq=False)
class Bundle:
    """The source of a user's code, as it was when the campaign was planned."""

    entry: ModuleSource
    scan: Scan
    session: str
    """Differs from plan to plan. Each runs the code afresh, which empties its caches."""
    installed: bool = False
    """Whether it was named as a module, so that every node imports its own copy."""

    @cached_property
    def digest(self) -> str:
        """A hash of what the files hold, and not of where they lie."""
        digest = hashlib.sha256(self.entry.source)
        for name, module in sorted(self.scan.modules.items()):
            digest.update(b"\0".join([b"", name.encode(), module.source]))
        return digest.hexdigest()

    @cached_property
    def meanings(self) -> dict[str, str]:
        """The `meaning` of the entry, under an empty name, and of each neighbour it imports."""
        own = {name: text for name, text in self.scan.reached.items() if name in self.scan.modules}
        return {name: meaning(text) for name, text in ({"": self.entry.source} | own).items()}

    @property
    def folder(self) -> Path:
        return Path(self.entry.path).parent

    @cached_property
    def _sources(self) -> tuple[ModuleSource, ...]:
        return (self.entry, *self.scan.modules.values())

    def mentions(self, word: str) -> bool:
        """Tell whether `word` occurs in any of the files."""
        return any(word.encode() in module.source for module in self._sources)

    @cached_property
    def libraries(self) -> frozenset[str]:
        """Those of torch and Sionna that the code names. Their global generators are seeded."""
        return frozenset(name for name in ("torch", "sionna") if self.mentions(name))

    def reads(self, user: object) -> dict[str, str]:
        """Return the files that the code has opened in this process: on import, and for `user`."""
        reads = self._loaded().reads
        return reads[None].states | (reads[user].states if user in reads else {})

    def imported(self) -> dict[str, str]:
        """Return the state of each module that the code has imported in this process, and that
        `meanings` lacks, by its path."""
        return self._loaded().imported

    def forget(self) -> None:
        """Make the next use run the code afresh."""
        _loaded.pop(self.entry.path, None)
        _held.pop((self.entry.path, self.session), None)

    def held(self) -> object:
        """Return a handle that keeps this code loaded, even while another plan uses the file."""
        return self._loaded()

    def _loaded(self) -> "_Loaded":
        loaded = _loaded.get(self.entry.path)
        if loaded is None or loaded.bundle.session != self.session:
            key = self.entry.path, self.session
            loaded = _loaded[self.entry.path] = _held[key] = _held.get(key) or _Loaded(self)
            if loaded.module is not None:  # Pickle finds a class through its module's name.
                sys.modules[loaded.module.__name__] = loaded.module
        return loaded

    @contextmanager
    def active(self, user: object = None) -> Iterator[ModuleType]:
        """Give the entry's module. Within the block its neighbours can be imported by their plain
        names, whatever else has such a name, and the files that it opens are noticed for `user`."""
        loaded = self._loaded()
        with loaded.importable(), global_state.kept_apart(loaded.torch_settings):
            if loaded.module is None:
                global_state.seed_generators(0, self.libraries & self.scan.imported_at_once)
                with noticing(loaded.reads[None], loaded.files):
                    loaded.module = loaded.run_entry()
            with noticing(loaded.reads.setdefault(user, Reads()), loaded.files):
                yield loaded.module


@dataclass(eq=False)
class _Loaded:
    """A bundle in this process. It is also the finder and the loader of its modules."""

    bundle: Bundle
    module: ModuleType | None = None
    neighbours: dict[str, ModuleType] = field(default_factory=dict)
    reads: dict[object, Reads] = field(default_factory=lambda: {None: Reads()})
    imported: dict[str, str] = field(default_factory=dict)
    torch_settings: list[object] = field(default_factory=list)

    def __post_init__(self) -> None:
        scan = self.bundle.scan
        self.sources = {} if self.bundle.installed else dict(scan.modules)
        self.files = {each.path for each in self.bundle._sources}
        self.files.update(map(str, scan.elsewhere.values()))
        for name in (
            scan.elsewhere.keys() & scan.reached.keys()
        ):  # Another file may import it first.
            self._note_import(ModuleSource(name, str(scan.elsewhere[name]), scan.reached[name]))

    def run_entry(self) -> ModuleType:
        entry, scan = self.bundle.entry, self.bundle.scan
        paths = dict(scan.elsewhere)
        if self.bundle.installed:
            paths |= {each.name: Path(each.path) for each in self.bundle._sources}
            drop_outdated(paths, self.bundle.session)
            module = importlib.import_module(entry.name)
            self._require_planned_files(module)
            return module
        drop_outdated(paths, self.bundle.session)
        name = f"_own_receiver_{hashlib.sha256(bytes(Path(entry.path))).hexdigest()}"
        sys.modules[name] = module = ModuleType(name)
        module.__file__ = entry.path
        _execute(entry, module)
        return module

    def _require_planned_files(self, module: ModuleType) -> None:
        there = Path(str(module.__file__)).parent
        for each in self.bundle._sources:
            here = there / os.path.relpath(each.path, self.bundle.folder)
            if here.is_file() and here.read_bytes() != each.source:
                raise ImportError(f"{here} differs from the file that the campaign planned")

    @contextmanager
    def importable(self) -> Iterator[None]:
        hidden = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
        sys.modules.update(self.neighbours)
        finders = self, _Unforeseen(self)
        sys.meta_path[:] = [finders[0], *sys.meta_path, finders[1]]
        try:
            yield
        finally:
            sys.meta_path[:] = [
                each for each in sys.meta_path if all(each is not f for f in finders)
            ]
            self.neighbours = {n: sys.modules.pop(n) for n in self.sources if n in sys.modules}
            sys.modules.update(hidden)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self.sources:
            return self._elsewhere(name, path, target)
        file = Path(self.sources[name].path)
        spec = ModuleSpec(name, self, origin=str(file))  # type: ignore[arg-type]
        spec.has_location = True
        spec.submodule_search_locations = [str(file.parent)] if file.stem == "__init__" else None
        return spec

    def _elsewhere(self, name: str, path: Any, target: Any) -> ModuleSpec | None:
        """Let the other finders search, and take note if they find a module of the user's."""
        if path and all(is_library(Path(each)) for each in path):
            return None
        finders: list[Any] = sys.meta_path
        later = finders[next(at for at, each in enumerate(finders) if each is self) + 1 :]
        specs = (f.find_spec(name, path, target) for f in later if hasattr(f, "find_spec"))
        spec = next(filter(None, specs), None)
        if spec and type(spec.loader) is SourceFileLoader and not is_library(Path(spec.origin)):
            spec.loader = FromSource(name, spec.origin)
            imported_for[name] = self.bundle.session
            self._note_import(ModuleSource(name, spec.origin, Path(spec.origin).read_bytes()))
        return spec

    def _note_import(self, module: ModuleSource) -> None:
        self.files.add(module.path)
        if module.name not in (*self.bundle.meanings, self.bundle.entry.name):
            self.imported[module.path] = code_state(module.source)

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do."""

    def exec_module(self, module: ModuleType) -> None:
        self._note_import(self.sources[module.__name__])
        _execute(self.sources[module.__name__], module)


@dataclass
class _Unforeseen:
    """Finds a neighbour that no import statement names, such as a pickled model's. It comes from
    this node's disk."""

    loaded: _Loaded

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        file = self.loaded.bundle.folder / f"{name}.py"
        if "." in name or self.loaded.bundle.installed or not file.is_file():
            return None
        self.loaded.sources[name] = ModuleSource(name, str(file), file.read_bytes())
        return self.loaded.find_spec(name)


_loaded: dict[str, _Loaded] = {}
_held: WeakValueDictionary[tuple[str, str], _Loaded] = WeakValueDictionary()


def _execute(source: ModuleSource, module: ModuleType) -> None:
    text = importlib.util.decode_source(source.source)
    linecache.cache[source.path] = (len(text), None, text.splitlines(True), source.path)
    exec(compile(text, source.path, "exec", dont_inherit=True), module.__dict__)
