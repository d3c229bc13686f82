"""A slot of the conformance case G-FR1-A4-8 against Sionna, and the memory of the largest slot."""

from benchmarks.measure import campaign_slot, report, report_speedup, seconds  # isort: skip

import itertools
import subprocess
import sys
from pathlib import Path

from channels import Link, SlotKey, noise_variance
from receivers import RECEIVERS, simulate

SNR_DB = 8.0
BATCH = 16
A4_8 = {
    "waveform": {"kind": "nr", "resource_blocks": 25, "subcarrier_spacing": "15 kHz"},
    "pilots": {"kind": "dmrs", "additional_position": 1},
    "code": {"kind": "nr", "mcs": 16, "decoder": "min-sum"},
    "antennas": {"tx": 1, "rx": 2},
    "channel": {"kind": "tdl", "profile": "TDLC300", "doppler": "100 Hz"},
}
ESTIMATORS = {
    "Sionna's estimator": {"kind": "ls", "over_time": "linear"},
    "`interpolated`": "interpolated",
}
DECODERS = {"sum-product": "boxplus-phi", "min-sum": "offset-minsum"}
"""Our name, and Sionna's for the same rule at the checks."""
LARGEST = A4_8 | {
    "waveform": {"kind": "nr", "resource_blocks": 273, "subcarrier_spacing": "30 kHz"},
    "antennas": {"tx": 4, "rx": 64},
    "channel": {"kind": "tdl", "profile": "TDLB100", "doppler": "100 Hz"},
    "harq": {"transmissions": 4},
}


def our_slot(estimator: str, decoder: str) -> float:
    """Seconds to draw, send, estimate, detect, decode, score and store one slot."""
    link = A4_8 | {"code": {"kind": "nr", "mcs": 16, "decoder": decoder}, "simulate": "frequency"}
    return campaign_slot(link, ESTIMATORS[estimator], SNR_DB, 32 * BATCH)[0]


def sionnas_slot(decoder: str, estimator: str = "lin", snr_db: float = SNR_DB) -> float:
    """The same in Sionna's PUSCH chain, batched, with the channel applied in frequency."""
    import torch
    from sionna.phy import nr
    from sionna.phy.channel import OFDMChannel
    from sionna.phy.channel.tr38901 import TDL

    torch.set_num_threads(1)
    config = nr.PUSCHConfig()
    config.carrier.n_size_grid, config.tb.mcs_index, config.dmrs.additional_position = 25, 16, 1
    transmitter = nr.PUSCHTransmitter(config)
    perfect, dmrs = estimator == "perfect", config.dmrs
    settings = dmrs.length, dmrs.additional_position, dmrs.num_cdm_groups_without_data, estimator
    csi = estimator if perfect else nr.PUSCHLSChannelEstimator(transmitter.resource_grid, *settings)
    decode = nr.TBDecoder(transmitter._tb_encoder, cn_update=DECODERS[decoder])
    receiver = nr.PUSCHReceiver(transmitter, channel_estimator=csi, tb_decoder=decode)
    model = TDL("C300", 300e-9, 3e9, min_speed=10.0, max_speed=10.0, num_rx_ant=2)
    channel = OFDMChannel(model, transmitter.resource_grid, return_channel=True)
    variance = torch.tensor(noise_variance(snr_db))

    def work(batch: int = BATCH) -> None:
        with torch.inference_mode():
            grid, messages = transmitter(batch)
            received, gains = channel(grid, variance)
            decoded = receiver(received, variance, gains if perfect else None)
            (decoded != messages).any(dim=-1).sum()

    work(1)
    return seconds(work, repeats=2, warm_up=False) / BATCH


def largest_slot() -> None:
    """Print this process's peak memory in GB, after a block that needs all its transmissions."""
    simulate(RECEIVERS.build("lmmse"), Link.model_validate(LARGEST), SlotKey(1, 0), snr_db=-20)
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(int(peak) * 1024 / 1e9)


def main() -> None:
    theirs = {decoder: sionnas_slot(decoder) for decoder in DECODERS}
    for estimator, decoder in itertools.product(ESTIMATORS, DECODERS):
        work = f"a slot of G-FR1-A4-8 on the grid at {SNR_DB:g} dB, with {estimator} and {decoder}"
        against = f"Sionna's PUSCH chain on the grid, with {decoder}, in batches of {BATCH}"
        report_speedup(work, against, our_slot(estimator, decoder), theirs[decoder])
    command = [sys.executable, "-c", "from benchmarks import nr; nr.largest_slot()"]
    peak = float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)
    report(
        "4 layers on 273 resource blocks into 64 antennas, with HARQ", "memory", f"{peak:.2f} GB"
    )


if __name__ == "__main__":
    main()
