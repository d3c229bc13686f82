"""The fixed weights of 2D-RC, from channel history (dissertation section 5.3)."""

import dataclasses
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, SerializeAsAny

from channels.fading.base import Fading
from channels.kinds import CHANNELS
from channels.link import Link
from channels.support.settings import Count, SettingError, Settings, Superseded
from channels.transmission import noise_variance
from receivers.preparation import History, Statistic
from receivers.reservoir.otfs.deconvolution import (
    iir_denominator,
    iir_weights,
    minimum_phase,
    wiener_inverse,
)
from receivers.reservoir.otfs.glra import LowRank, glra
from receivers.reservoir.otfs.plane import PlaneWeights, plane_states
from receivers.reservoir.otfs.weight_statistics import joint_spectral_radius

Rank = Annotated[Count, Field(ge=1)]


class Configuration(Settings):
    """Makes the reservoir the filter that the inverses of past channels have most in common."""

    history: Count = Field(256, ge=1, le=16384, alias="history_slots")
    """The number of past slots from which the weights are derived. They are never measured."""
    channel: Annotated[SerializeAsAny[Fading] | None, CHANNELS, Superseded("train_on")] = None
    """The model that the history comes from. By default the link's."""
    snr_db: float = Field(20.0, ge=-50, le=100)
    """The SNR that the inverse filters are made for."""
    ranks: tuple[Rank, Rank] = (4, 4)
    """Basis vectors along delay and along Doppler."""
    iterations: Count = Field(2, ge=1)
    """Rounds of the low-rank approximation."""
    first_tap: float = Field(1.01, gt=0)
    """The basis filter's first tap, over the sum of its magnitudes. Above 1 it dominates."""

    def check(self, link: Link, neurons: int) -> None:
        """Raises `SettingError`, with a key of the receiver, if `link` cannot be served."""
        if neurons < 2:
            raise SettingError(
                "neurons",
                "configured weights need at least 2 neurons, one along delay and one along "
                "Doppler. For 'neurons: 0' use 'weights: random'.",
            )
        if link.antennas.rx.count > 1:
            raise SettingError(
                "weights",
                f"configured weights filter one antenna, and the link has {link.antennas.rx.count}."
                " Use 'weights: random', or one receive antenna.",
            )
        filters = self.ranks[0] * self.ranks[1]
        if self.history < filters:
            raise SettingError(
                "configuration.history",
                f"a history of {self.history} slots is too short to find {filters} basis filters. "
                f"Use at least {filters} slots, or lower ranks.",
            )
        try:
            (self.channel or link.channel).check(link.scene)
        except SettingError as error:
            key = f"configuration.channel.{error.key}".rstrip(".")
            raise SettingError(key, error.message) from None

    def configure(
        self, history: History, neurons: int
    ) -> tuple[PlaneWeights, dict[str, Statistic]]:
        """The weights of a linear reservoir, and what describes the way to them."""
        link = history.link.model_copy(update={"channel": self.channel or history.link.channel})
        responses = spike_responses(dataclasses.replace(history, link=link), self.history)
        variance = noise_variance(self.snr_db)
        inverses = np.stack([wiener_inverse(minimum_phase(each), variance) for each in responses])
        basis = glra(inverses, self.ranks, self.iterations)

        leading = np.outer(basis.left[:, 0], basis.right[:, 0].conj())
        leading *= np.exp(-1j * np.angle(leading[0, 0]))
        leading[0, 0] = self.first_tap * np.abs(leading).sum()
        leading /= leading[0, 0]
        weights = iir_weights(iir_denominator(leading, (neurons - neurons // 2, neurons // 2)))
        growth = joint_spectral_radius(weights)
        if not growth < 1:
            raise SettingError(
                "configuration.first_tap",
                f"the configured filter is unstable: its states grow by a factor of {growth:.3g} a "
                f"step. Raise first_tap, for example to {2 * max(self.first_tap, 1):g}.",
            )
        return weights, (
            _history_statistics(responses, link.taps)
            | _basis_statistics(basis)
            | _filter_statistics(leading, weights)
        )


def spike_responses(history: History, slots: int) -> NDArray[np.complex64]:
    """[slots · tx, delay, Doppler]: what arrives, without noise, of a spike of amplitude 1.

    The delay axis is cut where even the inverse filters have died away.
    """
    waveform, tx = history.link.waveform, history.link.scene.tx
    delays = min(waveform.subcarriers, max(128, 8 * history.link.taps))
    row = (waveform.subcarriers - delays) // 2
    spikes = np.zeros((tx, tx, *waveform.shape), np.complex64)
    spikes[range(tx), range(tx), 0, row] = 1
    signals = waveform.modulate(spikes)
    responses = [
        waveform.demodulate(channel.apply(signal))[0, :, row : row + delays].T.copy()
        for channel in map(history.response, range(slots))
        for signal in signals
    ]
    return np.stack(responses)


def _history_statistics(responses: NDArray, taps: int) -> dict[str, Statistic]:
    power = (np.abs(responses) ** 2).mean(axis=0)
    decibels = 10 * np.log10(np.maximum(np.fft.fftshift(power[:taps], axes=1), 1e-8))
    return {
        "history_size": Statistic(float(len(responses)), description="responses studied"),
        "history_gain": Statistic(float(power.sum()), description="their mean power gain"),
        "history_power_db": Statistic(
            decibels, ("lag", "doppler_bin"), "their mean power in dB, Doppler 0 in the middle"
        ),
    }


def _basis_statistics(basis: LowRank) -> dict[str, Statistic]:
    return {
        "glra_delay_spectrum": Statistic(
            basis.left_spectrum[:32], ("delay_eigenvalue",), "energy of each delay eigenvector"
        ),
        "glra_doppler_spectrum": Statistic(
            basis.right_spectrum, ("doppler_eigenvalue",), "energy of each Doppler eigenvector"
        ),
        "glra_energies": Statistic(
            basis.energies, ("delay_basis", "doppler_basis"), "energy of each basis filter"
        ),
        "glra_leading_energy": Statistic(
            float(basis.energies[0, 0]), description="share of energy in the leading basis filter"
        ),
        "glra_captured_energy": Statistic(
            float(basis.energies.sum()), description="share of energy in all basis filters"
        ),
        "glra_error": Statistic(basis.errors, ("iteration",), "share of energy missed"),
    }


def _filter_statistics(target: NDArray, weights: PlaneWeights) -> dict[str, Statistic]:
    """How well the reservoir's impulse response follows `target`, whose first tap is 1."""
    drive = np.zeros((*target.shape, len(weights.input)), np.complex64)
    drive[0, 0] = weights.input.ravel()
    response = plane_states(drive, weights, target.shape, linear=True)[..., 0]
    error, energy = (float(np.vdot(each, each).real) for each in (response - target, target))
    return {
        "iir_error": Statistic(error / energy, description="NMSE of the IIR fit"),
        "iir_tail_error": Statistic(
            error / max(energy - 1, 1e-12), description="the same without the dominant first tap"
        ),
    }
