"""Expands a manifest into its points, and validates every one of them."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from campaign.claims import joined_cells
from campaign.errors import InputError
from campaign.grid import Axis, Cell, Grid
from campaign.layout import CampaignLayout
from campaign.manifest import reading
from campaign.manifest.document import Document
from campaign.manifest.settings import Manifest, printable
from campaign.manifest.writing import to_yaml
from campaign.planning import resolving, steered, suite
from campaign.planning.builder import CurveBuilder
from campaign.planning.cautions import cautions
from campaign.planning.curve import Curve
from campaign.planning.frequency_domain import judge_frequency_domain
from campaign.planning.own_parts import PartChecks
from campaign.planning.point_spec import LinkGroup, PointSpec
from campaign.planning.points import Points
from campaign.planning.row_order import with_row_order
from campaign.planning.sweeps import Sweep, dimension_names, distinct, snr_axis, swept_settings
from campaign.planning.weak_settings import weak_at
from campaign.versions import versions
from channels.user_code.finding import ClassFinder

MAX_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Plan:
    """A validated campaign: its layout for the driver, and its link groups for the workers."""

    layout: CampaignLayout
    groups: tuple[LinkGroup, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def _group_of(self) -> dict[int, LinkGroup]:
        return {point: group for group in self.groups for point in group.specs}

    def group(self, point: int) -> LinkGroup:
        return self._group_of[point]

    def spec(self, point: int) -> PointSpec:
        return self.group(point).specs[point]


def plan(
    manifest: reading.ManifestSource, overrides: reading.Overrides = (), out: Path | None = None
) -> Plan:
    """Read, expand and validate a manifest. Raises `InputError` for whatever cannot run.

    `out` is the folder of the results, from which the resolved manifest's paths start.
    """
    document = reading.read(manifest, overrides)
    finder, checks = ClassFinder(document.folder), PartChecks()
    planned, candidates = _expand(document, finder, checks)
    points, cells = planned.layout.points, planned.layout.cell_points
    for data in candidates:  # The fullest statement of the manifest that still means the same.
        try:
            again = _expand(dataclasses.replace(document, data=data), finder, checks)[0].layout
        except InputError:
            continue
        if (again.points, again.cell_points) == (points, cells):
            break
    data = resolving.with_folder(data, document.folder, out and out / planned.layout.name)
    return dataclasses.replace(
        planned, layout=dataclasses.replace(planned.layout, manifest=to_yaml(data))
    )


def _expand(
    document: Document, finder: ClassFinder, checks: PartChecks
) -> tuple[Plan, list[dict[str, Any]]]:
    """Return the plan, and drafts of its resolved manifest with ever fewer defaults filled in."""
    with document.errors_under():
        manifest = Manifest.model_validate(document.data)
    if manifest.suite:
        document = suite.with_own_channel(document, manifest.suite)
        manifest = manifest.model_copy(update={"link": document.data["link"]})
    labels = _labels(document)
    find, snrs = steered.read_find(document) or (None, snr_axis(document))
    manifest = steered.with_find_defaults(manifest, document, find) if find else manifest
    sweeps, controls = (
        swept_settings(document, labels),
        steered.read_controls(document, manifest, labels),
    )
    shape = [len(labels), *(len(sweep.values) for sweep in sweeps)]
    _check_size(document, math.prod(shape) * len(snrs.values), searches=bool(find))
    builder = CurveBuilder(document, sweeps, finder, checks)
    choices, left_out = [list(range(size)) for size in shape[1:]], list[str]()
    if manifest.suite:
        choices[0], left_out = suite.possible_conditions(
            document, builder, sweeps, snrs, bool(find)
        )
        sweeps = [sweeps[0].only(choices[0]), *sweeps[1:]]
    curves = _curves(builder, labels, choices)
    as_written = curves  # The resolved manifest leaves the order open, as its author did.
    curves, shuffled = with_row_order(curves, manifest.stop)
    sweeps = [_respelled(sweep, at + 1, curves, labels) for at, sweep in enumerate(sweeps)]
    axes = [
        distinct(document, s.axis(n)) for s, n in zip(sweeps, dimension_names(sweeps), strict=True)
    ]
    grid = Grid((Axis("receiver", labels), *axes, snrs))
    if manifest.sampling == "screened" and not all(c.campaign_link.code for c in curves.values()):
        raise document.error(
            ("sampling",),
            "'screened' judges slots by the link's 'code'. Add one, or use 'importance'.",
        )
    points = Points(manifest, snrs, set(curves.values()))
    unused = steered.check_find(document, manifest, find, grid, curves) if find else []
    cell_points = _cell_points(document, grid, curves, points, controls)
    _check_goals(document, manifest, grid, curves)
    layout = CampaignLayout(
        name=manifest.name,
        description=manifest.description,
        manifest="",
        grid=grid,
        points=tuple(points.points),
        cell_points=cell_points,
        stop=manifest.stop,
        sampling=manifest.sampling,
        claims=tuple(resolving.stated(claim) for claim in manifest.claims),
        parameters=tuple(resolving.parameters(manifest, curve) for curve in curves.values()),
        versions=versions(),
        find=find,
        controls=controls,
    )
    warn = partial(cautions, manifest)
    if manifest.suite:
        cautioned = suite.by_condition(sweeps[0].written, curves, warn)
    else:
        cautioned = warn(set(curves.values()))
    warnings = (*document.warnings, *left_out, *shuffled, *cautioned)
    domain = judge_frequency_domain(document, points.groups, bool(find), manifest.stop.max_slots)
    warnings += (*points.warnings, *unused, *domain)
    if not find:  # A search seldom goes to the top of its range.
        snrs_db = (spec.snr_db for group in points.groups for spec in group.specs.values())
        warnings += tuple(weak_at(max(snrs_db, default=0.0), curves.values()))
    drafts = resolving.drafts(manifest, sweeps, snrs, labels, as_written, find)
    return Plan(layout, points.groups, warnings), drafts


def _curves(
    builder: CurveBuilder, labels: Sequence[str], choices: Sequence[Sequence[int]]
) -> dict[Cell, Curve]:
    """`choices` has the values of each sweep that the grid keeps."""
    cells = itertools.product(range(len(labels)), *(range(len(each)) for each in choices))
    return {
        cell: builder.build(
            labels[cell[0]], [own[at] for own, at in zip(choices, cell[1:], strict=True)]
        )
        for cell in cells
    }


def _check_size(document: Document, cells: int, searches: bool) -> None:
    if cells > MAX_CELLS:
        message = f"{cells:,} points are beyond the limit of {MAX_CELLS:,}."
        hint = " Each SNR that 'find' may choose counts: narrow its range with 'from' and 'to'."
        raise document.error(("sweep",), message + hint * searches)


def _cell_points(
    document: Document,
    grid: Grid,
    curves: Mapping[Cell, Curve],
    points: Points,
    controls: Mapping[str, float],
) -> tuple[int, ...]:
    wanted, snrs = _wanted_cells(document, grid, curves), grid.axes[-1].values
    costs = [controls.get(label) for label in grid.axes[0].values]
    return tuple(
        points.add(curves[cell[:-1]], snrs[cell[-1]], costs[cell[0]]) if cell in wanted else -1
        for cell in grid.cells()
    )


def _labels(document: Document) -> tuple[str, ...]:
    labels = tuple(document.data["receivers"])
    if not labels:
        raise document.error(("receivers",), "name at least one: 'LMMSE: {kind: lmmse}'.")
    for label in labels:
        try:
            printable(label)
        except ValueError as error:
            raise document.error(("receivers",), str(error)) from None
    return labels


def _respelled(
    sweep: Sweep, axis: int, curves: Mapping[Cell, Curve], labels: tuple[str, ...]
) -> Sweep:
    """With names as the settings spell them, so that `16-QAM` and `16qam` are one coordinate."""
    own = sweep.path[0] == "receivers"
    values = list(sweep.values)
    for cell, curve in curves.items():
        if (own and labels[cell[0]] != sweep.path[1]) or not isinstance(values[cell[axis]], str):
            continue
        found: Any = curve.receiver if own else curve.campaign_link
        for key in sweep.path[2 if own else 1 :]:
            found = getattr(found, key, None)
        if isinstance(found := getattr(found, "kind", found), str) and sweep.path[-1] != "path":
            values[cell[axis]] = found
    return dataclasses.replace(sweep, values=tuple(values))


def _wanted_cells(document: Document, grid: Grid, curves: Mapping[Cell, Curve]) -> set[Cell]:
    wanted: set[Cell] = set()
    for cell, curve in curves.items():
        if any(cell[1:]):
            continue
        label = grid.axes[0].values[cell[0]]
        try:
            wanted.update(grid.cells((curve.options.only or {}) | {"receiver": label}))
        except InputError as error:
            raise document.error(("receivers", label, "only"), str(error)) from None
    return wanted


def _check_goals(
    document: Document, manifest: Manifest, grid: Grid, curves: Mapping[Cell, Curve]
) -> None:
    for place, claim in enumerate(manifest.claims):
        with document.errors_under("claims", str(place)):
            joined_cells(claim, grid)
    if manifest.stop.until == "claims" and not manifest.claims:
        raise document.error(("stop", "until"), "there are no claims to decide. Add some.")
    if manifest.stop.until == "claims" and (manifest.controls or steered.read_find(document)):
        raise document.error(
            ("stop", "until"), "'find' and 'controls' run to a precision. Remove this key, or them."
        )
    for cell, curve in curves.items():
        if manifest.stop.metric == "bler" and curve.link.code is None:
            raise document.error(
                ("stop", "metric"),
                f"there are no blocks without a code, as for {grid.describe(cell)}. Add "
                "'code: {kind: ldpc, rate: 0.5, length: 1024}' to the link, or watch ber.",
            )
    if manifest.confusion and len({each.link.modulation for each in curves.values()}) > 1:
        raise document.error(("confusion",), "needs the same modulation at all points.")
