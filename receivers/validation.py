"""Checks a receiver's answer, and says what was expected where it is wrong."""

import dataclasses
import math
import re
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.slot_format import SlotFormat
from channels.user_code.contracts import as_array
from receivers.interface import Detection

_BITS = "[streams, elements, bits_per_symbol]"


class OutputError(ValueError):
    """A receiver returned something that cannot be scored."""


def completed(detection: object, slot_format: SlotFormat) -> Detection:
    """`detection` with NumPy arrays of the right shapes, and with its bits decided unless it has
    only decoded ones."""
    if not isinstance(detection, Detection):
        raise OutputError(
            f"detect must return a receivers.Detection, not {type(detection).__name__}"
        )
    shape = slot_format.bits_shape
    llrs = _array("llrs", detection.llrs, "fiu", shape, _BITS)
    symbols = _array("symbols", detection.symbols, "cf", shape[:2], "[streams, elements]")
    bits = _array("bits", detection.bits, "biuf", shape, _BITS)
    decoded = _decoded_bits(detection.decoded_bits, slot_format)
    if bits is not None:
        if ((bits != 0) & (bits != 1)).any():
            raise OutputError("bits must be 0 or 1; soft values belong in llrs")
    elif llrs is not None:
        bits = llrs > 0
    elif symbols is not None:
        bits = slot_format.decide(symbols)
    elif decoded is None:
        raise OutputError("the Detection is empty: give bits, llrs, symbols or decoded_bits")
    return dataclasses.replace(
        detection,
        bits=None if bits is None else bits.astype(np.uint8, copy=False),
        decoded_bits=decoded,
        llrs=llrs,
        symbols=symbols,
        symbol_noise=_symbol_noise(detection.symbol_noise, shape[:2]),
        channel_estimate=_array("channel_estimate", detection.channel_estimate, "cf"),
        diagnostics=_diagnostics(detection.diagnostics),
    )


def _decoded_bits(value: Any, slot_format: SlotFormat) -> NDArray[np.uint8] | None:
    if value is None:
        return None
    if not slot_format.coded:
        raise OutputError("decoded_bits need a link with a code. Without one, give bits")
    shape = slot_format.code_layout.message_shape
    decoded = _array("decoded_bits", value, "biuf", shape, "[blocks, information bits]")
    assert decoded is not None
    if ((decoded != 0) & (decoded != 1)).any():
        raise OutputError("decoded_bits must be 0 or 1: decide the decoder's soft output")
    return decoded.astype(np.uint8)


def _array(
    name: str, value: Any, kinds: str, shape: tuple[int, ...] | None = None, axes: str = ""
) -> NDArray | None:
    if value is None:
        return None
    array = as_array(value)
    if array.dtype.kind not in kinds:
        expected = "complex" if "c" in kinds else "real"
        raise OutputError(f"{name} must be an array of {expected} numbers, not of {array.dtype}")
    if shape is not None and array.shape != shape:
        raise OutputError(f"{name} must have the shape {axes} = {shape}, not {array.shape}")
    if array.dtype.kind in "cf" and not _is_finite(array):
        raise OutputError(f"{name} holds NaN or infinite values")
    return array


def _is_finite(array: NDArray) -> bool:
    """The sum of squares is quick, and finite unless a value is not, or it overflows."""
    flat = array.ravel("K")
    return bool(np.isfinite(np.vdot(flat, flat)) or np.isfinite(flat).all())


def _symbol_noise(value: Any, shape: tuple[int, ...]) -> NDArray | None:
    variance = _array("symbol_noise", value, "fiu")
    if variance is None:
        return None
    if variance.min(initial=0) < 0:
        raise OutputError("symbol_noise is a variance, and cannot be negative")
    try:
        return np.broadcast_to(variance, shape)
    except ValueError:
        raise OutputError(
            f"symbol_noise must broadcast to [streams, elements] = {shape}, "
            f"which {variance.shape} does not"
        ) from None


def _diagnostics(diagnostics: dict[str, Any]) -> dict[str, float]:
    checked = {}
    for name, value in diagnostics.items():
        if not re.fullmatch(r"[A-Za-z]\w{0,63}", str(name), flags=re.ASCII):
            raise OutputError(f"the diagnostic '{name}' needs a name of letters, digits and _")
        number = value.item() if getattr(value, "ndim", None) == 0 else value
        if not isinstance(number, Real) or not math.isfinite(number):
            raise OutputError(f"the diagnostic '{name}' must be one finite number, not {value!r}")
        checked[name] = float(number)
    return checked
