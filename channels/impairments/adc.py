"""The receiver's analog-to-digital converters, with their gain control."""

import math
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.description import LinkDescription
from channels.impairments.base import Impairment, Site
from channels.support.settings import Count, SettingError

_MOST_BITS = 24
_SUMMED_BITS = 12
"""Up to here the moments are sums over the thresholds. Finer steps count as a smooth clipper."""


class Adc(Impairment):
    """A uniform mid-rise quantizer on I and on Q of each antenna, behind an ideal gain control.

    The gain control measures each antenna's power over the slot, noise and interference included.
    Its gain is undone after the quantizer, so the samples keep their scale.

    >>> round(Adc(bits=2).step, 4), round(Adc(bits=2).bussgang_gain, 4)
    (0.9957, 0.8812)
    """

    place: ClassVar[int] = 80

    kind: str = "adc"
    bits: Count
    """The resolution of I and of Q, from 1 to 24."""
    backoff_db: float | None = Field(None, ge=-20, le=60)
    """The gain control's target: full scale over the RMS of I or Q. By default the one with the
    least squared error for a Gaussian input."""
    oversampling: float | None = Field(None, ge=1, le=2048)
    """The converters' sample rate over the bandwidth in use. By default they run at the waveform's
    sample rate: for NR that of its `fft_size`, or of the smallest FFT for its resource blocks."""

    @model_validator(mode="after")
    def _check_bits(self) -> Self:
        if not 1 <= self.bits <= _MOST_BITS:
            raise SettingError(
                "bits",
                f"a converter has from 1 to {_MOST_BITS} bits, not {self.bits}. For an ideal one, "
                "leave this impairment out.",
            )
        return self

    @property
    def step(self) -> float:
        """The distance between levels, over the RMS of the input."""
        if self.backoff_db is None:
            return _best_step(self.bits)
        return 10 ** (self.backoff_db / 20) / 2 ** (self.bits - 1)

    @property
    def bussgang_gain(self) -> float:
        """The gain that leaves a distortion uncorrelated with a Gaussian input."""
        return _gain_and_error(self.step, self.bits)[0]

    def check(self, link: LinkDescription) -> None:
        if (self.oversampling or 0) * link.waveform.occupancy > 1 + 1e-9:
            raise SettingError(
                "oversampling",
                f"the waveform is simulated at {1 / link.waveform.occupancy:.4g} times the band "
                "in use, and the converters cannot run faster. Raise the waveform's 'fft_size'.",
            )

    def warnings(self, link: LinkDescription) -> list[str]:
        factor = self.oversampling or 1 / link.waveform.occupancy
        if factor < 1.05 or (self.oversampling and "oversampling" in self.model_fields_set):
            return []
        return [
            f"the ADC has an oversampling of {factor:.3g}, which leaves about "
            f"{10 * math.log10(factor):.1f} dB less of its error in the band. To choose it, state "
            "'oversampling'"
        ]

    def at_rate(self, occupancy: float) -> Self:
        """Return the converter that runs at the rate of which the band in use has this share,
        unless an oversampling is stated."""
        if self.oversampling:
            return self
        copy = self.model_copy(update={"oversampling": 1 / occupancy})
        copy.model_fields_set.discard("oversampling")
        return copy

    def gain(self, site: Site) -> float:
        return self.bussgang_gain

    def apply(self, signal: NDArray[np.complex64], site: Site) -> NDArray[np.complex64]:
        length = signal.shape[-1]
        taken = (
            round(length * self.oversampling * site.link.waveform.occupancy)
            if self.oversampling
            else length
        )
        if taken >= length:
            return self._quantized(signal)
        # Only the error goes back to the simulated rate, so that resampling adds none of its own.
        slower = _resampled(signal, taken)
        return signal + _resampled(self._quantized(slower) - slower, length)

    def _quantized(self, signal: NDArray[np.complex64]) -> NDArray[np.complex64]:
        parts, half = np.ascontiguousarray(signal).view(np.float32), 2 ** (self.bits - 1)
        rms = np.sqrt(np.vecdot(parts, parts) / parts.shape[-1])[:, None]
        step = np.maximum(self.step * rms, 1e-30)
        levels = parts * (1 / step)
        np.floor(levels, out=levels)
        np.clip(levels, -half, half - 1, out=levels)
        levels += 0.5
        levels *= step
        return levels.view(np.complex64)


def _resampled(signal: NDArray[np.complex64], length: int) -> NDArray[np.complex64]:
    """The same stretch of time in `length` samples, behind an ideal low-pass filter."""
    from scipy import fft

    spectrum, kept = fft.fft(signal, norm="forward"), min(length, signal.shape[-1])
    moved, upper = np.zeros((len(signal), length), np.complex64), (kept + 1) // 2
    moved[:, :upper] = spectrum[:, :upper]
    moved[:, length - kept + upper :] = spectrum[:, signal.shape[-1] - kept + upper :]
    return fft.ifft(moved, norm="forward", overwrite_x=True)


@lru_cache(maxsize=256)
def _gain_and_error(step: float, bits: int) -> tuple[float, float]:
    """Bussgang's gain and the mean squared error, for a standard normal input."""
    from scipy.special import ndtr

    def density(x: NDArray | float) -> NDArray:
        return np.exp(-np.square(x) / 2) / math.sqrt(2 * math.pi)

    half = 2 ** (bits - 1)
    if bits > _SUMMED_BITS:
        top = half * step
        clipping = 2 * ((1 + top**2) * ndtr(-top) - top * density(top))
        return float(1 - 2 * ndtr(-top)), float(step**2 / 12 + clipping)
    thresholds = step * np.arange(1, half)
    gain = step * (density(0.0) + 2 * density(thresholds).sum())
    power = step**2 / 4 + 4 * step * thresholds @ ndtr(-thresholds)
    return float(gain), float(1 - 2 * gain + power)


@lru_cache(maxsize=_MOST_BITS)
def _best_step(bits: int) -> float:
    from scipy.optimize import minimize_scalar

    half = 2 ** (bits - 1)
    best = minimize_scalar(
        lambda top: math.log(_gain_and_error(top / half, bits)[1]),
        bounds=(1, 8),
        options={"xatol": 1e-7},
    )
    return round(float(best.x), 5) / half
