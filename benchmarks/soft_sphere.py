"""The soft sphere decoder against Sionna's soft K-best, with the BLER of both on the same slots."""

from benchmarks.measure import report_speedup, seconds  # isort: skip

import numpy as np

from channels import Link, SlotKey, transmit
from receivers import RECEIVERS
from receivers.harness.trial import observe

ARRAY = {"columns": 2, "polarization": "dual"}


def soft_sphere_speed(modulation: str, snr_db: float, slots: int = 96) -> None:
    import torch
    from sionna.phy.mimo import KBestDetector

    width = {"16qam": 4, "64qam": 6}[modulation]
    link = Link.model_validate(
        {
            "waveform": {"kind": "ofdm", "subcarriers": 128, "symbols": 1, "cyclic_prefix": 24},
            "modulation": modulation,
            "antennas": {"tx": ARRAY, "rx": ARRAY},
            "channel": {"kind": "uma", "carrier": "2.5 GHz"},
            "code": {"kind": "ldpc", "rate": 0.5, "length": 512 * width},
        }
    )
    receiver = RECEIVERS.build({"kind": "sphere", "soft": True, "csi": "perfect"})
    keys = [SlotKey(1, index) for index in range(slots)]
    truths = [transmit(link, link.draw(key), key, "orthogonal").receptions[0] for key in keys]
    seen = [observe(receiver, truth, key, snr_db) for truth, key in zip(truths, keys, strict=True)]
    gains = torch.tensor(np.concatenate([t.channel.frequency_response()[0] for t in truths]))
    received = torch.tensor(np.concatenate([slot.grid[:, 0].T for slot in seen]))
    noise = torch.eye(4, dtype=torch.complex64) * seen[0].noise_variance
    detector, llrs = KBestDetector("bit", 4, 64, "qam", width), {}

    def ours() -> None:
        llrs["ours"] = [receiver.detect(slot).llrs for slot in seen]

    def theirs() -> None:
        batches = zip(received.split(128), gains.split(128), strict=True)
        llrs["theirs"] = [detector(y, h, noise).transpose(0, 1).numpy() for y, h in batches]

    def bler(name: str) -> str:
        wrong = [
            (truth.blocks.decode(own, truth.format) != truth.blocks.messages).any()
            for truth, own in zip(truths, llrs[name], strict=True)
        ]
        return f"BLER {np.mean(wrong):.2f}"

    fast, slow = seconds(ours, 2), seconds(theirs, 1, False)
    work = f"soft `sphere`, 4×4 UMa, {2**width}-QAM, rate 1/2, SNR {snr_db:g} dB ({bler('ours')})"
    report_speedup(work, f"Sionna's soft K-best (64) ({bler('theirs')})", fast, slow)


def main() -> None:
    soft_sphere_speed("16qam", 14)
    soft_sphere_speed("64qam", 20)


if __name__ == "__main__":
    main()
