"""Campaigns with a user's precoder, and with precoders where other features meet them."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.special import beta

import campaign
from campaign.planning.plan import plan
from campaign.replay import replay
from campaign.storage.folder import Folder
from channels import Link, SlotKey, transmit
from tests.campaign.small import LINK, manifest, rayleigh_qpsk_ber, run
from tests.campaign.test_own_parts import EXAMPLES, holds

PARTS = """
import numpy as np
from pydantic import PrivateAttr
from channels import Multipath, Paths, Precoder, SettingError

class Matched(Precoder):
    scale: float = 1.0
    def weights(self, state):
        return self.scale * state.channel[0].conj().T

class Faulty(Precoder):
    fault: str
    _calls: int = PrivateAttr(0)
    def check(self, link):
        if self.fault == "check":
            raise SettingError("fault", "cannot serve this link")
    def weights(self, state):
        self._calls += 1
        return {
            "shape": np.ones(2),
            "nan": np.full((2, 1), np.nan),
            "silent": np.zeros((2, 1)),
            "state": [[1], [self._calls]],
            "random": np.random.default_rng().normal(size=(2, 1)),
        }[self.fault]

class Louder(Matched):
    def precode(self, *given):
        return 2 * super().precode(*given)

class Moving(Multipath):
    continues = property(lambda self: False)
    def max_delay(self):
        return 0.0
    def max_doppler(self):
        return 10.0
    def paths(self, scene, rng):
        return Paths(gains=np.ones((scene.rx, scene.tx, 1)), delays=[0])
