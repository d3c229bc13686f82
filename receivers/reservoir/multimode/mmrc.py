"""Multi-mode reservoir computing: MMRC, and with feedback MMRC-DF."""

import dataclasses
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.support.settings import Count, Neutral, SettingError, any_case
from receivers.interface import Detection, Observation
from receivers.reservoir.multimode.alternating import AlternatingEqualizer
from receivers.reservoir.multimode.compensation import CompensationModule
from receivers.reservoir.multimode.joint_decision import joint_points
from receivers.reservoir.multimode.label_errors import LabelError, mislabelled
from receivers.reservoir.multimode.two_mode import FeatureQueue, two_mode_states, two_mode_weights
from receivers.reservoir.time_domain import TimeDomain, check_readout
from receivers.reservoir.timing import continued, pilot_block
from receivers.reservoir.weights import input_weights

Decision = Literal["nearest", "joint"]

MAX_CORRELATIONS = 2**23
"""Lags × pairs of inputs. With their rearranged copies, this many take about 1 GB."""

_RIDGE = 0.2
"""Of the ridge that a one-sided readout of as many features gets. Each side is scaled by the
other, so no such level follows from the noise; this one did best on history slots."""


class Mmrc(TimeDomain):
    """A reservoir that keeps the shape of the antenna array, with a readout on each of its sides.

    Li, Xu, Zheng and Liu, "Real-Time Machine Learning for Multi-User Massive MIMO: Symbol Detection
    Using Multi-Mode StructNet", sections III-B and IV.
    """

    kind: str = "mmrc"
    neurons: Count = Field(8, ge=0, le=32)
    """Neurons along each side of the square state. With 0 the readout sees only the window."""
    window: Count = Field(32, ge=1, le=1024)
    """Samples of each antenna that the reservoir and the readout see at once."""
    iterations: Count = Field(5, ge=1, le=1000)
    """Alternations between the readout's sides, on the pilots."""
    feedback_iterations: Count = Field(5, ge=1, le=1000)
    """Alternations on each symbol that is fed back. They take most of the time."""
    users: Count | None = Field(None, ge=1)
    """Rows of the output matrix, among which the streams are divided. By default the link's users
    in the uplink, and 1 in the downlink."""
    compensation: bool = False
    """Whether a second reservoir undoes the amplifier's distortion."""
    compensator: CompensationModule = CompensationModule()
    """The settings of the reservoir that `compensation` adds."""
    label_errors: float = Field(0.0, ge=0, le=1)
    """The share of the pilots that are replaced by wrong labels before training."""
    label_error_kind: Annotated[LabelError, any_case(LabelError)] = "neighbour"
    """A wrong label is a `neighbour` of the right one, or a `random` point."""
    decision: Annotated[Decision, any_case(Decision), Neutral("nearest")] = "nearest"
    """The paper takes each stream's `nearest` point. `joint` decides all streams together, with the
    covariance of their errors. It changes the bits, but neither the feedback nor the LLRs."""

    def for_link(self, link: Link) -> Self:
        users = link.antennas.users if link.direction == "uplink" else 1
        return self.model_copy(update={"users": self.users or users})

    def check(self, link: Link) -> None:
        super().check(link)
        if self.decision == "joint" and not link.constellation.separable:
            raise SettingError(
                "decision", f"joint searches each axis, which {link.modulation} lacks. Use nearest."
            )
        samples = pilot_block(link.waveform, link.pilot_mask)
        if not samples:
            raise SettingError(
                "link.pilots",
                f"'{self.kind}' trains on whole OFDM symbols at the start of the slot. Use "
                "'pilots: {kind: block, size: 4}', or the receiver 'rc'.",
            )
        streams, users = link.streams_per_receiver, self.users or 1
        if streams % users:
            raise SettingError("users", f"{streams} streams do not divide among {users} users.")
        rows, antennas = link.antennas.rx.rows, link.antennas.rx.count
        pairs = antennas * max(antennas, self.neurons**2)
        if self.window * pairs > MAX_CORRELATIONS:
            raise SettingError(
                "window",
                f"{self.window} samples × {pairs:,} pairs of antennas and neurons is beyond the "
                f"limit of {MAX_CORRELATIONS:,}. Use a shorter window, fewer neurons or a smaller "
                "array.",
            )
        sides = rows + antennas // rows
        equations = self.remembered(link, samples * min(users, streams // users))
        check_readout("window", self.window, sides, 2 * self.neurons, equations)
        self.check_memory(self.window * sides + 2 * self.neurons)
        if self.compensation:
            module = self.compensator
            inputs = module.inputs(streams)
            check_readout("compensator.window", module.window, inputs, module.neurons, samples)

    def detect(self, slot: Observation) -> Detection:
        if self.label_errors:
            rng = slot.rng.spawn(1)[0]
            wrong = mislabelled(slot.format, self.label_errors, self.label_error_kind, rng)
            slot = dataclasses.replace(slot, format=wrong)
        return super().detect(slot)

    def equalize(self, slot: Observation) -> tuple[NDArray[np.complex64], dict[str, float]]:
        grid, diagnostics = super().equalize(slot)
        if self.compensation:
            grid = self.compensator.apply(slot, grid)
            diagnostics["trainable_parameters"] += self.compensator.parameters(len(grid))
        return grid, diagnostics

    def decide(self, slot: Observation, grid: NDArray[np.complex64]) -> Detection:
        detection = super().decide(slot, grid)
        if self.decision == "nearest":
            return detection
        points = slot.format.data(joint_points(grid, slot.format))
        return dataclasses.replace(detection, bits=slot.format.decide(points))

    def fit(self, slot: Observation) -> AlternatingEqualizer:
        slot_format, waveform = slot.format, slot.format.waveform
        delay = slot_format.timing_offset + self.window // 2
        signal = continued(slot.samples, waveform, delay)
        signal = signal.reshape(-1, slot_format.array.rows, signal.shape[-1])
        memory = self.recall(slot)
        fixed = memory.fixed(
            lambda: two_mode_weights(
                slot.rng,
                self.neurons,
                signal.shape[:2],
                self.window,
                self.spectral_radius,
                self.input_scale,
            )
        )
        queue = FeatureQueue(signal, two_mode_states(signal, *fixed), self.window)
        # Rank adaptation may leave a number of streams that the users do not share equally.
        users = self.users if self.users and slot_format.streams % self.users == 0 else 1
        left, right = (
            input_weights(slot.rng, (outputs, queue.count))
            for outputs in (users, slot_format.streams // users)
        )
        equalizer = AlternatingEqualizer(
            queue,
            (left, right),
            delay=delay,
            ridge=self.ridge * _RIDGE * slot.noise_variance * queue.count,
            iterations=self.iterations,
            feedback_iterations=self.feedback_iterations,
            forgetting=self.forgetting,
        )
        if "readout" in memory.held:
            equalizer.resume(memory.held["readout"], memory.kept)
        block = pilot_block(waveform, slot_format.pilot_mask)
        equalizer.learn(waveform.modulate(slot_format.pilots)[:, :block])
        memory.held["readout"] = equalizer.state()
        return equalizer
