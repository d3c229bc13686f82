"""The NR slot, its pilots and its transport blocks, against Sionna and py3gpp."""

import numpy as np
import py3gpp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from channels import Link, Ofdm, SlotKey, transmit
from channels.nr.code import NrCode
from channels.nr.dmrs import Dmrs
from channels.nr.gold import gold_sequence
from channels.nr.mcs import MCS_TABLES, transport_block_size
from channels.nr.waveform import Nr
from channels.support.sionna_tables import import_sionna
from tests.channels.links import error_db, rates, send, trials


def nr_link(blocks=4, layers=1, users=1, waveform=None, **settings):
    return Link.model_validate(
        {
            "waveform": {"kind": "nr", "resource_blocks": blocks} | (waveform or {}),
            "pilots": "dmrs",
            "antennas": {"tx": layers, "rx": layers * users, "users": users},
            "channel": "awgn",
        }
        | settings
    )


def sionna_nr():
    import_sionna()
    from sionna.phy import nr

    return nr


def sionna_config(dmrs, symbols, blocks=1):
    config = sionna_nr().PUSCHConfig()
    config.carrier.n_size_grid = blocks
    config.mapping_type, config.symbol_allocation = dmrs.mapping_type, [0, symbols]
    own = config.dmrs
    own.config_type, own.length, own.type_a_position = dmrs.type, dmrs.length, dmrs.first_symbol
    own.additional_position = dmrs.additional_position
    own.num_cdm_groups_without_data = dmrs.cdm_groups
    return config


def sampled_link(rng):
    while True:
        layers = int(rng.choice([1, 2, 4]))
        pilots = {
            "kind": "dmrs",
            "type": rng.integers(1, 3),
            "additional_position": rng.integers(4),
            "mapping_type": str(rng.choice(["A", "A", "B"])),
            "first_symbol": rng.integers(2, 4),
            "length": rng.integers(1, 3),
            "cdm_groups": rng.integers(1, 4),
        }
        code = {"kind": "nr", "table": rng.integers(1, 4), "mcs": rng.integers(3, 27)}
        shape = int(rng.integers(1, 17)), layers, int(rng.integers(1, 4))
        try:
            link = nr_link(*shape, {"symbols": rng.integers(8, 15)}, pilots=pilots, code=code)
        except ValidationError:
            continue
        if link.code.nominal_rate > 0.24:
            return link


@pytest.mark.parametrize(
    "link",
    [sampled_link(np.random.default_rng(seed)) for seed in range(12)]
    + [nr_link(blocks, code={"kind": "nr", "mcs": 5}) for blocks in (1, 3, 5)],
)
def test_grid_and_coded_bits_equal_sionnas(link):
    import torch

    configs = []
    layers, waveform = link.streams_per_user, link.waveform
    for user in range(link.antennas.users):
        config = sionna_config(link.pilots, waveform.symbols, waveform.resource_blocks)
        config.num_layers = config.num_antenna_ports = layers
        config.dmrs.dmrs_port_set = config.dmrs.allowed_dmrs_ports[user * layers :][:layers]
        config.n_rnti = user + 1
        config.tb.mcs_table, config.tb.mcs_index = link.code.table, link.code.mcs
        configs.append(config)
    theirs = sionna_nr().PUSCHTransmitter(configs, return_bits=False)
    (ours,) = send(link).receptions
    messages = torch.tensor(ours.blocks.messages, dtype=torch.float32)[None]
    by_user = ours.bits.reshape(len(configs), layers, *ours.bits.shape[1:])
    coded = by_user.swapaxes(1, 2).reshape(len(configs), -1)
    assert np.array_equal(coded, theirs._tb_encoder(messages)[0])
    grid = waveform.demodulate(ours.signal)
    assert error_db(grid, theirs(messages).numpy().reshape(grid.shape)) < -100


@pytest.mark.parametrize(
    ("blocks", "table", "mcs"),
    [(80, 3, 0), (25, 1, 2), (30, 3, 4), (130, 1, 0), (6, 1, 9), (25, 1, 16), (3, 2, 27)],
)
def test_low_rates_and_redundancy_versions_equal_py3gpps(blocks, table, mcs):
    """py3gpp 0.6 takes the wrong set of shifts for blocks up to 640 bits. Sionna covers those."""
    link = nr_link(blocks, code={"kind": "nr", "table": table, "mcs": mcs}, harq={})
    keys = [SlotKey(1, 0, retransmission=number) for number in range(4)]
    sent = [transmit(link, link.draw(key), key, "orthogonal").receptions[0] for key in keys]
    (message,), modulation = sent[0].blocks.messages.astype(int), link.modulation.upper()
    assert len(message) == py3gpp.nrTBS(modulation, 1, blocks, 156, link.code.nominal_rate)
    info = py3gpp.nrDLSCHInfo(len(message), link.code.nominal_rate)
    checked = py3gpp.nrCRCEncode(message, info["CRC"])
    segments = py3gpp.nrCodeBlockSegmentLDPC(checked, info["BGN"])
    words = py3gpp.nrLDPCEncode(segments, info["BGN"], algo="thangaraj")
    scrambling = py3gpp.nrPRBS(2**15 + 1, sent[0].bits.size).astype(int)
    for ours, version in zip(sent, (0, 2, 3, 1), strict=True):
        theirs = py3gpp.nrRateMatchLDPC(words, ours.bits.size, version, modulation, 1)
        assert np.array_equal(ours.bits.ravel(), theirs.astype(int) ^ scrambling)


