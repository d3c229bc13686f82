"""`ep` and iterative `lmmse` against Sionna's EP and MMSE-PIC: the time, and the SNR needed."""

from benchmarks.measure import report_speedup, seconds  # isort: skip

from typing import Any

import numpy as np

from channels import Link, SlotKey, transmit
from receivers import RECEIVERS
from receivers.harness.trial import observe

LENGTH, SLOTS, PASSES, ITERATIONS = 2048, 48, 3, 12
LINK = {
    "waveform": {"kind": "ofdm", "subcarriers": 128, "symbols": 1, "cyclic_prefix": 64},
    "modulation": "16qam",
    "antennas": {"tx": 4, "rx": 4},
    "channel": {"kind": "tdl", "profile": "C", "delay_spread": "3 us", "normalize": "slot"},
    "code": {"kind": "ldpc", "rate": 0.5, "length": LENGTH, "iterations": ITERATIONS},
}


def compare(kind: str, snrs: list[float]) -> None:
    import torch
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
    from sionna.phy.mimo import EPDetector, MMSEPICDetector

    link, keys = Link.model_validate(LINK), [SlotKey(1, index) for index in range(SLOTS)]
    passes = PASSES if kind == "lmmse" else 1
    receiver = RECEIVERS.build({"kind": kind, "csi": "perfect", "decoder_passes": passes})
    truths: Any = [transmit(link, link.draw(key), key, "orthogonal").receptions[0] for key in keys]
    places = torch.tensor(truths[0].format.code_layout.places[0])
    gains = torch.tensor(np.stack([each.channel.frequency_response()[0] for each in truths]))
    ep, pic = EPDetector("bit", 4), MMSEPICDetector("bit", "app", 1, "qam", 4)
    encoder = LDPC5GEncoder(LENGTH // 2, LENGTH)
    decoder = LDPC5GDecoder(encoder, num_iter=ITERATIONS, hard_out=False, return_infobits=False)

    def ours(slots: list[Any]) -> list[Any]:
        return [receiver.detect(slot).llrs for slot in slots]

    def theirs(slots: list[Any]) -> Any:
        received = torch.tensor(np.stack([slot.grid[:, 0].T for slot in slots]))
        noise = (torch.eye(4, dtype=torch.complex64) * slots[0].noise_variance).expand_as(gains)
        if kind == "ep":
            return ep(received, gains, noise).transpose(1, 2).numpy()
        prior = torch.zeros(SLOTS, LENGTH)
        for done in range(1, PASSES + 1):
            by_element = prior.reshape(SLOTS, 4, -1, 4).transpose(1, 2)
            llrs = pic(received, gains, noise, by_element).transpose(1, 2)
            if done < PASSES:
                prior[:, places] = decoder(llrs.reshape(SLOTS, -1)[:, places])
        return llrs.numpy()

    def needed(detect: Any) -> str:
        """The mean of the slots' lowest SNRs at which they are decoded."""
        lost = 0
        for snr in snrs:
            found = detect(
                [observe(receiver, t, k, snr) for t, k in zip(truths, keys, strict=True)]
            )
            lost += sum(
                (truth.blocks.decode(llrs, truth.format) != truth.blocks.messages).any()
                for truth, llrs in zip(truths, found, strict=True)
            )
        return f"decodes from {snrs[0] + (lost / SLOTS - 0.5) * (snrs[1] - snrs[0]):.2f} dB"

    hard = [observe(receiver, t, k, snrs[2]) for t, k in zip(truths, keys, strict=True)]
    work = "`ep`" if kind == "ep" else f"`lmmse` with {PASSES} `decoder_passes`"
    rival = "EP" if kind == "ep" else "MMSE-PIC and decoder"
    report_speedup(
        f"{work}, 4×4, 16-QAM, rate 1/2 ({needed(ours)})",
        f"Sionna's {rival} ({needed(theirs)})",
        seconds(lambda: ours(hard)),
        seconds(lambda: theirs(hard), 2),
    )


def main() -> None:
    compare("ep", list(np.arange(9.5, 14.1, 0.5)))
    compare("lmmse", list(np.arange(9.5, 14.1, 0.5)))


if __name__ == "__main__":
    main()
