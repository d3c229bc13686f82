"""Rank and link adaptation for one user, as in appendix A of the dissertation."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.modulation import Constellation
from channels.precoding.eesm import choose_constellation
from channels.precoding.sounding import Sounded
from channels.precoding.svd import strongest_modes
from channels.support.settings import Count, SettingError


class Adaptation(Sounded):
    """Chooses, in each slot, the number of streams and each stream's constellation."""

    rank: bool = False
    """Send as many streams as give the most capacity, on each subband's strongest modes."""
    modulation: bool = False
    """Give each stream QPSK, 16-QAM or 64-QAM by its effective SINR (EESM)."""
    subband: Count = Field(84, ge=1)
    """Subcarriers that share a precoder in rank adaptation."""

    @model_validator(mode="after")
    def _check_some(self) -> Self:
        if not (self.rank or self.modulation):
            raise SettingError(
                "", "adapts nothing. Set 'rank' or 'modulation' to true, or use 'adaptation: null'."
            )
        return self

    def precoder(
        self, channel: NDArray[np.complex64], noise_variance: float, max_rank: int
    ) -> NDArray[np.complex64]:
        """[subcarriers, rx, tx] to [subcarriers, tx, rank], with orthonormal columns."""
        gram = channel.conj().swapaxes(1, 2) @ channel
        gains = np.maximum(np.linalg.eigvalsh(gram)[:, ::-1], 0).astype(float)
        capacities = [
            np.log1p(gains[:, :rank] / (rank * noise_variance)).sum()  # equation A.1
            for rank in range(1, max_rank + 1)
        ]
        rank = 1 + int(np.argmax(capacities))
        subbands = np.add.reduceat(gram, np.arange(0, len(gram), self.subband))
        return strongest_modes(subbands, rank)[np.arange(len(gram)) // self.subband]

    def constellations(
        self, effective: NDArray[np.complex64], noise_variance: float
    ) -> tuple[Constellation, ...]:
        """One for each stream of the channel [subcarriers, rx, streams], by its SINR behind an
        LMMSE detector when the streams share a power of 1."""
        streams = effective.shape[-1]
        scaled = effective.astype(complex) / (streams * noise_variance) ** 0.5
        covariance = np.linalg.inv(np.eye(streams) + scaled.conj().swapaxes(1, 2) @ scaled)
        sinr = 1 / np.diagonal(covariance, axis1=1, axis2=2).real - 1
        return tuple(choose_constellation(each) for each in sinr.T)


def adaptation_statistics(
    channel: NDArray[np.complex64],
    precoder: NDArray[np.complex64] | None,
    constellations: tuple[Constellation, ...],
    max_rank: int,
) -> dict[str, float]:
    """What a slot records of its adaptation to the true `channel` [subcarriers, rx, tx]."""
    rank = len(constellations)
    before = _condition_number(channel)
    return {
        "rank": float(rank),
        "modulation_bits": float(np.mean([each.bits_per_symbol for each in constellations])),
        "condition_before": before,
        "condition_after": before if precoder is None else _condition_number(channel @ precoder),
    } | {f"rank_{each}": float(each == rank) for each in range(1, max_rank + 1)}


def _condition_number(channel: NDArray[np.complex64]) -> float:
    """The median over the subcarriers. Single precision cannot tell more than 1e7."""
    values = np.linalg.svdvals(channel)
    return float(np.median(values[:, 0] / np.maximum(values[:, -1], 1e-7 * values[:, 0] + 1e-30)))
