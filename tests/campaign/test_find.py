"""`find` in real campaigns, against the closed form for Rayleigh fading."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import campaign
from campaign.errors import InputError
from campaign.execution.executor import InProcess
from campaign.execution.recorder import Recorder
from campaign.execution.scheduler import Scheduler
from campaign.planning.plan import plan
from campaign.storage.ledger import Ledger
from tests.campaign.execution.test_scheduler import Unruly
from tests.campaign.small import LINK, ZF, manifest, own, rayleigh_qpsk_ber, run
from tests.campaign.test_users_code import receiver

WIDE = ZF | {"link": {"antennas": {"rx": 4}}}


def searching(find=None, within_db=0.6, **changes):
    snrs = {"find": find or {"ber": 0.05}, "within_db": within_db} | changes.pop("limits", {})
    return manifest(sweep={"snr_db": snrs}, stop={}) | changes


def true_snr(ber, branches):
    return optimize.brentq(lambda snr: rayleigh_qpsk_ber(snr, branches) - ber, -20, 40)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    claim = {"receiver": "four", "beats": "two", "by": "2 dB", "at": 0.05}
    source = searching({"ber": [0.05, "20 %"]}, receivers={"two": ZF, "four": WIDE}, claims=[claim])
    return run(source, tmp_path_factory.mktemp("found"))


@pytest.mark.parametrize("ber", [0.05, 0.2])
def test_it_finds_the_closed_form_within_the_width(found, ber):
    at, truth = found.snr_at(ber=ber), np.array([true_snr(ber, 2), true_snr(ber, 4)])
    assert (at.status == "found").all()
    assert (at.high - at.snr_db <= 0.6).all() and (at.snr_db - at.low <= 0.6).all()
    assert (abs(at.snr_db - truth) < 0.9).all()


def test_the_cube_has_only_the_snrs_that_were_used(found):
    cube = found.cube
    assert (cube.slots.sum("receiver") > 0).all() and (cube.snr_db % 0.25 == 0).all()
    assert (cube.slots == 0).any() and (cube.ber.isnull() == (cube.slots == 0)).all()
    assert "not finished" not in repr(found) and re.search(r"BER 0.05 .* found", repr(found))


def test_gains_and_claims_use_the_findings(found):
    gain = found.compare("four", "two", at=0.05)
    assert gain.gain_low < true_snr(0.05, 2) - true_snr(0.05, 4) < gain.gain_high
    assert found.claims().verdict.tolist() == ["holds"]


def test_a_level_that_was_not_searched_gets_limits_that_assume_no_line(found):
    at = found.snr_at(ber=0.1).sel(receiver="two")
    assert at.status == "not searched" and at.low < true_snr(0.1, 2) < at.high
    assert {at.low.item(), at.high.item()} <= set(found.cube.snr_db.values)


def test_the_stored_manifest_resumes_with_nothing_to_run(found):
    again = campaign.load(found.path)
    resumed = run(found.path / "manifest.yaml", found.path.parent)
    assert resumed.per_slot.identical(again.per_slot)
    assert resumed.cube.attrs["findings"] == again.cube.attrs["findings"]


def finish(source, executor, restart_every=None):
    planned = plan(source)
    with Ledger.open(":memory:", write=True) as ledger:
        while True:
            recorder = Recorder(planned, ledger)
            scheduler, rounds = Scheduler(planned, recorder, running := executor()), 0
            while not scheduler.done and (rounds := rounds + 1) != restart_every:
                scheduler.submit()
                scheduler.record(running.wait(0))
            if scheduler.done:
                steering = recorder.tracker.steering
                verdicts = [each.verdict for each in recorder.tracker.states]
                return steering.findings, steering.controlled, verdicts


@pytest.mark.parametrize("sampling", ["plain", pytest.param("importance", marks=pytest.mark.slow)])
def test_order_losses_and_interruptions_change_nothing(sampling):
    source = searching({"ber": [0.1, 0.12]}, 1, sampling=sampling)
    expected = finish(source, InProcess)
    assert {each.outcome for each in expected[0].values()} == {"found"}
    assert finish(source, lambda: Unruly(1, loses=0.2)) == expected
    assert finish(source, InProcess, restart_every=12) == expected


def test_a_floor_and_a_curve_below_the_level_end_with_their_messages(tmp_path):
    receivers = {"floor": own(tmp_path, fails_above=2), "wide": WIDE}
    result = run(searching(receivers=receivers, limits={"from": 6}), tmp_path)
    assert result.snr_at(ber=0.05).snr_db.isnull().all()
    assert result.snr_at(ber=0.05).status.values.tolist() == ["never", "always"]
    assert "floor floors above BER 0.05" in repr(result)
    assert "wide is below BER 0.05 everywhere" in repr(result)


def test_a_small_budget_is_flagged_and_a_larger_one_goes_on(tmp_path):
    short = run(searching(stop={"max_slots": 200}), tmp_path)
    assert short.snr_at(ber=0.05).status == "budget" and "ran out of slots" in repr(short)
    assert short.cube.slots.max() == 200
    assert run(searching(), tmp_path).snr_at(ber=0.05).status == "found"


def test_a_failing_receiver_ends_its_own_search_alone(tmp_path):
    receivers = {"weak": own(tmp_path, fails_below=1), "ZF": ZF}
    result = run(searching(within_db=2, receivers=receivers), tmp_path)
    assert result.snr_at(ber=0.05).status.values.tolist() == ["failed", "found"]
    assert len(result.failures) == 1 and "too weak" in result.failures[0]["message"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (searching({"bler": 0.1}), "no bler without a code"),
        (searching({"bre": 0.1}), "'bre' is no rate"),
        (searching({"ber": 10}), "between 0 and 1"),
        (searching({"ber": []}), "write a number"),
        (searching(0.1), "name a rate and its level"),
        (searching(within_db=0), "must lie from 0.02 to 5 dB"),
        (searching(limits={"step": 1}), "unknown key beside 'find'"),
        (searching(limits={"from": 9, "to": 3}), "no room to search"),
        (searching(receivers={"ZF": ZF | {"only": {"snr_db": 3}}}), "'find' chooses the SNRs"),
        (searching(claims=[{"receiver": "ZF", "below": 0.1}]), "must be a gain"),
    ],
)
def test_bad_input_is_refused_with_its_cause(source, message):
    with pytest.raises(InputError, match=message):
        plan(source)


def test_a_search_for_blocks_watches_them_and_has_a_larger_budget():
    link = LINK | {"code": {"kind": "ldpc", "rate": 0.5, "length": 64}}
    stop = plan(searching({"bler": 0.1}, link=link)).layout.stop
    assert (stop.metric, stop.max_slots) == ("bler", 100_000)


def test_a_step_below_a_plateau_of_harq_is_found_where_its_own_rates_put_it(tmp_path):
    """With 500 slots each, the throughput is 0.415 at 3.25 dB and 0.459 at 3.375 dB."""
    link = {
        "waveform": {"kind": "nr", "resource_blocks": 6},
        "pilots": "dmrs",
        "code": {"kind": "nr", "mcs": 16, "decoder": "min-sum"},
        "harq": {},
        "channel": "awgn",
    }
    source = searching({"throughput": 0.45}, 0.2, seed=4, link=link, receivers={"ZF": ZF})
    result = run(source, tmp_path)
    found = result.snr_at(throughput=0.45).squeeze()
    assert found.status == "found" and found.low < 3.34 < found.high
    assert found.snr_db == pytest.approx(3.34, abs=0.1)
    stored = pd.read_csv(result.to_csv(tmp_path / "all.csv"))
    assert np.allclose(stored["snr_db_at_throughput_0.45_high"], float(found.high))
    combined = campaign.combine(result)
    assert combined["snr_db_at_throughput_0.45"].item() == found.snr_db
    assert combined.ber.dims == ("campaign", "receiver", "snr_db")


@pytest.mark.parametrize(
    ("level", "said"), [(0.1, "but loses it again"), (1e-4, "comes closest at")]
)
def test_a_curve_that_rises_again_is_searched_below_too(level, said, tmp_path):
    """A receiver that is right up to 3 dB, and guesses above."""
    mine = receiver(
        tmp_path / "rx.py", "1 if slot.noise_variance > 0.5 else slot.rng.choice([1, -1])"
    )
    link = {"waveform": {"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 0}, "channel": "awgn"}
    result = run(searching({"ber": level}, link=link, receivers={"mine": mine}), tmp_path)
    assert said in " ".join(repr(result).split()) and "floors" not in repr(result)
    if level == 0.1:
        assert result.snr_at(ber=0.1).snr_db == pytest.approx(20 * np.log10(1.2816), abs=0.3)


def test_a_healthy_curve_that_runs_out_of_slots_is_not_blamed_on_a_floor(tmp_path):
    result = run(searching({"ber": 1e-2}, 0.1, stop={"max_slots": 96}), tmp_path)
    assert "ran out of slots" in repr(result) and "floor" not in repr(result)
