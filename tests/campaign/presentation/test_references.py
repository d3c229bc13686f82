"""Published curves are read as their tools save them, or refused."""

import numpy as np
import pandas as pd
import pytest

import campaign
from campaign.grid import Axis
from campaign.presentation.references import read_references
from tests.campaign.small import manifest, run

POINTS = ([0, 8], [0.16, 0.03])
AFF3CT = """# Simulation of a code
#  Signal Noise Ratio || Bit and frame errors || Throughput
#   Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER || SIM_THR | ET/RT
#    (dB) |  (dB) ||     |    |    |     |     ||  (Mb/s) | (hhmmss)
    -3.00 |  0.00 || 120 | 900 | 118 | 1.60e-01 | 9.80e-01 || 0.7 | 00h00'00
     5.00 |  8.00 || 300 | 400 | 100 | 3.00e-02 | 3.33e-01 || 0.7 | 00h00'01
# End of the simulation.
"""


def read(tmp_path, text, axis="snr_db", metric="ber"):
    path = tmp_path / "theirs.csv"
    if text:
        path.write_text(text)
    curves = read_references(path, Axis(axis, (0.0, 1.0)), metric)
    return {each.label: (each.x.tolist(), pytest.approx(each.y.tolist())) for each in curves}


@pytest.mark.parametrize(
    ("text", "axis", "labels"),
    [
        (AFF3CT, "ebn0_db", ["theirs"]),
        ("Es/N0,Eb/N0,BER,FER,slots\n-3,0,0.16,0.9,10\n5,8,0.03,0.5,20", "ebn0_db", ["theirs"]),
        ("sep=;\nSNR [dB];BER\n0;1,60E-01\n8;3,00E-02", "snr_db", ["theirs"]),
        ("SNR;BER\n0;16%\n8;3%", "snr_db", ["theirs"]),
        ("SNR,BER (%)\n0,16\n8,3", "snr_db", ["theirs"]),
        ("\tA\tB\n0\t0.16\t0.16\n8\t0.03\t0.03", "snr_db", ["A", "B"]),
        ("A,,B,\nX,Y,X,Y\n0,0.16,8,0.03\n8,0.03,0,0.16\n,,,", "snr_db", ["A", "B"]),
    ],
)
def test_forms_of_a_table(tmp_path, text, axis, labels):
    assert read(tmp_path, text, axis) == dict.fromkeys(labels, POINTS)


def test_numpys_header_and_pandas_index(tmp_path):
    np.savetxt(tmp_path / "theirs.csv", np.transpose(POINTS), delimiter=",", header="EbN0,BER")
    assert read(tmp_path, None, "ebn0_db") == {"theirs": POINTS}
    with pytest.raises(campaign.InputError, match="is over 'EbN0'"):
        read(tmp_path, None)
    pd.DataFrame(dict(zip(("snr_db", "ber"), POINTS, strict=True))).to_csv(tmp_path / "theirs.csv")
    assert read(tmp_path, None) == {"theirs": POINTS}


def test_a_frame_error_rate_is_the_bler(tmp_path):
    assert read(tmp_path, AFF3CT, metric="bler") == {"theirs": ([-3, 5], [0.98, 0.333])}


@pytest.mark.parametrize("whole", [False, True])
def test_our_own_tables(tmp_path, whole):
    result = run(manifest(), tmp_path)
    (result if whole else result.table()).to_csv(tmp_path / "theirs.csv")
    assert read(tmp_path, None) == {"ZF": ([0, 5], result.cube.ber.values[0].tolist())}
