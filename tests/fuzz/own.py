"""A user's parts of every sort, for the random campaigns."""

import numpy as np
import torch

from channels import BlockCode, Hertz, Impairment, Multipath, Paths, Pilots, Precoder, Waveform
from receivers import (
    BatchReceiver,
    ChannelEstimate,
    Detection,
    OfdmEstimator,
    Prepared,
    Receiver,
    SequenceReceiver,
    SlotMetric,
)


class Echoes(Multipath):
    doppler: Hertz = 0.0

    def max_delay(self):
        return 1e-6

    def max_doppler(self):
        return self.doppler

    def paths(self, scene, rng):
        gains = rng.normal(size=(scene.rx, scene.tx, 2, 2)) @ [0.5, 0.5j]
        return Paths(gains, [0, 1e-6], self.doppler * rng.uniform(-1, 1, 2))


class SingleCarrier(Waveform):
    def modulate(self, grid):
        return self.add_prefix(grid)

    def demodulate(self, samples, advance=0):
        return self.remove_prefix(samples, advance)


class Comb(Pilots):
    def mask(self, waveform, streams):
        return np.indices(waveform.shape)[1] % 3 == 0


class Repeat(BlockCode):
    def encode(self, messages):
        return np.tile(messages, 2)

    def decode(self, llrs):
        return llrs.reshape(len(llrs), 2, -1).sum(axis=1) > 0


class Offset(Impairment):
    def apply(self, signal, site):
        return signal + 0.05 * site.generator().normal()


class FirstAntennas(Precoder):
    def weights(self, state):
        return np.eye(state.channel.shape[-1], state.streams) * np.exp(1j * state.rng.random())


class Flat(OfdmEstimator):
    def estimate(self, slot, decide):
        pilots, subcarriers = slot.format.pilots, slot.format.waveform.subcarriers
        power = np.maximum((abs(pilots) ** 2).sum(axis=(1, 2)), 1e-9)
        gains = torch.tensor(np.einsum("rmk,smk->rs", slot.grid, pilots.conj()) / power)
        response = gains.requires_grad_().expand(1, subcarriers, -1, -1)
        return ChannelEstimate(response, 2 * slot.noise_variance)


class Worst(SlotMetric):
    def measure(self, slot):
        return (slot.detection.bits != slot.truth.bits).mean(axis=(1, 2)).max()


class Blind(Receiver):
    def prepare(self, history):
        return Prepared({"turn": np.exp(0.1j * history.generator().random(1))})

    def detect(self, slot):
        first = slot.format.data(slot.grid)[:1] * slot.prepared.arrays["turn"]
        return Detection(symbols=first.repeat(slot.format.streams, axis=0))


class Remembers(SequenceReceiver):
    def start(self, prepared):
        return {"turn": 1}

    def step(self, slot, state):
        first = slot.format.data(slot.grid)[:1]
        state["turn"] *= np.exp(0.1j * abs(first).mean())
        return Detection(symbols=(first * state["turn"]).repeat(slot.format.streams, axis=0))


class Decodes(Receiver):
    def check(self, link):
        if link.code is None:
            raise ValueError("it decodes, so the link needs a code")

    def detect(self, slot):
        layout = slot.format.code_layout
        return Detection(decoded_bits=layout.decode(slot.rng.normal(size=slot.format.bits_shape)))


class Network(BatchReceiver):
    def load(self, prepared):
        return torch.nn.Linear(2, 10)

    def detect_batch(self, model, batch):
        form = batch.format
        grid = torch.view_as_real(batch.inputs["grid"][:, :1]).expand(-1, form.streams, -1, -1, -1)
        return Detection(llrs=batch.data(model(grid)[..., : form.bits_per_symbol]).bfloat16())