def test_tables_and_sizes_equal_sionnas():
    import torch

    utils, rng = sionna_nr().utils, np.random.default_rng(0)
    for table, rows in MCS_TABLES.items():
        widths, targets = utils.decode_mcs_index(torch.arange(len(rows)), table, is_pusch=False)
        assert list(zip(widths.tolist(), targets.tolist(), strict=True)) == rows
    coded = np.r_[24:8000:4, rng.integers(8000, 10**6, 2000) // 2 * 2]
    targets = rng.choice([30, 120, 256, 512, 658, 948], len(coded)) / 1024
    theirs = utils.calculate_tb_size(
        torch.full((len(coded),), 2),
        torch.tensor(targets),
        num_coded_bits=torch.tensor(coded),
        return_cw_length=False,
    )[0]
    assert list(map(transport_block_size, coded.tolist(), targets.tolist())) == theirs.tolist()


def test_pilot_symbols_equal_sionnas_in_every_allocation():
    for mapping, length in ("A", 1), ("A", 2), ("B", 1), ("B", 2):
        for extra in range(4 // length):
            dmrs = Dmrs(mapping_type=mapping, length=length, additional_position=extra)
            for symbols in range(5, 15):
                assert dmrs.symbols_in(symbols) == sionna_config(dmrs, symbols).dmrs_symbol_indices


@given(st.integers(1, 3000), st.integers(0, 2**31 - 1))
@settings(max_examples=10, deadline=None)
def test_the_gold_sequence_equals_py3gpps(length, start):
    assert np.array_equal(gold_sequence(length, start), py3gpp.nrPRBS(start, length))


@pytest.mark.parametrize(("mcs", "size"), [(2, 1352), (16, 9224), (20, 12040)])
def test_the_reference_channels_have_their_sizes(mcs, size):
    assert NrCode(mcs=mcs).segmentation(layers=1, elements=3600, subcarriers=300).size == size


@given(
    st.integers(1, 40),
    st.sampled_from(
        [(table, mcs) for table in MCS_TABLES for mcs in range(len(MCS_TABLES[table]))]
    ),
    st.integers(1, 4),
    st.sampled_from(["sum-product", "min-sum"]),
)
@settings(max_examples=60, deadline=None, derandomize=True)
def test_every_transport_block_decodes_without_noise(blocks, entry, layers, decoder):
    code = {"kind": "nr", "table": entry[0], "mcs": entry[1], "decoder": decoder}
    (sent,) = send(nr_link(blocks, layers, code=code)).receptions
    decided = sent.format.code_layout.decode(20.0 * sent.bits - 10)
    assert np.array_equal(decided, sent.blocks.messages)


@pytest.mark.parametrize("numerology", range(4))
@pytest.mark.parametrize("blocks", [1, 52, 273])
def test_the_slot_is_that_of_ts_38_211(numerology, blocks):
    """Section 5.3.1 in units of Tc, with κ = 64."""
    slot = Nr(resource_blocks=blocks, subcarrier_spacing=f"{15 * 2**numerology} kHz")
    rng, unit = np.random.default_rng(0), 480e3 * 4096 / slot.sample_rate
    grid = np.exp(2j * np.pi * rng.random(slot.shape)).astype(np.complex64)
    expected, offsets = [], np.arange(12 * blocks) - 6 * blocks
    for symbol in range(14):
        prefix = 144 * 64 / 2**numerology + 16 * 64 * (symbol in (0, 7 * 2**numerology))
        expected.append(np.arange(0, prefix + 2048 * 64 / 2**numerology, unit) - prefix)
    symbols = np.repeat(np.arange(14), list(map(len, expected)))
    seconds = np.concatenate(expected) / (480e3 * 4096)
    signal, some = slot.modulate(grid), rng.integers(len(seconds), size=100)
    tones = np.exp(2j * np.pi * slot.subcarrier_spacing * seconds[some, None] * offsets)
    literal = (grid[symbols[some]] * tones).sum(axis=1) / slot.transform_size**0.5
    assert len(signal) == len(seconds) == slot.samples
    assert error_db(signal[some], literal) < -100
    assert error_db(slot.demodulate(np.roll(signal, 5), advance=5), grid) < -100


@given(st.integers(1, 40), st.integers(0, 20), st.booleans())
def test_guard_band_and_dc_null_stay_empty(subcarriers, guard, dc_null):
    size = subcarriers + guard + dc_null
    ofdm = Ofdm(subcarriers=subcarriers, symbols=1, cyclic_prefix=0, fft_size=size, dc_null=dc_null)
    grid = np.arange(1, subcarriers + 1, dtype=np.complex64)[None]
    spectrum = np.fft.fftshift(np.fft.fft(ofdm.modulate(grid), norm="ortho"))
    expected = np.insert(grid[0], subcarriers // 2, [0] * dc_null)
    below = size // 2 - subcarriers // 2
    assert np.allclose(spectrum, np.roll(np.pad(expected, (0, guard)), below), atol=1e-4)
    assert np.allclose(ofdm.demodulate(ofdm.modulate(grid)), grid, atol=1e-4)


def test_the_snr_is_that_of_a_subcarrier_in_use():
    from scipy.special import erfc

    assert rates(trials(nr_link(), 4, 40)).mean() == pytest.approx(
        erfc((10**0.4 / 2) ** 0.5) / 2, rel=0.05
    )


@pytest.mark.parametrize("normalize", ["slot", "ensemble"])
def test_the_channel_has_unit_gain_in_the_band(normalize):
    channel = {"kind": "tdl", "profile": "TDLC300", "doppler": "10 Hz", "normalize": normalize}
    link = nr_link(channel=channel, antennas={"tx": 1, "rx": 8})
    drawn = [link.draw(SlotKey(1, index)) for index in range(300)]
    gains = [np.mean(abs(each.frequency_response(link.waveform)) ** 2) for each in drawn]
    assert (gains if normalize == "slot" else np.mean(gains)) == pytest.approx(
        [1] * 300 if normalize == "slot" else 1, abs=0.04
    )


@pytest.mark.parametrize(
    "channel",
    [
        {"profile": "A", "delay_spread": "30 ns"},
        {"delays": ["0 ns", "2.1 us"], "powers_db": [0, 0]},
    ],
)
def test_echoes_within_the_standard_prefix_leave_no_floor(channel):
    channel = {"kind": "tdl", "doppler": 0} | channel
    link = nr_link(waveform={"subcarrier_spacing": "30 kHz"}, channel=channel)
    assert not link.warnings()
    for index in range(5):
        (sent,) = send(link, index).receptions
        form = sent.format
        expected = sent.channel.frequency_response()[..., 0, 0] * form.grid(form.symbols(sent.bits))
        assert error_db(form.waveform.demodulate(sent.signal, form.timing_offset), expected) < -55


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({"blocks": 274}, "1 to 273"),
        ({"waveform": {"subcarrier_spacing": "20 kHz"}}, "15, 30, 60 or 120 kHz"),
        ({"waveform": {"cyclic_prefix": 16}}, "makes this 36"),
        ({"blocks": 25, "waveform": {"fft_size": 256}}, "allow 512, 1024"),
        ({"waveform": {"symbols": 3}}, "4 to 14 symbols"),
        ({"code": {"kind": "nr", "mcs": 28, "table": 2}}, "0 to 27"),
        ({"code": {"kind": "nr", "mcs": 2, "table": 5}}, "1, 2, 3 and 4"),
        ({"code": {"kind": "nr", "mcs": 16}, "modulation": "qpsk"}, "sets 16qam"),
        ({"code": {"kind": "nr", "mcs": 2}, "layers": 5, "pilots": "none"}, "1 to 4 layers"),
        ({"pilots": {"kind": "dmrs", "type": 3}}, "1 or 2"),
        ({"pilots": {"kind": "dmrs", "cdm_groups": 3}}, "1 or 2 for type 1"),
        ({"pilots": {"kind": "dmrs", "additional_position": 4}}, "0, 1, 2 or 3"),
        ({"pilots": {"kind": "dmrs", "additional_position": 2, "length": 2}}, "0 or 1"),
        ({"pilots": {"kind": "dmrs", "additional_position": 3, "first_symbol": 3}}, "0, 1 or 2"),
        ({"users": 5}, "4 ports"),
        ({"harq": {"transmissions": 4}}, "kind: nr"),
        ({"harq": {"round_trip": "1 us"}, "code": {"kind": "nr", "mcs": 2}}, "from one slot, 1 ms"),
    ],
)
def test_what_the_standard_forbids_is_refused_with_what_it_allows(settings, allowed):
    with pytest.raises(ValidationError, match=allowed):
        nr_link(**settings)
