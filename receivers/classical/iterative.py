"""Iterative detection and decoding in OFDM."""

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.slot_format import SlotFormat
from channels.support.settings import Count, Neutral, SettingError
from channels.waveforms.base import TIME_FREQUENCY
from receivers.classical.compensating import Compensating
from receivers.classical.per_element import among_users, data_alone
from receivers.detection import priors
from receivers.detection.soft_bits import llrs_of
from receivers.estimators.frequency_fit.taps import DecisionDirectedTaps
from receivers.estimators.ofdm import ChannelEstimate
from receivers.estimators.superimposed import CancellingTaps
from receivers.interface import Detection, Observation
from receivers.validation import completed

_DECODED = 99.0
"""From this size on, an extrinsic LLR belongs to a block that has been decoded."""


@dataclass(frozen=True, eq=False)
class Feedback:
    """What the decoder made of a detector's LLRs, as [streams, elements, bits_per_symbol]."""

    format: SlotFormat
    extrinsic: NDArray[np.float32]
    posterior: NDArray[np.float32]

    @cached_property
    def symbols(self) -> tuple[NDArray[np.complex64], NDArray]:
        """The posterior means and variances [streams, elements] of the data."""
        found = map(priors.moments, self.format.constellations, self.posterior)
        means, variances = zip(*found, strict=True)
        return np.stack(means), np.stack(variances)

    def llrs(self, symbols: NDArray, variances: NDArray) -> NDArray[np.float32]:
        """Demap unbiased `symbols` with `variances` [streams, parts or 1, elements]."""
        llrs = np.zeros(self.format.bits_shape, np.float32)
        for stream, each in enumerate(self.format.constellations):
            llrs[stream, :, : each.bits_per_symbol] = priors.extrinsic_llrs(
                each, symbols[stream], variances[stream], self.extrinsic[stream]
            )
        return llrs


class Iterative(Compensating):
    """A detector that can use the decoder's soft output."""

    decoder_passes: Annotated[Count, Neutral(1)] = Field(1, ge=1, le=100)
    """OFDM with a code: detect and decode this many times, each time with the decoder's last soft
    output as the prior. `taps-dd` refits the channel with it. The uncoded BER stays that of the
    first pass."""

    def check(self, link: Link) -> None:
        super().check(link)
        if self.decoder_passes == 1:
            return
        if link.waveform.domain != TIME_FREQUENCY:
            raise SettingError("decoder_passes", f"needs OFDM, not {link.waveform.kind}.")
        if link.waveform.spreads_data:
            raise SettingError(
                "decoder_passes", "does not serve transform precoding. Leave it out."
            )
        if link.code is None:
            raise SettingError(
                "decoder_passes", "feeds the decoder's output back, and the link has no 'code'."
            )
        if not link.code.decodes_softly():
            raise SettingError(
                "decoder_passes",
                f"needs a decoder with soft output, which '{link.code.kind}' lacks. Give its class "
                "the method extrinsic_llrs.",
            )

    @abstractmethod
    def _detect_again(
        self, slot: Observation, estimate: ChannelEstimate, feedback: Feedback
    ) -> NDArray[np.float32]:
        """Return the extrinsic LLRs of a further pass."""

    def _all_passes(
        self, slot: Observation, estimate: ChannelEstimate, refit: bool = True
    ) -> tuple[Detection, ChannelEstimate]:
        first, form = self.detect_with(*data_alone(slot, estimate)), slot.format
        if self.decoder_passes == 1:
            return first, estimate
        llrs = llrs_of(first, form)
        bits = completed(first, form).bits
        for _ in range(self.decoder_passes - 1):
            extrinsic = form.code_layout.extrinsic_llrs(llrs)
            if ((np.abs(extrinsic) >= _DECODED) | (extrinsic == 0)).all():
                break
            feedback = Feedback(form, extrinsic, (llrs + extrinsic).astype(np.float32))
            if refit and isinstance(self.estimator, DecisionDirectedTaps | CancellingTaps):
                estimate = among_users(self.estimator.estimate_behind(slot, None, extrinsic), slot)
            llrs = self._detect_again(*data_alone(slot, estimate), feedback)
        return dataclasses.replace(first, bits=bits, llrs=llrs), estimate
