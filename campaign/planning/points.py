"""Gives each cell of the grid its point, named by a hash of all that decides its rows."""

import dataclasses
from importlib.metadata import version

from campaign.manifest.settings import Manifest
from campaign.outline import Point
from campaign.planning.curves import Curve, digest
from campaign.planning.recipe import Recipe, Source
from campaign.statistics import importance
from receivers import trial


class Points:
    """Cells that agree in their hash share a point, with the largest of their budgets."""

    def __init__(self, manifest: Manifest, per_bit: bool) -> None:
        self.points: list[Point] = []
        self._manifest = manifest
        self._per_bit = per_bit
        self._shared = {"seed": manifest.seed, "sionna": version("sionna"), "trial": trial.REVISION}
        self._indices: dict[str, int] = {}
        self._sources: dict[int, Source] = {}

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(source for source in self._sources.values() if source.recipes)

    def add(self, curve: Curve, decibels: float) -> int:
        """The index of the point of `curve` at a value of the SNR axis."""
        manifest, source = self._manifest, self._source(curve)
        snr_db, nominal = (
            round(link.snr_db(decibels) if self._per_bit else decibels, 9) + 0.0
            for link in (curve.link, curve.campaign_link)
        )
        sampling = [source.calibration, nominal] if source.calibration else "plain"
        key = digest(curve.key, snr_db, sampling, manifest.confusion, self._shared)
        budget = curve.assignment.slots or manifest.stop.max_slots
        fixed = manifest.stop.min_slots == manifest.stop.max_slots
        drawn_from = (curve.link, curve.campaign_link) if source.calibration else (curve.link,)
        limits = (link.channel.available_slots for link in drawn_from)
        available = min(filter(None, limits), default=None)
        budget = min(budget, available or budget)
        point = Point(
            key=key,
            min_slots=budget if fixed else min(manifest.stop.min_slots, budget),
            max_slots=budget,
            bits_vary=curve.link.bits_vary,
            preparation=curve.preparation_key and digest(curve.preparation_key, self._shared),
        )
        index = self._indices.setdefault(key, len(self.points))
        if index < len(self.points):
            self.points[index] = max(self.points[index], point, key=lambda each: each.max_slots)
            return index
        self.points.append(point)
        source.recipes[index] = Recipe(
            link=curve.link,
            parcel=curve.parcel,
            filling=curve.receiver.filling,
            snr_db=snr_db,
            nominal_snr_db=nominal,
            curve=curve.key,
            available_slots=available,
            time_limit=curve.assignment.time_limit or manifest.time_limit,
            resources=curve.assignment.resources or {},
        )
        return index

    def _source(self, curve: Curve) -> Source:
        link, manifest = curve.campaign_link, self._manifest
        if id(link) not in self._sources:
            source = Source(link=link, seed=manifest.seed, confusion=manifest.confusion)
            if manifest.sampling == "importance":
                key = digest("importance", importance.REVISION, link.identity(), self._shared)
                source = dataclasses.replace(source, calibration=key)
            self._sources[id(link)] = source
        return self._sources[id(link)]
