"""Builds and checks the link and the receiver of each curve: a cell of the grid without its SNR."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from campaign.manifest.document import Document
from campaign.manifest.merging import fields_from, merge
from campaign.manifest.settings import ReceiverOptions
from campaign.planning.curve import Curve
from campaign.planning.own_parts import PartChecks
from campaign.planning.sweeps import Conditions, Sweep
from campaign.planning.training import check_model, check_training_link
from channels.link import Link
from channels.support.names import suggest
from channels.support.settings import SettingError
from channels.user_code.bundle import Bundle
from channels.user_code.finding import ClassFinder
from channels.user_code.kinds import is_own
from channels.user_code.parts import own_parts, require_files
from receivers.domains import require_domain
from receivers.harness.metrics import METRICS
from receivers.interface import Receiver
from receivers.kinds import RECEIVERS


class CurveBuilder:
    """Builds the curves of a manifest. Links and curves that are written alike are built once."""

    def __init__(
        self, document: Document, sweeps: Sequence[Sweep], finder: ClassFinder, checks: PartChecks
    ) -> None:
        self._sweeps = sweeps
        self._context = {"folder": document.folder, "finder": finder}
        self._checks = checks
        self._links: dict[str, Link] = {}
        self._curves: dict[str, Curve] = {}
        self._finder, self._fields = finder, fields_from(finder)
        self._first_files: dict[str, str] = {}
        origins = dict(document.origins)
        for sweep in sweeps:
            keys = {key for each in sweep.values if isinstance(each, Mapping) for key in each}
            for path in (sweep.path, *((*sweep.path, key) for key in keys)):
                origins[path] = document.origin(("sweep", sweep.key))
        self._document = dataclasses.replace(document, origins=origins)
        self._metrics = {}
        for name, entry in (document.data.get("metrics") or {}).items():
            with document.errors_under("metrics", name):
                self._metrics[name] = METRICS.build(entry, self._context)
        self._train_on = document.data.get("train_on") or {}
        for label in self._train_on.keys() - (labels := document.data["receivers"]).keys():
            raise document.error(
                ("train_on", label), f"there is no receiver '{label}'. {suggest(label, labels)}"
            )

    def build(self, label: str, choices: Sequence[int | None]) -> Curve:
        """`choices` is an index into each sweep's values. None leaves a sweep out."""
        data = self._document.data
        data = own = {"link": data["link"], "receivers": {label: data["receivers"][label]}}
        for sweep, choice in zip(self._sweeps, choices, strict=True):
            if choice is not None and sweep.reaches(label):
                data = sweep.applied(data, choice, self._fields)
                if not isinstance(sweep, Conditions):
                    own = sweep.applied(own, choice, self._fields)
        written = json.dumps([data, own["link"]], sort_keys=True)
        if written not in self._curves:
            entry = data["receivers"][label]
            self._curves[written] = self._curve(label, data["link"], entry, own["link"])
        return self._curves[written]

    def _curve(self, label: str, link_data: Any, entry: Any, own_link: Any) -> Curve:
        """`own_link` is `link_data` without a suite's condition. Receivers train on that."""
        document, place = self._document, ("receivers", label)
        in_suite = own_link != link_data
        with document.errors_under("link"):
            campaign_link = link = self._link(link_data)
        entry = dict(entry) if isinstance(entry, Mapping) else {"kind": entry} if entry else {}
        extras = {key: entry.pop(key) for key in ReceiverOptions.model_fields if key in entry}
        with document.errors_under(*place):
            options = ReceiverOptions.model_validate(extras)
            receiver, code = self._receiver(entry)
        if clash := sorted(
            ReceiverOptions.model_fields.keys() & type(receiver).model_fields.keys()
        ):
            raise document.error(place, f"'{clash[0]}' is the manifest's key: rename that setting.")
        if options.link:
            with document.errors_under(*place, "link"):
                link_data = merge(link_data, options.link, ("link",), self._fields)
                own_link = merge(own_link, options.link, ("link",), self._fields)
                link = self._link(link_data)
        receiver = self._checked(label, receiver, link, code, options)
        curve = Curve(
            campaign_link,
            link,
            receiver,
            code,
            options,
            self._same_code_as(code) if code else None,
            self._training_link(label, receiver, link, own_link, in_suite),
            metrics=self._metrics,
        )
        with document.errors_under(*place):
            check_model(curve)
        return curve

    def _checked(
        self,
        label: str,
        receiver: Receiver,
        link: Link,
        code: Bundle | None,
        options: ReceiverOptions,
    ) -> Receiver:
        """Return the receiver with its defaults for `link`, if it can serve that."""
        document, place = self._document, ("receivers", label)
        try:
            with code.active() if code else nullcontext():
                receiver = receiver.for_link(link)
                require_domain(receiver, link)
                receiver.check(link)
            if (
                (csi := getattr(receiver, "csi", None))
                and own_parts(csi)
                and not (receiver.prepares or options.resources or code)
            ):
                self._checks.parts({"csi": csi}, link)
            if receiver.prepares and label not in self._train_on:
                link.check_history()
        except SettingError as error:
            path = tuple(filter(None, error.key.split(".")))
            if path[:1] == ("link",) and not options.link:
                line = document.origin(place)
                raise document.error(path, f"for '{label}' ({line}): {error.message}") from None
            raise document.error((*place, *path), error.message) from None
        except Exception as error:
            if code is None:
                raise
            raise document.error(place, f"its check raised {error!r}") from None
        return receiver

    def _training_link(
        self, label: str, receiver: Receiver, link: Link, link_data: Any, in_suite: bool
    ) -> Link | None:
        if label not in self._train_on and not (in_suite and receiver.prepares):
            return None
        changes = self._train_on.get(label, {})
        with self._document.errors_under(
            *["train_on", label] if label in self._train_on else ["link"]
        ):
            training = self._link(merge(link_data, changes, ("link",), self._fields))
            check_training_link(receiver, training, link)
        return None if training.identity() == link.identity() else training

    def _same_code_as(self, code: Bundle) -> Path | None:
        first = self._first_files.setdefault(code.digest, code.entry.path)
        looks_beside = code.scan.reads or code.mentions("__file__")
        return Path(first) if looks_beside and first != code.entry.path else None

    def _link(self, data: Any) -> Link:
        written = json.dumps(data, sort_keys=True)
        if written not in self._links:
            self._links[written] = Link.model_validate(data, context=self._context)
            self._checks.link(self._links[written])
        return self._links[written]

    def _receiver(self, entry: dict[str, Any]) -> tuple[Receiver, Bundle | None]:
        kind = entry.get("kind", "")
        if not is_own(kind):
            return RECEIVERS.build(entry, self._context), None
        own, code = self._finder.find(kind, Receiver)  # type: ignore[type-abstract]
        with code.active():
            receiver = own.model_validate(entry, context=self._context)
        if not code.scan.writes:  # A path may also name a file that the receiver is to write.
            require_files(receiver)
        return receiver, code
