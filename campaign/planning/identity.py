"""Computes the hashes that identify points and preparations. No other module does.

A hash covers all that decides a point's rows, and nothing else. tests/release pins the hashes of
each release: anything new must stay out of them while it has its neutral value.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from campaign.statistics import importance
from channels.fading.tr38901.base import Tr38901
from channels.link import Link
from channels.support.settings import Settings, identity_of, values_within
from channels.user_code.bundle import Bundle
from channels.user_code.origin import paths_within
from channels.user_code.parts import own_parts
from receivers.harness import trial
from receivers.harness.corrections import corrections, link_corrections, prepares_in_subclass
from receivers.interface import Receiver

_ALIKE_SIONNAS = ("2.2.0",)
"""The versions of Sionna that are known to draw alike. The first stands for all, and also stands in
the hash of a point that Sionna does not decide."""


def digest(*parts: Any) -> str:
    """Hash JSON data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def uses_sionna(*settings: Settings) -> bool:
    """Tell whether Sionna draws, encodes or tabulates anything for these links or receivers."""
    return any(
        isinstance(each, Tr38901) or (isinstance(each, Link) and bool(each.code or each.adaptation))
        for each in values_within(settings)
    ) or any(part.__origin__.code.mentions("sionna") for part in own_parts(settings))


def calibration_key(link: Link, seed: int, screened: bool) -> str:
    """Return the key of the calibration of importance sampling on a link."""
    shared = _shared(seed, uses_sionna(link))
    return digest(
        "screened" if screened else "importance",
        importance.REVISION,
        link.identity(),
        shared,
        *link_corrections(link),
    )


def _shared(seed: int, sionna: bool) -> dict[str, Any]:
    installed = version("sionna") if sionna else _ALIKE_SIONNAS[0]
    group = _ALIKE_SIONNAS[0] if installed in _ALIKE_SIONNAS else installed
    return {"seed": seed, "sionna": group, "trial": trial.REVISION}


def _without_content(identity: Any, files: list[str], key: str = "") -> Any:
    """Leave of a user's part only the name of its class, and of each of `files` nothing."""
    if isinstance(identity, dict):
        return {name: _without_content(each, files, name) for name, each in identity.items()}
    if isinstance(identity, list):
        return identity[:1] if key == "kind" else [_without_content(v, files) for v in identity]
    return "" if identity in files else identity


class CurveIdentity:
    """The hashes of one receiver on one link."""

    def __init__(
        self,
        link: Link,
        receiver: Receiver,
        code: Bundle | None,
        same_code_as: Path | None,
        training_link: Link | None = None,
        metrics: Mapping[str, Settings] | None = None,
    ) -> None:
        """`same_code_as` is an earlier file of the campaign with the same code. Each may read what
        lies beside it, so this one is told apart by its path relative to that one."""
        self._link, self._receiver, self._code, self._same_code_as = (
            link,
            receiver,
            code,
            same_code_as,
        )
        self._own_metrics = dict(sorted((metrics or {}).items()))
        self._metrics = {name: each.identity() for name, each in self._own_metrics.items()}
        self._training_link = training_link or link
        own_sionna = bool(code and code.mentions("sionna"))
        self._sionna_prepares = own_sionna or uses_sionna(self._training_link, receiver)
        self._sionna = self._sionna_prepares or uses_sionna(link)
        self._shared: dict[int, dict[str, Any]] = {}

    @cached_property
    def curve(self) -> str:
        """The same for all SNRs and seeds."""
        found = self._corrections
        if self._metrics:  # Stored rows would lack their values.
            found = [*found, f"with metrics {digest(self._metrics)}"]
        if self._training_link is not self._link:
            found = [*found, f"trained as {self._prepared}"]
        return self._key(self._link, self._receiver.identity(), found)

    def point(self, seed: int, snr_db: float, sampling: Any, confusion: bool) -> str:
        """Return the key under which the ledger keeps a point's rows."""
        return digest(self.curve, snr_db, sampling, confusion, self._for_seed(seed))

    def preparation(self, seed: int) -> str | None:
        """Return the key of what the receiver prepares, if it does."""
        return self._prepared and digest(self._prepared, _shared(seed, self._sionna_prepares))

    def lineage(self, seed: int, sampled_by: Link | None, confusion: bool) -> str:
        """Hash all that the curve's points share, except what the user's code and files hold.

        `sampled_by` is the link by which importance sampling chooses the slots.
        """
        settings = [self._link, self._training_link, self._receiver, *self._own_metrics.values()]
        settings += filter(None, [sampled_by])
        files = [identity_of(path) for each in settings for path in paths_within(each)]
        plain = [_without_content(each.identity(), files) for each in settings]
        plain[2]["kind"] = self._receiver.kind.rpartition(":")[2].strip()
        return digest(plain, [*self._metrics], self._corrections, confusion, self._for_seed(seed))

    @cached_property
    def _corrections(self) -> list[str]:
        paths = ("estimators.wiener", "frequency_fit.wiener")
        fits_taps = self._code is not None and any(map(self._code.mentions, paths))
        return corrections(self._receiver, self._link, fits_taps)

    @cached_property
    def _prepared(self) -> str | None:
        receiver = self._receiver
        if not receiver.prepares:
            return None
        whole = prepares_in_subclass(receiver)  # The inherited choice of settings may miss some.
        settings = receiver.identity() if whole else receiver.preparation_identity()
        return self._key(self._training_link, settings, link_corrections(self._training_link))

    def _for_seed(self, seed: int) -> dict[str, Any]:
        if seed not in self._shared:
            self._shared[seed] = _shared(seed, self._sionna)
        return self._shared[seed]

    def _key(self, link: Link, settings: dict[str, Any], corrected: list[str]) -> str:
        if self._code is not None:  # What the files hold counts, and not where they lie.
            kind = [self._receiver.kind.rpartition(":")[2].strip(), self._code.digest]
            way = (
                [os.path.relpath(self._code.entry.path, self._same_code_as)]
                if self._same_code_as
                else []
            )
            settings = settings | {"kind": kind + way}
        return digest(link.identity(), settings, *corrected)
