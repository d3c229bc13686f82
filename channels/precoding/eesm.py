"""From a stream's SINRs to its constellation, with the tables of `sionna.sys`."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.modulation import Constellation, constellation
from channels.support.sionna_tables import sionna_table

TARGET_BLER = 0.1

_FIRST_16QAM, _FIRST_64QAM = 10, 17
"""Indices in the MCS table 5.1.3.1-1 of TS 38.214."""


def effective_sinr(sinr: NDArray[np.floating], beta: NDArray[np.floating]) -> NDArray[np.floating]:
    """Dissertation equation A.2 over the linear `sinr` [subcarriers], for each `beta`."""
    least = sinr.min()
    return least - beta * np.log(np.exp((least - sinr) / beta[:, None]).mean(axis=1))


def choose_constellation(sinr: NDArray[np.floating]) -> Constellation:
    """That of the highest scheme which keeps `TARGET_BLER`, and QPSK if none does."""
    schemes, beta, thresholds = mcs_table()
    best = schemes[effective_sinr(sinr, beta) >= thresholds].max(initial=0)
    if best < _FIRST_16QAM:
        return constellation("qpsk")
    return constellation("16qam" if best < _FIRST_64QAM else "64qam")


@cache
def mcs_table() -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]:
    """The schemes' indices, their β, and the linear SINR at which their longest tabulated code
    block reaches `TARGET_BLER` in AWGN."""
    curves = sionna_table("sys/bler_tables/PDSCH_table1.json")["category"]["1"]["index"]["1"]["MCS"]
    beta = np.array(sionna_table("sys/esm_params/eesm_beta_table.json")["index"]["1"])
    schemes = np.array([int(index) for index in curves])
    return schemes, beta[schemes], np.array([_threshold(curve) for curve in curves.values()])


def _threshold(curve: dict[str, Any]) -> float:
    bler = np.array(curve["CBS"][max(curve["CBS"], key=int)]["BLER"])
    first = int(np.argmax(bler <= TARGET_BLER))
    around = [first, first - 1]
    return 10 ** (np.interp(TARGET_BLER, bler[around], np.array(curve["SNR_db"])[around]) / 10)
