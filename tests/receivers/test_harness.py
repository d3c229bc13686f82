import numpy as np
import pytest

from channels import SlotKey
from channels.modulation import constellation
from channels.support.seeding import complex_normal
from receivers import RECEIVERS, Detection, Receiver, simulate
from receivers.detection.soft_bits import estimated_noise
from receivers.harness.scoring import COUNTS, confusion, score
from receivers.validation import OutputError, completed
from tests.channels.links import CDL, OFDM, make_link, rates, send

LMMSE = RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})


class Trimmed(Receiver):
    """Perfect-CSI LMMSE that returns only one of its outputs."""

    csi: str = "perfect"
    output: str

    def detect(self, slot):
        full = completed(LMMSE.detect(slot), slot.format)
        return {
            "llrs": Detection(llrs=slot.format.llrs(full.symbols, full.symbol_noise)),
            "symbols": Detection(symbols=full.symbols),
            "points": Detection(symbols=slot.format.nearest(full.symbols)),
            "bits": Detection(bits=full.bits),
        }[self.output]


def test_planted_errors_are_counted():
    reception = send(make_link(modulation="16qam")).receptions[0]
    slot, qam = reception.format, constellation("16qam")
    bits = reception.bits.copy()
    bits[0, :5, 2] ^= 1  # The real part's second bit: always one step.
    bits[0, 5:8, :2] ^= 1  # Both signs: never one step.
    detection = completed(Detection(bits=bits), slot)
    assert score(detection, reception) == {
        "bits": 4 * 384,
        "bit_errors": 11,
        "symbols": 384,
        "symbol_errors": 8,
        "neighbour_errors": 5,
    }
    expected = np.zeros((16, 16), int)
    np.add.at(expected, (qam.labels(reception.bits), qam.labels(bits)), 1)
    np.testing.assert_array_equal(confusion(detection, reception), expected)
    np.testing.assert_array_equal(
        confusion(detection, reception, constellation("qpsk")), np.zeros((4, 4))
    )


@pytest.mark.parametrize("speed", ["0 km/h", "100 km/h"])
def test_the_channel_error_is_relative_to_the_truth(speed):
    reception = send(make_link(channel=CDL | {"speed": speed})).receptions[0]
    estimate = 0.9 * reception.channel.frequency_response()
    counts = score(Detection(bits=reception.bits, channel_estimate=estimate), reception)
    assert counts["channel_error"] / counts["channel_power"] == pytest.approx(0.01, rel=1e-4)
    with pytest.raises(OutputError, match=r"\(6, 64, 1, 1\)"):
        score(Detection(bits=reception.bits, channel_estimate=estimate[:2]), reception)


def test_only_perfect_csi_sees_the_channel():
    class Spy(Receiver):
        csi: str

        def detect(self, slot):
            bits = np.zeros(slot.format.bits_shape)
            return Detection(bits=bits, diagnostics={"sees": slot.channel is not None})

    runs = [simulate(Spy(csi=csi), make_link(), SlotKey(1, 0), 10) for csi in ("ls", "perfect")]
    assert [each.diagnostics["sees"] for each in runs] == [0, 1]


@pytest.mark.parametrize(
    ("detection", "message"),
    [
        (np.zeros((1, 384, 2)), "must return a receivers.Detection"),
        (Detection(), "empty"),
        (Detection(bits=np.zeros((384, 2))), r"\(1, 384, 2\)"),
        (Detection(bits=np.full((1, 384, 2), 0.5)), "0 or 1"),
        (Detection(symbols=np.full((1, 384), np.nan + 0j)), "NaN"),
        (Detection(symbols=np.ones((1, 384)), symbol_noise=-1), "negative"),
        (Detection(symbols=np.ones((1, 384)), diagnostics={"loss": [1, 2]}), "one finite number"),
    ],
)
def test_a_wrong_answer_is_refused_with_what_was_expected(detection, message):
    with pytest.raises(OutputError, match=message):
        completed(detection, send(make_link()).receptions[0].format)


@pytest.mark.parametrize("modulation", ["qpsk", "64qam", "4pam"])
def test_the_noise_of_bare_symbols_is_estimated_for_each_resource_block(modulation):
    link = make_link(waveform=OFDM | {"subcarriers": 36, "symbols": 400}, modulation=modulation)
    reception = send(link).receptions[0]
    slot = reception.format
    truth = np.float32([0.002, 0.1, 1])[slot.data_index % 36 // 12]
    noise = complex_normal(np.random.default_rng(0), truth.shape) * truth**0.5
    estimate = estimated_noise(slot.symbols(reception.bits) + noise, slot)
    np.testing.assert_allclose(estimate[0], truth, rtol=0.2)


def test_every_kind_of_answer_is_decoded_and_soft_ones_better():
    link = make_link(channel="awgn", code={"kind": "ldpc", "rate": 0.5, "length": 256})

    def bler(output, snr_db):
        runs = [simulate(Trimmed(output=output), link, SlotKey(1, n), snr_db) for n in range(20)]
        assert set(runs[0].counts) <= set(COUNTS) and runs[0].seconds.keys() == {"detect", "decode"}
        return rates(runs, "block_errors", "blocks").mean()

    assert bler("llrs", 3) <= 0.05 and bler("symbols", 3) <= 0.05
    assert bler("bits", 3) == bler("points", 3) > 0.2
    assert bler("bits", 6) == 0


def test_goodput_counts_intact_symbols_or_blocks():
    settings = {"channel": "awgn", "pilots": {"kind": "block", "size": 2}}
    code = {"kind": "ldpc", "rate": 0.5, "length": 200}
    for link, expected in [
        (make_link(**settings), 2 * 4 / 6),
        (make_link(**settings, code=code), 200 / 384),
    ]:
        assert simulate(LMMSE, link, SlotKey(1, 0), 30).measures["goodput"] == pytest.approx(
            expected
        )


def test_receivers_share_bits_and_noise_across_links():
    first = send(make_link()).receptions[0]
    second = send(make_link(modulation="16qam", channel=CDL)).receptions[0]
    np.testing.assert_array_equal(first.bits, second.bits[..., :2])
    np.testing.assert_array_equal(first.noise, second.noise)
