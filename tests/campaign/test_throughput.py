"""The throughput and the residual BLER, from a manifest to their intervals."""

import numpy as np
import pytest

import campaign
from campaign.rows import Rows
from campaign.statistics.crossing import crossing
from campaign.statistics.metrics import RATES
from campaign.statistics.series import Series
from tests.campaign.small import ZF, manifest, run

LINK = {
    "waveform": {"kind": "nr", "resource_blocks": 2},
    "pilots": "dmrs",
    "code": {"kind": "nr", "mcs": 7, "decoder": "min-sum"},
    "harq": {"transmissions": 3},
    "antennas": {"tx": 1, "rx": 2},
    "channel": {"kind": "tdl", "profile": "TDLB100", "doppler": "100 Hz"},
}
USED, DELIVERED = np.array([1, 2, 3, 4, 4.0]), np.array([1, 1, 1, 1, 0.0])
COLUMNS = ["bit_errors", "block_errors", "transport_blocks_sent", "transport_blocks_lost"]


def series(outcomes):
    """Outcomes 0 to 3 arrive after 1 to 4 transmissions, and outcome 4 is lost."""
    columns = {
        "transport_blocks_delivered": DELIVERED[outcomes],
        "transport_blocks_sent": USED[outcomes],
        "transport_blocks_allowed": np.full(len(outcomes), 4.0),
    }
    return Series(RATES["throughput"], Rows(np.arange(len(outcomes)), columns))


def study(**changes):
    receivers = {"ZF": ZF, "LS": {"kind": "zf", "csi": "ls"}}
    sweep = {"snr_db": [-8, -2, 4]}
    return manifest(40, **{"link": LINK, "sweep": sweep, "receivers": receivers} | changes)


@pytest.mark.parametrize("blocks", [32, 512])
@pytest.mark.parametrize(
    "shares",
    [(0.57, 0.4, 0.02, 0.01, 0), (0.97, 0, 0, 0, 0.03), (0, 0.96, 0, 0, 0.04), (0, 0, 0, 0.1, 0.9)],
)
def test_the_interval_covers(shares, blocks):
    rng, truth = np.random.default_rng(1), DELIVERED @ shares / (USED @ shares)
    found = np.array([series(rng.choice(5, blocks, p=shares)).estimate() for _ in range(400)])
    values, lows, highs = found.T
    assert np.mean((lows <= truth) & (truth <= highs)) > 0.93
    assert blocks < 512 or np.mean(highs - lows) < 1.25 * 2 * 1.96 * values.std()


def test_the_interval_of_the_snr_covers():
    """A block arrives once its SNRs add up to 1, in Rayleigh fading that stands still."""
    rng, snrs = np.random.default_rng(1), np.arange(1.0, 7)

    def outcomes(gains, snr_db):
        return np.minimum(1 / (gains * 10 ** (snr_db / 10)), 4).astype(int)

    fine = np.linspace(1, 6, 501)
    arrived = np.exp(-1 / (np.arange(1, 5) * 10 ** (fine[:, None] / 10)))
    truth = np.interp(0.6, arrived[:, 3] / (4 - arrived[:, :3].sum(axis=1)), fine)
    covered = []
    for gains in rng.exponential(size=(150, 400)):
        _, low, high = crossing({snr: series(outcomes(gains, snr)) for snr in snrs}, 0.6)
        covered.append(low <= truth <= high)
    assert 0.92 < np.mean(covered) < 1


def test_a_campaign_reports_the_throughput(tmp_path):
    claims = [{"receiver": "ZF", "beats": "LS", "metric": "throughput", "where": {"snr_db": -2}}]
    result = run(study(claims=claims), tmp_path)
    cube, rows = result.cube.sel(receiver="ZF", snr_db=-8), result.rows((0, 0))
    lost = rows.column("transport_blocks_lost").sum()
    assert cube.throughput == (40 - lost) / rows.column("transport_blocks_sent").sum()
    assert cube.throughput_low < cube.throughput < cube.throughput_high
    assert 0 < cube.residual_bler == lost / 40 < cube.bler
    found = result.snr_at(throughput=0.7).sel(receiver="ZF")
    assert -2 < found.snr_db < 4
    assert found.low < found.snr_db < found.high
    assert result.compare("ZF", "LS", "throughput", at=0.5).gain_db > 0.5
    assert result.claims(detail=True).evidence.item().startswith("+")
    assert "SNR at 70 % throughput" in repr(result)


def test_without_harq_the_throughput_is_what_the_bler_leaves(tmp_path):
    cube = run(study(link=LINK | {"harq": None}), tmp_path).cube
    assert "residual_bler" not in cube
    assert np.allclose(cube.throughput, 1 - cube.bler)
    assert np.allclose(cube.throughput_low, 1 - cube.bler_high)


def test_on_other_links_a_diagnostic_keeps_the_name(tmp_path):
    (tmp_path / "own.py").write_text(
        "from receivers import Detection, Receiver\n"
        "class Own(Receiver):\n"
        "    def detect(self, slot):\n"
        "        symbols = slot.format.data(slot.grid[:1])\n"
        "        return Detection(symbols=symbols, diagnostics={'throughput': 7})\n"
    )
    receivers = {"own": {"kind": f"{tmp_path / 'own.py'}:Own"}}
    claims = [{"receiver": "own", "metric": "throughput", "above": 6}]
    plain = run(manifest(4, receivers=receivers, claims=claims), tmp_path / "plain")
    assert (plain.cube.throughput == 7).all()
    assert (plain.estimates("throughput").value == 7).all()
    assert plain.claims().verdict.item() == "holds"
    coded = run(study(receivers=receivers, sweep={"snr_db": [0]}), tmp_path / "coded").cube
    assert coded.diagnostic_throughput.item() == 7
    assert coded.throughput.item() <= 1


@pytest.mark.slow
def test_the_counts_are_the_same_on_any_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    alone = run(study(), tmp_path / "alone")
    shared = campaign.run(study(), tmp_path / "ray", workers=2, mlflow=False, report=False)
    assert shared.per_slot[COLUMNS].equals(alone.per_slot[COLUMNS])


def test_each_row_adds_up(tmp_path):
    """With one user, a row is one block: delivered in its last transmission, or lost after all."""
    rows = run(study(), tmp_path).rows((0, 0))
    lost, used = rows.column("transport_blocks_lost"), rows.column("transport_blocks_sent")
    assert 0 < lost.sum() < len(lost)
    assert (used[lost == 1] == 3).all() and (used[lost == 0] > 1).any()
    assert (rows.column("transport_blocks_allowed") == 3).all()
    assert np.allclose(rows.column("throughput_per_block"), np.where(lost, 0, 1 / used))
    assert "goodput" not in rows.columns


def test_links_that_share_their_channel_keep_their_own_retransmissions(tmp_path):
    def sent(*mcs):
        result = run(study(sweep={"snr_db": [-4], "link.code.mcs": list(mcs)}), tmp_path / str(mcs))
        return result.rows((0, len(mcs) - 1, 0)).column("transport_blocks_sent").tolist()

    both, alone = sent(2, 12), sent(12)
    assert max(alone) > 1 and both == alone
