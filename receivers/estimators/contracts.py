"""What a user's estimator must return. It works on its own copy of the slot."""

from dataclasses import replace

import numpy as np

from channels.user_code.contracts import Call, PartError, array, contract
from receivers.detection.time_channel import OtfsChannel
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.estimators.otfs import OtfsEstimator
from receivers.interface import Observation
from receivers.isolation import private_copy


def _own(slot: Observation) -> Observation:
    return replace(private_copy(slot), samples=slot.samples.copy())


@contract(OfdmEstimator, "estimate")
def _ofdm(call: Call, part: OfdmEstimator, slot: Observation, decide: Decide) -> ChannelEstimate:
    if not isinstance(estimate := call(_own(slot), decide), ChannelEstimate):
        raise PartError(
            part, f"must return a receivers.ChannelEstimate, not {type(estimate).__name__}."
        )
    symbols, subcarriers = slot.format.waveform.shape
    rows = 1 if np.shape(estimate.response)[:1] == (1,) else symbols
    shape = (rows, subcarriers, len(slot.samples), slot.format.streams)
    axes = "[symbols or 1, subcarriers, rx, streams]"
    response = array(part, "its response", estimate.response, axes, shape, np.complex64)
    variance = array(part, "its noise_variance", estimate.noise_variance, "of a number", (), float)
    if variance <= 0:
        raise PartError(part, "must give a noise_variance above 0, such as slot.noise_variance.")
    return replace(estimate, response=response, noise_variance=float(variance))


@contract(OtfsEstimator, "estimate")
def _otfs(call: Call, part: OtfsEstimator, slot: Observation) -> OtfsChannel:
    if not isinstance(estimate := call(_own(slot)), OtfsChannel):
        raise PartError(
            part, f"must return a receivers.OtfsChannel, not {type(estimate).__name__}."
        )
    return estimate
