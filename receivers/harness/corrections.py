"""The corrections that changed results on some links only, and the points that each one reaches.

A class's `revision` invalidates all its stored slots. An entry here invalidates only those that
were wrong. Each name that applies enters the point's hash, so never rename or remove one.
"""

import numpy as np

from channels.fading.files.channel import FileChannel
from channels.fading.files.rows import user_paths
from channels.link import Link
from channels.slot_format import SlotFormat
from channels.support.settings import values_within
from channels.waveforms.base import TIME_FREQUENCY
from receivers.interface import Receiver

_REVISED = {"pilots", "interpolated", "taps", "taps-dd"}
"""Those of the `_TAP_FITS` whose own `revision` follows the fit to the pilots."""
_TAP_FITS = {*_REVISED, "rls", "structnet-ce"}


def corrections(receiver: Receiver, link: Link, fits_taps: bool = False) -> list[str]:
    """Name the corrections that change this receiver's rows on this link.

    `fits_taps` says that a user's receiver calls the shipped estimate from the pilots.
    """
    bases = {base.__name__ for base in type(receiver).__mro__ if _is_shipped(base)}
    estimator = getattr(getattr(receiver, "csi", None), "kind", None)
    fits_taps = fits_taps or estimator in _TAP_FITS or "Unfolded" in bases
    ofdm = link.waveform.domain == TIME_FREQUENCY
    tracks = "Compensating" in bases and bool(getattr(receiver, "track_phase", False))
    exact = receiver.perfect_csi and not link.has_unmodelled_interference
    applies = {
        "noise of the LLRs": link.code is not None
        and bases != {"Receiver"}
        and not (exact and "PerElement" in bases)
        and "Toy" not in bases,
        "too few pilots": fits_taps and _too_few_pilots(receiver, link),
        "likeliest profile": fits_taps and ofdm and estimator not in _REVISED,
        "offset from the pilots": ofdm and tracks and not receiver.perfect_csi,
        "own prepare": prepares_in_subclass(receiver) and bases != {"Receiver"},
    }
    return link_corrections(link) + [name for name, found in applies.items() if found]


def link_corrections(link: Link) -> list[str]:
    """Name the corrections that change the channels of this link."""
    channel, users = link.channel, link.antennas.users
    applies = {
        "whole-sample paths": link.timing_offset != channel.timing_offset,
        "padding of one user": isinstance(channel, FileChannel)
        and not channel.only_on_grid
        and user_paths(channel.content, users, link.direction).realigned,
        "file in the band": link.scene.band < 1
        and any(
            isinstance(each, FileChannel) and each.normalize == "ensemble"
            for each in values_within(link)
        ),
    }
    return [name for name, found in applies.items() if found]


def prepares_in_subclass(receiver: Receiver) -> bool:
    """Tell whether `prepare` is the user's own, while `preparation_identity` is inherited."""
    cls = type(receiver)
    return not _is_shipped(cls.prepare) and _is_shipped(cls.preparation_identity)


def _is_shipped(thing: object) -> bool:
    return thing.__module__.startswith("receivers.")


def _too_few_pilots(receiver: Receiver, link: Link) -> bool:
    from receivers.estimators.frequency_fit.profiles import too_few_pilots

    if link.waveform.domain != TIME_FREQUENCY:
        return False
    if not link.pilot_mask.any() or link.precoder_group:
        return False
    constellations, own = (link.constellation,) * link.total_streams, link.streams_per_receiver
    rng = np.random.default_rng(0)
    slot_format = SlotFormat(
        waveform=link.waveform,
        array=link.antennas.rx,
        constellations=constellations[:own],
        pilots=link.pilots.fill(link.waveform, constellations, receiver.filling, rng)[:own],
        pilot_mask=link.pilot_mask,
        timing_offset=link.timing_offset,
        taps=0 if link.separates_users else link.taps,
    )
    return too_few_pilots(slot_format)
