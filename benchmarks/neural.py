"""`SlotDataset` against stock Sionna generators, and what a campaign adds to a network's time."""

from benchmarks.measure import report, report_speedup, seconds  # isort: skip

import itertools
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from ruamel.yaml import YAML
from sionna.phy import channel, mapping, ofdm
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.utils import complex_normal
from torch.utils.data import DataLoader, default_collate

from campaign.execution.detect import Detect, SlotRange
from campaign.execution.realize import Realize
from campaign.planning.plan import plan
from channels import Link
from channels.fading.paths import PULSE_REACH
from receivers import SlotDataset

EXAMPLE = Path(__file__).parents[1] / "examples" / "deeprx"
SMALL = YAML(typ="safe").load(EXAMPLE / "deeprx.yaml")["link"]
WIDE = SMALL | {"waveform": SMALL["waveform"] | {"subcarriers": 312, "cyclic_prefix": 22}}
BATCH = 16


def stock_generator(link: Link, in_time: bool) -> Callable[[int], Any]:
    """Batches of received grids and bits. Only `in_time` is the same link: in the frequency domain
    the channel stands still within a symbol, so the subcarriers do not interfere."""
    waveform, width = link.waveform, link.constellation.bits_per_symbol
    grid = ofdm.ResourceGrid(
        waveform.symbols,
        waveform.subcarriers,
        waveform.subcarrier_spacing,
        cyclic_prefix_length=waveform.cyclic_prefix,
        pilot_pattern="kronecker",
        pilot_ofdm_symbol_indices=[2],
    )
    last, speed = link.taps - 1 - PULSE_REACH, link.channel.speed
    if link.channel.drawn_by_sionna:
        model = link.channel.model_for(link.scene)
    else:
        model = TDL("C300", 300e-9, 3.5e9, min_speed=speed, max_speed=speed, num_rx_ant=2)
    source, mapper = mapping.BinarySource(), mapping.Mapper("qam", width)
    to_grid, modulator = ofdm.ResourceGridMapper(grid), ofdm.OFDMModulator(waveform.cyclic_prefix)
    demodulator = ofdm.OFDMDemodulator(waveform.subcarriers, -PULSE_REACH, waveform.cyclic_prefix)
    filtered = channel.TimeChannel(
        model, waveform.sample_rate, waveform.samples, l_min=-PULSE_REACH, l_max=last
    )
    multiplied = channel.OFDMChannel(model, grid)

    @torch.no_grad()
    def generate(batch: int) -> Any:
        bits = source([batch, 1, 1, grid.num_data_symbols * width])
        sent = to_grid(mapper(bits))
        signal = demodulator(filtered(modulator(sent))) if in_time else multiplied(sent)
        return signal + 0.3 * complex_normal(signal.shape), bits

    return generate


def dataset_speed(settings: dict[str, Any]) -> None:
    """Sionna draws the profile C for us too, slot by slot. TDLC300 is drawn in stacks."""
    standard = {"kind": "tdl", "profile": "TDLC300", "carrier": "3.5 GHz", "speed": "60 km/h"}
    grid = {"simulate": "frequency"}
    for changes in ({}, grid, grid | {"channel": standard}):
        link = Link.model_validate(settings | changes)
        in_time, loader = link.simulate == "time", iter(DataLoader(SlotDataset(link, (0, 20)), 64))
        ours = seconds(lambda loader=loader: list(itertools.islice(loader, 2))) / 128
        generate, batches = stock_generator(link, in_time), (1, 4) if in_time else (16, 64)
        theirs = min(seconds(lambda n=n, g=generate: g(n), 2) / n for n in batches)
        report_speedup(
            f"a training slot in {link.simulate}, {link.waveform.subcarriers}×14, profile "
            f"{link.channel.profile}, 60 km/h",
            f"Sionna's `{'TimeChannel' if in_time else 'OFDMChannel'}`, at its best batch size",
            ours,
            theirs,
        )


def harness_share(width: int, slots: int = 32) -> None:
    """The campaign's task adds noise, demodulates, stacks, checks and scores. Only a point's first
    slots are looked at for slips, so these are later ones."""
    sys.path.insert(0, str(EXAMPLE))
    from network import Network

    network = Network(width).eval()
    with tempfile.TemporaryDirectory() as folder:
        torch.save(network.state_dict(), checkpoint := Path(folder, "random.pt"))
        manifest = {
            "link": SMALL,
            "sweep": {"snr_db": [4, 8, 12, 16]},
            "receivers": {
                "net": {
                    "kind": f"{EXAMPLE}/deeprx.py:DeepRx",
                    "checkpoint": str(checkpoint),
                    "width": width,
                }
            },
        }
        (group,) = plan(manifest).groups
        draw = Realize(slots, 2 * slots, tuple(group.specs), 0)
        drawing, block = seconds(lambda: draw.run(group), 2), draw.run(group)[1]
        task = Detect(
            tuple(SlotRange(p, slots, 2 * slots, slots + np.arange(slots)) for p in group.specs),
            {},
            0,
            {},
        )
        data = SlotDataset(SMALL, 10)
        batch = default_collate([data[index] for index in range(BATCH)])

        @torch.no_grad()
        def bare() -> None:
            for _ in range(len(group.specs) * slots // BATCH):
                network(batch)

        assert not any(each.failure for each in task.run(group, block)[0].outcomes)
        both = (lambda: task.run(group, block), bare)
        pairs = [[seconds(each, 1, warm_up=False) for each in both] for _ in range(5)]
    whole, own = np.min(pairs, axis=0)
    work = f"what a campaign adds to the DeepRx example with {width} channels, 4 SNRs"
    against = f"the network alone on ready batches, {1e3 * own / slots / 4:.2f} ms a slot"
    report(f"{work}: noise, FFT, batching and scoring", against, f"{whole / own - 1:+.0%}")
    report(f"{work}: drawing the slots, shared by all receivers", against, f"{drawing / own:+.0%}")


def main() -> None:
    torch.set_num_threads(1)
    dataset_speed(SMALL)
    dataset_speed(WIDE)
    harness_share(24)
    harness_share(96)


if __name__ == "__main__":
    main()
