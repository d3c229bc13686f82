"""LMMSE estimation with covariances measured on past slots."""

from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.support.settings import Count, Neutral, any_case
from channels.waveforms.ofdm import as_ofdm
from receivers.estimators.frequency_fit.ls import linear_in_time
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.needs import Need, needs
from receivers.preparation import History, Prepared

Source = Literal["exact", "estimated"]

_NEGLIGIBLE = 1e-3
"""Modes of the channel with less than this share of the noise variance are left out."""

_PAIRS = 32
"""The most pairs of antennas taken from one slot; a large array repeats itself."""

_AXES = ("time", "frequency")


@needs(Need.BARE_PILOTS)
class Empirical(OfdmEstimator):
    """LMMSE over subcarriers and symbols, with the covariances of past slots' channels."""

    kind: str = "empirical"
    history_slots: Count = Field(100, ge=1)
    """Past slots from which the covariances are taken."""
    past_channels: Annotated[Source, any_case(Source), Neutral("exact")] = "exact"
    """Whether those slots' channels are known exactly, or `estimated` by least squares at the
    measured SNR, as in dissertation section 6.3.2."""

    def prepare(self, history: History) -> Prepared:
        if self.past_channels == "estimated":
            return _covariances_of_estimates(history, self.history_slots)
        symbols, subcarriers = history.link.waveform.shape
        frequency = np.zeros((subcarriers, subcarriers), complex)
        time = np.zeros((symbols, symbols), complex)
        for index in range(self.history_slots):
            for response in _past_responses(history, index):
                gains = response.reshape(symbols, subcarriers, -1)
                gains = gains[..., :: -(-gains.shape[-1] // _PAIRS)].astype(complex)
                spectra, courses = gains[index % symbols], gains.reshape(symbols, -1)
                frequency += spectra @ spectra.conj().T
                time += courses @ courses.conj().T
        return Prepared({"frequency_modes": _modes(frequency), "time_modes": _modes(time)})

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        mask, rx, streams = slot.format.pilot_mask, len(slot.grid), slot.format.streams
        received_power = float(np.mean(np.abs(slot.grid[:, mask]) ** 2))
        signal = max(received_power - slot.noise_variance, 0.1 * slot.noise_variance, 1e-30)
        noise = max(slot.noise_variance, 1e-9 * signal)
        if self.past_channels == "estimated":
            time, frequency = _modes_in_noise(slot.prepared, slot.noise_variance)
        else:
            time, frequency = (slot.prepared.arrays[f"{axis}_modes"] for axis in _AXES)
        frequency = frequency * (signal / streams) ** 0.5
        powers = np.outer(_mean_power(time), _mean_power(frequency))
        slow, smooth = np.nonzero(powers >= min(_NEGLIGIBLE * noise, powers.max()))

        weights, error = np.zeros((*powers.shape, rx, streams), np.complex64), 0.0
        for group in _sharing_elements(slot.format.pilots):
            pilots = slot.format.pilots[group]
            symbol, subcarrier = np.nonzero(pilots[0])
            modes = time[symbol[:, None], slow] * frequency[subcarrier[:, None], smooth]
            design = np.hstack([modes * each[symbol, subcarrier, None] for each in pilots])
            inverse = np.linalg.inv(design.conj().T @ design + noise * np.eye(design.shape[1]))
            solved = inverse @ (design.conj().T @ slot.grid[:, symbol, subcarrier].T)
            for stream, own in zip(group, np.split(solved, len(group)), strict=True):
                weights[slow, smooth, :, stream] = own
            variances = np.tile(powers[slow, smooth], len(group))
            error += noise * float(inverse.diagonal().real @ variances)
        spectra = frequency.astype(np.complex64) @ weights.reshape(*powers.shape, -1)
        response = np.tensordot(time.astype(np.complex64), spectra, 1)
        return ChannelEstimate(response.reshape(*mask.shape, rx, streams), noise + error)


def _sharing_elements(pilots: NDArray[np.complex64]) -> list[list[int]]:
    """Group the streams whose pilots lie on the same elements, as with cover codes."""
    groups: dict[bytes, list[int]] = {}
    for stream, each in enumerate(pilots):
        groups.setdefault((each != 0).tobytes(), []).append(stream)
    return list(groups.values())


def _past_responses(history: History, index: int) -> list[NDArray[np.complex64]]:
    """For each receiver, [symbols, subcarriers, rx, streams], through the precoder if any."""
    if history.link.needs_snr:
        receptions = history.transmission(index, "orthogonal").receptions
        return [each.channel.frequency_response() for each in receptions]
    return [history.response(index).frequency_response(as_ofdm(history.link.waveform))]


def _covariances_of_estimates(history: History, slots: int) -> Prepared:
    """The covariances of past least-squares estimates. These are linear in the noise, so one part
    for the signal and one for noise of variance 1 serve every SNR."""
    sums: dict[str, NDArray] = {}
    for index in range(slots):
        for reception in history.transmission(index, "orthogonal").receptions:
            form = reception.format
            for part, samples in (("signal", reception.signal), ("noise", reception.noise)):
                grid = form.waveform.demodulate(samples, advance=form.timing_offset)
                gains = linear_in_time(grid, form)[0].reshape(*grid.shape[1:], -1)
                gains = gains[..., :: -(-gains.shape[-1] // _PAIRS)]
                for axis, values in zip(_AXES, (gains, gains.swapaxes(0, 1)), strict=True):
                    rows, name = values.reshape(len(values), -1), f"{axis}_{part}"
                    sums[name] = sums.get(name, 0) + (rows @ rows.conj().T).astype(complex)
    return Prepared(sums)


@lru_cache(maxsize=8)
def _modes_in_noise(prepared: Prepared, noise_variance: float) -> tuple[NDArray, NDArray]:
    """The modes over time and over frequency of `_covariances_of_estimates` at this noise."""
    sums = prepared.arrays
    time, frequency = (
        _modes(sums[f"{axis}_signal"] + noise_variance * sums[f"{axis}_noise"], floor=1e-6)
        for axis in _AXES
    )
    return time, frequency


def _modes(covariance: NDArray, floor: float = 1e-10) -> NDArray[np.complex128]:
    """Orthogonal columns A with A Aᴴ = `covariance`, scaled to a mean variance of 1."""
    gains, modes = np.linalg.eigh(covariance)
    kept = gains > floor * gains[-1]
    return modes[:, kept] * np.sqrt(gains[kept] / gains.mean())


def _mean_power(modes: NDArray) -> NDArray[np.float64]:
    return np.mean(np.abs(modes) ** 2, axis=0)
