"""The driver's side: it claims the URL, and threads keep it up to date with the working folder."""

import dataclasses
import shutil
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from campaign.errors import InputError, StorageError
from campaign.storage.atomic import write_text
from campaign.storage.folder import Folder
from campaign.storage.live import LiveRun, run_state
from campaign.storage.remote import claims, snapshots, views
from campaign.storage.remote.claims import Claim
from campaign.storage.remote.objects import Objects, StoreError
from campaign.storage.remote.snapshots import Snapshot

UPLOAD_SECONDS = (10.0, 60.0)
"""The pause between uploads is a tenth of the time since the start, within these bounds."""
PATIENCE_SECONDS = 120.0
"""How long a campaign that has finished waits for a store that is down."""
_FOLDER_NAME = ".working"


class UploadError(StorageError):
    """The campaign has ended, and the URL lacks some of its slots."""


class TakenOverError(UploadError):
    """Another driver has claimed the URL."""


class Mirror:
    """Keeps the result at `url` equal to the one in `folder`, whose lock the caller holds.

    Entering claims the URL, and brings the folder up to date with it. Leaving uploads the rest.
    `stop` is called from a thread if the campaign is to end, and `warn` with what the user must
    know. No failure of the store reaches the campaign in between.
    """

    def __init__(
        self,
        url: str,
        folder: Folder,
        live: LiveRun,
        stop: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._objects, self._folder, self._live = Objects(url), folder, live
        self._stop, self._warn = stop, warn
        self._claim: Claim
        self._kept: list[Snapshot] = []
        self._rates: views.Files | None = None
        self._uploaded_rates: views.Files | None = None
        self._renewing, self._uploading = threading.Lock(), threading.Lock()
        self._begun, self._closing, self._closed = (threading.Event() for _ in range(3))
        self._is_down = self._was_asked_to_stop = False
        self._sends_all = False
        """The first upload from a folder that was used before mends any damage at the URL."""

    def __enter__(self) -> Self:
        try:
            self._take_over()
        except StoreError as error:
            raise InputError(
                f"cannot keep the result at {self._objects.url}: {error}. Check the URL, the "
                "endpoint and the keys. No slot has been run."
            ) from None
        for work in (self._keep_renewing, self._keep_uploading):
            threading.Thread(target=work, daemon=True).start()
        try:
            self._bring_folder_up_to_date()
        except BaseException as error:
            self._release()
            if isinstance(error, StoreError):
                raise InputError(f"cannot resume from {self._objects.url}: {error}.") from None
            raise
        return self

    def published(self) -> None:
        """Take note of a new cube in the folder. The ledger is uploaded from the first one on."""
        self._rates = views.root_group(self._folder)
        self._begun.set()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None or self._rates is not None:
                self._finish(PATIENCE_SECONDS if kind is None else 0)
        finally:
            self._release()

    def _take_over(self) -> None:
        """A claim from this very folder is dead, since its driver would hold the folder's lock."""
        objects, note = self._objects, self._folder.path / _FOLDER_NAME
        known = note.read_text() if note.exists() else None
        if (earlier := claims.current(objects)) is None:
            objects.require_bucket()
            if (path := objects.url.removeprefix("file://")) != objects.url and run_state(
                Folder(Path(path))
            ):
                raise claims.busy(objects, None)
        elif earlier.folder != known and claims.may_be_alive(earlier):
            self._warn(
                f"another driver has not finished {objects.url}. Waiting up to "
                f"{claims.LEASE_SECONDS:g} s to see whether it is still running."
            )
            earlier = claims.outwait(objects, earlier)
        self._is_current = bool(
            earlier and earlier.folder == known and self._folder.ledger.exists()
        )
        self._claim = Claim(
            number=earlier.number + 1 if earlier else 1,
            run=uuid.uuid4().hex,
            folder=known if known and self._is_current else uuid.uuid4().hex,
            snapshot=earlier.snapshot if earlier else None,
            state=dataclasses.asdict(self._live.state),
        )
        if not objects.create(self._claim.name, self._claim.encoded()):
            raise claims.busy(objects, claims.current(objects))
        if earlier:
            objects.remove([earlier.stop_request])

    def _bring_folder_up_to_date(self) -> None:
        """The folder that the last driver worked in may hold slots that it could not upload. Any
        other is replaced by what is at the URL."""
        objects, folder, name = self._objects, self._folder, self._claim.snapshot
        if self._is_current:
            self._sends_all = True
            with suppress(StoreError):  # The next upload mends it.
                self._kept = [Snapshot.named(objects, name)] if name else []
            return
        for path in folder.path.iterdir():
            if path.is_dir():
                shutil.rmtree(path)
            elif path.name not in (".lock", ".running", ".state"):
                path.unlink()
        if name:
            self._kept = [Snapshot.named(objects, name)]
            snapshots.download(objects, self._kept[0], folder)
        else:  # A result's folder may have been copied there.
            objects.download(folder.ledger.name, folder.ledger)
        folder.note_url(objects.url)
        write_text(folder.path / _FOLDER_NAME, self._claim.folder)

    def _keep_renewing(self) -> None:
        while not self._closed.wait(claims.BEAT_SECONDS):
            try:
                self._renew()
                asked = self._objects.read(self._claim.stop_request) is not None
            except TakenOverError:
                asked = True
            except (OSError, InputError):
                continue
            if asked and not (self._was_asked_to_stop or self._closing.is_set()):
                self._was_asked_to_stop = True
                self._stop()

    def _renew(self, snapshot: Snapshot | None = None) -> None:
        with self._renewing:
            self._require_claim()
            self._claim = dataclasses.replace(
                self._claim,
                renewal=self._claim.renewal + 1,
                snapshot=snapshot.name if snapshot else self._claim.snapshot,
                state=None if self._closed.is_set() else dataclasses.asdict(self._live.state),
            )
            self._objects.write({self._claim.name: self._claim.encoded()})

    def _require_claim(self) -> None:
        latest = claims.current(self._objects)
        if latest and latest.number >= self._claim.number and latest.run != self._claim.run:
            raise TakenOverError(
                f"another driver has taken over {self._objects.url}, because this one was out of "
                "touch. This one has stopped, and the other measures the missing slots again."
            )

    def _keep_uploading(self) -> None:
        self._begun.wait()
        start, pause, (least, most) = time.monotonic(), 0.0, UPLOAD_SECONDS
        while not self._closing.wait(pause):
            with self._uploading, suppress(TakenOverError):
                if not self._closing.is_set():
                    self._attempt(self._upload_so_far)
            pause = (
                least if self._is_down else min(max((time.monotonic() - start) / 10, least), most)
            )

    def _attempt(self, upload: Callable[[], None]) -> Exception | None:
        """Return why an upload failed. The first failure of an outage gives a warning."""
        try:
            upload()
        except TakenOverError:
            raise
        except (OSError, InputError) as error:
            if not self._is_down:
                self._warn(
                    f"cannot upload to {self._objects.url}: {error}. The slots are kept on this "
                    "machine, and the upload is tried again."
                )
            self._is_down = True
            return error
        if self._is_down:
            self._warn(f"{self._objects.url} is up to date again.")
        self._is_down = False
        return None

    def _upload_ledger(self) -> None:
        """The two snapshots before the new one stay, for readers who are downloading them."""
        self._require_claim()
        snapshot = snapshots.upload(self._folder, self._objects, self._sends_all)
        self._sends_all = False
        self._kept.append(snapshot)
        self._renew(snapshot)
        del self._kept[:-3]
        snapshots.prune(self._objects, self._kept)
        claims.prune(self._objects)

    def _upload_so_far(self) -> None:
        self._upload_ledger()
        if (rates := self._rates) is not None and rates is not self._uploaded_rates:
            self._require_claim()
            if self._uploaded_rates is None:
                views.withdraw_pages(self._objects)
            views.upload_rates(self._objects, rates)
            self._uploaded_rates = rates

    def _upload_all(self) -> None:
        self._upload_ledger()
        self._require_claim()
        views.upload_all(self._objects, self._folder)

    def _finish(self, patience: float) -> None:
        self._closing.set()
        with self._uploading:
            deadline = time.monotonic() + patience
            while error := self._attempt(self._upload_all):
                if time.monotonic() >= deadline:
                    raise UploadError(
                        f"{self._objects.url} is not up to date: {error}. What was measured is "
                        f"safe in {self._folder.path}. Run the same command again on this machine "
                        "to upload it."
                    )
                time.sleep(claims.BEAT_SECONDS)

    def _release(self) -> None:
        """End the threads, and tell the next driver that it need not wait."""
        for event in (self._closing, self._closed, self._begun):
            event.set()
        with suppress(OSError, InputError):
            self._renew()
