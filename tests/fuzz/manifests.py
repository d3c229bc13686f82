"""Draws small manifests from all kinds and features at once. Every new feature belongs here."""

import shutil
from pathlib import Path

import numpy as np

CHEAP_RECEIVERS = {
    "zf": {},
    "lmmse": {},
    "ep": {},
    "sphere": {"max_nodes": 300},
    "mpa": {"iterations": 3},
    "lsmr": {"iterations": 3},
    "rc": {"window": 4, "neurons": 4},
    "rcnet": {"window": 4, "neurons": 4},
    "rc1d": {"window": 3, "neurons": 3, "reservoirs": 2, "forget": [0, 2]},
    "rc2d": {"window": [2, 2], "neurons": 2},
    "mmrc": {"window": 4, "neurons": 3, "iterations": 1},
    "rc-struct": {"window": 4, "epochs": 2, "hidden_units": 8},
    "rc-struct-df": {"window": 4, "epochs": 2, "hidden_units": 8, "offline_epochs": 2},
    "rc-structnet-df": {"window": 4, "epochs": 2, "hidden_units": 8, "offline_epochs": 2},
    "rc-attstructnet-df": {"window": 4, "epochs": 2, "hidden_units": 8, "offline_epochs": 2},
    "multimode-structnet": {"window": 4, "neurons": 3, "epochs": 2, "hidden_units": 8},
    "structnet": {"epochs": 2, "hidden_units": 8, "estimation_symbols": 1},
    "four-class": {"epochs": 2, "hidden_units": 8, "estimation_symbols": 1},
    "mmnet": {"iterations": 2, "layers": 2},
    "mmnet-iid": {"iterations": 2, "layers": 2},
}
CHEAP_ESTIMATORS = {
    "perfect": {},
    "ls": {},
    "per-subcarrier": {},
    "pilots": {},
    "interpolated": {},
    "empirical": {"history_slots": 4},
    "rls": {},
    "taps": {},
    "taps-dd": {},
    "moving-taps": {},
    "reesnet": {"history_slots": 2, "steps": 1},
    "structnet-ce": {"epochs": 2},
    "spike": {},
    "bem": {},
}
CHANNELS = ("awgn", "rayleigh", "gaussian", "tdl", "cdl", "uma", "umi", "file", "paths")
IMPAIRMENTS = {
    "cfo": {"offset": ["-300 Hz", "2 kHz"]},
    "phase-noise": {"linewidth": ["10 Hz", "500 Hz"]},
    "iq-imbalance": {"gain_db": [0, 1], "phase": ["0 deg", "5 deg"]},
    "adc": {"bits": [1, 4, 10], "oversampling": [None, None, 1]},
    "interferer": {"sir_db": [-5, 15]},
    "own.py:Offset": {},
}
MODULATIONS = ("bpsk", "qpsk", "qpsk", "8psk", "16qam", "64qam", "256qam", "1024qam", "4pam")
STAR = [[0, 0], [2, 0], [-1, 1.7], [-1, -1.7]]


