import numpy as np
import pytest

from channels.support.seeding import complex_normal
from receivers.structured.multimode_structnet import residual_channel
from tests.receivers.learning_slots import ARRAY, ber, observed, small_link, trial

NET = {"kind": "multimode-structnet", "window": 6, "neurons": 2}


def leaking_grid(form, bits, noise):
    """What an equalizer would leave if each stream leaked into the next."""
    sent = form.grid(form.symbols(bits))
    mixing = (0.8 * np.eye(4) + 0.15j * np.eye(4, k=1)).astype(np.complex64)
    grid = np.einsum("os,stk->otk", mixing, sent)
    return mixing, grid + noise * complex_normal(np.random.default_rng(0), grid.shape)


def test_residual_channel_is_exact_where_a_matrix_of_pilots_is_singular():
    _, slot, truth = observed(NET, small_link(antennas=ARRAY, modulation="qpsk"), 20)
    assert np.linalg.matrix_rank(slot.format.pilots[:, :4].transpose(2, 0, 1)).min() < 4
    mixing, grid = leaking_grid(slot.format, truth.bits, 0)
    assert np.allclose(residual_channel(grid, slot.format), mixing, atol=1e-5)


def test_the_classifier_beats_the_nearest_point_on_what_the_equalizer_left():
    receiver, slot, truth = observed(NET, small_link(192, antennas=ARRAY), 20)
    _, grid = leaking_grid(slot.format, truth.bits, 0.1)
    detection = receiver.decide(slot, grid)
    nearest = np.mean(slot.format.decide(slot.format.data(grid)) != truth.bits)
    assert np.mean(detection.bits != truth.bits) < 0.6 * nearest
    assert np.mean((detection.llrs > 0) == detection.bits) > 0.99


@pytest.mark.parametrize("modulation", ["qpsk", "64qam", "256qam"])
def test_any_constellation_without_noise(modulation):
    assert ber(NET, small_link(192, 6, antennas=ARRAY, modulation=modulation), 100) == 0


def test_its_llrs_feed_the_decoder():
    link = small_link(96, antennas=ARRAY, code={"kind": "ldpc", "rate": 0.5, "length": 512})
    counts = trial(NET, link, 12).counts
    assert counts["bit_errors"] > 0 and counts["block_errors"] == 0


def test_diverging_training_fails_with_its_cause():
    with pytest.raises(FloatingPointError, match="diverged"):
        trial(NET | {"learning_rate": 1e6}, small_link(antennas=ARRAY), 0)
