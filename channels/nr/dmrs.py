"""The demodulation reference signal of 5G NR: TS 38.211, sections 6.4.1.1 and 7.4.1.1."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channels.modulation import Constellation
from channels.nr.gold import CELL_ID, gold_sequence
from channels.nr.low_papr import low_papr_sequence
from channels.nr.waveform import Nr
from channels.pilots.base import Filling, Pilots, require_ofdm
from channels.pilots.scattered import RESOURCE_BLOCK
from channels.support.settings import Count, Neutral, SettingError, any_case
from channels.waveforms.base import Waveform

MappingType = Literal["A", "B"]

_Table = dict[int, tuple[tuple[int, ...], ...]]

_PUSCH: dict[tuple[str, int], _Table] = {
    ("A", 1): {
        4: (),
        8: ((7,),),
        10: ((9,), (6, 9)),
        12: ((9,), (6, 9), (5, 8, 11)),
        13: ((11,), (7, 11), (5, 8, 11)),
    },
    ("B", 1): {
        1: (),
        5: ((4,),),
        8: ((6,), (3, 6)),
        10: ((8,), (4, 8), (3, 6, 9)),
        12: ((10,), (5, 10), (3, 6, 9)),
    },
    ("A", 2): {4: (), 10: ((8,),), 13: ((10,),)},
    ("B", 2): {5: (), 8: ((5,),), 10: ((7,),), 12: ((9,),)},
}
"""Tables 6.4.1.1.3-3 and -4. By mapping type and length, and from a number of symbols on: the
additional symbols for `additional_position` 1, 2 and 3. The last entry serves the higher ones."""

_PDSCH: dict[tuple[str, int], _Table] = _PUSCH | {
    ("A", 1): {3: ()} | _PUSCH["A", 1],
    ("B", 1): {
        2: (),
        5: ((4,),),
        8: ((6,), (3, 6)),
        9: ((7,), (4, 7)),
        11: ((8,), (4, 8), (3, 6, 9)),
        12: ((9,), (5, 9), (3, 6, 9)),
    },
    ("B", 2): {5: (), 8: ((5,),), 10: ((7,),), 12: ((8,),)},
}
"""Tables 7.4.1.1.2-3 and -4, in the same form."""


class Dmrs(Pilots):
    """The reference signal of 5G NR. The streams of all users take its ports in order.

    Two ports share the subcarriers of a CDM group, and differ by a cover code. Every receiver gets
    these pilots as they are, whichever filling it asks for.

    >>> Dmrs(additional_position=2).symbols_in(14)
    [2, 7, 11]
    """

    fixed: ClassVar[bool] = True

    kind: str = "dmrs"
    type: Count = 1
    """1 has two CDM groups on alternate subcarriers. 2 has three, on pairs of subcarriers."""
    additional_position: Count = 0
    """Further pilot symbols later in the slot, from 0 to 3."""
    mapping_type: Annotated[MappingType, any_case(MappingType)] = "A"
    """With `A` the pilots start at `first_symbol` of the slot, and with `B` at the allocation's
    first symbol."""
    first_symbol: Count = 2
    """2 or 3, for mapping type A."""
    length: Count = 1
    """1 for single-symbol pilots, or 2 for double-symbol ones, which have twice the ports."""
    cdm_groups: Count = 2
    """CDM groups without data. The pilots have this many times the power of the data."""
    pdsch: Annotated[bool, Neutral(False)] = Field(False, exclude_if=lambda given: not given)
    """Whether the pilots lie as in the downlink's PDSCH, and not as in the PUSCH. Mapping type A
    may then start at a later symbol, and type B has other positions."""

    @model_validator(mode="after")
    def _check_standard(self) -> Self:
        self._require("type", (1, 2))
        self._require("length", (1, 2))
        self._require("first_symbol", (2, 3))
        self._require("cdm_groups", range(1, self.type + 2), f" for type {self.type}")
        if self.mapping_type == "B":
            self._require(
                "first_symbol", (2,), " (the default) for mapping type B, which has no use for it"
            )
        if self.length == 2:
            self._require("additional_position", (0, 1), " for double-symbol pilots")
        if self.first_symbol == 3:
            self._require("additional_position", (0, 1, 2), " with first symbol 3")
        self._require("additional_position", range(4))
        return self

    def _require(self, key: str, allowed: Sequence[int], case: str = "") -> None:
        if (value := getattr(self, key)) not in allowed:
            choices = " or ".join(
                filter(None, [", ".join(map(str, allowed[:-1])), str(allowed[-1])])
            )
            raise SettingError(key, f"NR allows {choices}{case}, not {value}.")

    def check(self, waveform: Waveform, streams: int) -> None:
        require_ofdm(self, waveform)
        if waveform.subcarriers % RESOURCE_BLOCK:
            raise SettingError(
                "kind",
                f"dmrs needs whole resource blocks of {RESOURCE_BLOCK} subcarriers, not "
                f"{waveform.subcarriers} subcarriers. Use 'waveform: {{kind: nr, ...}}'.",
            )
        self._check_allocation(waveform.symbols, _start(waveform))
        if waveform.spreads_data:
            for key, value in {"type": 1, "cdm_groups": 2, "pdsch": False}.items():
                self._require(key, (value,), " with transform precoding")
        if streams > (ports := 2 * self.cdm_groups * self.length):
            raise SettingError(
                "cdm_groups",
                f"these pilots have {ports} ports, too few for {streams} streams. Each CDM group "
                "has 2, or 4 with 'length: 2'. Type 1 has up to 2 groups, and type 2 up to 3.",
            )
        if self.mask(waveform, streams).all():
            raise SettingError("cdm_groups", "the pilots leave no room for data. Use 1.")

    def _check_allocation(self, symbols: int, start: int) -> None:
        """TS 38.214, tables 5.1.2.1-1 and 6.1.2.1-1."""
        least, most = max(min(self._table), self._first + self.length), 14
        if self.mapping_type == "A":
            if start > (self.first_symbol if self.pdsch else 0):
                raise SettingError(
                    "mapping_type",
                    f"type A cannot start at symbol {start}. In the PUSCH it starts at 0, and with "
                    "'pdsch: true' by 'first_symbol'. Type B starts anywhere.",
                )
            least, most = max(least - start, 3), most - start
        elif self.pdsch:
            most = 13
        if not least <= symbols <= most:
            raise SettingError(
                "mapping_type",
                f"these pilots need a slot of {least} to {most} symbols, not {symbols}.",
            )

    @property
    def _table(self) -> _Table:
        return (_PDSCH if self.pdsch else _PUSCH)[self.mapping_type, self.length]

    @property
    def _first(self) -> int:
        return self.first_symbol if self.mapping_type == "A" else 0

    def symbols_in(self, symbols: int, start: int = 0) -> list[int]:
        """List which of so many `symbols` carry pilots, if they begin at the slot's symbol `start`.
        Mapping type A counts its positions and its duration from the beginning of the slot."""
        table, before = self._table, start if self.mapping_type == "A" else 0
        choices = ((), *table[max(least for least in table if least <= before + symbols)])
        places = (self._first, *choices[min(self.additional_position, len(choices) - 1)])
        return [place + step - before for place in places for step in range(self.length)]

    def _groups(self, subcarriers: int) -> NDArray[np.int64]:
        """[subcarriers]: the CDM group of each."""
        return np.arange(subcarriers) // self.type % (self.type + 1)

    def mask(self, waveform: Waveform, streams: int) -> NDArray[np.bool_]:
        mask = np.zeros(waveform.shape, bool)
        mask[self.symbols_in(waveform.symbols, _start(waveform))] = (
            self._groups(waveform.subcarriers) < self.cdm_groups
        )
        return mask

    def owners(self, waveform: Waveform, streams: int) -> NDArray[np.int64]:
        """The first stream of each element's CDM group."""
        return np.broadcast_to(2 * self._groups(waveform.subcarriers), waveform.shape)

    def cover(self, streams: int) -> int:
        return min(streams, 2)

    def fill(
        self,
        waveform: Waveform,
        constellations: Sequence[Constellation],
        filling: Filling,
        rng: np.random.Generator,
    ) -> NDArray[np.complex64]:
        return _ports(self, waveform, len(constellations)).copy()


