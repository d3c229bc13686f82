"""What all OFDM estimators have in common, and how they rank."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels import SettingError
from receivers import RECEIVERS
from tests.receivers.ofdm_slots import GRID, MOVING, TDL, ber, nmse, ofdm_link, prepared, run

EMPIRICAL = {"kind": "empirical", "history_slots": 20}
STRUCTNET = {"kind": "structnet-ce", "epochs": 60, "learning_rate": 0.003, "channel_every": 30}
REESNET = {"kind": "reesnet", "history_slots": 20, "steps": 150}
UNTRAINED = ["ls", "pilots", "interpolated", "rls", "taps", "taps-dd"]
ESTIMATORS = [*UNTRAINED, EMPIRICAL, STRUCTNET]

DOWNLINK = {"direction": "downlink", "antennas": {"tx": 8, "rx": 2, "users": 2}}
LINKS = {
    "scattered": {"pilots": "scattered"},
    "stairwise": {"pilots": {"kind": "stairwise", "overhead": "20 %"}},
    "bd": DOWNLINK | {"precoding": "bd"},
    "mrt": DOWNLINK | {"precoding": "mrt"},
    "adaptation": {"adaptation": {"rank": True, "modulation": True, "subband": 36}},
}


def name(csi):
    return csi if isinstance(csi, str) else csi["kind"]


@pytest.mark.parametrize("csi", [*ESTIMATORS, REESNET], ids=name)
def test_error_falls_as_the_snr_rises(csi):
    link = ofdm_link(pilots="scattered")
    low, middle, high = (nmse(run(csi, link, snr_db)) for snr_db in (0, 10, 20))
    assert low > middle > high
    assert high < 0.1


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("csi", ESTIMATORS, ids=name)
def test_every_estimator_serves_every_link(csi, link):
    link = ofdm_link(channel=MOVING | {"speed": "3 km/h"}, **LINKS[link])
    trials = run(csi, link, 25, slots=2)
    # A channel that is held across a resource block cannot follow a precoder of each subcarrier.
    assert nmse(trials) < (0.1 if csi == STRUCTNET else 0.02)
    assert ber(trials) < 1.2 * ber(run("perfect", link, 25, slots=2)) + 0.03


@pytest.mark.parametrize("kind", ["zf", "sphere"])
@pytest.mark.parametrize("csi", ESTIMATORS, ids=name)
def test_every_estimator_serves_every_detector(csi, kind):
    link = ofdm_link(pilots="scattered", antennas={"tx": 2, "rx": 4})
    assert ber(run(csi, link, 25, slots=1, kind=kind)) < 0.005


@given(
    csi=st.sampled_from(UNTRAINED),
    subcarriers=st.integers(1, 40),
    prefix_share=st.floats(0, 1),
    streams=st.integers(1, 3),
    snr_db=st.sampled_from([-30, 10, 120]),
)
def test_any_small_grid_gives_a_sane_estimate(csi, subcarriers, prefix_share, streams, snr_db):
    prefix = int(prefix_share * subcarriers)
    link = ofdm_link(
        waveform=GRID | {"subcarriers": subcarriers, "symbols": 5, "cyclic_prefix": prefix},
        pilots={"kind": "block", "size": 3},
        antennas={"tx": streams, "rx": 3},
        channel="rayleigh",
    )
    trials = run(csi, link, snr_db, slots=1)
    assert np.isfinite(nmse(trials))
    assert snr_db < 100 or ber(trials) == 0


def test_least_squares_has_the_error_of_its_closed_form():
    """Each stream has two pilots of energy 2 on a subcarrier, and a gain of power 1/2."""
    link = ofdm_link(channel=TDL | {"normalize": "slot"})
    assert nmse(run("ls", link, 10)) == pytest.approx(0.1 / 4 / 0.5, rel=0.06)


def test_each_estimator_beats_the_simpler_one_at_30_km_h():
    link = ofdm_link(modulation="16qam")
    ls, pilots, *better = (
        run(csi, link, 30, slots=8) for csi in ("ls", "pilots", "interpolated", "taps", "taps-dd")
    )
    for metric in (nmse, ber):
        interpolated, taps, directed = map(metric, better)
        assert min(metric(ls), metric(pilots)) > interpolated > taps > directed
    assert ber(better[-1]) < 1.2 * ber(run("perfect", link, 30, slots=8))


def test_rls_tracks_what_a_held_estimate_loses():
    link = ofdm_link()
    tracking = {"kind": "rls", "forgetting": 0.995}
    assert nmse(run(tracking, link, 30)) < 0.2 * nmse(run("pilots", link, 30))


def test_taps_dd_stays_near_perfect_csi_under_an_amplifier():
    link = ofdm_link(modulation="16qam", amplifier={"kind": "rapp", "backoff_db": 3})
    assert ber(run("taps-dd", link, 30, slots=8)) < 1.5 * ber(run("perfect", link, 30, slots=8))


def test_measured_covariances_beat_assumed_ones():
    link = ofdm_link()
    assert nmse(run(EMPIRICAL, link, 10)) < 0.7 * nmse(run("interpolated", link, 10))


def test_reesnet_learns_on_the_link_it_is_told():
    link = ofdm_link(pilots="scattered")
    flat = REESNET | {"training_link": {"channel": "rayleigh", "antennas": {"tx": 1, "rx": 2}}}
    matched, mismatched = run(REESNET, link, 20), run(flat, link, 20)
    assert nmse(matched) < nmse(mismatched)
    weights = prepared(RECEIVERS.build({"kind": "lmmse", "csi": REESNET}), link)
    curve = weights.statistics["held_out_nmse"].values
    assert curve[-1] < curve[0]
    # Ten 3×3 convolutions and one of 12×12, with 16 filters; the last has two.
    parameters = (2 + 9 * 16) * 9 * 16 + 144 * 16 * 16 + 2 * 16 * 9 + 11 * 16 + 2
    assert matched[0].diagnostics["trainable_parameters"] == parameters


@pytest.mark.parametrize(
    ("csi", "link", "message"),
    [
        ("taps", {"pilots": "none"}, "the link has none"),
        ("spike", {}, "cannot estimate the channel of an OFDM link"),
        ("ls", {"pilots": "scattered", "adaptation": {"rank": True, "subband": 2}}, "Use 6,"),
        ("reesnet", LINKS["bd"], "through a precoder"),
        (
            {
                "kind": "reesnet",
                "training_link": {"channel": "awgn", "antennas": {"tx": 2, "rx": 3}},
            },
            {},
            "training_link.*as many receive as transmit",
        ),
        ("structnet-ce", {"pilots": {"kind": "stairwise", "overhead": "2 %"}}, "at least 2 pilots"),
        ("structnet-ce", {"adaptation": {"rank": True, "subband": 30}}, "such as 84"),
        ("structnet-ce", {"modulation": "4pam"}, "needs QAM"),
    ],
)
def test_what_cannot_work_is_refused_when_planning(csi, link, message):
    with pytest.raises(SettingError, match=message):
        RECEIVERS.build({"kind": "lmmse", "csi": csi}).check(ofdm_link(**link))
