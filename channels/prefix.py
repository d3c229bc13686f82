"""The interference that echoes beyond the cyclic prefix leave, and what would remove it."""

from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from channels.description import Propagation
from channels.nr.waveform import FFT_SIZES, Nr
from channels.waveforms.base import Waveform

TOLERATED_INTERFERENCE = 1e-4
"""The power, relative to the signal's, that a short prefix may let through without a warning."""


def interference(profile: NDArray, waveform: Waveform, prefix: int) -> float:
    """Return the power that taps of this `profile` leak past a `prefix`."""
    # A late tap takes its excess from this block, and adds as much of the block before.
    excess = (np.arange(len(profile)) - prefix) / waveform.block_length
    return 2 * float(profile @ np.clip(excess, 0, 0.5))


def prefix_warnings(link: Propagation) -> list[str]:
    """Warn of the error floor of a prefix that is too short for the channel."""
    waveform, profile, prefix = link.waveform, link.delay_profile, link.waveform.cyclic_prefix
    if (left := interference(profile, waveform, prefix)) <= TOLERATED_INTERFERENCE:
        return []
    enough = next(
        n for n in count(prefix) if interference(profile, waveform, n) <= TOLERATED_INTERFERENCE
    )
    larger = ", on a larger grid" if enough > waveform.block_length else ""
    remedy = (
        f"A prefix of {enough} keeps it below -40 dB, and one of {link.taps - 1} removes it{larger}"
    )
    if isinstance(waveform, Nr):
        remedy = (
            f"A smaller subcarrier spacing has a longer prefix. {link.timing_offset} of its "
            "samples go to the channel's pulse, which a larger 'fft_size' makes shorter"
        )
    return [
        f"the cyclic prefix of {prefix} samples is shorter than the channel filter's span "
        f"of {link.taps - 1}, which leaves interference at about "
        f"{10 * np.log10(left):.0f} dB: expect an error floor at high SNR. {remedy}"
    ]


def fitted_waveform(link: Propagation) -> Waveform:
    """Return the link's waveform, with a larger FFT if it is NR's and that removes a floor.

    The channel's pulse takes the same number of samples at every sample rate. In a short prefix it
    would push out echoes that the prefix of a real link holds.
    """
    waveform = link.waveform
    if not isinstance(waveform, Nr) or waveform.fft_size or link.taps <= waveform.cyclic_prefix + 1:
        return waveform
    larger = [size for size in FFT_SIZES if size > waveform.transform_size]
    choices = [
        waveform,
        *(type(waveform)(**waveform.model_dump() | {"fft_size": n}) for n in larger),
    ]
    profiles = [replace(link, waveform=each).delay_profile for each in choices]
    left = [interference(p, w, w.cyclic_prefix) for p, w in zip(profiles, choices, strict=True)]
    good = max(TOLERATED_INTERFERENCE, 2 * left[-1])
    return next(each for each, own in zip(choices, left, strict=True) if own <= good)
