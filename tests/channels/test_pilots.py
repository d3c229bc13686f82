import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.channels.links import OFDM, make_link, send


@pytest.mark.parametrize(
    ("pilots", "subcarriers", "streams", "share"),
    [
        ({"kind": "scattered"}, 504, 4, 32 / 168),
        ({"kind": "scattered"}, 512, 2, 4 * 172 / (14 * 512)),
        ({"kind": "scattered", "overhead": "19 %"}, 504, 2, 32 / 168),
        ({"kind": "stairwise", "overhead": "4.69 %"}, 1024, 1, 48 / 1024),
    ],
)
def test_the_papers_overheads(pilots, subcarriers, streams, share):
    waveform = OFDM | {"subcarriers": subcarriers, "symbols": 14}
    link = make_link(waveform=waveform, pilots=pilots, antennas={"tx": streams})
    assert link.pilot_mask.mean() == pytest.approx(share)


@given(
    pilots=st.one_of(
        st.builds(lambda size: {"kind": "block", "size": size}, st.integers(1, 4)),
        st.just({"kind": "scattered"}),
        st.fixed_dictionaries(
            {"kind": st.sampled_from(["scattered", "stairwise"]), "overhead": st.floats(0.02, 0.4)}
        ),
    ),
    subcarriers=st.integers(1, 70),
    streams=st.integers(1, 8),
)
def test_both_fillings_sound_every_stream_on_the_same_elements(pilots, subcarriers, streams):
    waveform = OFDM | {"subcarriers": subcarriers, "cyclic_prefix": 1}
    try:
        link = make_link(waveform=waveform, pilots=pilots, antennas={"tx": streams})
    except ValidationError:
        assume(False)
    orthogonal, random = (
        send(link, filling=each).receptions[0] for each in ("orthogonal", "random")
    )
    sounded = orthogonal.format.pilots != 0
    assert sounded.any(axis=(1, 2)).all()
    np.testing.assert_array_equal(sounded.sum(axis=0), link.pilot_mask)
    np.testing.assert_array_equal(orthogonal.bits, random.bits)
    for each in (orthogonal, random):
        power = (abs(each.format.pilots) ** 2).sum(axis=0)
        np.testing.assert_allclose(power, streams * link.pilot_mask, rtol=1e-5)
