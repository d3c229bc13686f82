"""The start symbol, the PDSCH's pilots and transform precoding, against py3gpp and Sionna."""

import numpy as np
import py3gpp
import pytest
from pydantic import ValidationError

from campaign.replay.pictures import pictures
from campaign.replay.signals import signals
from channels import SettingError, SlotKey
from channels.nr.dmrs import Dmrs
from channels.nr.low_papr import low_papr_sequence
from channels.nr.mcs import SPREAD_MCS_TABLES
from channels.nr.waveform import Nr
from channels.waveforms.papr import papr_db
from receivers import RECEIVERS, Detection, simulate
from receivers.harness.scoring import error_over_stated
from tests.channels.links import TDL, error_db, send
from tests.channels.test_nr import nr_link, sionna_config, sionna_nr

SPREAD = {"transform_precoding": True}


@pytest.mark.parametrize("spacing", ["15 kHz", "30 kHz"])
@pytest.mark.parametrize("start", [1, 7, 8, 13])
def test_a_later_allocation_is_the_end_of_the_whole_slot(start, spacing):
    whole = Nr(resource_blocks=1, subcarrier_spacing=spacing)
    later = Nr(resource_blocks=1, subcarrier_spacing=spacing, start_symbol=start)
    grid = np.random.default_rng(0).normal(size=whole.shape).astype(np.complex64)
    assert later.samples == whole.samples - whole.symbol_stops[start - 1]
    assert error_db(later.modulate(grid[start:]), whole.modulate(grid)[-later.samples :]) < -100


@pytest.mark.parametrize(("start", "symbols"), [(3, 11), (5, 7), (9, 4)])
def test_a_later_pusch_has_sionnas_pilots(start, symbols):
    pilots = Dmrs(mapping_type="B", additional_position=2)
    config = sionna_config(pilots, symbols)
    config.symbol_allocation = [start, symbols]
    link = nr_link(1, waveform={"start_symbol": start, "symbols": symbols}, pilots=pilots)
    theirs = np.asarray(config.dmrs_grid)[0].T[start : start + symbols]
    assert error_db(send(link).receptions[0].format.pilots[0], theirs) < -100


@pytest.mark.parametrize("start", [0, 1, 2])
def test_the_pdschs_pilots_stay_in_place_and_have_py3gpps_values(start):
    config, carrier = py3gpp.nrPDSCHConfig(), py3gpp.nrCarrierConfig()
    config.NSizeBWP, config.PRBSet, config.SymbolAllocation = 2, [0, 1], [0, 14]
    config.DMRS.DMRSAdditionalPosition, config.DMRS.NIDNSCID = 2, 1
    pilots = {"kind": "dmrs", "pdsch": True, "additional_position": 2, "cdm_groups": 1}
    link = nr_link(2, waveform={"start_symbol": start}, pilots=pilots, direction="downlink")
    ours = send(link).receptions[0].format.pilots[0]
    assert (np.flatnonzero(ours.any(axis=1)) + start).tolist() == [2, 7, 11]
    assert error_db(ours[ours != 0], py3gpp.nrPDSCHDMRS(config, carrier)) < -100


def test_mapping_type_b_differs_in_the_pdsch():
    """TS 38.211, tables 6.4.1.1.3-3 and 7.4.1.1.2-3, for 12 symbols."""
    both = [Dmrs(mapping_type="B", additional_position=2, pdsch=each) for each in (False, True)]
    assert [each.symbols_in(12, start=2) for each in both] == [[0, 5, 10], [0, 5, 9]]


def test_the_data_are_spread_as_by_py3gpp_and_the_pilots_are_not():
    link = nr_link(6, waveform=SPREAD, modulation="16qam")
    (sent,) = send(link).receptions
    grid = link.waveform.demodulate(sent.signal)
    theirs = py3gpp.nrTransformPrecode(sent.format.symbols(sent.bits)[0], 6)
    assert error_db(sent.format.data(grid)[0], np.ravel(theirs)) < -100
    assert (
        error_db(sent.format.despread(sent.format.data(grid)), sent.format.symbols(sent.bits))
        < -100
    )
    places = np.arange(36) % 31  # Group 1 has the root 2 among the sequences of length 31.
    assert (
        error_db(grid[0, 2, ::2], 2**0.5 * np.exp(-2j * np.pi * places * (places + 1) / 31)) < -100
    )


@pytest.mark.parametrize("length", [6, 12, 18, 24, 30, 36, 150, 1620])
def test_the_pilots_peak_low(length):
    powers = abs(np.fft.ifft(low_papr_sequence(length), 8 * length)) ** 2
    assert 10 * np.log10(powers.max() / powers.mean()) < (3 if length < 30 else 6)


def test_spreading_lowers_the_slots_peak():
    links = [nr_link(25, waveform=each) for each in (SPREAD, None)]
    spread, plain = (papr_db(each.waveform, send(each).receptions[0].signal) for each in links)
    assert spread < plain - 2


