"""One receiver on one link: a cell of the grid without its SNR."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from campaign.manifest.settings import ReceiverOptions
from campaign.planning.identity import CurveIdentity
from campaign.planning.packed_receiver import PackedReceiver
from channels.link import Link
from channels.support.settings import Settings
from channels.user_code.bundle import Bundle
from receivers.harness.metrics import SlotMetric
from receivers.interface import Receiver
from receivers.neural.batch import BatchReceiver


@dataclass(frozen=True, eq=False)
class Curve:
    """A validated receiver and link, with the manifest's options for them. Each SNR makes a
    point."""

    campaign_link: Link
    """After the sweep, and before the receiver's own `link`."""
    link: Link
    receiver: Receiver
    code: Bundle | None
    """The user's code, unless the receiver is a shipped one."""
    options: ReceiverOptions
    same_code_as: Path | None = None
    """See `CurveIdentity`."""
    training_link: Link | None = None
    """The link that the receiver prepares on, if `train_on` makes it differ from `link`."""
    metrics: Mapping[str, SlotMetric] = field(default_factory=dict)

    @property
    def batch_size(self) -> int:
        """How many slots the receiver detects at a time, or 0 if it is no `BatchReceiver`."""
        return self.receiver.batch_size if isinstance(self.receiver, BatchReceiver) else 0

    @property
    def settings(self) -> list[Settings]:
        """All settings that decide its rows."""
        links = [self.link, *filter(None, [self.training_link])]
        return [self.receiver, *links, *self.metrics.values()]

    @cached_property
    def packed_receiver(self) -> PackedReceiver:
        return PackedReceiver.of(self.receiver, self.code)

    @cached_property
    def identity(self) -> CurveIdentity:
        return CurveIdentity(
            self.link, self.receiver, self.code, self.same_code_as, self.training_link, self.metrics
        )
