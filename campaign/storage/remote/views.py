"""Uploads the cube for `xarray.open_zarr`, and the report, under their usual names.

An object store cannot swap two folders. But zarr has two spellings for the chunks of an array with
several dimensions, `0.0` and `0/0`, and the consolidated metadata says which one holds. So new
rates go to the spelling that is not in use, and writing that one object switches all of them.
The groups, whose columns have one dimension, are shown only while no campaign runs.
"""

import json
from pathlib import Path
from typing import Any

from campaign.storage.folder import Folder
from campaign.storage.remote.objects import Objects

_CUBE, _METADATA, _SEPARATOR = "cube.zarr", ".zmetadata", "dimension_separator"
_BYTES_AT_ONCE = 2**24

Files = dict[str, bytes]


def root_group(folder: Folder) -> Files:
    """Read the files of a local cube without its groups. They are small."""
    metadata = json.loads((folder.cube / _METADATA).read_bytes())["metadata"]
    files = [folder.cube / name for name in (".zgroup", ".zattrs")]
    files += [file for array in _root_arrays(metadata) for file in (folder.cube / array).iterdir()]
    return {file.relative_to(folder.cube).as_posix(): file.read_bytes() for file in files}


def upload_rates(objects: Objects, root: Files) -> Files:
    """Replace the cube at the URL by a root group. Returns its metadata files, as uploaded."""
    old = _stored_metadata(objects)
    in_use = {old[f"{array}/.zarray"].get(_SEPARATOR) for array in _root_arrays(old)}
    described, chunks, axes = _respelled(root, "." if "/" in in_use else "/")
    if not (old and _has_axes(objects, old, described, axes)):
        objects.remove([f"{_CUBE}/{name}" for name in (".zgroup", _METADATA)])
        objects.clear(_CUBE)
        chunks |= axes
    arrays = {name.partition("/")[0] for name in described}
    outdated = [
        name
        for name in objects.names(_CUBE) - {".zgroup", ".zattrs", _METADATA}
        if name.partition("/")[0] not in arrays or _is_metadata(name)
    ]
    # Without the arrays' own metadata files, no reader can go around the consolidated one.
    objects.remove([f"{_CUBE}/{name}" for name in outdated if _is_metadata(name)])
    _write(objects, chunks)
    _write(objects, {".zattrs": root[".zattrs"], _METADATA: _consolidated(described)})
    _write(objects, {".zgroup": root[".zgroup"]})
    objects.remove([f"{_CUBE}/{name}" for name in outdated if not _is_metadata(name)])
    return described


def upload_all(objects: Objects, folder: Folder) -> None:
    """Upload the whole cube, the report and the figures of a campaign that has stopped writing."""
    root = root_group(folder)
    described = upload_rates(objects, root)
    rest = {name: file for name, file in _files(folder.cube).items() if name not in root}
    del rest[_METADATA]
    _send(objects, {f"{_CUBE}/{n}": file for n, file in rest.items() if not _is_metadata(n)})
    described |= {name: file.read_bytes() for name, file in rest.items() if _is_metadata(name)}
    _write(objects, {_METADATA: _consolidated(described)})
    _write(objects, described)
    pages = {f"figures/{name}": file for name, file in _files(folder.figures).items()}
    pages |= {file.name: file for file in (folder.manifest, folder.report) if file.exists()}
    _send(objects, pages)
    objects.remove(_pages(objects) - pages.keys())


def withdraw_pages(objects: Objects) -> None:
    """Delete the report and the figures, which new slots are about to outdate."""
    objects.remove(_pages(objects))


def _pages(objects: Objects) -> set[str]:
    """Figures come as PNG, SVG and PDF. Other files in their folder are the user's."""
    names, formats = objects.names("figures"), (".png", ".svg", ".pdf")
    trios = ({name.removesuffix(".png") + end for end in formats} for name in names)
    return {"report.html", *(f"figures/{n}" for trio in trios if trio <= names for n in trio)}


def _respelled(root: Files, separator: str) -> tuple[Files, Files, Files]:
    """Split into metadata, the chunks that can be spelled with `separator`, and the others."""
    described = {name: content for name, content in root.items() if _is_metadata(name)}
    chunks, axes = {}, {}
    for name in root.keys() - described.keys():
        array, _, chunk = name.partition("/")
        if "." in chunk:
            chunks[f"{array}/{chunk.replace('.', separator)}"] = root[name]
            settings = json.loads(root[f"{array}/.zarray"]) | {_SEPARATOR: separator}
            described[f"{array}/.zarray"] = json.dumps(settings).encode()
        else:
            axes[name] = root[name]
    return described, chunks, axes


def _has_axes(objects: Objects, old: dict[str, Any], described: Files, axes: Files) -> bool:
    """Tell whether the stored cube has these very axes, so that they need not be written."""
    if {a for a in _root_arrays(old) if len(old[f"{a}/.zarray"]["shape"]) < 2} != {
        name.partition("/")[0] for name in axes
    }:
        return False
    settings = {f"{name.partition('/')[0]}/.zarray" for name in axes}
    return all(old[name] == json.loads(described[name]) for name in settings) and (
        objects.read_all([f"{_CUBE}/{name}" for name in axes]) == list(axes.values())
    )


def _stored_metadata(objects: Objects) -> dict[str, Any]:
    try:
        return json.loads(objects.read(f"{_CUBE}/{_METADATA}") or b"")["metadata"]
    except (ValueError, KeyError):
        return {}


def _root_arrays(metadata: dict[str, Any]) -> list[str]:
    parts = (name.partition("/") for name in metadata)
    return [array for array, _, rest in parts if rest == ".zarray"]


def _is_metadata(name: str) -> bool:
    return name.rpartition("/")[2] in (".zarray", ".zattrs", ".zgroup")


def _consolidated(described: Files) -> bytes:
    metadata = {name: json.loads(content) for name, content in sorted(described.items())}
    return json.dumps({"metadata": metadata, "zarr_consolidated_format": 1}).encode()


def _files(folder: Path) -> dict[str, Path]:
    return {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}


def _write(objects: Objects, files: Files) -> None:
    objects.write({f"{_CUBE}/{name}": content for name, content in files.items()})


def _send(objects: Objects, files: dict[str, Path]) -> None:
    batch: Files = {}
    for name, file in files.items():
        batch[name] = file.read_bytes()
        if sum(map(len, batch.values())) > _BYTES_AT_ONCE:
            objects.write(batch)
            batch = {}
    objects.write(batch)
