"""Keeps what a new manifest would otherwise overwrite, and clears the views that it outdates."""

import itertools
from collections.abc import Collection

from campaign.layout import CampaignLayout
from campaign.storage.atomic import write_text
from campaign.storage.folder import Folder


def keep_earlier_manifest(
    folder: Folder, earlier: CampaignLayout | None, layout: CampaignLayout, stored: Collection[str]
) -> list[str]:
    """Prepare `folder` for a run of `layout` after one of `earlier`. Returns warnings.

    `stored` are the keys that have rows.
    """
    if earlier is None or earlier.manifest == layout.manifest:
        return []
    remove_views(folder)
    dropped = {point.key for point in earlier.points} - {point.key for point in layout.points}
    dropped &= {*stored}
    if not dropped:
        return []
    for number in itertools.count(1):
        kept = folder.path / f"manifest.{number}.yaml"
        if not kept.exists() or kept.read_text(encoding="utf-8") == earlier.manifest:
            break
    write_text(kept, earlier.manifest)
    return [
        f"{folder.place} held another manifest of this name, with {len(dropped):,} points that "
        f"this one lacks. Their slots stay in the ledger, and running {kept} shows them again"
    ]


def remove_views(folder: Folder) -> None:
    """Delete the report and its figures, which come as PNG, SVG and PDF. Other files stay."""
    folder.report.unlink(missing_ok=True)
    for png in list(folder.figures.glob("*.png")):
        formats = [png.with_suffix(suffix) for suffix in (".png", ".svg", ".pdf")]
        if all(each.is_file() for each in formats):
            for each in formats:
                each.unlink()
