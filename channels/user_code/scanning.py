"""Reads a user's source without running it: which modules it imports, and what else it may do."""

import ast
import hashlib
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from channels.support.file_hashes import files_in
from channels.user_code.libraries import PACKAGES, is_library

_READERS = re.compile(
    r"\w*load\w*|read\w*|from_?(file|pretrained)|genfromtxt|memmap|File|\w+Session"
)
_WRITERS = re.compile(r"write\w*|save\w*|dump|mkdir|makedirs|touch|tofile|to_csv|\w*Writer")


@dataclass(frozen=True)
class ModuleSource:
    """One module of the user's, as it was when the campaign was planned."""

    name: str
    path: str
    source: bytes


@dataclass
class Scan:
    """What a file and the user's modules that it imports hold."""

    modules: dict[str, ModuleSource] = field(default_factory=dict)
    """Those that lie under the scan's folder."""
    elsewhere: dict[str, Path] = field(default_factory=dict)
    """Those that come from another folder on `sys.path`, by name."""
    reached: dict[str, bytes] = field(default_factory=dict)
    """The source of each module that import statements lead to from the file itself."""
    imported_at_once: set[str] = field(default_factory=set)
    """The packages that are imported outside any function."""
    texts: set[str] = field(default_factory=set)
    """String constants, which may name files."""
    reads: bool = False
    """Whether it calls anything that is named like a reader of files. This, `writes` and `texts`
    enter the hashes of released points, so they must stay as they are."""
    writes: bool = False


def scan(entry: ModuleSource, folder: Path) -> Scan:
    """Follow the imports of `entry`, also those inside functions, through the user's modules."""
    found, waiting = Scan(), [entry]
    sources, imports = {entry.name: entry.source}, dict[str, set[str]]()
    root_of, files_of = cache(_root_of), cache(_files_of)
    while waiting:
        module = waiting.pop()
        try:
            tree = ast.parse(module.source)
        except (SyntaxError, ValueError):  # Importing it will say so, with the line.
            continue
        _note_file_access(tree, found)
        outer = ast.Module([s for s in tree.body if isinstance(s, ast.Import | ast.ImportFrom)], [])
        found.imported_at_once.update(n.partition(".")[0] for n in _imported_names(outer, module))
        imports[module.name] = set(_imported_names(tree, module))
        for name in sorted(imports[module.name]):
            top = name.partition(".")[0]
            root = root_of(top, folder, "." in entry.name and entry.name.startswith(f"{top}."))
            for place in _places_of(name, root) if root else ():
                new = files_of(place, root)
                while new:  # The cache keeps the emptied list, so a package is gone through once.
                    each, path = new.pop()
                    if str(path) == entry.path or each in found.modules or each in found.elsewhere:
                        continue
                    sources[each] = path.read_bytes() if path.is_file() else b""
                    waiting.append(ModuleSource(each, str(path), sources[each]))
                    if root == folder:
                        found.modules[each] = waiting[-1]
                    else:
                        found.elsewhere[each] = path
    found.reached = {name: sources[name] for name in _reached(entry.name, imports) - {entry.name}}
    return found


def _reached(start: str, imports: dict[str, set[str]]) -> set[str]:
    """The modules that importing `start` may run: those it names, and the packages above them."""
    reached, waiting = set(), [start]
    while waiting:
        name = waiting.pop()
        if "." in name:
            waiting.append(name.rpartition(".")[0])
        if name in imports and name not in reached:
            reached.add(name)
            waiting += imports[name]
    return reached


def meaning(source: bytes) -> str:
    """Hash what a module does, without its comments, docstrings and layout.

    >>> meaning(b"x = 1  # one") == meaning(b"x=1") != meaning(b"x = 2")
    True
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return hashlib.sha256(source).hexdigest()
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                each
                for each in body
                if not (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
            ]
    return hashlib.sha256(ast.unparse(tree).encode(errors="replace")).hexdigest()


def _root_of(top: str, folder: Path, own_package: bool) -> Path | None:
    """The folder that holds the user's module `top`. An installed module of that name wins."""
    if top in PACKAGES or top in sys.stdlib_module_names:
        return None
    if own_package:
        return folder
    entries = [Path(each).absolute() for each in sys.path]
    if PathFinder.find_spec(top, [str(each) for each in entries if is_library(each)]):
        return None
    for root in (folder, *entries):
        package = root / top / "__init__.py" if root != folder else root / top
        if (root / f"{top}.py").is_file() or package.exists():
            return root
    return None


def _places_of(name: str, root: Path) -> Iterator[Path]:
    """The module `name` and the folders above it, down to the first package with `__init__.py`."""
    parts = name.split(".")
    for depth in range(1, len(parts) + 1):
        yield (place := root.joinpath(*parts[:depth]))
        if (place / "__init__.py").is_file() or place.with_suffix(".py").is_file():
            return


def _files_of(place: Path, root: Path) -> list[tuple[str, Path]]:
    """The modules at `place`, by name. A package with `__init__.py` comes whole."""
    if (place / "__init__.py").is_file():
        paths = [each for each in files_in(place) if each.suffix == ".py"]
    elif place.with_suffix(".py").is_file():
        paths = [place.with_suffix(".py")]
    else:
        paths = [place / "__init__.py"] * place.is_dir()
    names = (".".join(path.relative_to(root).with_suffix("").parts) for path in paths)
    return [(name.removesuffix(".__init__"), path) for name, path in zip(names, paths, strict=True)]


def _imported_names(tree: ast.Module, module: ModuleSource) -> Iterator[str]:
    package = module.name.split(".")[: None if module.path.endswith("__init__.py") else -1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += [node.module] if node.module else []
            yield from (".".join([*base, alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and _called(node) == "import_module":
            yield from _constants(node.args[:1])


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _constants(nodes: list[ast.expr]) -> list[str]:
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def _note_file_access(tree: ast.Module, found: Scan) -> None:
    for node in ast.walk(tree):
        match node:
            case ast.Constant(value=str(text)) if len(text) < 500:
                found.texts.add(text)
            case ast.Call() if _called(node) == "open":
                modes = _constants([*node.args, *(each.value for each in node.keywords)])
                writes = any(re.fullmatch(r"[wax][bt]?", mode) for mode in modes)
                found.writes, found.reads = found.writes or writes, found.reads or not writes
            case ast.Call():
                found.reads |= bool(_READERS.fullmatch(_called(node)))
                found.writes |= bool(_WRITERS.fullmatch(_called(node)))
