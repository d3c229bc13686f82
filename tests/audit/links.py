"""Random links from the whole space that the estimators are said to serve."""

import numpy as np

from channels import Link

BLOCKS = [1, 1, 2, 2, 3, 4, 4, 5, 6, 7, 8, 10, 11, 12, 16, 20, 25, 25, 32, 52, 106, 273]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def nr_grid(rng, streams, most_blocks):
    waveform = {
        "kind": "nr",
        "resource_blocks": pick(rng, *(each for each in BLOCKS if each <= most_blocks)),
        "subcarrier_spacing": f"{pick(rng, 15, 15, 30, 30, 60, 120)} kHz",
    }
    length = pick(rng, 1, 1, 1, 2)
    pilots = {
        "kind": "dmrs",
        "type": pick(rng, 1, 2),
        "length": length,
        "additional_position": int(rng.integers(4 // length)),
        "mapping_type": pick(rng, "A", "A", "B"),
        "cdm_groups": 2 if streams > 2 * length else pick(rng, 1, 2, 2),
    }
    return waveform, pilots


def plain_grid(rng, streams):
    size = pick(rng, 48, 64, 128, 256, 512)
    waveform = {"kind": "ofdm", "subcarriers": size, "cyclic_prefix": size // pick(rng, 4, 8)}
    waveform |= {"subcarrier_spacing": "15 kHz", "fft_size": pick(rng, None, 2 * size)}
    block = {"kind": "block", "size": max(streams, pick(rng, 2, 4))}
    return waveform, pick(rng, "scattered", block, {"kind": "stairwise", "overhead": "20 %"})


def fading(rng, prefix):
    """A profile whose echoes mostly fit into a `prefix` of so many nanoseconds."""
    named = [name for name in ("TDLA30", "TDLB100", "TDLC300") if int(name[4:]) < prefix / 7]
    spread = f"{min(prefix / 10, 1000) * 10 ** rng.uniform(-1.3, 0):.3g} ns"
    scaled = {"profile": pick(rng, *"ABCDE"), "delay_spread": spread}
    return pick(
        rng,
        {"kind": "tdl", "profile": pick(rng, *named)},
        {"kind": "tdl", "profile": pick(rng, *named)},
        {"kind": "tdl"} | scaled,
        {"kind": "tdl"} | scaled,
        {"kind": "cdl"} | scaled,
    )


def followed_doppler(link):
    """In hertz: a tenth of a cycle over the longest stretch without a pilot, counting twice a
    stretch that ends without one. A single burst of pilots follows nothing."""
    rows = np.flatnonzero(link.pilot_mask.any(axis=1))
    if len(rows) <= 2 and np.ptp(rows) <= 1:
        return 0.0
    symbols = link.waveform.symbols
    stretch = max(np.diff(rows).max(), 2 * rows[0], 2 * (symbols - 1 - rows[-1]))
    stretch = max(stretch, 4)  # A stair takes as long to come round.
    return 0.1 / stretch * symbols * link.waveform.sample_rate / link.waveform.samples


def random_link(seed, most_blocks=273):
    """Return the settings of a link. Draws that planning would refuse are drawn again."""
    rng = np.random.default_rng(seed)
    while True:
        streams = pick(rng, 1, 1, 2, 2, 3, 4)
        is_nr = rng.random() < 0.75
        waveform, pilots = nr_grid(rng, streams, most_blocks) if is_nr else plain_grid(rng, streams)
        antennas = {"tx": streams, "rx": max(streams, pick(rng, 1, 2, 4))}
        settings = {"waveform": waveform, "pilots": pilots, "antennas": antennas}
        try:
            bare = Link(**settings, channel="rayleigh")
            channel = fading(rng, 1e9 * bare.waveform.cyclic_prefix / bare.waveform.sample_rate)
            doppler = followed_doppler(bare) * pick(rng, 0, 1, *10 ** rng.uniform(-2, 0, 3))
            motion = {"doppler": f"{doppler:.3g} Hz"}
            if channel["kind"] == "cdl":
                motion = {"carrier": "3 GHz", "speed": f"{0.36 * doppler:.3g} km/h"}
            settings |= {"channel": channel | motion, "modulation": "16qam"}
            Link(**settings)
        except ValueError:
            continue
        return settings
