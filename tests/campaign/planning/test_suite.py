"""`suite: robustness-1`: its fixed conditions, and what a link makes of them."""

import numpy as np
import pytest

from campaign.analysis.gains import leading_gains
from campaign.analysis.stored_settings import StoredManifest
from campaign.errors import InputError
from campaign.planning.plan import plan
from channels import Link
from tests.campaign.small import ZF, manifest, own, run

LINK = {
    "waveform": {"kind": "ofdm", "subcarriers": 24, "symbols": 4, "cyclic_prefix": 16},
    "pilots": {"kind": "block", "size": 1},
    "antennas": {"tx": 1, "rx": 2},
    "channel": {"kind": "tdl", "profile": "A", "delay_spread": "50 ns", "normalize": "slot"},
    "impairments": {"converter": {"kind": "adc", "bits": 8, "oversampling": 1}},
}
LS = {"kind": "lmmse", "csi": "ls"}


def tdl(profile="TDLB100", speed=30, **more):
    return {
        "kind": "tdl",
        "profile": profile,
        "carrier": "3.5 GHz",
        "speed": f"{speed} km/h",
    } | more


MOVING = {"carrier": "3.5 GHz", "speed": "30 km/h"}
RELEASED = {
    "reference": {"channel": tdl()},
    "short-delay": {"channel": tdl("TDLA30")},
    "long-delay": {"channel": tdl("TDLC300")},
    "fast": {"channel": tdl(speed=120)},
    "very-fast": {"channel": tdl(speed=300)},
    "line-of-sight": {"channel": tdl("TDLD30")},
    "correlated": {"channel": tdl(correlation="medium")},
    "cdl": {"channel": {"kind": "cdl", "profile": "B", "delay_spread": "100 ns"} | MOVING},
    "uma": {"channel": {"kind": "uma"} | MOVING},
    "offset": {"impairments": {"oscillator": {"kind": "cfo", "offset": "350 Hz"}}},
    "amplifier": {"amplifier": {"kind": "rapp", "smoothness": 3, "backoff_db": 1}},
    "interferer": {"impairments": {"neighbour": {"kind": "interferer", "sir_db": 15}}},
}
"""Papers cite these. Other conditions make a suite with another number."""


def suite(conditions=None, snrs=(0, 10), slots=8, **changes):
    sweep = {"snr_db": list(snrs)} | ({"condition": conditions} if conditions else {})
    return manifest(slots, link=LINK, suite="robustness-1", sweep=sweep) | changes


def test_the_conditions_never_change_and_replace_the_links_own():
    planned = plan(suite())
    assert planned.layout.grid.axes[1].values == tuple(RELEASED)
    for at, parts in enumerate(RELEASED.values()):
        expected = Link(**LINK | {"channel": tdl(), "impairments": {}} | parts)
        assert planned.spec(planned.layout.point_at[0, at, 0]).link == expected
    assert any("replaces the link's 'impairments'" in each for each in planned.warnings)


def test_conditions_that_the_link_cannot_have_are_left_out_by_name():
    link = LINK | {"antennas": {}, "impairments": {}, "simulate": "frequency"}
    planned = plan(suite(link=link))
    lacking = RELEASED.keys() - planned.layout.grid.axes[1].values
    assert lacking == {"very-fast", "correlated", "offset", "amplifier", "interferer"}
    said = " ".join(each for each in planned.warnings if "leaves out" in each)
    assert all((f"'{name}'" in said) == (name in lacking) for name in RELEASED)
    stored = StoredManifest(planned.layout.manifest, "small")
    assert stored.settings((0, 4)).link["channel"]["profile"] == "TDLD30"


@pytest.mark.parametrize("train_on", [None, {"mine": {"channel": {"profile": "B"}}}])
def test_a_receiver_trains_once_on_the_manifests_own_link(tmp_path, train_on):
    receivers = {"mine": own(tmp_path, "Learner")}
    source = suite(["fast", "offset"], receivers=receivers, train_on=train_on)
    planned = plan(source)
    trained = {planned.spec(at).training_link for at in range(len(planned.layout.points))}
    channel = LINK["channel"] | ({"profile": "B"} if train_on else {})
    assert trained == {Link(**LINK | {"channel": channel})}
    result = run(source, tmp_path)
    assert (tmp_path / "mine.py.calls").read_text() == "x"
    assert result.replay("mine", condition="offset", snr_db=0).confirmed


def test_a_suite_runs_resumes_and_gives_gains(tmp_path):
    link = {key: value for key, value in LINK.items() if key != "channel"}
    sweep = {"link.antennas.rx": [1, 2], "condition": ["Fast", "amplifier"], "snr_db": [-5, 25]}
    source = suite(slots=24, link=link, sweep=sweep, receivers={"ZF": ZF, "LS": LS})
    result = run(source, tmp_path)
    assert result.grid.dims == ("receiver", "condition", "rx", "snr_db")
    assert run(result.path / "manifest.yaml", tmp_path).per_slot.identical(result.per_slot)
    table = result.gains(over="LS", ber=0.1)
    assert list(table)[:6] == ["receiver", "condition", "rx", "gain_db", "gain_low", "gain_high"]
    assert np.allclose(table.gain_db, (table.baseline_snr_db - table.snr_db))
    assert leading_gains(result).attrs.items() >= {"over": "LS", "target": 0.01}.items()
    assert result.replay("LS", condition="amplifier", rx=2, snr_db=-5).confirmed


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (suite(suite="robustness-2"), "robustness-1"),
        (suite(["fsat"]), "no condition 'fsat'"),
        (suite(["fast", "fast"]), "given twice"),
        (suite(["fast"], suite=None), "Add 'suite: robustness-1'"),
        (suite(sweep={"snr_db": 0, "link.channel.profile": ["A"]}), "sets the link's channel"),
        (
            suite(receivers={"ZF": ZF | {"link": {"channel": "awgn"}}}),
            "move this key to 'train_on'",
        ),
        (suite(link=LINK | {"modulation": "7qam"}), "link.modulation"),
        (suite(["correlated"], link=LINK | {"antennas": {}}), "can have no condition: single"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, message):
    with pytest.raises(InputError, match=message):
        plan(source)
