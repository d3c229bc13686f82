"""Searches one curve for the SNR at which it crosses one level.

The search is a generator. It yields the slots that it needs, and is sent exactly those. So its
course depends on their rows alone, and running it again on a ledger retraces it.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeVar

from campaign.statistics.find.line import (
    LARGEST_DROP,
    LEAST_EVIDENCE,
    Level,
    Line,
    enclosed,
    half_width,
)
from campaign.statistics.find.refinement import WIDEST, Neighbour, Refinement
from campaign.statistics.find.settings import Find
from campaign.statistics.find.shape import contradicts, falls_through, likeliest_step, plateau
from campaign.statistics.intervals import Estimate
from campaign.statistics.series import UNKNOWN, Series

Outcome = Literal["found", "budget", "never", "always", "unmeasured", "failed", "searching"]
"""`never`: the curve does not reach the level at the highest SNR. `always`: it is beyond the level
already at the lowest. `unmeasured`: the receiver's rows lack the rate."""

Checks = Literal["all", "stored", "none"]
"""How the lines are checked against the curve's shape. `none` retraces a search of release 0.2.0.
`stored` resumes one, and measures more only if its rates speak against its answer."""

_START_DB = 8.0
_LONGEST_STRIDE_DB = 8.0
_FINEST_DIP_DB = 1.0
"""How closely the lowest rate of a curve that rises again is located."""
_FAR = 1.5
"""A crossing so many half-widths from its anchor is checked by slots of its own."""
_SUSPICION = 0.3
"""The error probability with which a sign of a plateau gets more slots beside the anchor."""
_END_ALPHA = 0.001
"""For each look at whether the curve misses the level at an end of the lattice."""


class Request(NamedTuple):
    """The slots that a search needs next."""

    slots: dict[float, int]
    """By SNR: how many of its first slots."""
    anchor: float | None = None
    """The SNR whose rate decides the interval, and which controls may therefore sharpen."""


_T = TypeVar("_T")
Steps = Generator[Request, dict[float, Series], _T]


@dataclass(frozen=True)
class Finding:
    """How a search ended."""

    outcome: Outcome
    crossing: Estimate = UNKNOWN
    snrs: tuple[float, ...] = ()
    """The SNRs that it rests on."""


class _Ended(Exception):
    """Carries a finding out of a nested step."""


