"""A campaign that takes a fraction of a second, and the closed forms for it."""

import io
from math import comb

import numpy as np
from rich.console import Console

import campaign

LINK = {
    "waveform": {"kind": "ofdm", "subcarriers": 16, "symbols": 2, "cyclic_prefix": 0},
    "antennas": {"tx": 1, "rx": 2},
    "channel": {"kind": "rayleigh"},
}
ZF = {"kind": "zf", "csi": "perfect"}


def manifest(slots=20, **changes):
    return {
        "name": "small",
        "seed": 1,
        "link": LINK,
        "sweep": {"snr_db": [0, 5]},
        "receivers": {"ZF": ZF},
        "stop": {"min_slots": slots, "max_slots": slots},
    } | changes


def run(source, out, **options):
    quiet = Console(file=io.StringIO())
    return campaign.run(
        source, out, workers=0, mlflow=False, report=False, console=quiet, **options
    )


def rayleigh_qpsk_ber(snr_db, branches):
    """Maximum-ratio combining; Proakis, Digital Communications, equation 13.4-15."""
    per_bit = 10 ** (np.asarray(snr_db) / 10) / 2
    wrong = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    terms = (comb(branches - 1 + k, k) * (1 - wrong) ** k for k in range(branches))
    return wrong**branches * sum(terms)


OWN_RECEIVER = """
import time
import numpy as np
from receivers import Detection, Prepared, Receiver, Statistic

class Mine(Receiver):
    csi: str = "perfect"
    fails_below: float = 0.0
    fails_above: float = 1e9
    sleeps: float = 0.0

    def detect(self, slot):
        gain = slot.channel.frequency_response()[0, 0, :, 0]
        power = np.vdot(gain, gain).real
        if power < self.fails_below:
            raise RuntimeError("too weak")
        time.sleep(self.sleeps)
        symbols = slot.format.data(np.tensordot(gain.conj(), slot.grid, 1)[None] / power)
        wrong = power > self.fails_above
        notes = {"power": power, "chance": np.random.rand(), "ber": 7}
        return Detection(symbols=-symbols if wrong else symbols, diagnostics=notes)

class Learner(Mine):
    def prepare(self, history):
        with open(__file__ + ".calls", "a") as calls:
            calls.write("x")
        spectrum = Statistic(np.arange(history.link.antennas.rx.count), ("mode",), "rising")
        return Prepared({"file": np.ones(2)}, {"spectrum": spectrum, "norm": Statistic(2.0)})
"""


def own(folder, name="Mine", **settings):
    """The entry of a user's receiver, whose file is put in `folder`."""
    if not (path := folder / "mine.py").exists():
        path.write_text(OWN_RECEIVER)
    return {"kind": f"{path}:{name}", **settings}
