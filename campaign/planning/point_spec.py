"""What a worker needs to know to measure a point."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from campaign.planning.packed_receiver import PackedReceiver
from campaign.planning.provenance import Provenance
from channels.link import Link
from channels.pilots.base import Filling
from receivers.harness.metrics import SlotMetric


@dataclass(frozen=True, kw_only=True, eq=False)
class PointSpec:
    """All that a worker needs to measure one point: link, receiver, SNR and limits."""

    link: Link
    packed_receiver: PackedReceiver
    filling: Filling
    snr_db: float
    nominal_snr_db: float
    """The SNR on the campaign's link, by which importance sampling chooses slots. At a given Eb/N0
    it differs from `snr_db` if the receiver's own link has other bits per symbol."""
    curve: str
    """The hash of the curve: the same for points that differ in their SNR alone."""
    available_slots: int | None = None
    """How many slots can be drawn, if not endlessly many."""
    time_limit: float | None = None
    resources: Mapping[str, float] = field(default_factory=dict)
    batch_size: int = 0
    """That of a `BatchReceiver`. 0 if the slots are detected one by one."""
    stack_size: int = 0
    """The slots that are sent and received at once, or 0. See `receivers.harness.stacked`."""
    training_link: Link | None = None
    """The link that the receiver prepares on, if it is not `link`."""
    metrics: Mapping[str, SlotMetric] = field(default_factory=dict)
    """The user's own, by their name in the cube."""
    provenance: Provenance | None = None
    """Present if any code of the user's runs. The rows then carry a fingerprint."""

    @property
    def has_own_receiver(self) -> bool:
        """Whether the receiver, or its estimator, is the user's."""
        packed = self.packed_receiver
        return packed.code is not None or packed.part_libraries is not None

    @property
    def together(self) -> int:
        """The slots that are computed together, in runs that are aligned to their index."""
        return self.batch_size or self.stack_size

    @property
    def on_gpu(self) -> bool:
        """Whether the campaign puts the receiver's model on a GPU."""
        return bool(self.batch_size) and "GPU" in self.resources


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkGroup:
    """One link of the campaign, and the points that share the slots drawn for it."""

    link: Link
    seed: int
    specs: dict[int, PointSpec] = field(default_factory=dict)
    """By the index of the point in the layout."""
    calibration: str | None = None
    """With importance sampling, the key of its calibration in the ledger."""
    screened: bool = False
    """Whether it samples by the score of `sampling: screened`."""
    detects_all: frozenset[float] = frozenset()
    """The nominal SNRs at which importance sampling would leave too few slots of a channel file."""
    confusion: bool = False
