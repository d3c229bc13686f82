"""Detects a user's receiver that learns from one slot for the next, through a cache or a global."""

from collections.abc import Callable

import numpy as np

from campaign.planning.point_spec import PointSpec
from receivers.harness.trial import Trial
from receivers.validation import OutputError


def require_no_state(spec: PointSpec, again: Callable[[], Trial]) -> None:
    """For a receiver whose answers to one slot differ: raise `OutputError` if it keeps state.

    One that also differs with fresh code draws unseeded random numbers, which bias nothing.
    """
    code = spec.packed_receiver.code
    if code is None:
        return
    code.forget()
    fresh = again()
    code.forget()
    if alike(fresh, again()):
        raise OutputError(
            "the receiver keeps state between slots: it answers the same slot differently the "
            "second time, so its rates would depend on the order of the slots. Copy a cached or "
            "global model before training it, with copy.deepcopy"
        )


def alike(first: Trial, second: Trial) -> bool:
    """Tell whether two answers for one slot are equal up to rounding."""
    pairs = (
        (getattr(ours, name), getattr(theirs, name))
        for ours, theirs in zip(first.detections, second.detections, strict=True)
        for name in ("bits", "llrs", "symbols", "decoded_bits")
    )
    return all(a is b is None or np.allclose(a, b, rtol=1e-5, atol=1e-6) for a, b in pairs)
