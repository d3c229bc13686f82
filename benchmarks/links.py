"""The channel and the LDPC decoder against stock Sionna, and the memory of a massive-MIMO slot."""

from benchmarks.measure import report, report_speedup, seconds  # isort: skip

import itertools
import subprocess
import sys
from typing import Any

import numpy as np

from channels import Link, SlotKey
from channels.coding.ldpc import Ldpc, sionna_encoder
from channels.fading.tr38901.clustered import LINKS_IN_BATCH, Clustered
from channels.fading.tr38901.urban import Urban
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, simulate

DUAL = {"columns": 2, "polarization": "dual"}
CDL = {
    "waveform": {"kind": "otfs", "subcarriers": 1024, "symbols": 14, "cyclic_prefix": 72},
    "channel": {
        "kind": "cdl",
        "profile": "C",
        "delay_spread": "10 ns",
        "carrier": "4 GHz",
        "speed": "150 km/h",
    },
}
UMA = {
    "waveform": {"kind": "ofdm", "subcarriers": 512, "symbols": 20, "cyclic_prefix": 32},
    "channel": {"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h"},
    "antennas": {"tx": DUAL, "rx": DUAL},
}
MASSIVE = UMA | {
    "antennas": {"tx": 2, "users": 2, "rx": {"rows": 8, "columns": 8}},
    "pilots": {"kind": "block", "size": 4},
    "modulation": "16qam",
}


def channel_speed(work: str, settings: dict[str, Any]) -> None:
    """Our time is the mean over a whole batch of new slots, so it includes drawing the rays."""
    import torch
    from sionna.phy.channel import TimeChannel

    link = Link.model_validate(settings)
    fading, scene = link.channel, link.scene
    assert isinstance(fading, Clustered)
    signal = complex_normal(np.random.default_rng(0), (scene.tx, scene.samples))
    indices, model = itertools.count(), fading.model_for(scene)
    stock = TimeChannel(model, scene.sample_rate, scene.samples, l_min=-6, l_max=link.taps - 7)

    def ours() -> None:
        for index in itertools.islice(indices, LINKS_IN_BATCH):
            link.draw(SlotKey(1, index)).apply(signal)

    def theirs() -> None:
        if isinstance(fading, Urban):
            fading.drop(model, 1, 1)
        stock(torch.tensor(signal)[None, None])

    against = "Sionna's `TimeChannel`, the same taps"
    report_speedup(work, against, seconds(ours) / LINKS_IN_BATCH, seconds(theirs, 2, False))


def decoder_speed(esn0_db: float, blocks: int = 256) -> None:
    import torch
    from sionna.phy.fec.ldpc import LDPC5GDecoder

    code, rng = Ldpc(rate=0.3125, length=2048), np.random.default_rng(0)
    messages = rng.integers(2, size=(blocks, code.info_bits), dtype=np.uint8)
    variance = 10 ** (-esn0_db / 10)  # QPSK, each axis scaled to ±1
    received = 2.0 * code.encode(messages) - 1 + rng.normal(0, variance**0.5, (blocks, code.length))
    llrs = (2 * received / variance).astype(np.float32)
    stock = LDPC5GDecoder(sionna_encoder(code.info_bits, code.length))
    decided: dict[str, np.ndarray] = {}
    # Sionna is fastest on batches that stay in the cache.
    batches = torch.tensor(llrs).split(16)
    ours = seconds(lambda: decided.update(ours=code.decode(llrs)))
    theirs = seconds(
        lambda: decided.update(theirs=np.concatenate([stock(each) for each in batches])), 1, False
    )
    errors = {name: (bits != messages).any(axis=1).sum() for name, bits in decided.items()}
    report_speedup(
        f"LDPC decoding, {blocks} blocks of 2,048 bits at rate 0.3125, {errors['ours']} wrong",
        f"Sionna's `LDPC5GDecoder`, 20 iterations, {errors['theirs']} wrong",
        ours,
        theirs,
    )


def min_sum_speed(ebn0_db: float = 1.0, blocks: int = 192) -> None:
    exact, quick = (
        Ldpc(rate=0.5, length=8448, decoder=name) for name in ("sum-product", "min-sum")
    )
    rng, variance = np.random.default_rng(0), 10 ** (-ebn0_db / 10)
    messages = rng.integers(2, size=(blocks, exact.info_bits), dtype=np.uint8)
    received = 2.0 * exact.encode(messages) - 1 + rng.normal(0, variance**0.5, (blocks, 8448))
    llrs = (2 * received / variance).astype(np.float32)
    wrong = [(code.decode(llrs) != messages).any(axis=1).sum() for code in (quick, exact)]
    report_speedup(
        f"`min-sum`, {blocks} blocks of 8,448 bits at rate 1/2, {wrong[0]} wrong",
        f"our `sum-product`, {wrong[1]} wrong",
        seconds(lambda: quick.decode(llrs), warm_up=False),
        seconds(lambda: exact.decode(llrs), warm_up=False),
    )


def massive_slots() -> None:
    """Prints the peak memory of this process, in GB, after a few slots."""
    import resource

    link, receiver = Link.model_validate(MASSIVE), RECEIVERS.build({"kind": "lmmse", "csi": "ls"})
    for index in range(3):
        simulate(receiver, link, SlotKey(1, index), 10)
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9)


def peak_memory() -> None:
    script = "from benchmarks.links import massive_slots; massive_slots()"
    peak = float(subprocess.check_output([sys.executable, "-c", script]))
    work = "peak memory of a process that draws, sends and detects 64×4 UMa slots"
    report(work, "", f"{peak:.2f} GB")


def main() -> None:
    peak_memory()  # First: a child process inherits its parent's peak.
    channel_speed("a CDL-C slot drawn and applied, 1024×14, 150 km/h", CDL)
    channel_speed("a 4×4 UMa slot drawn and applied, 512×20, 30 km/h", UMA)
    decoder_speed(esn0_db=-1.1)
    min_sum_speed()


if __name__ == "__main__":
    main()
