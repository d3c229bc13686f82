import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from channels import Link
from tests.channels.links import CDL, OFDM, UMA, make_link

OTFS = OFDM | {"kind": "otfs"}
DOWNLINK = {"direction": "downlink", "antennas": {"tx": 4, "rx": 3, "users": 2}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel": "awgn", "antennas": {"tx": 2, "rx": 3}}, "as many receive as transmit"),
        ({"channel": CDL | {"delay_spread": "300 ms"}}, "unit of the delay"),
        ({"pilots": {"kind": "block", "size": 6}}, "at most 5"),
        ({"pilots": "scattered", "waveform": OTFS}, "need OFDM"),
        ({"pilots": "scattered", "antennas": {"tx": 13}}, "at most 12"),
        (
            {"pilots": {"kind": "scattered", "overhead": "2 %"}, "antennas": {"tx": 4}},
            "from 11.1 %",
        ),
        (
            {"pilots": {"kind": "stairwise", "overhead": "2 %"}, "antennas": {"tx": 4}},
            "from 6.25 %",
        ),
        ({"amplifier": "rapp"}, "either 'backoff_db'"),
        ({"amplifier": {"kind": "rapp", "backoff_db": 6, "evm": "5 %"}}, "either 'backoff_db'"),
        ({"code": {"kind": "ldpc", "rate": 0.1}}, "from 0.2 to 0.95"),
        ({"code": {"kind": "ldpc", "rate": "1/0"}}, "not a code rate"),
        ({"code": {"kind": "ldpc", "rate": 0.25, "length": 20000}}, "from 48 to 15,296"),
        ({"code": {"kind": "ldpc", "rate": 0.5}}, "does not fit the 768"),
        ({"streams": 1, "antennas": {"tx": 2}}, "one stream: 2"),
        ({"precoding": "bd"}, "direction: downlink"),
        (DOWNLINK, "need 'precoding"),
        (DOWNLINK | {"precoding": "bd", "streams": 2}, "needs 5 transmit antennas"),
        (DOWNLINK | {"precoding": "bd", "streams": 4}, "at most 3"),
        (DOWNLINK | {"precoding": "mrt", "streams": 2}, "Use 3 streams"),
        (DOWNLINK | {"precoding": "mrt", "waveform": OTFS}, "needs OFDM"),
        ({"adaptation": {"rank": True}, "antennas": {"users": 2}}, "one user"),
    ],
)
def test_impossible_links_are_refused_with_what_would_work(settings, message):
    with pytest.raises(ValidationError, match=message):
        make_link(**settings)


def test_ebn0_counts_streams_bits_and_code_rate():
    code = {"kind": "ldpc", "rate": "1/2", "length": 256}
    link = make_link(antennas={"tx": 2, "rx": 4, "users": 2}, modulation="16qam", code=code)
    assert link.snr_db(3) == pytest.approx(3 + 10 * np.log10(4 * 4 * 0.5))
    assert make_link(**DOWNLINK, precoding="mrt").snr_db(0) == pytest.approx(10 * np.log10(3 * 2))


def full_link():
    return make_link(
        channel=UMA,
        pilots="scattered",
        antennas={"tx": 2, "rx": 2},
        adaptation={"rank": True},
        amplifier={"kind": "rapp", "evm": "7.5 %"},
        code={"kind": "ldpc", "rate": 0.3125, "length": 256},
    )


def test_a_dumped_link_reads_back_the_same():
    link = full_link()
    assert Link.model_validate(link.model_dump(mode="json")).identity() == link.identity()


def test_planning_a_link_imports_neither_torch_nor_numba():
    script = (
        "import sys, channels; "
        f"channels.Link.model_validate_json({full_link().model_dump_json()!r}).warnings(); "
        "print(sorted({'torch', 'sionna', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
