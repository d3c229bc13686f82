import numpy as np
import pytest
from scipy import integrate, special

from campaign.statistics import importance
from channels import Link, SlotKey
from tests.campaign.small import LINK, ZF, manifest, own, rayleigh_qpsk_ber, run

WIDE = LINK | {"waveform": LINK["waveform"] | {"subcarriers": 256}}


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("importance")
    contrary = own(folder, fails_above=2) | {"only": {"snr_db": 10}, "slots": 800}
    source = manifest(
        200,
        seed=2,
        link=WIDE,
        sampling="importance",
        sweep={"snr_db": [10, 19.5]},
        receivers={"ZF": ZF, "contrary": contrary},
    )
    return source, folder, run(source, folder).cube


def test_weighted_rates_agree_with_the_closed_form_down_to_1e_4(sampled):
    cube = sampled[2].sel(receiver="ZF")
    truth = rayleigh_qpsk_ber(cube.snr_db.values, 2)
    assert truth[-1] < 1e-4
    assert ((cube.ber_low < truth) & (truth < cube.ber_high)).all()
    assert (cube.ber_high < 2 * cube.ber_low).all()
    assert (cube.slots == 200).all()
    assert cube.drawn_slots[-1] > 50 * 200
    assert (cube.effective_slots < 200).all()


def test_a_receiver_that_fails_on_good_channels_is_not_flattered(sampled):
    def rate(gain):
        usual = special.erfc(np.sqrt(gain * 5)) / 2
        return (1 - usual if gain > 2 else usual) * gain * np.exp(-gain)

    truth = integrate.quad(rate, 0, 40, points=[2])[0]
    point = sampled[2].sel(receiver="contrary", snr_db=10)
    assert point.ber_low < truth < point.ber_high
    assert point.bit_errors / point.bits < 0.5 * truth


def test_the_choice_depends_on_neither_other_points_nor_resuming(sampled):
    source, folder, cube = sampled
    alone = source | {"receivers": {"Z": ZF}, "sweep": {"snr_db": [10]}, "name": "alone"}
    run(alone, folder, overrides={"stop": {"min_slots": 37, "max_slots": 37}})
    again = run(alone, folder).cube
    for name in ("ber", "bit_errors", "drawn_slots"):
        assert again[name].item() == cube[name].sel(receiver="ZF", snr_db=10).item()


def test_without_fading_every_slot_is_detected(tmp_path):
    link = WIDE | {"channel": "awgn", "antennas": {}}
    cube = run(manifest(link=link, sampling="importance"), tmp_path).cube
    assert (cube.drawn_slots == 20).all()
    assert (cube.ber == run(manifest(link=link), tmp_path).cube.ber).all()


def test_the_score_is_the_error_rate_of_lmmse():
    link = Link(**LINK | {"antennas": {"tx": 2, "rx": 3}})
    response = link.draw(SlotKey(1, 0))
    channel = response.coefficients[0, :, :, 0] / 2**0.5
    error = np.linalg.inv(np.eye(2) + 10 * channel.conj().T @ channel).diagonal().real
    score = importance.Sketch.of(link, [importance.sample(response)]).scores(link, 10)
    assert score == pytest.approx(special.erfc(np.sqrt((1 / error - 1) / 2)).mean(), rel=1e-4)
