"""Follows every point's rows, and stops it at a checkpoint that depends on those rows alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from campaign.claims import Claim, decided, joined_cells
from campaign.outline import Outline, Point
from campaign.rows import Rows
from campaign.statistics.intervals import Sums
from campaign.statistics.metrics import RATES
from campaign.statistics.stop import Status, next_checkpoint


@dataclass(eq=False)
class Standing:
    """Where one point stands."""

    point: Point
    sums: Sums = field(default_factory=Sums)
    """Of all its rows so far."""
    next_slot: int = 0
    """The slot after its last row."""
    at_checkpoints: dict[int, Sums] = field(default_factory=dict)
    """Those that its group has yet to judge."""
    ending: Status | None = None
    """Why it can get no more rows, if so: `failed`, or `budget` if no slots are left to draw."""
    verdict: tuple[Status, int] | None = None
    """Its status and the rows in its result, once these are final."""

    @property
    def status(self) -> Status:
        return self.verdict[0] if self.verdict else "partial" if self.sums.slots else "pending"

    @property
    def slots(self) -> int:
        """The rows in its result."""
        return self.verdict[1] if self.verdict else self.sums.slots

    @property
    def wants_rows(self) -> bool:
        return not (self.verdict or self.ending) and self.sums.slots < self.point.max_slots


@dataclass(eq=False)
class _Group:
    """Points that claims join, and which therefore stop together; or one point."""

    members: list[int]
    checkpoint: int
    claimed: bool


class Tally:
    def __init__(self, outline: Outline, stored: Callable[[str, int], Rows]) -> None:
        """`stored(key, count)` gives a point's first rows, for stopping on claims."""
        self.outline = outline
        self.standings = [Standing(point) for point in outline.points]
        self._stored = stored
        self._watched = RATES[outline.stop.metric]
        self._groups = {point: group for group in _groups(outline) for point in group.members}

    def checkpoint(self, point: int) -> int:
        """The rows that a point is sure to need."""
        return min(self._groups[point].checkpoint, self.outline.points[point].max_slots)

    def forecast(self, point: int) -> int:
        """The rows that a point will probably end with. It serves progress and scaling only."""
        standing = self.standings[point]
        if standing.verdict or standing.ending:
            return standing.slots
        likely = max(self.outline.stop.slots_needed(standing.sums), self.checkpoint(point))
        return int(min(max(likely, standing.point.min_slots), standing.point.max_slots))

    def add(self, point: int, rows: Rows) -> None:
        """The point's next rows. They must be in the ledger already."""
        standing, least = self.standings[point], self.outline.stop.min_slots
        rows = replace(rows, previous=standing.next_slot - 1)
        while len(rows) and standing.wants_rows:
            had = standing.sums.slots
            mark = min(next_checkpoint(had, least), standing.point.max_slots)
            taken, rows = rows[: mark - had], rows[mark - had :]
            standing.sums = standing.sums.plus(self._watched, taken, standing.point.bits_vary)
            standing.next_slot = int(taken.slots[-1]) + 1
            if standing.sums.slots == mark:
                standing.at_checkpoints[mark] = standing.sums
                self._judge(self._groups[point])

    def end(self, point: int, why: Status) -> None:
        """The point can get no more rows. That is its status only if it needs more."""
        if self.standings[point].wants_rows:
            self.standings[point].ending = why
            self._judge(self._groups[point])

    def _judge(self, group: _Group) -> None:
        while (present := self._at_checkpoint(group)) is not None:
            reached = {
                point: self.outline.stop.reached(sums)
                if sums.slots >= self.standings[point].point.min_slots
                else None
                for point, sums in present.items()
            }
            spent = {
                point
                for point, sums in present.items()
                if sums.slots == self.standings[point].point.max_slots
            }
            if group.claimed and self.outline.stop.until == "claims":
                reached = dict.fromkeys(present, "converged" if self._decided(group) else None)
            done = all(reached[point] or point in spent for point in present)
            for point in present.keys() if done else spent:
                self.standings[point].verdict = (reached[point] or "budget", present[point].slots)
            if done:
                return
            for point in present:
                self.standings[point].at_checkpoints.pop(group.checkpoint, None)
            group.checkpoint = next_checkpoint(group.checkpoint, self.outline.stop.min_slots)

    def _at_checkpoint(self, group: _Group) -> dict[int, Sums] | None:
        """The sums of the members that are still running, unless one has yet to get there."""
        present, waiting = {}, False
        for point in group.members:
            standing = self.standings[point]
            if standing.verdict:
                continue
            if sums := standing.at_checkpoints.get(self.checkpoint(point)):
                present[point] = sums
            elif standing.ending:
                standing.verdict = (standing.ending, standing.sums.slots)
            else:
                waiting = True
        return None if waiting or not present else present

    def _decided(self, group: _Group) -> bool:
        def rows(point: int) -> Rows:
            return self._stored(self.outline.points[point].key, self.checkpoint(point))

        alive = {point for point in group.members if self.standings[point].status != "failed"}
        return decided(self.outline, alive, rows, group.checkpoint)


def _groups(outline: Outline) -> list[_Group]:
    joined = {point: {point} for point in range(len(outline.points))}
    claimed: set[int] = set()
    for claim in outline.claims:
        for cells in joined_cells(Claim(**claim), outline.grid):
            points = {int(outline.point_at[cell]) for cell in cells} - {-1}
            union = set().union(*(joined[point] for point in points))
            joined.update(dict.fromkeys(union, union))
            claimed |= points
    return [
        _Group(sorted(members), outline.stop.min_slots, point in claimed)
        for point, members in joined.items()
        if point == min(members)
    ]
