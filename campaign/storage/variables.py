"""The names in the cube, and those that they leave to sweeps and diagnostics."""

from collections.abc import Container

from campaign.rows import SCREENED
from campaign.statistics.metrics import COUNTED, RATES, TRANSPORT_RATES

FORMAT_VERSION = 1

SNR_CONVENTION = (
    "SNR is the mean received signal power per receive antenna over the noise variance, for a "
    "total transmit power of 1, before any precoding gain; in the downlink, per user. "
    "Eb/N0 = SNR / (streams x bits per symbol x code rate), from the link's nominal values; "
    "prefix and pilots are not charged."
)

COUNTS = {
    "slots": "slots in the result",
    "errored_slots": "slots with an error in the watched rate",
    "bits": "bits detected",
    "bit_errors": "bits in error, without weights",
    "point": "the cell's point in the group per_slot; -1 if the cell is left out",
    "first_row": "the cell's first row in the group per_slot",
}
GROUPS = ("per_slot", "weights", "confusion")
LATER_GROUPS = {"positions": "by-position", "cost": "detection-cost"}
"""By the field of a result, the name in the cube, which no diagnostic or dimension can have."""

_ENDS = ("", "_low", "_high")

RESERVED = frozenset(
    {"receiver", "snr_db", "ebn0_db", "status", "seconds_per_slot", "drawn_slots"}
    | {"effective_slots", "row", "sent", "decided", "low", "high", "ratio"}
    | {*COUNTS, *GROUPS}
    | {f"{rate}{end}" for rate in RATES if rate not in TRANSPORT_RATES for end in _ENDS}
)
"""No swept setting gives its dimension one of these names."""

FINGERPRINT = ("#0", "#1", "#2", "#3", "#norm")
"""The columns that witness a user's model. They stay in the ledger, and out of the cube."""

CPU_SECONDS, PARAMETERS, OPERATIONS = "#cpu_seconds", "#parameters", "#operations"
"""The columns of what detecting one slot costs."""


def is_hidden(column: str) -> bool:
    """Tell whether a column stays out of the group `per_slot`, such as `#cpu_seconds` or
    `bits@3`."""
    return column.startswith("#") or "@" in column


BOOKKEEPING = COUNTED | {"slot", "weight", "seconds", "first_in_process", "file_row"}
BOOKKEEPING |= {SCREENED, *FINGERPRINT}
"""The columns of a row that are no diagnostics."""


FILE_ROW = "file_row"
"""With a channel file, the column that says which row a slot used."""


def diagnostic_column(name: str, measures: Container[str]) -> str:
    """A receiver's diagnostic keeps its name, unless that means something else."""
    taken = name in RESERVED or name in BOOKKEEPING - {FILE_ROW} or name in measures
    if RATES["throughput"].part in measures:
        taken |= any(name == f"{rate}{end}" for rate in TRANSPORT_RATES for end in _ENDS)
    return f"diagnostic_{name}" if taken else name
