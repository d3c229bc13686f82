"""Tells the user why points that the last run had measured are measured again."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from campaign.grid import Cell
from campaign.layout import FILE_DIGESTS, CampaignLayout, Point

_MOST_SETTINGS = 3


def explain(
    earlier: CampaignLayout | None,
    layout: CampaignLayout,
    had_rows: Collection[str],
    has_rows: Collection[str],
    reasons: Mapping[str, str],
) -> list[str]:
    """Return a warning for each cause, with the receivers that it applies to.

    `had_rows` and `has_rows` are the keys with rows before and after the stored ones were judged.
    `reasons` has the causes that were found then, by today's keys. An empty one needs no warning.
    """
    before = {earlier.grid.describe(cell): cell for cell in earlier.grid.cells()} if earlier else {}
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for cell in layout.grid.cells() if had_rows else ():
        point = _point(layout, cell)
        if point is None or point.key in has_rows:
            continue
        reason, old_cell = reasons.get(point.key), before.get(layout.grid.describe(cell))
        old = _point(earlier, old_cell) if earlier and old_cell else None
        if earlier and old_cell and old and old.key in had_rows:
            changes = _changed_settings(_settings(earlier, old_cell), _settings(layout, cell))
            if reason is None:
                reason = changes or _other_cause(earlier, layout, old, point)
        elif point.key not in had_rows and old_cell is None:
            continue
        if reason:
            labels[reason][layout.grid.axes[0].values[cell[0]]] = None
    return [
        f"{', '.join(map(repr, own))} {'is' if len(own) == 1 else 'are'} measured anew, because "
        f"{reason}. The earlier slots stay in the ledger"
        for reason, own in labels.items()
    ]


def _point(layout: CampaignLayout, cell: Cell) -> Point | None:
    return layout.points[at] if (at := layout.point_at[cell]) >= 0 else None


def _settings(layout: CampaignLayout, cell: Cell) -> dict[str, Any]:
    curve = 0
    for index, size in zip(cell[:-1], layout.grid.shape, strict=False):
        curve = curve * size + index
    return layout.parameters[curve]


def _changed_settings(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """A path that ends alike has only moved, and the digests of files are no settings."""
    keys = [key for key in {**old, **new} if not key.startswith(f"{FILE_DIGESTS}.")]
    changes = [
        f"{key} is {new.get(key, 'not set')} and was {old.get(key, 'not set')}"
        for key in keys
        if str(old.get(key)).rpartition("/")[2] != str(new.get(key)).rpartition("/")[2]
    ]
    return ", ".join(changes[:_MOST_SETTINGS] + ["and so on"] * (len(changes) > _MOST_SETTINGS))


def _other_cause(earlier: CampaignLayout, layout: CampaignLayout, old: Point, new: Point) -> str:
    """With equal settings, name all else that enters the hash and may have changed."""
    if old.metrics != new.metrics:
        return "its stored slots were measured with other metrics"
    if len({"\nconfusion: true" in each.manifest for each in (earlier, layout)}) > 1:
        return "the setting 'confusion' has changed"

    def differs(name: str) -> bool:
        return earlier.versions.get(name) != layout.versions.get(name)

    causes = {
        "the channel file holds other numbers, or is read in another order": new.reads_file,
        "Sionna has another version": differs("sionna"),
        "this release has corrected its results (see docs/upgrading.md)": differs("source"),
        "your code, or a file that its settings name, has changed": ".py:" in layout.manifest
        and (differs("source") or not new.reads_file),
    }
    found = [cause for cause, possible in causes.items() if possible]
    return " or ".join(found) or "a setting that the manifest does not show has changed"
