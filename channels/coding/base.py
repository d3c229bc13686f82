"""What a channel code offers. A receiver may know all of this: the messages are not part of it."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels.description import LinkDescription
from channels.modulation import Modulation
from channels.slot_format import CodeLayout, SlotFormat
from channels.support.settings import Settings


class Code(Settings):
    """A channel code. Most codes extend `BlockCode`, which lays blocks of one length out."""

    kind: str = ""

    @property
    @abstractmethod
    def nominal_rate(self) -> float:
        """Information bits over coded bits, for Eb/N0."""

    @property
    def fixed_modulation(self) -> Modulation | None:
        """The link's modulation, if the code decides it."""
        return None

    def decodes_softly(self) -> bool:
        """Tell whether its layout has `extrinsic_llrs`, which iterative receivers need."""
        return False

    def check(self, room: int) -> None:
        """Raise `SettingError` if the code cannot use the `room` bits that a user has in a slot."""

    def check_link(self, link: LinkDescription) -> None:
        """Raise `SettingError` if the code does not suit the link's streams or modulation."""

    @abstractmethod
    def layout(self, slot_format: SlotFormat) -> CodeLayout:
        """Lay the blocks out in a slot."""


@dataclass(frozen=True, eq=False)
class CodeBlocks:
    """The truth about a coded slot: the messages that one receiver has to decode."""

    code: Code
    messages: NDArray[np.uint8]
    """[blocks, information bits]"""

    def decode(self, llrs: NDArray[np.floating], slot_format: SlotFormat) -> NDArray[np.uint8]:
        """Decide the messages from `llrs` [streams, elements, bits_per_symbol]."""
        return slot_format.code_layout.decode(llrs)
