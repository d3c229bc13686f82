"""Physical quantities: written with a unit, held as floats in SI units."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


def plain_text(text: str) -> str:
    """`text` with typographic dashes, odd spaces and full-width digits made ordinary."""
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip()


def split_number(text: str) -> tuple[Fraction, str] | None:
    """The exact number that starts `text` and the rest of it, or None if it starts with none.

    A decimal comma is understood, unless it could as well separate thousands (`1,500`).
    """
    text = plain_text(text)
    if comma := re.match(r"([+-]?\d+),(\d+)(?![\d,.])", text):
        whole, decimals = comma.groups()
        if len(decimals) == 3 and int(whole) != 0:
            raise ValueError(
                f"'{text}' is ambiguous: write {whole}.{decimals} or {whole}{decimals}"
            )
        text = text.replace(",", ".", 1)
    match = re.fullmatch(rf"({_NUMBER})\s*(.*)", text, flags=re.DOTALL)
    return None if match is None else (Fraction(match[1]), match[2])


@dataclass(frozen=True, eq=False)
class Dimension:
    """What a quantity measures, and the units it may be written in."""

    name: str
    example: str
    units: Mapping[str, Fraction]
    """The size of each unit, in SI units."""
    shown: tuple[str, ...]
    """The units for printing, smallest first."""
    aliases: Mapping[str, str]
    signed: bool = False

    @property
    def _noun(self) -> str:
        return f"{'an' if self.name[0] in 'aeiou' else 'a'} {self.name}"

    def unit_of(self, written: str) -> str | None:
        """The unit that `written` spells, if it is one of this dimension."""
        bare = written.replace(" ", "").lower()
        bare = self.aliases.get(bare, bare)
        return next((unit for unit in self.units if unit.lower() == bare), None)

    def parse(self, written: object) -> float:
        """The SI value of text such as `150 km/h`, the same float however it is spelled."""
        parts = split_number(str(written)) if isinstance(written, str | int | float) else None
        if parts is None:
            raise ValueError(f"expected {self._noun} such as '{self.example}', not '{written}'")
        number, rest = parts
        unit = self.unit_of(rest)
        if unit is None and not rest and "%" in self.units and number < 1:
            number, unit = number * 100, "%"
        if unit is None and not rest and number == 0:
            return 0.0
        if unit is None:
            cause = f"'{rest}' is not a unit of {self.name}" if rest else "it needs a unit"
            raise ValueError(
                f"'{written}': {cause}. Write it like '{self.example}' "
                f"(units: {', '.join(self.units)})"
            )
        if not 0 <= (abs(number) if self.signed else number) < 1e100:
            sign = "" if self.signed else " and not negative"
            raise ValueError(f"'{written}': {self._noun} must be finite{sign}")
        # Rounding to the printed digits makes parse(format(x)) == x, and with it stable hashes.
        digits, unit = self.format(float(number * self.units[unit])).split()
        return float(Fraction(digits) * self.units[unit])

    def format(self, value: float) -> str:
        """Text that `parse` turns back into `value`."""
        fitting = [unit for unit in self.shown if abs(value) >= self.units[unit] * (1 - 1e-12)]
        unit = fitting[-1] if fitting else self.shown[0]
        return f"{value / self.units[unit]:.12g} {unit}"

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return handler(
            Annotated[
                source,
                BeforeValidator(self.parse),
                PlainSerializer(self.format, return_type=str),
                WithJsonSchema({"type": "string", "examples": [self.example]}),
            ]
        )


def _powers(**exponents: int) -> dict[str, Fraction]:
    return {unit: Fraction(10) ** exponent for unit, exponent in exponents.items()}


TIME = Dimension(
    "time",
    "100 ns",
    _powers(ps=-12, ns=-9, us=-6, ms=-3, s=0) | {"min": Fraction(60), "h": Fraction(3600)},
    ("ns", "us", "ms", "s"),
    {"μs": "us", "sec": "s", "nsec": "ns", "usec": "us", "msec": "ms"},
)
FREQUENCY = Dimension(
    "frequency", "3.5 GHz", _powers(Hz=0, kHz=3, MHz=6, GHz=9), ("Hz", "kHz", "MHz", "GHz"), {}
)
SPEED = Dimension(
    "speed",
    "30 km/h",
    {"km/h": Fraction(10, 36), "m/s": Fraction(1), "mph": Fraction("0.44704")},
    ("km/h",),
    {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "km/hr": "km/h", "mps": "m/s"},
)
SHARE = Dimension("share", "4.69 %", {"%": Fraction(1, 100)}, ("%",), {"percent": "%"})
OFFSET = replace(FREQUENCY, example="300 Hz", signed=True)
ANGLE = Dimension(
    "angle",
    "5 deg",
    {"deg": Fraction(math.pi) / 180, "rad": Fraction(1)},
    ("deg",),
    {"°": "deg", "degree": "deg", "degrees": "deg", "radian": "rad", "radians": "rad"},
    signed=True,
)
DIMENSIONS = (TIME, FREQUENCY, SPEED, SHARE, OFFSET, ANGLE)

Seconds = Annotated[float, TIME]
Hertz = Annotated[float, FREQUENCY]
SignedHertz = Annotated[float, OFFSET]
Radians = Annotated[float, ANGLE]
MetresPerSecond = Annotated[float, SPEED]
Share = Annotated[float, SHARE]
"""A fraction, written as a percentage or as a bare number below 1."""
