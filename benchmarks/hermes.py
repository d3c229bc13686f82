"""One OFDM slot against HermesPy, which `pip install '.[hermes]'` adds."""

from benchmarks.measure import report_speedup, seconds  # isort: skip

import importlib.util
import itertools
import sys
from collections.abc import Callable

import numpy as np

from channels import Link, SlotKey
from channels.fading.tr38901.clustered import LINKS_IN_BATCH
from receivers import RECEIVERS, simulate

SUBCARRIERS, SYMBOLS, PREFIX, SPACING = 1024, 14, 72, 15e3
SPREAD, DOPPLER, SNR_DB, DROPS = 100e-9, 10.0, 15.0, 96


def hermes_slot() -> Callable[[], float]:
    """Return a function that simulates one slot without oversampling, and gives its BER."""
    from hermespy import modem, simulation
    from hermespy.channel import TDL, TDLType

    scenario = simulation.SimulationScenario(seed=1)
    radio = {"bandwidth": SUBCARRIERS * SPACING, "oversampling_factor": 1, "carrier_frequency": 3e9}
    sender, receiver = scenario.new_device(**radio), scenario.new_device(**radio)
    # HermesPy's Doppler frequency is angular.
    fading = TDL(TDLType.A, SPREAD, doppler_frequency=2 * np.pi * DOPPLER)
    scenario.set_channel(sender, receiver, fading)
    receiver.noise_level = simulation.N0(10 ** (-SNR_DB / 10) / radio["bandwidth"])
    resources = [
        modem.GridResource(
            1, modem.PrefixType.CYCLIC, PREFIX / SUBCARRIERS, [modem.GridElement(kind, SUBCARRIERS)]
        )
        for kind in (modem.ElementType.REFERENCE, modem.ElementType.DATA)
    ]
    structure = [modem.SymbolSection(1, [0, 0] + [1] * (SYMBOLS - 2))]
    waveform = modem.OFDMWaveform(resources, structure, SUBCARRIERS, False, modulation_order=16)
    waveform.channel_estimation = modem.OrthogonalLeastSquaresChannelEstimation()
    waveform.channel_equalization = modem.OrthogonalZeroForcingChannelEqualization()
    link = modem.SimplexLink(waveform=waveform, seed=1)
    link.connect(sender, receiver)
    errors = modem.BitErrorEvaluator(link, link)

    def slot() -> float:
        # A scenario's drop would also simulate the way back, in twice the time.
        receiver.receive(fading.propagate(sender.transmit(), sender, receiver))
        return float(errors.evaluate().artifact().to_scalar())

    return slot


def our_slot() -> Callable[[], float]:
    """Return the same for the same link."""
    grid = {"subcarriers": SUBCARRIERS, "symbols": SYMBOLS, "cyclic_prefix": PREFIX}
    link = Link(
        waveform={"kind": "ofdm", **grid},
        pilots={"kind": "block", "size": 2},
        modulation="16qam",
        channel={"kind": "tdl", "profile": "A", "delay_spread": "100 ns", "doppler": "10 Hz"},
    )
    csi = {"kind": "ls", "over_time": "linear"}  # Like HermesPy, it does not average the pilots.
    receiver, indices = RECEIVERS.build({"kind": "zf", "csi": csi}), itertools.count()

    def slot() -> float:
        counts = simulate(receiver, link, SlotKey(1, next(indices)), SNR_DB).counts
        return counts["bit_errors"] / counts["bits"]

    return slot


def timed(slot: Callable[[], float], count: int) -> tuple[float, str]:
    """Return the mean seconds of a slot, and the BER with its standard error."""
    slot()
    rates: list[float] = []
    time = seconds(lambda: rates.extend(slot() for _ in range(count)), 1, False) / count
    return time, f"BER {np.mean(rates):.3f} ± {np.std(rates) / count**0.5:.3f}"


def main() -> None:
    if importlib.util.find_spec("hermespy") is None:
        print("HermesPy is left out. To add it: pip install '.[hermes]'", file=sys.stderr)
        return
    (ours, our_ber), (theirs, their_ber) = (
        timed(our_slot(), 8 * LINKS_IN_BATCH),
        timed(hermes_slot(), DROPS),
    )
    work = f"a 1×1 OFDM slot of 1024×14 on TDL-A, LS and ZF ({our_ber})"
    report_speedup(work, f"HermesPy ({their_ber})", ours, theirs)


if __name__ == "__main__":
    main()
