"""Warnings about what a manifest may do, but is likely to surprise its author."""

from collections.abc import Collection

from campaign.manifest.settings import Manifest
from campaign.planning.curve import Curve
from campaign.planning.weak_settings import weak_settings
from channels.fading.files.channel import FileChannel


def cautions(manifest: Manifest, curves: Collection[Curve]) -> list[str]:
    """Each of them once."""
    found: set[str] = set()
    for link in {id(curve.link): curve.link for curve in curves}.values():
        found.update(link.warnings())
        if isinstance(link.channel, FileChannel):
            found.update(link.channel.warnings_on(link.scene))
    for curve in curves:
        found.update(weak_settings(curve))
        budget = curve.options.slots or manifest.stop.max_slots
        if (available := curve.link.available_slots or budget) < budget:
            found.add(
                f"the channel file has {available:,} slots to measure, so points end there and "
                f"not at {budget:,}: no realization is used twice, unless it has 'repeat: true'"
            )
        if manifest.sampling != "plain" and curve.batch_size > 1:
            found.add(
                "importance sampling detects few slots of each batch, and a batch costs as much "
                "when it is nearly empty. 'batch_size: 1' is likely to be faster"
            )
        if _may_have_seen_the_file(curve):
            found.add(
                "a trained model is measured on every row of a channel file. If it was trained on "
                "this file, give the link the same 'history_slots' as its SlotDataset had"
            )
        if manifest.sampling != "plain" and not curve.campaign_link.channel.fades:
            found.add(
                f"importance sampling cannot help on {curve.campaign_link.channel.kind}, where "
                "all slots are alike. Every slot is detected, and the result is still right"
            )
    return sorted(found)


def _may_have_seen_the_file(curve: Curve) -> bool:
    channel = curve.link.channel
    trained = curve.batch_size > 0 and bool(curve.packed_receiver.data_files)
    return trained and isinstance(channel, FileChannel) and not channel.history_slots
