"""Every result is a ratio of two sums over slots. This says what is summed."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from campaign.rows import Rows


@dataclass(frozen=True)
class Metric:
    """The sum of the column `part` over that of `whole`; without `whole`, the mean of `part`."""

    name: str
    part: str
    whole: str | None = None
    description: str = ""
    counts_errors: bool = False
    """Whether this is a share of trials that went wrong, and so at most 1."""
    splits_errors: bool = False
    """Whether it is a share of the errors: at most 1 too, but of a whole that varies."""
    rises: bool = False
    """Whether it is a share of what could have gone right, and so rises with the SNR."""
    most: str | None = None
    """The column, if any, that says how large a row's `whole` could have been."""

    @property
    def is_share(self) -> bool:
        """Whether it is a share of trials that went wrong, or right."""
        return self.counts_errors or self.rises

    def knows_whole(self, rows: Rows, bits_vary: bool) -> bool:
        """Whether the slots that importance sampling skipped enter the denominator as they are.

        They do where all slots hold equally many bits. Transport blocks are weighted as in the
        throughput instead, so that the two rates add up.
        """
        transport = self.whole == "blocks" and RATES["throughput"].part in rows.columns
        return self.counts_errors and not bits_vary and not transport

    def bounded(self, value: float) -> float:
        """Weighted errors can exceed the trials that were drawn, and no share exceeds 1."""
        return min(value, 1.0) if self.is_share else value

    def terms(self, rows: Rows, bits_vary: bool) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each row's weighted share of the numerator and of the denominator."""
        part = rows.column(self.part)
        whole = rows.column(self.whole) if self.whole else np.ones(len(rows))
        exposure = rows.drawn if self.knows_whole(rows, bits_vary) else rows.weights
        known = ~np.isnan(part + whole)
        return np.where(known, rows.weights * part, 0.0), np.where(known, exposure * whole, 0.0)


RATES = {
    rate.name: rate
    for rate in (
        Metric("ber", "bit_errors", "bits", "bit error rate, before any decoding", True),
        Metric("ser", "symbol_errors", "symbols", "symbol error rate", True),
        Metric("coded_ber", "info_bit_errors", "info_bits", "bit error rate after decoding", True),
        Metric("bler", "block_errors", "blocks", "block error rate", True),
        Metric("channel_nmse", "channel_error", "channel_power", "NMSE of the channel estimate"),
        Metric(
            "neighbour_share",
            "neighbour_errors",
            "symbol_errors",
            "share of the symbol errors that went to a nearest neighbour",
            splits_errors=True,
        ),
        Metric(
            "throughput",
            "transport_blocks_delivered",
            "transport_blocks_sent",
            "share of the most that could have been delivered in the slots used",
            rises=True,
            most="transport_blocks_allowed",
        ),
        Metric(
            "residual_bler",
            "transport_blocks_lost",
            "blocks",
            "block error rate after all HARQ transmissions",
            counts_errors=True,
        ),
    )
}
"""The metrics that the cube holds with an interval."""

TRANSPORT_RATES = ("throughput", "residual_bler")
"""Only links with transport blocks have these. On others a diagnostic may have such a name."""

COUNTED = frozenset(
    name for rate in RATES.values() for name in (rate.part, rate.whole, rate.most) if name
)
"""The columns that `RATES` are made of."""


def metric(name: str, columns: Container[str] = ()) -> Metric:
    """One of `RATES`, or else the mean of a diagnostic, as is any of the rows' own `columns`."""
    return RATES[name] if name in RATES and name not in columns else Metric(name, name)
