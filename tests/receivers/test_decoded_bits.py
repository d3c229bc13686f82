"""Receivers with a decoder of their own."""

from pathlib import Path

import numpy as np
import pytest

from channels import SlotKey
from channels.nr.transport import SoftBuffer
from receivers import RECEIVERS, Detection, Receiver, check_part, simulate
from receivers.detection.soft_bits import llrs_of
from receivers.validation import OutputError
from tests.channels.links import make_link
from tests.channels.test_nr import nr_link

EXAMPLES = Path(__file__).parents[2] / "examples"
LMMSE = RECEIVERS.build({"kind": "lmmse", "csi": "perfect"})
LDPC = make_link(code={"kind": "ldpc", "rate": 0.5, "length": 240})


class Decoding(Receiver):
    csi: str = "perfect"
    combines: bool = False
    flips: bool = False

    def detect(self, slot):
        layout, llrs = slot.format.code_layout, llrs_of(LMMSE.detect(slot), slot.format)
        if self.combines:
            buffer = slot.memory.setdefault("buffer", SoftBuffer(layout))
            return Detection(decoded_bits=buffer.combine(layout, llrs))
        if self.flips:
            return Detection(llrs=llrs, decoded_bits=1 - layout.decode(llrs))
        return Detection(decoded_bits=layout.decode(llrs))


def totals(receiver, link, snr_db, slots=6):
    counts = [simulate(receiver, link, SlotKey(1, n), snr_db).counts for n in range(slots)]
    return {name: sum(each[name] for each in counts) for name in counts[0]}


def test_decoded_bits_alone_leave_the_uncoded_rates_unmeasured():
    ours, theirs = totals(Decoding(), LDPC, -1), totals(LMMSE, LDPC, -1)
    assert ours["bits"] == ours["bit_errors"] == ours["symbols"] == 0
    assert 0 < ours["block_errors"] == theirs["block_errors"] < ours["blocks"]
    assert ours["info_bit_errors"] == theirs["info_bit_errors"]


def test_beside_llrs_the_decoded_bits_decide_the_blocks():
    ours, theirs = totals(Decoding(flips=True), LDPC, -1), totals(LMMSE, LDPC, -1)
    assert ours["bit_errors"] == theirs["bit_errors"] > 0
    assert ours["info_bit_errors"] == theirs["info_bits"] - theirs["info_bit_errors"]


def test_with_harq_the_receiver_combines_for_itself():
    link = nr_link(2, code={"kind": "nr", "mcs": 9}, harq={})
    combined = totals(Decoding(combines=True), link, 0)
    assert combined["transport_blocks_sent"] == totals(LMMSE, link, 0)["transport_blocks_sent"]
    assert combined["transport_blocks_delivered"] == combined["block_errors"] == 6
    assert totals(Decoding(), link, 0)["transport_blocks_delivered"] == 0


@pytest.mark.parametrize(
    ("link", "value", "message"),
    [
        (make_link(), np.zeros((3, 120)), "need a link with a code"),
        (LDPC, np.zeros(360), r"\[blocks, information bits\] = \(3, 120\)"),
        (LDPC, np.full((3, 120), 0.3), "0 or 1"),
    ],
)
def test_decoded_bits_that_cannot_be_scored_are_refused(link, value, message):
    class Fixed(Receiver):
        def detect(self, slot):
            return Detection(decoded_bits=value)

    with pytest.raises(OutputError, match=message):
        simulate(Fixed(), link, SlotKey(1, 0), 10)


def test_check_part_takes_decoded_bits():
    assert check_part(Decoding(), LDPC) is None


@pytest.mark.parametrize(("layers", "users"), [(1, 1), (2, 2)])
def test_sionnas_whole_pusch_receiver_fits(layers, users):
    link = nr_link(2, layers, users, code={"kind": "nr", "mcs": 14})
    receiver = RECEIVERS.build({"kind": f"{EXAMPLES / 'sionna_pusch.py'}:Pusch"})
    clear, noisy = totals(receiver, link, 25, 2), totals(receiver, link, 0, 2)
    assert (clear["bits"], clear["blocks"], clear["block_errors"]) == (0, 2 * users, 0)
    assert noisy["block_errors"] == 2 * users
