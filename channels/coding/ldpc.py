"""The LDPC code of 5G NR (TS 38.212), built and encoded by Sionna."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.coding.blocks import BlockCode, CodeRate, PlacedBlocks
from channels.coding.decoders import Decoder
from channels.coding.interleavers import nr_places, random_places
from channels.description import LinkDescription
from channels.slot_format import CodeLayout, SlotFormat
from channels.support.settings import Count, Neutral, SettingError, any_case
from channels.support.sionna_tables import import_sionna

if TYPE_CHECKING:
    from channels.coding.belief_propagation import Graph

Interleaver = Literal["random", "nr"]
Codewords = Literal["user", "stream"]


class Ldpc(BlockCode):
    """The LDPC code of 5G NR, interleaved over each user's share of the slot."""

    kind: str = "ldpc"
    rate: CodeRate
    """Information bits over coded bits, from 0.2 to 0.95."""
    iterations: Count = Field(20, ge=1, le=1000)
    """The most iterations of the decoder. It stops early on a valid codeword."""
    decoder: Decoder = "sum-product"
    """`sum-product` is exact, with a flooding schedule as in Sionna. `min-sum` is an approximation
    with a layered schedule, an offset and 16-bit messages, and is many times faster."""
    interleaver: Annotated[Interleaver, any_case(Interleaver), Neutral("random")] = "random"
    """`random` spreads each block over the whole slot. `nr` sends one block after another through
    the bit interleaver of TS 38.212, which gains 0.2 to 0.4 dB from 16-QAM on."""
    codewords: Annotated[Codewords, any_case(Codewords), Neutral("user")] = "user"
    """With `user` a block spans all streams of its user. With `stream` it stays on one."""

    @model_validator(mode="after")
    def _check_buildable(self) -> Self:
        if not 0.2 <= self.rate <= 0.95:
            raise SettingError(
                "rate", f"the 5G code has rates from 0.2 to 0.95, not {self.rate:g}."
            )
        most = 3824 if 3 * self.info_bits < self.length else 8448
        if not 12 <= self.info_bits <= most:
            raise SettingError(
                "length",
                f"at rate {self.rate:g} the 5G code carries 12 to {most:,} information bits, not "
                f"{self.info_bits:,}. Use a length from {math.ceil(12 / self.rate)} to "
                f"{math.floor(most / self.rate):,}.",
            )
        return self

    @property
    def info_bits(self) -> int:
        """Rate times length, rounded, but never across a limit of the code's base graphs."""
        least = math.ceil(self.length / (3 if self.rate >= 1 / 3 else 5))
        return min(max(round(self.rate * self.length), least), self.length * 95 // 100)

    def check_link(self, link: LinkDescription) -> None:
        adapts = link.adapts_modulation
        width = 2 if adapts else link.constellation.bits_per_symbol
        room = width * int(np.count_nonzero(~link.pilot_mask))
        if self.codewords == "stream" and self.length > room:
            raise SettingError(
                "length",
                f"a block of {self.length:,} bits does not fit the {room:,} of one stream. Use at "
                "most that many, a larger grid, or 'codewords: user'.",
            )
        if self.interleaver != "nr":
            return
        if adapts and self.codewords == "user" and link.streams_per_user > 1:
            raise SettingError(
                "interleaver",
                "nr needs one modulation in a block, and adaptation chooses one for each stream. "
                "Add 'codewords: stream'.",
            )
        step = 12 if adapts else width  # 12 holds whole symbols of QPSK, 16-QAM and 64-QAM.
        if spare := self.length % step:
            raise SettingError(
                "length",
                f"NR's interleaver needs whole symbols, so a multiple of {step} bits. Use "
                f"{self.length - spare} or {self.length - spare + step}, not {self.length}.",
            )

    def layout(self, slot_format: SlotFormat) -> CodeLayout:
        widths = tuple(each.bits_per_symbol for each in slot_format.constellations)
        groups = len(widths) if self.codewords == "stream" else slot_format.senders
        places = nr_places if self.interleaver == "nr" else random_places
        return PlacedBlocks(self, places(self.length, widths, len(slot_format.data_index), groups))

    def encode(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """[blocks, info_bits] to [blocks, length]."""
        import torch

        encoder = sionna_encoder(self.info_bits, self.length)
        return encoder(torch.tensor(messages, dtype=torch.float32)).numpy().astype(np.uint8)

    def decode(self, llrs: NDArray[np.floating]) -> NDArray[np.uint8]:
        """[blocks, length], positive for 1, to [blocks, info_bits]."""
        graph, _, beliefs = self._beliefs(llrs)
        return graph.decode(beliefs, self.iterations, self.decoder)[:, : self.info_bits]

    def extrinsic_llrs(self, llrs: NDArray[np.floating]) -> NDArray[np.float32]:
        graph, sent, beliefs = self._beliefs(llrs)
        return graph.extrinsic(beliefs, self.iterations, self.decoder)[:, sent]

    def _beliefs(self, llrs: NDArray[np.floating]) -> tuple["Graph", NDArray[np.intp], NDArray]:
        """The graph, its variables that are sent, and the LLRs of all its variables."""
        graph, sent, fillers = _decoding_plan(self.info_bits, self.length)
        beliefs = np.zeros((len(llrs), graph.variables), np.float32)
        beliefs[:, sent] = llrs
        beliefs[:, fillers] = -np.inf
        return graph, sent, beliefs


@lru_cache(maxsize=16)
def sionna_encoder(info_bits: int, length: int) -> Any:
    """Sionna's `LDPC5GEncoder` for this code."""
    import_sionna()
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    return LDPC5GEncoder(info_bits, length, precision="single", device="cpu", check_input=False)


@lru_cache(maxsize=16)
def _decoding_plan(info_bits: int, length: int) -> tuple["Graph", NDArray[np.intp], slice]:
    """The checks that sent bits take part in, the variables that are sent, and the known zeros."""
    from channels.coding.belief_propagation import Graph

    encoder = sionna_encoder(info_bits, length)
    lifting, fillers = encoder.z, slice(info_bits, encoder.k_ldpc)
    sent = np.delete(np.arange(encoder.n_ldpc), fillers)[2 * lifting : 2 * lifting + length]
    # Beyond the four core layers, a layer whose own parity bits are not sent says nothing.
    checks = max(4, math.ceil((sent[-1] + 1 - encoder.k_ldpc) / lifting)) * lifting
    return Graph.of(encoder.pcm[:checks, : encoder.k_ldpc + checks], lifting), sent, fillers
