"""Multi-Mode StructNet: MMRC-DF in time, the optional compensation, then StructNet in frequency."""

from typing import Annotated

import numpy as np
from pydantic import Field

from channels.link import Link
from channels.slot_format import SlotFormat
from channels.support.settings import Count, SettingError, any_case
from receivers.detection.soft_bits import tempered_llrs
from receivers.interface import Detection, Observation
from receivers.needs import Need, needs
from receivers.reservoir.multimode.mmrc import Mmrc
from receivers.structured.shifting import Complexes, joint_channel, joint_views
from receivers.structured.structnet import StructNet, StructNetSettings
from receivers.structured.training import Optimizer


@needs(Need.AXES)
class MultiModeStructNet(StructNetSettings, Mmrc):
    """Algorithm 1 of Li, Xu, Zheng and Liu, "Real-Time Machine Learning for Multi-User Massive
    MIMO: Symbol Detection Using Multi-Mode StructNet".

    The reservoir feeds back its own hard decisions, so the classifier can run after it.
    """

    kind: str = "multimode-structnet"
    feedback: bool = True
    """Whether readout and classifier go on learning from their decisions, after each symbol."""
    group: Count = Field(48, ge=1)
    """Neighbouring subcarriers that share a classifier."""
    epochs: Count = Field(10, ge=1)
    """Steps of training on the pilots, each on all of them."""
    feedback_epochs: Count = Field(2, ge=0)
    """With feedback, the classifier's steps of training on each decided symbol."""
    optimizer: Annotated[Optimizer, any_case(Optimizer)] = "adam"
    """How the classifier is trained."""
    learn_channel: bool = True
    """Whether the parameter-estimation layer trains the channel that the shifts follow."""

    def check(self, link: Link) -> None:
        if self.decision != "nearest":
            raise SettingError(
                "decision",
                f"'{self.kind}' decides with its classifier. For the joint decision in its place, "
                "use {kind: mmrc, feedback: true, decision: joint}.",
            )
        super().check(link)

    def decide(self, slot: Observation, grid: Complexes) -> Detection:
        slot_format, mask = slot.format, slot.format.pilot_mask
        # The classifier counts in half steps. The other streams would then swamp its own, which
        # the shifts keep near ±1, so they enter at unit power.
        scale = np.array(
            [[c.half_step] * len(grid) for c in slot_format.constellations], np.float32
        )
        scale[:, 0] = 1
        channel = joint_channel(residual_channel(grid, slot_format)) * scale[..., None]
        net = StructNet(self, slot_format.constellations, channel, slot.rng)
        views, sounded = joint_views(grid) * scale[..., None, None], mask.any(axis=1)
        loss = net.fit(views[:, :, sounded], slot_format.pilots[:, sounded])
        symbols, llrs = [], []
        for symbol in np.flatnonzero(~sounded):
            view = views[:, :, symbol, None]
            decisions = net.detect(view)
            symbols.append(decisions.symbols[:, 0])
            llrs.append(decisions.llrs[:, 0])
            if self.feedback and symbol + 1 < len(mask):
                net.fit(view, decisions.symbols, epochs=self.feedback_epochs)
        return Detection(
            bits=slot_format.decide(np.concatenate(symbols, axis=1)),
            llrs=tempered_llrs(np.concatenate(llrs, axis=1), slot_format.data(grid), slot_format),
            symbols=slot_format.data(grid),
            diagnostics={
                "training_loss": loss,
                "trainable_parameters": sum(each.size for each in net.classifier.parameters),
            },
        )


def residual_channel(grid: Complexes, slot_format: SlotFormat) -> Complexes:
    """[subcarriers, outputs, streams]: what is left of the channel in the equalized `grid`.

    The paper's equation 3 inverts each subcarrier's matrix of pilots, which is often singular. This
    is the LMMSE estimate instead, around the gain of the whole band.
    """
    sounded = slot_format.pilot_mask.any(axis=1)
    sent, seen = (each[:, sounded].transpose(2, 0, 1) for each in (slot_format.pilots, grid))
    sent, streams = sent.astype(np.complex128), len(grid)
    gram, cross = sent @ sent.conj().mT, seen @ sent.conj().mT
    mean = cross.sum(axis=0) @ np.linalg.pinv(gram.sum(axis=0))
    # The prior leaves half of the error to the channel, and half to noise.
    ripple = (cross - mean @ gram) @ np.linalg.inv(gram + streams * np.eye(streams))
    return (mean + ripple).astype(np.complex64)
