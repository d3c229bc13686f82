"""The transmitter's power amplifier."""

from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.impairments.base import Impairment, Site, Stage
from channels.support.quantities import Share
from channels.support.settings import SettingError


class Rapp(Impairment):
    """Rapp's amplifier on each transmit antenna: x / (1 + |x / saturation|^2ρ)^(1/2ρ)."""

    stage: ClassVar[Stage] = "transmitter"
    place: ClassVar[int] = 60

    kind: str = "rapp"
    smoothness: float = Field(3.0, ge=0.5, le=100)
    """The Rapp model's ρ. A larger value makes the transition to saturation sharper."""
    backoff_db: float | None = Field(None, ge=-30, le=100)
    """The input back-off: the saturation power over the antenna's mean input power."""
    evm: Share | None = None
    """In place of `backoff_db`: the RMS of output minus input, over the RMS of a Gaussian input."""

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        if (self.backoff_db is None) == (self.evm is None):
            raise SettingError(
                "backoff_db" if self.evm is None else "evm",
                "give either 'backoff_db', such as 6, or 'evm', such as '7.5 %'.",
            )
        if self.evm is not None and not 1e-4 <= self.evm <= 0.9:
            raise SettingError("evm", "must be from 0.01 % to 90 %.")
        return self

    @property
    def backoff(self) -> float:
        """The input back-off, as a ratio of powers."""
        if self.backoff_db is not None:
            return 10 ** (self.backoff_db / 10)
        return _backoff_for(self.evm, self.smoothness)

    def distort(self, signal: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """[tx, samples]: the amplifiers' output, at a small-signal gain of 1."""
        power = signal.real**2 + signal.imag**2
        saturation = self.backoff * np.maximum(power.mean(axis=-1, keepdims=True), 1e-30)
        return signal * _gain(power / saturation, self.smoothness)

    def amplify(
        self, signal: NDArray[np.complex64]
    ) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        """The output, restored to the power of the input, and each antenna's linear gain [tx]:
        the one that leaves a distortion uncorrelated with the input (Bussgang)."""
        output = self.distort(signal)
        energy = np.maximum(np.vecdot(signal, signal).real, 1e-30)
        output *= np.sqrt(energy.sum() / np.vdot(output, output).real)
        return output, np.vecdot(signal, output).real / energy

    def apply(self, signal: NDArray[np.complex64], site: Site) -> NDArray[np.complex64]:
        return self.amplify(signal)[0]

    def apply_with_gain(
        self, signal: NDArray[np.complex64], site: Site
    ) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        output, gains = self.amplify(signal)
        return output, gains[:, None]


def _gain(drive: NDArray, smoothness: float) -> NDArray:
    """The amplitude gain at `drive`, the input power over the saturation power."""
    larger = np.maximum(drive, 1)
    knee = 1 + (np.minimum(drive, 1) / larger) ** smoothness
    return knee ** (-0.5 / smoothness) / np.sqrt(larger)


@lru_cache(maxsize=64)
def _backoff_for(evm: float, smoothness: float) -> float:
    from scipy.optimize import brentq

    power, step = np.linspace(0, 40, 20_001, retstep=True)

    def excess(backoff_db: float) -> float:
        error = power * (1 - _gain(power / 10 ** (backoff_db / 10), smoothness)) ** 2
        return float(error @ np.exp(-power) * step) ** 0.5 - evm

    return 10 ** (brentq(excess, -40, 120) / 10)
