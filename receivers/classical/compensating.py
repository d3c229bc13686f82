"""The settings with which an OFDM detector compensates interference, distortion and phase drift."""

import dataclasses
from typing import Annotated, Self

import numpy as np

from channels.link import Link
from channels.support.settings import Neutral, SettingError
from channels.waveforms.base import TIME_FREQUENCY
from channels.waveforms.grid_only import NO_SAMPLES
from receivers.classical.per_element import PerElement, among_users
from receivers.compensation import phase
from receivers.compensation.compensator import Compensator
from receivers.compensation.offset import turned_back
from receivers.detection.whitening import Whitener
from receivers.estimators.frequency_fit.taps import DecisionDirectedTaps, Taps
from receivers.estimators.ofdm import ChannelEstimate, OfdmEstimator
from receivers.interface import Detection, Observation

_ROUNDS = 2
"""Of soft decisions and fits, before the channel is estimated again and after."""


class Compensating(PerElement):
    """A detector that can learn more than the channel in the slot. Each part acts only where the
    slot shows evidence of its impairment."""

    whiten: Annotated[bool, Neutral(False)] = False
    """Estimate the covariance of interference across the antennas in the slot, and whiten it."""
    cancel_distortion: Annotated[bool, Neutral(False)] = False
    """OFDM: learn the curve of the transmitter's amplifier in the slot, and subtract its
    distortion."""
    track_phase: Annotated[bool | None, Neutral(False)] = None
    """OFDM: estimate the frequency offset and each symbol's common phase, and turn the samples
    back. By default on where the link has `cfo` or `phase-noise`. Perfect CSI needs none."""

    def for_link(self, link: Link) -> Self:
        resolved = super().for_link(link)
        drifts = any(each.turns_phase for _, each in link.stages())
        serves = link.waveform.domain == TIME_FREQUENCY and not resolved.perfect_csi
        serves = serves and not _hides_data(link)
        if self.track_phase is None and drifts and serves:
            return resolved.model_copy(update={"track_phase": True})
        return resolved

    def check(self, link: Link) -> None:
        super().check(link)
        for name in ("cancel_distortion", "track_phase"):
            if getattr(self, name) and link.waveform.domain != TIME_FREQUENCY:
                raise SettingError(
                    name,
                    f"works on subcarriers, so it needs OFDM, not {link.waveform.kind}. Leave it "
                    "out for this waveform.",
                )
        for name in ("whiten", "cancel_distortion", "track_phase"):
            if getattr(self, name) and (feature := _hides_data(link)):
                raise SettingError(name, f"does not serve {feature}. Leave it out.")
        if self.track_phase and link.simulate == "frequency":
            raise SettingError("track_phase", f"{NO_SAMPLES}.")
        if self.cancel_distortion and (link.precoding or link.adapts_rank):
            raise SettingError(
                "cancel_distortion",
                "rebuilds the signal at each amplifier, which a precoder hides from the receiver. "
                "Leave it out, or use 'whiten: true'.",
            )

    def detect(self, slot: Observation) -> Detection:
        tracks = bool(self.track_phase) and not self.perfect_csi
        if not (self.whiten or self.cancel_distortion or tracks):
            return super().detect(slot)
        course = phase.track(slot) if tracks else np.zeros(slot.format.waveform.samples)
        state = self._compensated(turned_back(slot, course), bool(course.any()))
        plain = state.whitener is None
        detection, used = self._all_passes(*state.for_detector(), refit=plain)
        if self.perfect_csi:
            return detection
        response = (used if plain else state.estimate).response
        if tracks:  # The true channel, which it is scored against, includes the phase.
            turns = slot.format.waveform.remove_prefix(np.exp(1j * course)).mean(axis=-1)
            response = response * (turns * np.exp(1j * state.phases)).astype("c8").reshape(
                -1, 1, 1, 1
            )
        return dataclasses.replace(
            detection,
            channel_estimate=response,
            stated_noise=state.estimate.noise_variance / max(slot.noise_variance, 1e-30),
            diagnostics=state.estimate.diagnostics | detection.diagnostics,
        )

    def _compensated(self, slot: Observation, tracks: bool) -> Compensator:
        feeds_back = type(self.estimator) is DecisionDirectedTaps
        if self.whiten and feeds_back:  # `taps-dd` decides on whitened data.
            state = Compensator(slot, among_users(Taps().estimate(slot, self._decide(slot)), slot))
            state.whiten_from_pilots()
            state.estimate = self._estimate(slot, state.whitener)
        else:
            state = Compensator(slot, self._estimate(slot, None))
            if self.whiten:
                state.whiten_from_pilots()
        if tracks:
            state.refine_phases()
        state.learn_from_data(self.cancel_distortion, _ROUNDS)
        if state.distortion is not None or (feeds_back and state.whitener is not None):
            state.estimate = self._estimate(state.cleaned(), state.whitener)
            state.learn_from_data(self.cancel_distortion, _ROUNDS)
        return state

    def _estimate(self, slot: Observation, whitener: Whitener | None) -> ChannelEstimate:
        estimator = self.estimator
        if not isinstance(estimator, OfdmEstimator):
            return among_users(self._true_channel(slot), slot)
        if whitener is not None and type(estimator) is DecisionDirectedTaps:
            return among_users(estimator.estimate_behind(slot, whitener), slot)
        return among_users(estimator.estimate(slot, self._decide(slot)), slot)


def _hides_data(link: Link) -> str | None:
    """Name what makes a data element differ from a point of the constellation, if anything does."""
    if link.superimposes_pilots:
        return "superimposed pilots"
    return "transform precoding" if link.waveform.spreads_data else None
