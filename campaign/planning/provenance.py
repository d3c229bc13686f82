"""What a curve takes from the user's code and files, as far as planning can see it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from campaign.planning.curve import Curve
from channels.support.file_hashes import content_digest, files_in
from channels.user_code.origin import paths_within
from channels.user_code.parts import own_parts
from channels.user_code.reads import code_state


@dataclass(frozen=True, eq=False)
class Provenance:
    """The user's share in a curve.

    A point's key changes with every byte of the user's files. Rows stay valid through many such
    changes, a new comment for example. `lineage` finds those rows, and the rest judges them.
    """

    lineage: str
    """The curve's hash with its seed and sampling, but without the content of the user's files."""
    code: dict[str, str]
    """What each module does, by its file's name. A comment changes none of these."""
    paths: tuple[Path, ...]
    """What the settings of type `Path` name."""
    contents: tuple[dict[str, str] | None, ...]
    """For each of `paths`, the digests of its files by their names in it. None if it is missing."""
    named_files: dict[str, str]
    """The states of the other files that parts of the link read or import, by name."""
    reads_outside: bool
    """Whether the code calls a reader of files, or looks at the environment."""
    witness_snr_db: float
    """The SNR at which each process computes slot 0, to show that all run the same model."""
    entries: tuple[str, ...]
    """The names of the files that hold the classes."""

    @classmethod
    def of(cls, curve: Curve, lineage: str, witness_snr_db: float) -> "Provenance":
        origins = [part.__origin__ for part in own_parts(curve.settings)]
        bundles = dict.fromkeys(filter(None, [curve.code, *(each.code for each in origins)]))
        code = {
            f"{at}:{name}": digest
            for at, bundle in enumerate(bundles)
            for name, digest in bundle.meanings.items()
        }
        paths = tuple(path for each in curve.settings for path in paths_within(each))
        return cls(
            lineage,
            code,
            paths,
            tuple(map(content, paths)),
            {Path(path).name: state for each in origins for path, state in _named(each)},
            any(b.scan.reads or b.mentions("environ") or b.mentions("getenv") for b in bundles),
            witness_snr_db,
            tuple(Path(bundle.entry.path).name for bundle in bundles),
        )

    def edited_module(self, earlier: Mapping[str, str]) -> str | None:
        """Name a module whose code differs from the `earlier` value of `code`."""
        for key in sorted(self.code.keys() | earlier.keys()):
            if self.code.get(key) != earlier.get(key):
                at, _, name = key.partition(":")
                entry = self.entries[min(int(at), len(self.entries) - 1)]
                return f"the module {name}" if name else entry
        return None


def content(path: Path) -> dict[str, str] | None:
    """Return an entry of `Provenance.contents`."""
    if path.is_dir():
        return {str(each.relative_to(path)): content_digest(each) for each in files_in(path)}
    return {"": content_digest(path)} if path.exists() else None


def _named(origin: Any) -> Iterator[tuple[str, str]]:
    for path, state in origin.named_files:
        is_module = path.endswith(".py") and Path(path).is_file()
        yield path, code_state(Path(path).read_bytes()) if is_module else state
    yield from origin.code.imported().items()
