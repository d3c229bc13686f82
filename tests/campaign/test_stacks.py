"""A stack of slots gives the rows of its slots alone."""

import shutil
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import campaign
from campaign.analysis import cube_view, reading
from campaign.execution import scheduler, stacks
from campaign.planning.plan import plan
from campaign.planning.points import Points
from channels import SlotKey
from channels.stacks.keys import StackKey
from tests.campaign.small import manifest, run

LINK = {
    "waveform": {"kind": "nr", "resource_blocks": 2},
    "pilots": {"kind": "dmrs", "additional_position": 1},
    "code": {"kind": "nr", "mcs": 12, "decoder": "min-sum"},
    "antennas": {"tx": 2, "rx": 3},
    "channel": {"kind": "tdl", "profile": "TDLB100", "doppler": "200 Hz", "correlation": "medium"},
    "simulate": "frequency",
}
RECEIVERS = {
    "perfect": {"kind": "zf", "csi": "perfect"},
    "ls": {"kind": "lmmse", "csi": "ls"},
    "linear": {"kind": "lmmse", "csi": {"kind": "ls", "over_time": "linear"}},
    "interpolated": "lmmse",
}
CHANGES = {
    "plain": {},
    "harq": {"harq": {"transmissions": 2}, "channel": {"kind": "tdl", "profile": "TDLD30"}},
    "paths": {
        "channel": {"kind": "paths", "count": 3, "max_delay": "1 us", "normalize": "slot"},
        "pilots": {"kind": "dmrs", "type": 2, "cdm_groups": 1},
    },
    "rayleigh": {"channel": "rayleigh", "antennas": {"rx": 1}, "code": {"kind": "nr", "mcs": 20}},
}
TIMES = ["seconds", "first_in_process"]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 2**128 - 1), st.integers(0, 10**9), st.booleans())
def test_the_generators_are_numpys(seed, index, history):
    drawn = [
        rng.random()
        for rng in StackKey.of(seed, range(index, index + 3), history).generators("noise")
    ]
    assert drawn == [
        SlotKey(seed, index + n, history).generator("noise").random() for n in range(3)
    ]


@pytest.mark.parametrize("name", CHANGES)
def test_the_rows_are_those_of_single_slots(name, tmp_path):
    source = manifest(21, link=LINK | CHANGES[name], receivers=RECEIVERS, sweep={"snr_db": [12]})
    assert all(spec.stack_size for spec in plan(source).groups[0].specs.values())
    found, real = [], stacks.stack_rows

    def watched(*arguments):
        found.append(real(*arguments))
        return found[-1]

    with mock.patch.object(stacks, "stack_rows", watched):
        stacked = run(source, tmp_path / "stacked").per_slot.drop_vars(TIMES)
    assert sum(map(len, found)) >= (20 if name == "harq" else 84)
    with mock.patch.object(Points, "_stack_size", return_value=0):
        alone = run(source, tmp_path / "alone").per_slot.drop_vars(TIMES)
    assert 0 < alone.block_errors.mean() < 1
    decisions = ["bit_errors", "symbol_errors", "neighbour_errors"]  # Rounding may turn one.
    xr.testing.assert_allclose(stacked[decisions], alone[decisions], atol=1)
    others = [name for name in alone if name not in (*decisions, "info_bit_errors")]
    xr.testing.assert_allclose(stacked[others], alone[others], rtol=1e-3)
    assert set(stacked) == set(alone)
    np.testing.assert_allclose(
        stacked.info_bit_errors.sum(), alone.info_bit_errors.sum(), rtol=0.05
    )
    if name == "plain":
        with mock.patch.object(scheduler, "_TASK_SECONDS", 1e-9):
            run(source | {"stop": {"min_slots": 5, "max_slots": 5}}, tmp_path / "cut")
            xr.testing.assert_equal(
                run(source, tmp_path / "cut").per_slot.drop_vars(TIMES), stacked
            )


def test_a_large_result_stays_compressed_and_answers_alike(tmp_path):
    source = manifest(40, link=LINK, receivers={"A": RECEIVERS["ls"], "B": RECEIVERS["perfect"]})
    whole = run(source | {"sweep": {"snr_db": [8, 14]}}, tmp_path)
    with mock.patch.object(reading, "_DECODED_BYTES", 0), mock.patch.object(cube_view, "_LONG", 0):
        large = campaign.load(whole.path)
        assert large.metrics == whole.metrics
    assert repr(large) == repr(whole)
    shutil.rmtree(whole.path)
    xr.testing.assert_identical(large.per_slot, whole.per_slot)
    xr.testing.assert_identical(large.compare("A", "B"), whole.compare("A", "B"))
    level = float(whole.cube.ber.mean())
    xr.testing.assert_identical(large.snr_at(ber=level), whole.snr_at(ber=level))
    assert large.table("seconds").equals(whole.table("seconds"))
