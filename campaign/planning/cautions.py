"""What a manifest may do, but is likely to surprise its author."""

from collections.abc import Collection

from campaign.manifest.settings import Manifest
from campaign.planning.curves import Curve


def cautions(manifest: Manifest, curves: Collection[Curve]) -> list[str]:
    """Each of them once."""
    found: set[str] = set()
    for link in {id(curve.link): curve.link for curve in curves}.values():
        found.update(link.warnings())
    for curve in curves:
        budget = curve.assignment.slots or manifest.stop.max_slots
        if (available := curve.link.channel.available_slots or budget) < budget:
            found.add(
                f"the channel file has {available:,} slots to measure, so points end there and "
                f"not at {budget:,}: no realization is used twice"
            )
        if manifest.sampling == "importance" and not curve.campaign_link.channel.fades:
            found.add(
                f"importance sampling cannot help on {curve.campaign_link.channel.kind}, where "
                "all slots are alike. Every slot is detected, and the result is still right"
            )
    return sorted(found)
