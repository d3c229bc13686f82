"""How metrics, coordinates and numbers are written, in tables and figures alike."""

import math

from campaign.grid import Axis, Cell, Grid
from campaign.manifest.suites import CONDITION

_NAMES = {
    "ber": "BER",
    "ser": "SER",
    "bler": "BLER",
    "coded_ber": "coded BER",
    "residual_bler": "residual BLER",
    "snr_db": "SNR",
    "ebn0_db": "Eb/N0",
    "seconds": "seconds a slot",
}


def metric_name(name: str) -> str:
    """Return the printed name of a metric or a dimension."""
    return _NAMES.get(name) or name.replace("_nmse", " NMSE")


def coordinate(axis: Axis, *indices: int) -> str:
    """`speed 30 km/h`, `SNR 5, 10 dB`, or a receiver's bare label."""
    *others, last = (axis.text(index) for index in indices)
    values = ", ".join([*(text.removesuffix(f" {axis.units}") for text in others), last])
    bare = axis.name == "receiver" or axis.key == CONDITION
    return values if bare else f"{metric_name(axis.name)} {values}"


def number(value: float, style: str = ".3g") -> str:
    """Format a number for a table, with a dash for NaN."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if style == ".3g" and 999.5 <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return format(value, style).replace("e-0", "e-").replace("e+0", "e")


def rate(value: float) -> str:
    """Format an error rate, like `1.25e-3`."""
    return "0" if value == 0 else number(value, ".2e")


def duration(seconds: float) -> str:
    """Format seconds in the unit that suits them."""
    if math.isnan(seconds):
        return "–"
    for unit, size, below in (("µs", 1e-6, 999.5), ("ms", 1e-3, 999.5), ("s", 1, 600)):
        if seconds < size * below:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def amount(count: float) -> str:
    """Format a count to three digits: `6,530`, `12.5 million`."""
    for word, size in (("billion", 1e9), ("million", 1e6)):
        if count >= 0.9995 * size:
            return f"{number(count / size)} {word}"
    return "–" if math.isnan(count) else f"{count:,.0f}"


def level_name(metric: str, level: float) -> str:
    """`BLER 0.1`."""
    return f"{metric_name(metric)} {level:g}"


def curve_name(grid: Grid, curve: Cell, first: int = 0) -> str:
    """Name a curve by its receiver and the swept values that vary, from the axis `first` on."""
    places = list(zip(grid.axes, curve, strict=False))[first:]
    named = (each for each in places if len(each[0].values) > 1 or each[0].name == "receiver")
    return ", ".join(coordinate(axis, at) for axis, at in named)
