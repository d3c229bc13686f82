"""Superimposed pilots: their power, the classical baseline, and what is refused."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import erfc

from channels import SettingError, SlotKey
from receivers import RECEIVERS, SlotDataset, simulate
from receivers.estimators.superimposed import CancellingTaps
from receivers.harness.trial import observe
from tests.channels.links import TDL, make_link, send
from tests.channels.test_nr import nr_link

PILOTS = {"kind": "superimposed", "power": "20 %"}
FADING = {"channel": TDL | {"speed": "60 km/h"}, "antennas": {"tx": 1, "rx": 2}}


def rate(link, snr_db, part="bit_errors", whole="bits", slots=4, **settings):
    receiver = RECEIVERS.build({"kind": "lmmse"} | settings)
    counts = [simulate(receiver, link, SlotKey(1, n), snr_db).counts for n in range(slots)]
    return sum(each[part] for each in counts) / sum(each[whole] for each in counts)


@pytest.mark.parametrize("simulated", ["time", "frequency"])
def test_a_training_slot_is_the_stated_sum_of_data_and_pilots(simulated):
    link = make_link(pilots=PILOTS, channel="awgn", simulate=simulated)
    item = SlotDataset(link, 200)[0]
    data = link.constellation.symbols(item["bits"].astype(np.uint8))
    assert item["bit_mask"].all() and not item["pilot_mask"].any()
    np.testing.assert_allclose(abs(item["pilots"]) ** 2, 0.2, rtol=1e-5)
    np.testing.assert_allclose(item["grid"], 0.8**0.5 * data + item["pilots"], atol=1e-5)


def test_the_total_power_stays_one():
    link = make_link(pilots=PILOTS, channel="awgn", modulation="16qam")
    powers = [np.mean(abs(send(link, n).receptions[0].signal) ** 2) for n in range(30)]
    assert np.mean(powers) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["zf", "lmmse", "ep", "sphere"])
def test_with_perfect_csi_the_data_have_their_share_of_the_snr(kind):
    found = rate(make_link(pilots=PILOTS, channel="awgn"), 3, slots=40, kind=kind, csi="perfect")
    assert found == pytest.approx(erfc((0.8 * 10**0.3 / 2) ** 0.5) / 2, rel=0.05)


@pytest.mark.parametrize(("streams", "modulation"), [(1, "16qam"), (2, "qpsk")])
def test_cancelling_in_turns_comes_near_perfect_csi(streams, modulation):
    arrays = {"antennas": {"tx": streams, "rx": 2}}
    link = nr_link(pilots="superimposed", modulation=modulation, **FADING | arrays)
    bound = rate(link, 12, csi="perfect")
    assert rate(link, 12) < 1.25 * bound < rate(link, 12, csi="taps")


def test_the_estimator_heeds_the_decoder():
    """With weak pilots, only a decoder's bits bring the error near σ² / N for N known elements."""
    link = make_link(pilots=PILOTS | {"power": "0.1 %"}, modulation="64qam", channel="awgn")
    (sent,) = send(link).receptions
    slot = observe(RECEIVERS.build("lmmse"), sent, SlotKey(1, 0), 10)
    told, blind = (
        np.mean(abs(CancellingTaps().estimate_behind(slot, None, priors).response - 1) ** 2)
        for priors in (60.0 * sent.bits - 30, None)
    )
    assert told < 20 * 0.1 / 384 < blind


def test_it_follows_a_precoder_that_changes_with_the_subband():
    precoded = {"precoding": {"kind": "svd", "subband": 24}, "antennas": {"tx": 4, "rx": 2}}
    link = nr_link(pilots="superimposed", streams=1, **FADING | precoded)
    assert rate(link, 0) < 1.5 * rate(link, 0, csi="perfect")


def test_the_link_accounts_for_power_and_rate():
    """Four resource blocks at MCS 9 count 156 × 4 × 2 × 679 / 1024 bits, which TS 38.214 rounds
    to 848, on 168 × 4 elements."""
    (said,) = nr_link(pilots=PILOTS, code={"kind": "nr", "mcs": 9}).warnings()
    assert "20 % of the power" in said and "0.97 dB" in said and "1.26 information bits" in said


@pytest.mark.parametrize(
    "settings",
    [{"csi": csi} for csi in ("ls", "interpolated", "rls", "reesnet", "moving-taps", "empirical")]
    + [{"kind": kind} for kind in ("rc", "rc-struct", "mmrc", "mmnet", "multimode-structnet")]
    + [{name: True} for name in ("whiten", "cancel_distortion", "track_phase")],
    ids=str,
)
def test_what_needs_elements_of_pilots_alone_is_refused(settings):
    with pytest.raises(SettingError, match="superimposed pilots"):
        rate(make_link(pilots=PILOTS), 10, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pilots": PILOTS | {"power": "100 %"}}, "between 0 % and 100 %"),
        ({"adaptation": {"modulation": True}}, "all the power"),
        ({"waveform": {"kind": "otfs", "subcarriers": 16, "cyclic_prefix": 4}}, "need OFDM"),
    ],
)
def test_impossible_links_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        make_link(**{"pilots": PILOTS} | settings)