"""
TWO = LINK | {"antennas": {"tx": 2, "rx": 1}, "direction": "downlink"}
NR = {
    "waveform": {"kind": "nr", "resource_blocks": 4},
    "pilots": "dmrs",
    "code": {"kind": "nr", "mcs": 10, "decoder": "min-sum"},
    "antennas": {"tx": 4, "rx": 1},
    "channel": {"kind": "tdl", "profile": "TDLA30", "doppler": "50 Hz"},
}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)

    def source(precoding, slots=8, link=(), **changes):
        own = TWO | {"precoding": precoding} | dict(link)
        return manifest(slots, link=own, folder=str(tmp_path), **changes)

    return source


def test_a_users_precoder_is_brought_to_unit_power_whatever_its_scale(study, tmp_path):
    sweep = {"snr_db": [0], "link.precoding.scale": [1e-30, 1, 1e30]}
    source = study({"kind": "parts.py:Matched", "csi": "perfect"}, 300, sweep=sweep)
    cube = run(source, tmp_path / "out").cube
    assert holds(cube, rayleigh_qpsk_ber(0, 2)) and len(np.unique(cube["bit_errors"])) == 1


@pytest.mark.parametrize(
    ("precoding", "message"),
    [
        ({"fault": "shape"}, r"\[subbands, tx, streams\] = \[1, 2, 1\], not \[2\]"),
        ({"fault": "nan"}, "NaN"),
        ({"fault": "silent"}, "gives stream 0 no power"),
        ({"fault": "state"}, "keeps state"),
        ({"fault": "random"}, "state.rng"),
        ({"fault": "other"}, "raised KeyError in line"),
        ({"fault": "check"}, "link.precoding.fault: cannot serve"),
        ({"kind": "parts.py:Louder"}, "6.0 dB"),
    ],
)
def test_planning_refuses_a_faulty_precoder(study, precoding, message):
    with pytest.raises(campaign.InputError, match=message):
        plan(study({"kind": "parts.py:Faulty"} | precoding))


def test_a_delay_needs_a_channel_that_continues_and_is_idle_on_one_that_stands_still(study):
    delayed, grid = {"kind": "svd", "delay": "1 ms"}, NR["waveform"]
    with pytest.raises(campaign.InputError, match=r"precoding\.delay.*'continues'"):
        plan(study(delayed, link={"channel": "parts.py:Moving", "waveform": grid}))
    assert "'delay' has no effect" in " ".join(
        plan(study(delayed, link={"channel": {"kind": "tdl", "profile": "EPA"}})).warnings
    )


@pytest.mark.slow
def test_an_edited_precoder_is_measured_again(study, tmp_path):
    def errors():
        return run(study("parts.py:Matched", 30), tmp_path / "out").cube["bit_errors"].sum()

    before = errors()
    (tmp_path / "parts.py").write_text(PARTS.replace(".conj()", ""))
    assert errors() > 1.5 * before


@pytest.mark.parametrize("bits", [0, 2, 5])
def test_the_example_has_the_gain_of_random_vector_quantization(bits, tmp_path):
    """The best of N random directions in M dimensions misses N B(N, M / (M − 1)) of the power."""
    copy = Path(shutil.copy(EXAMPLES / "quantized_feedback.py", tmp_path))
    precoding = {"kind": f"{copy}:QuantizedFeedback", "bits": bits, "csi": "perfect"}
    pickled = pickle.dumps(Link(**TWO | {"antennas": {"tx": 4}}, precoding=precoding))
    copy.unlink()  # The code travels with the link.
    link, shares = pickle.loads(pickled), []
    for key in (SlotKey(1, index) for index in range(400)):
        response = link.draw(key)
        channel = transmit(link, response, key, "orthogonal", 10).receptions[0].channel
        shares.append(abs(channel.frequency_response().flat[0]) ** 2 / response.gains.sum())
    assert np.mean(shares) == pytest.approx(1 - 2**bits * beta(2**bits, 4 / 3), abs=0.03)


@pytest.mark.parametrize(
    "keys",
    [{"precoding": {"kind": kind}} for kind in ("svd", "mrt", "bd", "parts.py:Matched")]
    + [{"adaptation": {"rank": True}}],
)
@pytest.mark.slow
def test_a_file_of_frequency_responses_is_sounded_some_symbols_earlier(study, keys, tmp_path):
    """The second antenna's sign turns after two symbols, so the old beam cancels the signal."""
    gains = np.ones((4, 2, 16, 4), complex)
    gains[:, 1, :, 2:] = -1
    np.save(tmp_path / "h.npy", gains)
    axes = ["rows", "tx", "subcarriers", "symbols"]
    channel = {"kind": "file", "path": "h.npy", "axes": axes, "history_slots": 0}
    ((name, part),) = keys.items()
    sweep = {"snr_db": [15], f"link.{name}.delay": ["0 s", f"{2 / 15e3} s"]}
    source = study(None, 4, {"channel": channel, name: part}, sweep=sweep)
    fresh, old = run(source, tmp_path / "out").cube["ber"].values.ravel()
    assert fresh == 0 and old > 0.2


@pytest.mark.slow
def test_harq_without_pause_gains_from_fresh_feedback_and_is_replayed(study, tmp_path):
    link = NR | {"harq": {"processes": 2, "transmissions": 2}, "sequence": {"slots": 4}}
    sweep = {"snr_db": [0], "link.precoding.delay": ["0 s", "8 ms"]}
    result = run(study("codebook", 12, link, sweep=sweep, receivers={"A": "lmmse"}), tmp_path / "o")
    fresh, old = result.cube["throughput"].values.ravel()
    assert fresh > old + 0.15
    assert replay(
        Folder(tmp_path / "o" / "small"), "A", {"snr_db": 0, "delay": "8 ms"}, 3
    ).confirmed


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["importance", "screened"])
def test_sampling_keeps_the_error_rate_behind_a_precoder(study, sampling, tmp_path):
    link = NR | {"channel": "rayleigh", "simulate": "frequency"}
    changes = {
        "sweep": {"snr_db": [2]},
        "stop": {"metric": "bler", "min_slots": 200, "max_slots": 200},
    }
    plain = run(study("codebook", link=link, **changes), tmp_path / "a").cube
    sampled = run(study("codebook", link=link, sampling=sampling, **changes), tmp_path / "b").cube
    assert plain["bler_low"] < sampled["bler_high"] and sampled["bler_low"] < plain["bler_high"]
