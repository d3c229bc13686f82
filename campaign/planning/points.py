"""Gives each cell of the grid its point, and groups the points by link."""

import dataclasses
import math
from collections.abc import Collection

from campaign.grid import Axis
from campaign.layout import Point
from campaign.manifest.settings import Manifest
from campaign.planning.curve import Curve
from campaign.planning.identity import calibration_key
from campaign.planning.point_spec import LinkGroup, PointSpec
from campaign.planning.provenance import Provenance
from campaign.statistics import importance
from campaign.statistics.stop import MAX_SLOTS
from channels.fading.files.channel import FileChannel
from channels.link import Link
from channels.user_code.parts import own_parts


class Points:
    """Collects the points of a campaign. Cells with one hash share a point, at the largest
    budget."""

    def __init__(self, manifest: Manifest, snrs: Axis, curves: Collection[Curve]) -> None:
        self.points: list[Point] = []
        self._manifest = manifest
        self._snrs, self._curves = snrs, curves
        self._indices: dict[str, int] = {}
        self._groups: dict[int, LinkGroup] = {}
        self._stacks: dict[Curve, int] = {}
        self._provenances: dict[Curve, Provenance | None] = {}

    @property
    def groups(self) -> tuple[LinkGroup, ...]:
        return tuple(group for group in self._groups.values() if group.specs)

    def add(self, curve: Curve, decibels: float, cost: float | None = None) -> int:
        """The index of the point of `curve` at a value of the SNR axis. A control has a `cost`."""
        manifest, group = self._manifest, self._group(curve)
        snr_db, nominal = (
            self._snr_db(link, decibels) for link in (curve.link, curve.campaign_link)
        )
        sampling = [group.calibration, nominal, *["all"] * (nominal in group.detects_all)]
        key = curve.identity.point(
            manifest.seed, snr_db, sampling if group.calibration else "plain", manifest.confusion
        )
        budget = curve.options.slots or manifest.stop.max_slots
        fixed = manifest.stop.min_slots == manifest.stop.max_slots
        drawn_from = (curve.link, curve.campaign_link) if group.calibration else (curve.link,)
        limits = (link.available_slots for link in drawn_from)
        available = min(filter(None, limits), default=None)
        budget = min(budget, available or budget)
        most = budget
        if cost and not curve.options.slots:  # It may take as much time as those that it serves.
            most = min(math.ceil(budget / cost), available or MAX_SLOTS)
        point = Point(
            key=key,
            min_slots=budget if fixed else min(manifest.stop.min_slots, budget),
            max_slots=most,
            alone_slots=budget if most > budget else None,
            bits_vary=curve.link.bits_vary,
            preparation=curve.identity.preparation(manifest.seed),
            reads_file=isinstance(curve.link.channel, FileChannel),
            metrics=tuple(curve.metrics),
        )
        index = self._indices.setdefault(key, len(self.points))
        if index < len(self.points):
            self.points[index] = max(self.points[index], point, key=lambda each: each.max_slots)
            return index
        self.points.append(point)
        group.specs[index] = PointSpec(
            link=curve.link,
            packed_receiver=curve.packed_receiver,
            filling=curve.receiver.filling,
            snr_db=snr_db,
            nominal_snr_db=nominal,
            curve=curve.identity.curve,
            available_slots=available,
            time_limit=curve.options.time_limit or manifest.time_limit,
            resources=curve.options.resources or {},
            batch_size=curve.batch_size,
            stack_size=self._stack_size(curve),
            training_link=curve.training_link,
            metrics=curve.metrics,
            provenance=self._provenance(curve),
        )
        return index

    def _stack_size(self, curve: Curve) -> int:
        """A stack pays only where all its slots are wanted, and gives nothing but their counts."""
        manifest, link = self._manifest, curve.link
        limited = curve.options.time_limit or manifest.time_limit or link.channel.reads_file
        extra = manifest.sampling != "plain" or manifest.confusion or curve.metrics or limited
        if extra or link.simulate != "frequency":
            return 0
        if curve not in self._stacks:
            from receivers.harness.stacked.receiving import takes_stacks
            from receivers.harness.stacked.sending import stack_size

            self._stacks[curve] = stack_size(link) if takes_stacks(curve.receiver) else 0
        return self._stacks[curve]

    def _provenance(self, curve: Curve) -> Provenance | None:
        if curve not in self._provenances:
            manifest, self._provenances[curve] = self._manifest, None
            if curve.code or own_parts(curve.settings):
                sampled_by = curve.campaign_link if manifest.sampling != "plain" else None
                lineage = curve.identity.lineage(manifest.seed, sampled_by, manifest.confusion)
                snr_db = self._snr_db(curve.link, min(self._snrs.values, key=abs))
                self._provenances[curve] = Provenance.of(curve, lineage, snr_db)
        return self._provenances[curve]

    @property
    def _screened(self) -> bool:
        return self._manifest.sampling == "screened"

    def _snr_db(self, link: Link, decibels: float) -> float:
        return round(link.snr_db(decibels) if self._snrs.name == "ebn0_db" else decibels, 9) + 0.0

    def _snrs_without_sampling(self, link: Link) -> frozenset[float]:
        """The SNRs at which the file would end before sampling had chosen the budget's slots."""
        if (rows := link.available_slots) is None:
            return frozenset()
        own = (curve for curve in self._curves if curve.campaign_link is link)
        budget = max(curve.options.slots or self._manifest.stop.max_slots for curve in own)
        snrs = [self._snr_db(link, decibels) for decibels in self._snrs.values]
        if rows <= budget:
            return frozenset(snrs)
        shares = importance.detected_shares(link, self._manifest.seed, snrs, self._screened)
        safe = 1.5 * budget + 5 * budget**0.5
        return frozenset(
            snr for snr, share in zip(snrs, shares, strict=True) if share * rows < safe
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        snrs = sorted({snr for group in self.groups for snr in group.detects_all})
        return (
            "the channel file is too short for importance sampling to fill the budget at an SNR of "
            f"{', '.join(f'{snr:.3g}' for snr in snrs)} dB, so every slot is detected there",
        ) * bool(snrs)

    def _group(self, curve: Curve) -> LinkGroup:
        link, manifest = curve.campaign_link, self._manifest
        if id(link) not in self._groups:
            group = LinkGroup(link=link, seed=manifest.seed, confusion=manifest.confusion)
            if manifest.sampling != "plain":
                key = calibration_key(link, manifest.seed, self._screened)
                group = dataclasses.replace(
                    group,
                    calibration=key,
                    screened=self._screened,
                    detects_all=self._snrs_without_sampling(link),
                )
            self._groups[id(link)] = group
        return self._groups[id(link)]
