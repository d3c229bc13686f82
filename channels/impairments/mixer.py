"""The imbalance between the two branches of the receiver's mixer."""

import cmath
import math
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.impairments.base import Impairment, Site
from channels.support.quantities import Radians
from channels.support.settings import SettingError


class IqImbalance(Impairment):
    """IQ imbalance, alike at all receive antennas and frequencies: y = μ x + ν x*.

    Up to a factor that keeps the power, I stays I and Q becomes g (Q cos φ − I sin φ).

    >>> direct, image = IqImbalance(gain_db=1, phase="5 deg").factors
    >>> round(20 * math.log10(abs(direct / image)), 1)
    22.8
    """

    place: ClassVar[int] = 40

    kind: str = "iq-imbalance"
    gain_db: float = Field(0.0, ge=-20, le=20)
    """g: the gain of the Q branch over that of the I branch."""
    phase: Radians = 0.0
    """φ: the deviation of the I and Q branches from a right angle, such as `5 deg`."""

    @model_validator(mode="after")
    def _check_phase(self) -> Self:
        if abs(self.phase) > math.radians(60.001):
            raise SettingError("phase", "must be from -60 deg to 60 deg. Mixers have 1 to 5 deg.")
        return self

    @property
    def is_neutral(self) -> bool:
        return self.gain_db == self.phase == 0

    @property
    def factors(self) -> tuple[complex, complex]:
        """μ and ν, with |μ|² + |ν|² = 1."""
        branch = cmath.rect(10 ** (self.gain_db / 20), self.phase)
        norm = math.sqrt(2 + 2 * abs(branch) ** 2)
        return (1 + branch.conjugate()) / norm, (1 - branch) / norm

    def gain(self, site: Site) -> complex:
        return self.factors[0]

    def apply(self, signal: NDArray[np.complex64], site: Site) -> NDArray[np.complex64]:
        direct, image = self.factors
        mixed = signal.conj()
        mixed *= image / direct
        mixed += signal
        mixed *= direct
        return mixed
