"""Decides whether a channel file is read in its own order or shuffled."""

import dataclasses
from collections.abc import Iterator, Mapping

from campaign.grid import Cell
from campaign.planning.curve import Curve
from campaign.statistics.stop import Stop
from channels.fading.files.channel import FileChannel
from channels.link import Link


def with_row_order(curves: Mapping[Cell, Curve], stop: Stop) -> tuple[dict[Cell, Curve], list[str]]:
    """Shuffle each file whose rows show an order and of which a point may read only a part.

    All curves on that file change together, so that they stay paired. Also returns the warnings.
    """
    partly_read = {
        channel.content.digest: channel
        for curve in curves.values()
        for channel in _partly_read(curve, stop)
        if channel.content.ordered
    }
    links: dict[int, Link] = {}
    replaced: dict[Curve, Curve] = {}
    warnings = {
        "a receiver learns ahead from the very rows of a repeated file that it is measured on. Its "
        "rate says nothing of other channels: for that, set rows aside with 'history_slots'"
        for curve in curves.values()
        if _learns_the_file(curve)
    }

    def shuffled(link: Link) -> Link:
        channel = link.channel
        if not isinstance(channel, FileChannel) or channel.content.digest not in partly_read:
            return link
        cause = (
            f"the rows of {channel.name} show an order, and a point may end before the file does"
        )
        if channel.order == "file":
            warnings.add(
                f"{cause}. With 'order: file' its rate is that of the first rows, not of all"
            )
        if channel.order is not None:
            return link
        warnings.add(f"{cause}, so they are read shuffled. per_slot.file_row has each slot's row")
        update = {"channel": channel.model_copy(update={"order": "shuffled"})}
        return links.setdefault(id(link), link.model_copy(update=update))

    for curve in dict.fromkeys(curves.values()) if partly_read else ():
        replaced[curve] = dataclasses.replace(
            curve, campaign_link=shuffled(curve.campaign_link), link=shuffled(curve.link)
        )
    return {cell: replaced.get(curve, curve) for cell, curve in curves.items()}, sorted(warnings)


def _partly_read(curve: Curve, stop: Stop) -> Iterator[FileChannel]:
    budget = curve.options.slots or stop.max_slots
    earliest = budget if stop.min_slots == stop.max_slots else min(stop.min_slots, budget)
    if not isinstance(channel := curve.link.channel, FileChannel):
        return
    rows = curve.link.available_slots or len(channel.content.gains)
    if earliest < rows and (channel.order == "file" or not channel.repeat):
        yield channel


def _learns_the_file(curve: Curve) -> bool:
    channel = (curve.training_link or curve.link).channel
    repeated = isinstance(channel, FileChannel) and channel.repeat and not channel.history_slots
    return repeated and curve.receiver.prepares
