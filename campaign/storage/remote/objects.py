"""The few things done to an object store, through fsspec and past its caches."""

import os
import re
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from campaign.errors import InputError, StorageError

T = TypeVar("T")

_EXTRAS = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs", "az": "azure", "abfs": "azure"}
_SECRET_NAME = re.compile("KEY|SECRET|TOKEN|PASSWORD|CONNECTION_STRING", re.IGNORECASE)

_connections: dict[object, tuple[Any, str]] = {}
"""File systems and their roots. One that has failed is not handed out again, so that corrected
keys take effect. It stays here, because aiohttp prints errors when a session is collected."""


class StoreError(StorageError):
    """The store refused a request, or did not answer. The message holds no credential."""


class Objects:
    """The objects below one URL, by their names from there. Each is written whole or not at all."""

    def __init__(self, url: str) -> None:
        import fsspec

        self.url, self._scheme = url, url.partition(":")[0]
        self._settings = fsspec.config.conf.get(self._scheme, {})
        self._key = (url, os.getpid(), repr(self._settings), hash(frozenset(os.environ.items())))
        self._fs, self._root = _connections.get(self._key) or self._connect()
        self._has_folders = not self._fs.async_impl

    def _connect(self) -> tuple[Any, str]:
        import fsspec

        options: dict[str, Any] = {"skip_instance_cache": True, "use_listings_cache": False}
        if is_s3 := _EXTRAS.get(self._scheme) == "s3":  # By default it tries for minutes.
            once = {"retries": {"total_max_attempts": 1}}
            options["config_kwargs"] = once | self._settings.get("config_kwargs", {})
        try:
            fs, root = _connections[self._key] = fsspec.url_to_fs(self.url, **options)
        except Exception as error:
            cause = self._censored(str(error))
            if isinstance(error, ImportError) and (extra := _EXTRAS.get(self._scheme)):
                cause = f"its driver is missing. Install rx-campaign with its extra [{extra}]"
            raise InputError(f"cannot open {self.url}: {cause}.") from None
        if is_s3:
            fs.retries = 3
        return fs, root

    def require_bucket(self) -> None:
        """Refuse a bucket that does not exist, which some servers would create in silence."""
        if self._scheme in _EXTRAS:
            bucket = self._root.partition("/")[0]
            with self._explained(), suppress(PermissionError):  # A key may cover only a prefix.
                try:
                    self._fs.ls(bucket)
                except FileNotFoundError:
                    raise StoreError(f"there is no bucket '{bucket}'") from None

    def names(self, folder: str) -> set[str]:
        """List all that lies below `folder`, by the names from there."""
        start = f"{self._root}/{folder}"
        with self._explained(), suppress(FileNotFoundError):
            if self._has_folders:
                self._fs.ls(start)  # `find` takes a folder that it may not read for an empty one.
            found = (path.removeprefix(f"{start}/") for path in self._fs.find(start))
            return {name for name in found if name and name != start}
        return set()

    def read(self, name: str) -> bytes | None:
        """Return an object's content, or None if there is no such object."""
        with self._explained(), suppress(FileNotFoundError):
            return self._fs.cat_file(f"{self._root}/{name}")
        return None

    def read_all(self, names: Collection[str]) -> list[bytes | None]:
        """As `read`, for several objects at once."""
        return self._for_each(self.read, names)

    def download(self, name: str, target: os.PathLike[str]) -> bool:
        """Copy an object of any size to a file, and return whether there is such an object."""
        with self._explained(), suppress(FileNotFoundError):
            if self._fs.isfile(path := f"{self._root}/{name}"):
                self._fs.get_file(path, os.fspath(target))
                return True
        return False

    def write(self, contents: Mapping[str, bytes]) -> None:
        """Write several objects, in no fixed order."""
        paths = {f"{self._root}/{name}": content for name, content in contents.items()}
        with self._explained():
            if not self._has_folders:
                self._fs.pipe(paths)
                return
            for path, content in paths.items():
                folder = path.rpartition("/")[0]
                self._fs.makedirs(folder, exist_ok=True)
                self._fs.pipe_file(draft := f"{folder}/.{uuid.uuid4().hex}.new", content)
                self._fs.mv(draft, path)

    def create(self, name: str, content: bytes) -> bool:
        """Write an object unless it exists, and return whether it was written."""
        if self._has_folders:
            if absent := self.read(name) is None:
                self.write({name: content})
            return absent
        with self._explained(), suppress(FileExistsError):
            self._fs.pipe_file(f"{self._root}/{name}", content, mode="create")
            return True
        return False

    def remove(self, names: Collection[str]) -> None:
        """Delete those of the objects that exist."""
        self._for_each(self._remove, names)

    def _remove(self, name: str) -> None:
        with self._explained(), suppress(FileNotFoundError):
            self._fs.rm_file(f"{self._root}/{name}")

    def _for_each(self, request: Callable[[str], T], names: Collection[str]) -> list[T]:
        if self._has_folders or len(names) < 3:
            return [request(name) for name in names]
        with ThreadPoolExecutor(8) as pool:
            return list(pool.map(request, names))

    def clear(self, folder: str) -> None:
        """Delete all that lies below `folder`."""
        self.remove([f"{folder}/{name}" for name in self.names(folder)])
        if self._has_folders:
            with self._explained(), suppress(FileNotFoundError):
                self._fs.rm(f"{self._root}/{folder}", recursive=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except Exception as error:  # Each driver has errors of its own.
            if _connections.pop(self._key, None):
                _connections[object()] = self._fs, self._root
            cause = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
            raise StoreError(self._censored(cause).splitlines()[0].rstrip(".")[:300]) from None

    def _censored(self, message: str) -> str:
        """Servers and drivers like to quote keys and signed URLs."""
        secrets = [*_secrets(os.environ), *_secrets(self._settings)]
        for secret in sorted(secrets, key=len, reverse=True):
            message = message.replace(secret, "***")
        return re.sub(r"(?<=://)[^/\s]*@|\?[^\s\"']*=[^\s\"']*", "", message)


def _secrets(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif _SECRET_NAME.search(name) and isinstance(value, str) and len(value) > 5:
            yield value