def _start(waveform: Waveform) -> int:
    return waveform.start_symbol if isinstance(waveform, Nr) else 0


@lru_cache(maxsize=16)
def _ports(dmrs: Dmrs, waveform: Waveform, streams: int) -> NDArray[np.complex64]:
    """Return the DMRS of each port as [streams, symbols, subcarriers], in slot 0 of a frame (TS
    38.211, 6.4.1.1.1 and 6.4.1.1.3)."""
    (symbols, subcarriers), first = waveform.shape, _start(waveform)
    grid, groups = (
        np.zeros((streams, symbols, subcarriers), np.complex64),
        dmrs._groups(subcarriers),
    )
    count = subcarriers // (dmrs.type + 1)
    for place, symbol in enumerate(dmrs.symbols_in(symbols, first)):
        if waveform.spreads_data:
            sequence = low_papr_sequence(count) * dmrs.cdm_groups**0.5
        else:
            start = (2**17 * (first + symbol + 1) * (2 * CELL_ID + 1) + 2 * CELL_ID) % 2**31
            signs = 1 - 2.0 * gold_sequence(2 * count, start)
            sequence = signs.view(complex) * (dmrs.cdm_groups / 2) ** 0.5
        for stream in range(streams):
            in_time, group = divmod(stream // 2, dmrs.cdm_groups)
            flips = stream * np.arange(count) + in_time * place
            grid[stream, symbol, groups == group] = sequence * (-1) ** flips
    return grid
