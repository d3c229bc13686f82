import re

import numpy as np
import pytest
from pydantic import ValidationError

from channels.link import Link
from channels.support.seeding import SlotKey


def link(antennas, **channel):
    return Link.model_validate(
        {
            "waveform": {"kind": "ofdm", "subcarriers": 1, "cyclic_prefix": 0},
            "antennas": {"tx": antennas, "rx": antennas},
            "channel": {"kind": "gaussian"} | channel,
        }
    )


def test_channels_are_real_well_conditioned_and_of_mean_gain_one():
    toy = link(2)
    matrices = np.stack([toy.draw(SlotKey(1, n)).coefficients[0, ..., 0] for n in range(2000)])
    assert not matrices.imag.any()
    assert 1.49 < np.linalg.cond(matrices).max() < 1.5001
    assert np.mean(np.abs(matrices) ** 2) == pytest.approx(1, abs=0.05)


def test_a_limit_that_is_out_of_reach_is_refused_with_one_that_works():
    with pytest.raises(ValidationError, match="hardly any 8×8") as refusal:
        link(8)
    limit = float(re.search(r"at least ([\d.]+),", str(refusal.value))[1])
    matrix = link(8, max_condition=limit).draw(SlotKey(1, 0)).coefficients[0, ..., 0]
    assert np.linalg.cond(matrix) < limit
