"""The audit beyond OFDM's estimates: `taps` on OTFS, frequency offsets, and the BLER."""

import numpy as np

from channels import ChannelResponse, Link, SlotKey, transmit
from receivers import RECEIVERS, simulate
from receivers.harness.trial import observe
from receivers.truth import sent_symbols
from tests.audit.genie import factors
from tests.audit.judge import SNRS, power
from tests.audit.links import fading, pick

SLOTS = 6


def random_otfs_link(seed):
    """Its pilot block is from one to three times as wide as the channel's filter."""
    rng = np.random.default_rng(seed)
    while True:
        size, streams = pick(rng, 64, 128, 256), pick(rng, 1, 1, 2)
        waveform = {"kind": "otfs", "subcarriers": size, "symbols": pick(rng, 8, 14, 16)}
        waveform |= {"cyclic_prefix": 12 + size // 16, "variant": pick(rng, "cp", "rcp")}
        channel = fading(rng, 1e9 / 16 / 15e3)
        channel["doppler"] = f"{1500 * pick(rng, 0, 1, *10 ** rng.uniform(-2, 0, 3)):.3g} Hz"
        settings = {"waveform": waveform, "channel": channel, "modulation": "16qam"}
        settings["antennas"] = {"tx": streams, "rx": max(streams, pick(rng, 1, 2))}
        rows = int(Link(**settings).taps * streams * rng.uniform(1, 3))
        if rows <= size // 2:
            return settings | {"pilots": {"kind": "block", "size": rows}}


def otfs_margins(settings):
    """As `judge.margins`, by SNR. The genie takes the data's echoes for noise of the true power."""
    link = Link(**settings)
    waveform, (taps, first), found = link.waveform, factors(link), np.zeros((4, len(SNRS), SLOTS))
    basis, receiver = (
        ChannelResponse(taps, first.samples),
        RECEIVERS.build({"kind": "lmmse", "csi": "taps"}),
    )
    receiver = receiver.for_link(link)

    def echoes(grids):
        """[elements, streams × factors]"""
        each = [waveform.demodulate(basis.apply(waveform.modulate(own[None]))) for own in grids]
        return np.concatenate(each).reshape(-1, link.pilot_mask.size).T.astype(complex)

    for index in range(SLOTS):
        key = SlotKey(1, index)
        (truth,) = transmit(link, link.draw(key), key, "random").receptions
        form = truth.format
        sent = form.grid(form.symbols(truth.bits))
        pilots, everything = echoes(form.pilots), echoes(sent)
        data = (abs(everything - pilots) ** 2).sum(axis=1).reshape(waveform.shape).mean(axis=0)
        rows = waveform.remove_prefix(waveform.modulate(sent)).transpose(1, 2, 0).ravel()
        for place, snr in enumerate(SNRS):
            slot = observe(receiver, truth, key, snr)
            grid = waveform.demodulate(slot.samples).reshape(len(slot.samples), -1).T
            weighted = pilots.conj().T / np.tile(data + slot.noise_variance, waveform.symbols)
            weights = np.linalg.solve(weighted @ pilots + np.eye(len(weighted)), weighted @ grid)
            estimate = receiver.csi.estimate(slot)
            expected = estimate.matrix() @ rows
            left = power(waveform.remove_prefix(slot.samples).ravel() - expected)
            error = power(waveform.remove_prefix(truth.signal).ravel() - expected)
            genie = power(grid - everything @ weights)
            found[:, place, index] = left, genie, estimate.noise_variance, error
    left, genie, claimed, error = 10 * np.log10(found.mean(axis=2))
    return {
        ("taps on OTFS", "behind the genie"): left - genie,
        ("taps on OTFS", "rise of the NMSE"): np.diff(error, prepend=error[0]),
        ("taps on OTFS", "variance off"): abs(claimed - left),
    }


def receiver_margins(settings, seed):
    """By SNR, for whole receivers on an OFDM link: the lost blocks beyond the fewest at any lower
    SNR, and the dB that an offset of up to a third of a subcarrier adds to the symbols' error."""
    if "stairwise" in str(settings["pilots"]):  # Their fit can take many seconds for a slot.
        settings = settings | {"pilots": "scattered"}
    rng, plain = np.random.default_rng(seed), Link(**settings)
    code = {"kind": "nr", "mcs": int(rng.integers(10, 17)), "decoder": "min-sum"}
    offset = {
        "kind": "cfo",
        "offset": f"{plain.waveform.subcarrier_spacing * rng.uniform(-1, 1) / 3} Hz",
    }
    coded, turned = Link(**settings, code=code), Link(**settings, impairments={"lo": offset})
    found = {}
    for csi in ("interpolated", "taps"):
        receiver = RECEIVERS.build({"kind": "lmmse", "csi": csi})
        lost = np.array([_total(receiver, coded, snr, "block_errors") for snr in SNRS])
        found[csi, "rise of the BLER"] = lost - np.minimum.accumulate(lost)
    default = RECEIVERS.build("lmmse")
    errors = [[_symbol_error(default, link, snr) for snr in SNRS] for link in (turned, plain)]
    return found | {("interpolated", "cost of an offset"): 10 * np.log10(np.divide(*errors))}


def _total(receiver, link, snr, name):
    return sum(simulate(receiver, link, SlotKey(1, n), snr).counts[name] for n in range(SLOTS))


def _symbol_error(receiver, link, snr):
    """The median power, since a few deep fades would decide the mean."""
    errors = []
    for key in (SlotKey(1, n) for n in range(SLOTS)):
        (truth,) = transmit(link, link.draw(key), key, "orthogonal").receptions
        errors.append(
            simulate(receiver, link, key, snr).detections[0].symbols - sent_symbols(truth)
        )
    return np.median(np.abs(errors) ** 2)
