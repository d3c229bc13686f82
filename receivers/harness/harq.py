"""The receiver's side of HARQ: soft combining, and which transport blocks have arrived."""

from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from channels.transmission import Reception
from receivers.detection.soft_bits import llrs_of
from receivers.interface import Detection

if TYPE_CHECKING:
    from channels.nr.transport import TransportBlocks


class HarqProcess:
    """One receiver's soft buffer, and what has become of each user's transport block."""

    def __init__(self, reception: Reception) -> None:
        from channels.nr.transport import SoftBuffer

        assert reception.blocks is not None
        self._messages = reception.blocks.messages
        self._buffer = SoftBuffer(cast("TransportBlocks", reception.format.code_layout))
        self.delivered = np.zeros(len(self._messages), bool)
        self.transmissions = np.zeros(len(self._messages), int)

    def decode(self, detection: Detection, reception: Reception) -> NDArray[np.uint8]:
        """Combine one more transmission with those before, and decide the messages. A receiver
        that decodes also does its own combining."""
        form = reception.format
        layout = cast("TransportBlocks", form.code_layout)
        if (decided := detection.decoded_bits) is None:
            decided = self._buffer.combine(layout, llrs_of(detection, form))
        self.transmissions += ~self.delivered
        self.delivered |= (decided == self._messages).all(axis=1)
        return decided

    @property
    def counts(self) -> dict[str, float]:
        """The parts of the throughput, so far."""
        return {
            "transport_blocks_delivered": int(self.delivered.sum()),
            "transport_blocks_sent": int(self.transmissions.sum()),
        }


def outcome(
    delivered: NDArray[np.bool_], used: NDArray[np.integer], most: int
) -> tuple[dict[str, int], dict[str, float]]:
    """Return the counts and the measures of blocks that have had `used` of `most` transmissions."""
    counts = {
        "transport_blocks_lost": int((~delivered).sum()),
        "transport_blocks_allowed": len(used) * most,
    }
    means = {
        "transmissions": float(used.mean()),
        "throughput_per_block": float((delivered / used).mean()),
    }
    return counts, means