class Draw:
    """The manifest of one seed. It puts the files that the manifest names into `folder`."""

    def __init__(self, seed, folder):
        self.rng, self.folder = np.random.default_rng(seed), folder
        shutil.copy(Path(__file__).with_name("own.py"), folder)

    def one(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return self.rng.random() < share

    def some(self, share, **choices):
        """Each key with the probability `share`, with one of its values."""
        return {key: self.one(*values) for key, values in choices.items() if self.chance(share)}

    def manifest(self):
        link = self.link()
        receivers = {f"R{n}": self.receiver(link) for n in range(self.one(1, 2, 3))}
        receivers["bound"] = {"kind": "lmmse", "csi": "perfect"}
        rate = self.one("ber", "bler") if "code" in link else "ber"
        snrs = sorted({self.one(-10, 0, 5), self.one(12, 25, 50)})
        if self.chance(0.15):
            level = self.one(rate, "throughput") if "harq" in link else rate
            snrs = {"find": {level: self.one(0.1, 0.4)}, "within_db": 3, "from": -12, "to": 28}
        sweep = {self.one("snr_db", "snr_db", "ebn0_db"): snrs}
        if self.chance(0.1):
            sweep["link.antennas.rx"] = [2, 4]
        suite = self.some(0.06, suite=["robustness-1"])
        if suite:
            sweep["condition"] = ["reference", self.one("fast", "offset", "amplifier", "cdl")]
        return (
            {
                "name": "random",
                "folder": str(self.folder),
                "seed": int(self.rng.integers(1000)),
                "link": link,
                "sweep": sweep,
                "receivers": receivers,
                "stop": {"min_slots": 3, "max_slots": self.one(3, 7), "metric": rate},
            }
            | suite
            | self.some(
                0.15,
                sampling=["importance", "screened" if "code" in link else "importance"],
                controls=[{"bound": "30 %"}],
                confusion=[True],
                metrics=[{"worst": "own.py:Worst"}],
                claims=[[{"receiver": "bound", "beats": "R0"}]],
            )
        )

    def link(self):
        waveform = self.waveform()
        tx, users = self.one(1, 1, 1, 2, 2, 3), self.one(1, 1, 1, 1, 2)
        antennas = {"tx": tx, "rx": self.one(tx * users, tx * users, 4, 1), "users": users}
        link = {"waveform": waveform, "pilots": self.pilots(waveform), "antennas": antennas}
        if self.chance(0.12):
            antennas |= {"tx": 4, "rx": self.one(1, 2)}
            precoding = {"kind": self.one("bd", "mrt"), "csi": self.one("perfect", "estimated")}
            link |= {"direction": "downlink", "precoding": precoding}
        elif self.chance(0.08):
            link["adaptation"] = self.some(0.7, rank=[True], modulation=[True], subband=[12])
        elif self.chance(0.15):
            antennas |= {"tx": self.one(2, 4), "rx": 2, "users": 1}
            precoding = {"kind": self.one("svd", "codebook", "own.py:FirstAntennas")}
            precoding |= self.some(0.4, csi=["perfect"], subband=[12, 24], delay=["2 ms"])
            link |= {"precoding": precoding, "streams": self.one(1, 2)}
            link |= self.some(0.5, direction=["downlink"])
        link["channel"] = self.channel(link)
        link |= self.code()
        if link.get("code", {}).get("kind") != "nr":
            link["modulation"] = self.one(*MODULATIONS, {"points": STAR})
        if self.chance(0.25):
            link["sequence"] = {"slots": self.one(1, 2, 4)}
            link.get("harq", {}).update(self.some(0.8, processes=[1, 2]))
        flaws = [kind for kind in IMPAIRMENTS if self.chance(0.08)]
        link["impairments"] = {
            f"flaw{n}": {"kind": kind} | self.some(1, **IMPAIRMENTS[kind])
            for n, kind in enumerate(flaws)
        }
        if not flaws and waveform["kind"] in ("ofdm", "nr"):
            link |= self.some(0.3, simulate=["frequency"])
        return link | self.some(0.1, amplifier=[{"kind": "rapp", "backoff_db": 5}], papr=[True])

    def waveform(self):
        kind = self.one(*["ofdm"] * 4, *["nr"] * 3, "otfs", "otfs", "afdm", "dft-s-ofdm", "own")
        if kind == "nr":
            spacings = ["15 kHz", "30 kHz", "60 kHz", "120 kHz"]
            given = self.some(0.4, subcarrier_spacing=spacings, symbols=[4, 9], fft_size=[128])
            given |= self.some(0.12, start_symbol=[1, 2], transform_precoding=[True])
            return {"kind": kind, "resource_blocks": self.one(1, 2, 3, 7)} | given
        waveform = {
            "kind": "own.py:SingleCarrier" if kind == "own" else kind,
            "subcarriers": self.one(24, 36, 63, 64, 96),
            "symbols": self.one(2, 5, 8, 14),
            "cyclic_prefix": self.one(0, 8, 16, 20, 20),
        }
        if kind == "otfs":
            return waveform | self.some(0.5, variant=["rcp"])
        return waveform | self.some(0.2 * (kind != "own"), fft_size=[128], dc_null=[True])

    def pilots(self, waveform):
        if waveform["kind"] in ("otfs", "afdm"):
            return {"kind": "block", "size": waveform["subcarriers"] // self.one(2, 3)}
        dmrs = {"kind": "dmrs"} | self.some(
            0.3,
            type=[2],
            additional_position=[1, 2],
            mapping_type=["B"],
            length=[2],
            cdm_groups=[1],
            pdsch=[True],
        )
        block = {"kind": "block", "size": self.one(1, 2, 3, 4)}
        rarer = ["scattered", {"kind": "stairwise", "overhead": "20 %"}, "own.py:Comb", "none"]
        rarer.append({"kind": "superimposed", "power": "20 %"})
        return self.one(*[dmrs if waveform["kind"] == "nr" else block] * 6, block, dmrs, *rarer)

    def channel(self, link):
        kind = self.one(*CHANNELS, "tdl", "tdl", "tdl", "rayleigh", "own.py:Echoes")
        moving = {"carrier": "3.5 GHz", "speed": self.one("0 km/h", "30 km/h", "300 km/h")}
        profile = {"profile": self.one(*"ABCDE"), "delay_spread": self.one("10 ns", "300 ns")}
        standard = {"profile": self.one("TDLA30", "TDLB100", "TDLC300", "TDLD30", "EVA", "ETU")}
        own_taps = {"delays": ["0 us", "1 us"], "powers_db": [0, -3]}
        own_taps |= self.some(0.3, k_factor_db=[6])
        satellite = {"profile": self.one("NTN-TDL-A", "NTN-TDL-C"), "delay_spread": "30 ns"}
        settings = {
            "rayleigh": self.some(0.3, k_factor_db=[6]),
            "tdl": self.one(profile, standard, standard, own_taps, satellite)
            | self.one(moving, {"doppler": "100 Hz"}, {})
            | self.some(0.2, correlation=["medium", "high"]),
            "cdl": profile | moving,
            "paths": {"count": 3, "max_delay": "2 us", "doppler": self.one("0 Hz", "500 Hz")}
            | self.some(0.5, on_grid=["delay"]),
            "uma": moving,
            "umi": moving | {"los": True},
            "own.py:Echoes": self.some(0.5, doppler=["200 Hz"]),
        }.get(kind, {})
        settings = self.file(link) if kind == "file" else settings
        return {"kind": kind} | settings | self.some(0.2, normalize=["slot", "ensemble"])

    def file(self, link):
        antennas, uplink = link["antennas"], "direction" not in link
        rx, tx = (
            antennas[end] * antennas["users"] ** (uplink == (end == "tx")) for end in ("rx", "tx")
        )
        repeat, waveform = self.some(0.3, repeat=[True]), link["waveform"]
        if self.chance(0.35):
            width = waveform.get("subcarriers") or 12 * waveform["resource_blocks"]
            taps = self.rng.normal(size=(self.one(5, 30), rx, tx, 2, 2)) @ [1, 1j]
            np.save(self.folder / "h.npy", np.fft.fft(taps, width))
            return {"path": "h.npy", "axes": ["rows", "rx", "tx", "subcarriers"]} | repeat
        gains = self.rng.normal(size=(self.one(5, 30), rx, tx, 3, 2)) @ [1, 1j]
        gains[..., 1] = -0.9 * gains[..., 0]  # Its power lies at the edges of a wide band.
        np.savez(self.folder / "h.npz", gains=gains * [1, 1, 0.1], delays=[0, 6e-8, 5e-7])
        return {"path": "h.npz"} | repeat | self.some(0.5, history_slots=[2], order=["shuffled"])

    def code(self):
        decoder = self.some(0.7, decoder=["min-sum"])
        ldpc = {"kind": "ldpc", "rate": self.one(0.3, 0.5, 0.8), "length": self.one(64, 120)}
        ldpc |= decoder | self.some(0.3, interleaver=["nr"], codewords=["stream"])
        nr = {"kind": "nr", "mcs": self.one(0, 5, 16, 27), "table": self.one(1, 2)} | decoder
        harq = {"code": nr, "harq": {"transmissions": self.one(1, 2, 4)}}
        own = {"kind": "own.py:Repeat", "rate": 0.5, "length": 16}
        return self.one({}, {}, {}, {"code": ldpc}, {"code": nr}, harq, harq, {"code": own})

    def receiver(self, link):
        own = ["own.py:Blind", "own.py:Network", "own.py:Remembers", "own.py:Decodes"]
        kind = self.one(*CHEAP_RECEIVERS, *["lmmse"] * 12, "zf", "sphere", "ep", "ep", *own)
        entry = {"kind": kind} | CHEAP_RECEIVERS.get(kind, {})
        if kind in ("zf", "lmmse", "ep", "sphere", "mpa", "lsmr") and self.chance(0.8):
            csi = self.one(*CHEAP_ESTIMATORS, "interpolated", "taps", "taps-dd", "own.py:Flat")
            entry["csi"] = {"kind": csi} | CHEAP_ESTIMATORS.get(csi, {})
            if csi == "structnet-ce":
                entry["csi"] |= self.some(0.5, start=["ls"])
            if csi in ("taps", "taps-dd") and "sequence" in link:
                entry["csi"] |= self.some(0.6, memory=[2])
        if kind in ("rc", "rcnet", "rc-struct", "rc2d") and "sequence" in link:
            entry |= self.some(0.6, memory=[2])
        if kind in ("lmmse", "ep") and "code" in link:
            entry |= self.some(0.3, decoder_passes=[3])
        options = {
            "lmmse": {"whiten": [True], "cancel_distortion": [True], "track_phase": [True]},
            "ep": {"whiten": [True]},
            "sphere": {"soft": [True]},
            "rc": {"feedback": [True]},
            "mmrc": {"feedback": [True]},
            "own.py:Network": {"batch_size": [1, 3]},
        }
        return entry | self.some(0.15 if kind == "lmmse" else 0.5, **options.get(kind, {}))
