"""A few numbers that each row of a user's curve carries, by which a changed model shows.

Error counts alone miss a change where there are no errors. The fingerprint is made of projections
of the receiver's soft output onto fixed random directions, so it moves by about the relative
change of that output.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from campaign.planning.point_spec import PointSpec
from campaign.statistics import rounding
from campaign.statistics.metrics import COUNTED
from campaign.storage.variables import FINGERPRINT
from channels.transmission import Transmission
from channels.user_code.parts import OwnPart
from receivers.harness.trial import Trial

_TOLERANCE = 1e-3
_ON_A_GPU = 10
"""A GPU may multiply with 10 bits of precision, so the tolerance is that many times wider."""
_WIDTH = 4096


def fingerprint(trial: Trial, transmission: Transmission) -> dict[str, float]:
    """Return the fingerprint of a slot, by the names of its columns."""
    total = np.zeros(len(FINGERPRINT))
    for detection, reception in zip(trial.detections, transmission.receptions, strict=True):
        soft = [each for each in (detection.llrs, detection.symbols) if each is not None]
        for array in (*soft, detection.channel_estimate, reception.signal):
            values = _real(np.zeros(0) if array is None else array)
            if size := float(np.linalg.norm(values)):
                total += [*_projections(values) / size, math.log(size)]
        hard = detection.decoded_bits if detection.bits is None else detection.bits
        if not soft:  # Each decision that differs moves a projection by 1.
            total[:-1] += (
                _projections(_real(np.asarray(hard))) * _TOLERANCE / (rounding.DECISIONS + 0.5)
            )
    return dict(zip(FINGERPRINT, total.tolist(), strict=True))


def _real(array: NDArray) -> NDArray[np.float64]:
    if np.iscomplexobj(array):
        return np.ascontiguousarray(array, np.complex128).view(np.float64).ravel()
    return np.asarray(array, np.float64).ravel()


def _projections(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Project onto vectors of signs. Each repeats one run of signs, itself under random signs."""
    whole = len(values) // _WIDTH
    folded = _signs(whole)[0] @ values[: whole * _WIDTH].reshape(whole, _WIDTH)
    folded[: len(values) % _WIDTH] += values[whole * _WIDTH :]
    return _signs(_WIDTH) @ folded


@lru_cache(maxsize=16)
def _signs(length: int) -> NDArray[np.float64]:
    bits = np.random.PCG64(0).random_raw((len(FINGERPRINT) - 1, length))  # A frozen stream.
    return 1.0 - 2.0 * (bits & 1)


def tolerances(spec: PointSpec, stored: Mapping[str, float]) -> dict[str, float]:
    """Return how far rounding may move each number of a stored row that can witness a change."""
    scale = _ON_A_GPU if "GPU" in spec.resources else 1
    found = {}
    for name, value in stored.items():
        if name in FINGERPRINT:
            found[name] = scale * _TOLERANCE
        elif name in spec.metrics:
            found[name] = scale * rounding.SHARE * abs(value) + 1e-9
        elif name == "info_bit_errors" and isinstance(spec.link.code, OwnPart):
            found[name] = scale * rounding.count_tolerance("bit_errors", value)
        elif name in COUNTED:
            found[name] = scale * rounding.count_tolerance(name, value)
    return found


def difference(
    new: Mapping[str, float], stored: Mapping[str, float], allowed: Mapping[str, float]
) -> str | None:
    """Say how two rows of one slot differ by more than is `allowed`, or return None."""
    for name in sorted(allowed, key=FINGERPRINT.__contains__):
        now, then = new.get(name, math.nan), stored[name]
        if not (abs(now - then) <= allowed[name] or (math.isnan(now) and math.isnan(then))):
            if name in FINGERPRINT:
                return "another signal or output"
            return f"{name} = {now:.6g} in place of {then:.6g}"
    return None
