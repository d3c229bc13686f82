"""ReEsNet: a convolutional estimator trained ahead of time. Dissertation section 6.3.2."""

import dataclasses
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, SerializeAsAny, ValidationError

from channels.antennas import Antennas
from channels.fading.base import Fading
from channels.kinds import CHANNELS
from channels.link import Link
from channels.support.seeding import complex_normal
from channels.support.settings import Count, SettingError, Settings, Superseded
from channels.waveforms.ofdm import as_ofdm
from receivers.estimators.frequency_fit.ls import fill_gaps
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.interface import Observation
from receivers.learning.checks import refuse_cover_codes
from receivers.needs import Need, needs
from receivers.preparation import History, Prepared, Statistic

_TRAINING_SHARE = 0.7
_PAIRS = 2
"""The most pairs of antennas taken from one past slot, each as one example."""


class TrainingLink(Settings):
    """Where the training link differs from the measured one. The grid and the pilots stay."""

    channel: Annotated[SerializeAsAny[Fading] | None, CHANNELS] = None
    """The fading model, in full."""
    antennas: Antennas | None = None
    """The arrays."""


@needs(Need.BARE_PILOTS)
class ReEsNet(OfdmEstimator):
    """A residual network, trained on past slots, from one pair of antennas' pilots to its grid."""

    kind: str = "reesnet"
    training_link: Annotated[TrainingLink, Superseded("train_on")] = TrainingLink()
    """The `channel` and `antennas` to train on. By default those of the measured link."""
    history_slots: Count = Field(1000, ge=2)
    """Past slots: 70 % to train on, 30 % to choose the best weights."""
    training_ebn0_db: tuple[float, ...] = Field((-5, 0, 5, 10, 15), min_length=1)
    """The Eb/N0 values, on the training link, among which each example draws its own."""
    steps: Count = Field(6000, ge=1)
    """Updates of the weights, each on four examples."""

    def check(self, link: Link) -> None:
        refuse_cover_codes(self.kind, link)
        if link.precoding or link.adapts_rank:
            raise SettingError(
                "csi",
                "reesnet learns the channel between two antennas, and this link's pilots pass "
                "through a precoder. Use interpolated, empirical or taps.",
            )
        try:
            self._link(link).check_history()
        except (SettingError, ValidationError) as error:
            reason = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
            raise SettingError("csi.training_link", reason.removeprefix("Value error, ")) from None

    def _link(self, measured: Link) -> Link:
        return Link(
            waveform=measured.waveform,
            modulation=measured.modulation,
            antennas=self.training_link.antennas or measured.antennas,
            channel=self.training_link.channel or measured.channel,
            direction=measured.direction,
        )

    def prepare(self, history: History) -> Prepared:
        from receivers.estimators.networks.residual_network import train

        measured, link, rng = history.link, self._link(history.link), history.generator()
        waveform, streams = link.waveform, measured.total_streams
        waveform = as_ofdm(waveform)
        past, slots = dataclasses.replace(history, link=link), []
        for index in range(self.history_slots):
            gains = past.response(index).frequency_response(waveform).reshape(*waveform.shape, -1)
            slots.append(np.moveaxis(gains[..., rng.permutation(gains.shape[-1])[:_PAIRS]], -1, 0))
        truth = np.concatenate(slots)

        owners = np.where(measured.pilot_mask, measured.pilots.owners(waveform, streams), -1)
        sounded, coarse = owners == np.arange(streams)[:, None, None], []
        for gains in truth:
            deviation = 10 ** (-link.snr_db(rng.choice(self.training_ebn0_db)) / 20)
            noisy = gains + np.float32(deviation) * complex_normal(rng, gains.shape)
            coarse.append(_coarse(noisy, sounded, int(rng.integers(streams))))
        training = int(_TRAINING_SHARE * len(slots)) * len(slots[0])
        weights, errors = train(
            np.stack(coarse), truth, _strides(sounded), training, self.steps, rng
        )
        curve = Statistic(np.array(errors), ("checkpoint",), "NMSE on the held-out training slots")
        return Prepared(
            {name: each.numpy() for name, each in weights.items()}, {"held_out_nmse": curve}
        )

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        import torch

        from receivers.estimators.networks.residual_network import refine

        pilots, streams = slot.format.pilots, slot.format.streams
        weights = {name: torch.tensor(each) for name, each in slot.prepared.arrays.items()}
        # The network knows gains of mean power 1, and each stream has a share of that.
        scale = np.float32(streams**0.5)
        energy = np.float32(round(float(np.abs(pilots).max()) ** 2))
        sounded, (symbols, subcarriers) = pilots != 0, pilots.shape[1:]
        response = np.empty((symbols, subcarriers, len(slot.grid), streams), np.complex64)
        for stream in range(streams):
            coarse = _coarse(
                slot.grid * pilots[stream].conj() / (energy / streams * scale), sounded, stream
            )
            gains = torch.view_as_complex(refine(weights, coarse, _strides(sounded))).numpy()
            response[..., stream] = gains[:, :symbols, :subcarriers].transpose(1, 2, 0) / scale
        parameters = float(sum(each.numel() for each in weights.values()))
        return ChannelEstimate(response, slot.noise_variance, {"trainable_parameters": parameters})


def _strides(sounded: NDArray[np.bool_]) -> tuple[int, int]:
    """The symbols and the subcarriers that one pilot of a stream stands for."""
    rows = sounded.any(axis=(0, 2))
    return -(-rows.size // int(rows.sum())), round(sounded[:, rows].size / int(sounded.sum()))


def _coarse(gains: NDArray, sounded: NDArray[np.bool_], stream: int) -> NDArray[np.complex64]:
    """[..., symbols, subcarriers], known where `sounded` [streams, symbols, subcarriers] says so
    for `stream`, to a regular grid [..., pilot symbols, pilots] of one size for all streams."""
    rows = np.flatnonzero(sounded.any(axis=(0, 2)))
    filled = fill_gaps(gains[..., rows, :].astype(np.complex64), sounded[stream, rows])
    return np.ascontiguousarray(filled[..., :: _strides(sounded)[1]])
