"""Which driver may write to a URL, and which snapshot is the current one.

Each driver takes the next number, and renews its claim under a new name each time. The highest
number and renewal count. So a driver that was taken for dead cannot overwrite its successor's
claim, and a request that timed out cannot bring back an old one, if the store serves it later.
"""

import dataclasses
import json
import re
import time
from dataclasses import dataclass
from typing import Any

from campaign.errors import InputError
from campaign.storage.remote.objects import Objects, StoreError

FORMAT_VERSION = 1
BEAT_SECONDS = 5.0
"""A driver renews its claim this often."""
LEASE_SECONDS = 30.0
"""A driver that has not renewed its claim for this long is taken for dead."""
_CLOCK_ERROR_SECONDS = 300.0


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The content of `drivers/<number>.<renewal>.json`."""

    number: int
    renewal: int = 0
    run: str
    """A random name for this one run of the driver."""
    folder: str
    """A random name for the driver's working folder."""
    snapshot: str | None
    """The block that lists the latest snapshot's files."""
    state: dict[str, Any] | None
    """The fields of the driver's `RunState`, or None once it has ended."""
    renewed: float = 0.0
    format: int = FORMAT_VERSION

    @property
    def name(self) -> str:
        return f"drivers/{self.number}.{self.renewal}.json"

    @property
    def stop_request(self) -> str:
        """The name of the object that asks this driver to stop."""
        return f"drivers/{self.number}.stop"

    @property
    def is_alive(self) -> bool:
        """Whether the driver is running, as far as this machine's clock can tell."""
        return self.state is not None and time.time() - self.renewed < LEASE_SECONDS

    def encoded(self) -> bytes:
        """Return the claim as it is stored, renewed as of now."""
        return json.dumps(dataclasses.asdict(self) | {"renewed": time.time()}).encode()


def current(objects: Objects) -> Claim | None:
    """Return the latest claim, or None if no driver has run there."""
    for _ in range(3):  # The driver deletes the earlier claims.
        if not (names := _names(objects)):
            return None
        if (content := objects.read(name := names[-1])) is not None:
            return _decoded(content, f"{objects.url}/{name}")
    raise StoreError(f"it lists {name}, but does not have it")


def prune(objects: Objects) -> None:
    """Delete all claims but the last three, which someone may be about to read."""
    objects.remove(_names(objects)[:-3])


def _names(objects: Objects) -> list[str]:
    """List the claims, from the earliest to the latest."""
    found = (re.fullmatch(r"(\d+)\.(\d+)\.json", name) for name in objects.names("drivers"))
    ordered = sorted((int(each[1]), int(each[2]), each[0]) for each in found if each)
    return [f"drivers/{name}" for *_, name in ordered]


def _decoded(content: bytes, url: str) -> Claim:
    try:
        fields = json.loads(content)
        if fields["format"] <= FORMAT_VERSION:
            return Claim(**{each.name: fields[each.name] for each in dataclasses.fields(Claim)})
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{url} is damaged. Restore it from a copy.") from None
    raise InputError(f"{url} is from a newer rx-campaign. Upgrade to open it.")


def may_be_alive(claim: Claim) -> bool:
    """Tell whether a claim must be watched before it is taken over, since clocks may differ."""
    return claim.state is not None and time.time() - claim.renewed < _CLOCK_ERROR_SECONDS


def outwait(objects: Objects, claim: Claim) -> Claim | None:
    """Watch a claim until its lease has run out or its driver has ended, and return the current
    one. Raises `InputError` as soon as a driver shows that it is alive."""
    deadline = time.monotonic() + LEASE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 5)
        if (latest := current(objects)) is None or latest.state is None:
            return latest
        if latest != claim:
            raise busy(objects, latest)
    return claim


def busy(objects: Objects, claim: Claim | None) -> InputError:
    """Return the error for a second driver."""
    host = f" on {claim.state['host']}" if claim and claim.state else ""
    return InputError(
        f"another campaign is running{host} and writes to {objects.url}. Wait for it to end, stop "
        "it with `campaign stop`, or choose another name or --out."
    )
