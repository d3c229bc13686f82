"""Tells URLs from paths, and names the local folders that stand for a URL."""

import hashlib
import os
import re
from pathlib import Path

from campaign.environment import users_cache
from campaign.errors import InputError


def url_of(location: str | os.PathLike[str]) -> str | None:
    """Return `location` in one spelling if it is a URL, and None if it is a path.

    >>> url_of("s3://bucket/runs/"), url_of("runs/12:00")
    ('s3://bucket/runs', None)
    """
    text = os.fspath(location)
    if re.match(r"\w+::.*://", text):
        raise InputError("a result cannot lie at a chain of URLs (`::`). Give the last one alone.")
    if not (found := re.match(r"([a-zA-Z][\w+.-]+):/(/?)(.*)", text, re.DOTALL)):
        return None
    scheme, rest = found[1].lower(), found[3]
    if scheme == "file":
        path = Path(rest if found[2] else f"/{rest}").expanduser().absolute()
        return f"file://{os.path.normpath(path)}"
    if re.search(r"^[^/]*:.*@|\?", rest):
        raise InputError(
            f"the {scheme}:// URL holds a password or a query, which would be shown in messages. "
            "Give keys in the environment or in fsspec's configuration."
        )
    if not found[2] or not rest.strip("/"):
        raise InputError(
            f"'{text}' is no URL. Write it like {scheme}://bucket/runs, as text and not as a Path."
        )
    if re.search(r"[*\[\]]|(^|/)\.\.?(/|$)", rest):
        raise InputError(f"{text} holds a wildcard, `.` or `..`. Write the URL out in full.")
    return f"{scheme}://{re.sub('//+', '/', rest).rstrip('/')}"


def below(url: str, name: str) -> str:
    """Return the URL of the result `name`.

    >>> below("s3://bucket/runs", "my study")
    's3://bucket/runs/my study'
    """
    if found := re.search(r"[*?\[\]]|::", name):
        raise InputError(
            f"the name '{name}' holds `{found[0]}`, which a URL cannot. Choose another."
        )
    return f"{url}/{name}"


def working_folder(out: str | os.PathLike[str]) -> Path:
    """Return the local folder in which campaigns for `--out` run, and MLflow's local store lies."""
    url = url_of(out)
    return _local(url, "work") if url else Path(out).expanduser()


def copy_folder(url: str) -> Path:
    """Return the local folder into which the result at `url` is downloaded for reading."""
    out, _, name = url.rpartition("/")
    return _local(out, "copies") / name


def _local(url: str, purpose: str) -> Path:
    return users_cache() / purpose / hashlib.sha256(os.fsencode(url)).hexdigest()[:16]


def was_uploaded(folder: Path) -> bool:
    """Tell whether a local folder was written through a URL, or is a download of such a one."""
    return (folder / "blocks").is_dir() and any(folder.glob("drivers/*.json"))
