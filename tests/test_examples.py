from pathlib import Path

import campaign

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, out, slots, **overrides):
    overrides |= {"stop.min_slots": slots, "stop.max_slots": slots}
    result = campaign.run(
        EXAMPLES / name, out=out, workers=0, overrides=overrides, mlflow=False, report=False
    )
    assert not result.failures
    return result.cube


def test_smoothing_divides_the_noise_of_the_estimate_by_its_width(tmp_path):
    flat = {"link.channel": {"kind": "awgn"}, "link.antennas.rx": 1, "link.modulation": "qpsk"}
    cube = run("smoothed-ls.yaml", tmp_path, 32, **flat).sel(receiver="mine", snr_db=10)
    expected = 0.1 / cube["width"]
    assert (abs(cube["channel_nmse"] / expected - 1) < 0.15).all()


def test_k_best_with_every_candidate_is_maximum_likelihood(tmp_path):
    small = {"link.antennas": {"tx": 2, "rx": 2}, "link.modulation": "qpsk", "sweep.snr_db": [5]}
    errors = run("sionna-k-best.yaml", tmp_path, 8, **small)["bit_errors"]
    assert errors.sel(receiver="K-best").item() == errors.sel(receiver="ML").item() > 0