class Search:
    """Brackets the crossing on few slots, and then gives nearly all slots to the nearest SNR."""

    def __init__(
        self, find: Find, level: Level, min_slots: int, max_slots: int, checks: Checks = "all"
    ) -> None:
        self._checks = checks
        self._find, self._level, self._step = find, level, find.step
        self._min_slots, self._max_slots = min_slots, max_slots
        self._curve: dict[float, Series] = {}
        self._slots: dict[float, int] = {}

    def run(self) -> Steps[Finding]:
        slots, guess, stride = self._min_slots, self._find.nearest(_START_DB), _LONGEST_STRIDE_DB
        try:
            while True:
                left, right = yield from self._bracket(guess, stride, slots)
                guess, other = sorted((left, right), key=lambda snr: abs(self._excess(snr)))
                if right - left == self._step:
                    yield from self._try_enclosing(left, right, slots)
                guess = yield from self._refine(guess, [other])
                if slots >= self._max_slots:
                    yield from self._widen(left, right)
                    return Finding("budget", enclosed(self._level, self._curve), (left, right))
                slots = min(max(2 * slots, self._slots[guess]), self._max_slots)
                stride = right - left
        except _Ended as ended:
            return ended.args[0]

    def _bracket(self, guess: float, stride: float, slots: int) -> Steps[tuple[float, float]]:
        """Walk from `guess` until the rate passes the level, and bisect while `slots` can tell."""
        yield from self._measure({guess: slots})
        upward, before, at = self._excess(guess) > 0, guess, guess
        while (self._excess(at) > 0) == upward:
            if at == self._find.nearest(at + (stride if upward else -stride)):
                if (
                    upward
                    and self._level.side(self._curve[at])
                    and (dip := (yield from self._dip())) is not None
                ):
                    return (yield from self._bracket(dip, stride, self._slots[dip]))
                yield from self._confirm_end(at, upward)
                if before == at:
                    return (yield from self._bracket(at, stride, self._slots[at]))
                break
            before, at = at, self._find.nearest(at + (stride if upward else -stride))
            stride = min(2 * stride, _LONGEST_STRIDE_DB)
            yield from self._measure({at: slots})
        left, right = sorted((before, at))
        while right - left > self._step and self._worth_halving(left, right):
            middle = self._find.nearest((left + right) / 2)
            yield from self._measure({middle: slots})
            left, right = (middle, right) if self._excess(middle) > 0 else (left, middle)
        return left, right

    def _dip(self) -> Steps[float | None]:
        """Look at all the range for an SNR that reaches the level, though the highest does not.

        If there is one, the search goes on below it, and forgets what lies above.
        """
        top, snr = max(self._curve), min(self._curve)
        if self._checks == "none":
            return None
        while snr > (snr := self._find.nearest(snr - _LONGEST_STRIDE_DB)):
            yield from self._measure({snr: self._min_slots})
        while True:
            snrs = sorted(self._curve)
            best = min(snrs, key=self._excess)
            if self._level.side(self._curve[best]) < 0:
                self._find = replace(self._find, highest=best)
                self._curve = {snr: self._curve[snr] for snr in snrs if snr <= best}
                return best
            if self._level.limits(self._curve[best])[1] >= self._level.limits(self._curve[top])[0]:
                return None
            beside = snrs[max(snrs.index(best) - 1, 0) : snrs.index(best) + 2]
            far = [snr for snr in beside if abs(snr - best) > max(_FINEST_DIP_DB, self._step)]
            wanted = {self._find.nearest((snr + best) / 2): self._min_slots for snr in far}
            if not wanted and not self._level.side(self._curve[best]):
                wanted = self._doubled([best])
            if not wanted:
                return None
            yield from self._measure(wanted)

    def _doubled(self, snrs: list[float]) -> dict[float, int]:
        """Twice the slots at each SNR that has not spent its budget."""
        slots = {snr: self._slots.get(snr, 0) for snr in snrs}
        return {
            snr: min(max(2 * count, self._min_slots), self._max_slots)
            for snr, count in slots.items()
            if count < self._max_slots
        }

    def _widen(self, left: float, right: float) -> Steps[None]:
        """Out of slots, step outward to SNRs that surely enclose the crossing, if any are near."""
        for start, way in ((left, -1), (right, 1)) if self._checks == "all" else ():
            for stride in (1, 2, 4, _LONGEST_STRIDE_DB):
                found = enclosed(self._level, self._curve)
                if math.isinf(found.high if way > 0 else found.low):
                    snr = self._find.nearest(start + way * stride)
                    yield from self._measure(
                        {snr: self._min_slots if stride < 4 else self._slots[start]}
                    )

    def _worth_halving(self, left: float, right: float) -> bool:
        if line := self._line(left, right):
            return right - left > WIDEST * half_width(line.crossing)
        ends = self._curve[left], self._curve[right]
        steep = self._excess(left) - self._excess(right) > LARGEST_DROP
        apart = abs(ends[0].sums.errored - ends[1].sums.errored) >= LEAST_EVIDENCE
        return steep and (apart or max(map(self._level.evidence, ends)) >= LEAST_EVIDENCE)

    def _confirm_end(self, snr: float, upward: bool) -> Steps[None]:
        """End the search if the level surely lies beyond the lattice. Return if it does not."""
        while (self._excess(snr) > 0) == upward:
            if self._level.side(self._curve[snr], _END_ALPHA):
                raise _Ended(Finding("never" if upward else "always", snrs=(snr,)))
            if self._slots[snr] >= self._max_slots:
                raise _Ended(Finding("budget", snrs=(snr,)))
            yield from self._measure({snr: min(2 * self._slots[snr], self._max_slots)})

    def _try_enclosing(self, left: float, right: float, slots: int) -> Steps[None]:
        """On a steep curve, a few slots show that neighbouring SNRs lie on either side."""
        steep = self._excess(left) - self._excess(right) > LARGEST_DROP / 4
        unsure = [snr for snr in (left, right) if not self._level.side(self._curve[snr])]
        if steep and len(unsure) == 1:
            outer = left - self._step if unsure == [left] else right + self._step
            yield from self._measure({self._find.nearest(outer): slots})
        if half_width(found := enclosed(self._level, self._curve)) <= self._find.within_db:
            raise _Ended(Finding("found", found, (found.low, found.high)))

    def _refine(self, anchor: float, neighbours: list[float]) -> Steps[float]:
        """Narrow the interval by lines through an anchor. Return the anchor where none serves."""
        tried = set()
        while (state := self._refinement(anchor, neighbours)).lines:
            snrs = tuple(sorted([anchor, *neighbours]))
            if state.done:
                yield from self._require_straight(state)
                raise _Ended(Finding("found", state.crossing, snrs))
            planned = state.next_slots(self._min_slots, self._max_slots)
            if (step := (*planned, *map(self._slots.get, planned))) in tried:
                if state.encloses and state.slots >= self._max_slots:
                    yield from self._require_straight(state)
                    raise _Ended(Finding("budget", state.crossing, snrs))
                break
            tried.add(step)
            anchor, *neighbours = planned
            yield from self._measure(planned, anchor)
        return anchor

    def _require_straight(self, state: Refinement) -> Steps[None]:
        """Return if the lines' answer agrees with all that was measured. Else end without lines."""
        level, found = self._level, state.crossing
        slope = min(line.slope for line in state.lines)
        if self._checks == "all":
            yield from self._probe(state, slope)
        if self._checks != "none" and (
            (state.done and not falls_through(level, self._curve, found))
            or contradicts(level, self._curve, found)
            or plateau(level, self._curve, slope)
        ):
            yield from self._enclose()

    def _probe(self, state: Refinement, slope: float) -> Steps[None]:
        """Measure where the lines are in doubt: at a far crossing, beside the anchor, and above."""
        level, found, nearest = self._level, state.crossing, self._find.nearest
        if abs(found.value - state.anchor) > _FAR * half_width(found) + self._step:
            yield from self._measure({nearest(found.value): self._min_slots})
        if state.done and (yield from self._suspects_plateau(slope, state.slots // 2)):
            reach = max(2 * half_width(found), self._step)
            beside = (nearest(state.anchor + way * reach) for way in (-1, 1))
            yield from self._measure(dict.fromkeys(beside, max(state.slots // 2, self._min_slots)))
        best = min(self._curve, key=self._excess)  # Above a floor, its few slots were just lucky.
        if state.done and not level.side(self._curve[best], _END_ALPHA):
            yield from self._measure({best: min(2 * self._min_slots, self._max_slots)})
        above = max(state.anchor, *(each.snr for each in state.neighbours))
        while state.done and self._slots[above] < state.slots:
            if falls_through(level, self._curve, found):
                break
            yield from self._measure(self._doubled([above]))

    def _suspects_plateau(self, slope: float, most_slots: int) -> Steps[bool]:
        """Most signs of a plateau are chance among few slots, and vanish with a few more."""
        while ends := plateau(self._level, self._curve, slope, _SUSPICION):
            slots = 2 * min(self._slots[snr] for snr in ends)
            if slots > most_slots:
                return True
            yield from self._measure(dict.fromkeys(ends, slots))
        return False

    def _enclose(self) -> Steps[None]:
        """End the search with two close SNRs that surely lie on either side of the level. This
        assumes nothing of the curve's shape, and takes several times the slots of a line."""
        level, within, step = self._level, self._find.within_db, self._step
        while True:
            sure = enclosed(level, self._curve)
            inner = {snr: at for snr, at in self._curve.items() if sure.low <= snr <= sure.high}
            if len(inner) < 2:
                raise _Ended(Finding("budget", sure, tuple(inner)))
            left, right = likeliest_step(level, inner)
            above, below = max(self._excess(left), 1e-9), min(self._excess(right), -1e-9)
            value = left + (right - left) * above / (above - below)
            found = sure._replace(value=value)
            if half_width(found) <= within:
                raise _Ended(Finding("found", found, found[1:]))
            if right - left > step:
                slots = min(self._slots[left], self._slots[right])
                yield from self._measure({self._find.nearest((left + right) / 2): slots})
                continue
            ends = math.ceil((value - within) / step), math.floor((value + within) / step)
            snrs = [self._find.nearest(end * step) for end in ends]
            if not (wanted := self._doubled([s for s in snrs if found.low < s < found.high])):
                raise _Ended(Finding("budget", sure, tuple(snrs)))
            fewest = min(wanted.values())
            # The value itself may be off, and have put one of those ends at the crossing.
            wanted |= {s: fewest for s in (left, right) if 4 * self._slots[s] < fewest}
            yield from self._measure({snr: n for snr, n in wanted.items() if n == fewest})

    def _refinement(self, anchor: float, snrs: list[float]) -> Refinement:
        def neighbour(snr: float) -> Neighbour:
            line, drop = self._line(anchor, snr), abs(self._excess(snr) - self._excess(anchor))
            return Neighbour(snr, self._slots[snr], line, not line and drop > LARGEST_DROP)

        errors = self._level.effective_errors(self._curve[anchor])
        neighbours = tuple(map(neighbour, snrs))
        return Refinement(self._find, anchor, self._slots[anchor], errors, neighbours)

    def _measure(self, slots: dict[float, int], anchor: float | None = None) -> Steps[None]:
        slots = {snr: count for snr, count in slots.items() if count > self._slots.get(snr, 0)}
        if slots:
            self._curve |= yield Request(slots, anchor)
            self._slots |= slots
        if any(math.isnan(self._curve[snr].value) for snr in slots):
            raise _Ended(Finding("unmeasured"))

    def _line(self, anchor: float, other: float) -> Line | None:
        return Line.through(self._level, anchor, self._curve[anchor], other, self._curve[other])

    def _excess(self, snr: float) -> float:
        return self._level.excess_of(self._curve[snr])
