"""The sphere decoder against Sionna's K-best."""

from benchmarks.measure import report_speedup, seconds  # isort: skip

import numpy as np

from channels import Link, SlotKey, transmit
from receivers import RECEIVERS
from receivers.detection.tree_search import closest_points
from receivers.harness.trial import observe

UMA = {"kind": "uma", "carrier": "2.5 GHz", "speed": "30 km/h"}


def sphere_speed(ebn0_db: float, slots: int = 16) -> None:
    """On the true channel of one symbol from each of `slots` drops."""
    import torch
    from sionna.phy.mimo import KBestDetector

    array = {"columns": 2, "polarization": "dual"}
    waveform = {"kind": "ofdm", "subcarriers": 512, "symbols": 1, "cyclic_prefix": 36}
    link = Link.model_validate(
        {
            "waveform": waveform,
            "modulation": "64qam",
            "antennas": {"tx": array, "rx": array},
            "channel": UMA,
        }
    )
    receiver = RECEIVERS.build({"kind": "sphere", "csi": "perfect"})
    keys, snr_db = [SlotKey(1, index) for index in range(slots)], link.snr_db(ebn0_db)
    truths = [transmit(link, link.draw(key), key, "orthogonal").receptions[0] for key in keys]
    seen = [observe(receiver, truth, key, snr_db) for truth, key in zip(truths, keys, strict=True)]
    channel = np.concatenate([truth.channel.frequency_response() for truth in truths])
    grid = np.concatenate([slot.grid for slot in seen], axis=1)
    bits = np.stack([truth.bits for truth in truths], axis=1)
    slot_format, rates = seen[0].format, {}

    def ours() -> None:
        points, _ = closest_points(channel, grid, slot_format.constellations, receiver.max_nodes)
        rates["ours"] = np.mean(slot_format.decide(points) != bits)

    detector = KBestDetector("bit", 4, 64, "qam", 6, hard_out=True)
    received, gains = torch.tensor(grid.transpose(1, 2, 0)), torch.tensor(channel)
    noise = torch.eye(4, dtype=torch.complex64).expand(512, 4, 4) * seen[0].noise_variance

    def theirs() -> None:
        found = torch.stack([detector(y, h, noise) for y, h in zip(received, gains, strict=True)])
        rates["theirs"] = np.mean(found.permute(2, 0, 1, 3).numpy() != bits)

    fast, slow = seconds(ours), seconds(theirs, 2, False)
    work = f"`sphere`, 4×4 UMa, 64-QAM, Eb/N0 {ebn0_db:g} dB (BER {rates['ours']:.2e})"
    report_speedup(work, f"Sionna's K-best (64) (BER {rates['theirs']:.2e})", fast, slow)


def main() -> None:
    for ebn0_db in (18, 6):
        sphere_speed(ebn0_db)


if __name__ == "__main__":
    main()