@pytest.mark.parametrize(("ours", "theirs"), [(1, 1), (3, 2)])
def test_the_mcs_tables_of_transform_precoding_are_sionnas(ours, theirs):
    import torch

    found = sionna_nr().utils.decode_mcs_index(
        torch.arange(28), theirs, is_pusch=True, transform_precoding=True
    )
    rows = list(zip(*(each.tolist() for each in found), strict=True))
    assert rows == SPREAD_MCS_TABLES[ours]
    link = nr_link(waveform=SPREAD, code={"kind": "nr", "table": ours, "mcs": 17})
    assert (link.constellation.bits_per_symbol, link.code.nominal_rate) == rows[17]


@pytest.mark.parametrize("kind", ["zf", "lmmse"])
def test_the_equalizer_is_that_of_the_whole_symbols_matrix(kind):
    arrays = {"users": 2, "tx": 1, "rx": 2}
    link = nr_link(1, waveform=SPREAD, antennas=arrays, channel=TDL, simulate="frequency")
    receiver = RECEIVERS.build({"kind": kind, "csi": "perfect"})
    (ours,), (sent,) = simulate(receiver, link, SlotKey(1, 0), 10).detections, send(link).receptions
    dft = np.fft.fft(np.eye(12), norm="ortho")
    matrix = np.einsum("krs,kn->rksn", sent.channel.frequency_response()[0], dft).reshape(24, 24)
    loaded = matrix.conj().T @ matrix + 0.1 * (kind == "lmmse") * np.eye(24)
    weights = np.linalg.solve(loaded, matrix.conj().T)
    weights /= np.diag(weights @ matrix)[:, None]
    errors = (abs(weights @ matrix - np.eye(24)) ** 2 + 0.1 * abs(weights) ** 2).sum(axis=1)
    assert (
        error_db(ours.symbols[:, :12].ravel(), weights @ sent.samples(0.1).grid[:, 0].ravel()) < -60
    )
    np.testing.assert_allclose(ours.symbol_noise[:, :12].ravel(), errors, rtol=1e-2)


@pytest.mark.parametrize("csi", ["ls", "interpolated", "taps"])
def test_two_users_decode_from_their_pilots(csi):
    arrays, code = {"users": 2, "tx": 1, "rx": 4}, {"kind": "nr", "mcs": 10}
    link = nr_link(6, waveform=SPREAD, antennas=arrays, channel=TDL, code=code)
    trial = simulate(RECEIVERS.build({"kind": "lmmse", "csi": csi}), link, SlotKey(1, 0), 15)
    assert (trial.counts["blocks"], trial.counts["block_errors"]) == (2, 0)
    assert 0.5 < error_over_stated(trial.detections[0], send(link).receptions[0]) < 2


@pytest.mark.parametrize(
    "settings",
    [{"kind": kind} for kind in ("ep", "sphere", "rc", "rc-struct", "mmnet")]
    + [{"csi": csi} for csi in ("taps-dd", "rls", "moving-taps")]
    + [{"whiten": True}, {"track_phase": True}, {"decoder_passes": 2}],
    ids=str,
)
def test_receivers_that_decide_each_subcarrier_are_refused(settings):
    link = nr_link(waveform=SPREAD, code={"kind": "nr", "mcs": 5})
    with pytest.raises(SettingError, match="transform precoding"):
        simulate(RECEIVERS.build({"kind": "lmmse"} | settings), link, SlotKey(1, 0), 10)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"waveform": {"start_symbol": 2}}, "type A cannot start at symbol 2"),
        ({"waveform": {"start_symbol": 2, "symbols": 14}}, "1 to 12 from symbol 2"),
        ({"waveform": {"start_symbol": 14}}, "0 to 13"),
        ({"pilots": {"kind": "dmrs", "pdsch": True, "mapping_type": "B"}}, "2 to 13 symbols"),
        ({"waveform": SPREAD, "blocks": 7}, "such as 6"),
        ({"waveform": SPREAD, "layers": 2}, "one layer"),
        ({"waveform": SPREAD, "direction": "downlink"}, "only in the uplink"),
        ({"waveform": SPREAD, "pilots": "scattered"}, "cannot share a symbol"),
        ({"waveform": SPREAD, "pilots": "superimposed"}, "cannot share a symbol"),
        ({"waveform": SPREAD, "pilots": {"kind": "dmrs", "type": 2}}, "with transform precoding"),
        ({"waveform": SPREAD, "code": {"kind": "nr", "mcs": 28}}, "0 to 27"),
    ],
)
def test_what_the_standard_forbids_is_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        nr_link(**settings)


def test_a_file_of_frequency_responses_has_pictures(tmp_path):
    np.save(tmp_path / "H.npy", np.ones((2, 12), complex))
    channel = {"kind": "file", "path": str(tmp_path / "H.npy"), "axes": ["rows", "subcarriers"]}
    (sent,) = send(nr_link(1, waveform=SPREAD, channel=channel)).receptions
    drawn = dict(pictures(signals(sent, Detection(bits=sent.bits), 10), sent.format, "title"))
    assert list(drawn) == ["channel", "errors", "confusion"]


def test_spread_slots_are_not_stacked():
    from receivers.harness.stacked.sending import stack_size

    plain = {"code": {"kind": "nr", "mcs": 5}, "simulate": "frequency"}
    assert stack_size(nr_link(waveform=SPREAD, **plain)) == 0 < stack_size(nr_link(**plain))
