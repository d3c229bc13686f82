"""The transport block of the 5G NR shared channel, as a link's code."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, PrivateAttr, model_validator

from channels.coding.base import Code
from channels.coding.decoders import Decoder
from channels.description import LinkDescription
from channels.modulation import Modulation
from channels.nr.mcs import MCS_TABLES, SPREAD_MCS_TABLES, transport_block_size
from channels.nr.segmentation import Segmentation
from channels.slot_format import CodeLayout
from channels.support.settings import Count, SettingError
from channels.waveforms.base import Waveform

if TYPE_CHECKING:
    from channels.slot_format import SlotFormat

MAX_LAYERS = 4

_MODULATIONS: dict[int, Modulation] = {
    2: "qpsk",
    4: "16qam",
    6: "64qam",
    8: "256qam",
    10: "1024qam",
}


class NrCode(Code):
    """One transport block for each user and slot, coded and scrambled as in TS 38.212 and 38.211.

    >>> code = NrCode(mcs=16)
    >>> code.fixed_modulation, code.segmentation(layers=1, elements=3600, subcarriers=300).size
    ('16qam', 9224)
    """

    kind: str = "nr"
    mcs: Count
    """The index in the MCS table. It sets the modulation and the transport block's size."""
    table: Count = 1
    """The MCS table of TS 38.214, 5.1.3.1: 1 goes up to 64-QAM, 2 to 256-QAM and 4 to 1024-QAM.
    3 has the low rates."""
    iterations: Count = Field(20, ge=1, le=1000)
    """The most iterations of the decoder. It stops early on a valid codeword."""
    decoder: Decoder = "sum-product"
    """`sum-product` is exact, with a flooding schedule as in Sionna. `min-sum` is an approximation
    with a layered schedule, an offset and 16-bit messages, and is many times faster."""

    _spread: bool = PrivateAttr(False)

    @model_validator(mode="after")
    def _check_standard(self) -> Self:
        if self.table not in MCS_TABLES:
            raise SettingError("table", f"NR has the MCS tables 1, 2, 3 and 4, not {self.table}.")
        if not 0 <= self.mcs < (count := len(MCS_TABLES[self.table])):
            raise SettingError(
                "mcs", f"table {self.table} allows 0 to {count - 1}, not {self.mcs}."
            )
        return self

    def on(self, waveform: Waveform) -> Self:
        """Return this code with the MCS tables that go with `waveform`."""
        if self._spread == waveform.spreads_data:
            return self
        if self.mcs >= (count := len(SPREAD_MCS_TABLES[self.table])):
            raise SettingError(
                "mcs",
                f"with transform precoding, table {self.table} allows 0 to {count - 1}, not "
                f"{self.mcs}.",
            )
        code = self.model_copy()
        code._spread = waveform.spreads_data
        return code

    @property
    def _entry(self) -> tuple[int, float]:
        return (SPREAD_MCS_TABLES if self._spread else MCS_TABLES)[self.table][self.mcs]

    @property
    def nominal_rate(self) -> float:
        return self._entry[1]

    @property
    def fixed_modulation(self) -> Modulation:
        return _MODULATIONS[self._entry[0]]

    def decodes_softly(self) -> bool:
        return type(self).layout is NrCode.layout

    def segmentation(self, layers: int, elements: int, subcarriers: int) -> Segmentation:
        """Size a user's transport block for the data `elements` of each of its `layers`. At most
        156 elements of a resource block count (TS 38.214, 6.1.4.2)."""
        width, rate = self._entry
        size = transport_block_size(min(elements, 13 * subcarriers) * layers * width, rate)
        return Segmentation.of(size, rate)

    def check_link(self, link: LinkDescription) -> None:
        layers, elements = link.streams_per_user, int((~link.pilot_mask).sum())
        if link.bits_vary:
            raise SettingError(
                "kind",
                "the MCS fixes the modulation and the transport block's size, so the link cannot "
                "adapt. Sweep 'link.code.mcs', or use 'kind: ldpc'.",
            )
        if layers > MAX_LAYERS:
            raise SettingError(
                "kind",
                f"a transport block goes on 1 to {MAX_LAYERS} layers, not {layers}. Give each user "
                f"at most {MAX_LAYERS} streams.",
            )
        cut = self.segmentation(layers, elements, link.waveform.subcarriers)
        room = layers * elements * self._entry[0]
        if cut.blocks * cut.block_bits >= room:
            raise SettingError(
                "mcs",
                f"the transport block has {cut.blocks * cut.block_bits} bits with its CRC, and the "
                f"slot only room for {room}. Use more resource blocks or symbols, or a lower rate.",
            )

    def layout(self, slot_format: "SlotFormat") -> CodeLayout:
        from channels.nr.transport import transport_blocks

        shape, users = slot_format.bits_shape, slot_format.senders
        cut = self.segmentation(shape[0] // users, shape[1], slot_format.waveform.subcarriers)
        version = slot_format.redundancy_version
        return transport_blocks(cut, shape, users, version, self.iterations, self.decoder)
