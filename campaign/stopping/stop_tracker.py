"""Follows every point's rows, and stops it at a checkpoint that depends on those rows alone."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace

from campaign.claims import Claim, decided, joined_cells
from campaign.layout import CampaignLayout
from campaign.rows import Rows
from campaign.statistics.intervals import Sums
from campaign.statistics.metrics import RATES
from campaign.statistics.stop import Status, next_checkpoint
from campaign.stopping.point_state import PointState
from campaign.stopping.steering import Steering


@dataclass(eq=False)
class _Group:
    """Points that claims join, and which therefore stop together; or one point."""

    members: list[int]
    checkpoint: int
    claimed: bool


class StopTracker:
    """Applies the stopping rule: it sums each point's rows, and ends the point at a checkpoint."""

    def __init__(
        self, layout: CampaignLayout, stored: Callable[[str, int], Rows], older: Container[str] = ()
    ) -> None:
        """`stored(key, count)` gives a point's first rows, for claims, `find` and `controls`."""
        self.layout = layout
        self.states = [PointState(point) for point in layout.points]
        self._stored = stored
        self._watched = RATES[layout.stop.metric]
        groups = [] if layout.find else _groups(layout)
        self._groups = {point: group for group in groups for point in group.members}
        self.steering = None
        if layout.find or layout.controls:
            joined = [group.members for group in groups]
            self.steering = Steering(layout, self.states, stored, joined, older)

    @property
    def started(self) -> Sequence[int]:
        """The points that are in the result. A search adds to their end as it goes."""
        return self.steering.started if self.steering else range(len(self.states))

    def limit(self, point: int, ahead: bool = False) -> int:
        """The rows that may be measured for a point just now. With `ahead`, some that it has not
        asked for yet, but probably will."""
        state = self.states[point]
        if state.asked is None:
            return state.point.max_slots
        return min(
            state.asked * (2 if ahead and not self.layout.find else 1), state.point.max_slots
        )

    def checkpoint(self, point: int) -> int:
        """The rows that a point is sure to need."""
        if self.steering:
            return self.limit(point)
        return min(self._groups[point].checkpoint, self.layout.points[point].max_slots)

    def forecast(self, point: int) -> int:
        """The rows that a point will probably end with. It serves progress and scaling only."""
        state = self.states[point]
        if state.verdict or state.ending:
            return state.slots
        if self.steering:
            return self.limit(point)
        likely = max(self.layout.stop.slots_needed(state.sums), self.checkpoint(point))
        return int(min(max(likely, state.point.min_slots), state.point.max_slots))

    def add(self, point: int, rows: Rows) -> None:
        """Take the point's next rows, which must be in the ledger already, and judge it if due."""
        state, least = self.states[point], self.layout.stop.min_slots
        rows = replace(rows, previous=state.next_slot - 1)
        while len(rows) and state.wants_rows:
            had = state.sums.slots
            mark = min(next_checkpoint(had, least), state.point.max_slots)
            taken, rows = rows[: mark - had], rows[mark - had :]
            state.sums = state.sums.plus(self._watched, taken, state.point.bits_vary)
            state.next_slot = int(taken.slots[-1]) + 1
            if state.sums.slots == mark and not self.steering:
                state.at_checkpoints[mark] = state.sums
                self._judge(self._groups[point])
        if self.steering:
            self.steering.advance(point)

    def end(self, point: int, why: Status) -> None:
        """Note that the point can get no more rows. `why` becomes its status if it still needs
        some."""
        if self.states[point].wants_rows:
            self.states[point].ending = why
            if self.steering:
                self.steering.advance(point)
            else:
                self._judge(self._groups[point])

    def _judge(self, group: _Group) -> None:
        while (present := self._at_checkpoint(group)) is not None:
            reached = {
                point: self.layout.stop.reached(sums)
                if sums.slots >= self.states[point].point.min_slots
                else None
                for point, sums in present.items()
            }
            spent = {
                point
                for point, sums in present.items()
                if sums.slots == self.states[point].point.max_slots
            }
            if group.claimed and self.layout.stop.until == "claims":
                reached = dict.fromkeys(present, "converged" if self._decided(group) else None)
            done = all(reached[point] or point in spent for point in present)
            for point in present.keys() if done else spent:
                self.states[point].verdict = (reached[point] or "budget", present[point].slots)
            if done:
                return
            for point in present:
                self.states[point].at_checkpoints.pop(group.checkpoint, None)
            group.checkpoint = next_checkpoint(group.checkpoint, self.layout.stop.min_slots)

    def _at_checkpoint(self, group: _Group) -> dict[int, Sums] | None:
        """The sums of the members that are still running, unless one has yet to get there."""
        present, waiting = {}, False
        for point in group.members:
            state = self.states[point]
            if state.verdict:
                continue
            if sums := state.at_checkpoints.get(self.checkpoint(point)):
                present[point] = sums
            elif state.ending:
                state.verdict = (state.ending, state.sums.slots)
            else:
                waiting = True
        return None if waiting or not present else present

    def _decided(self, group: _Group) -> bool:
        def rows(point: int) -> Rows:
            return self._stored(self.layout.points[point].key, self.checkpoint(point))

        alive = {point for point in group.members if self.states[point].status != "failed"}
        return decided(self.layout, alive, rows, group.checkpoint)


def _groups(layout: CampaignLayout) -> list[_Group]:
    joined = {point: {point} for point in range(len(layout.points))}
    claimed: set[int] = set()
    for claim in layout.claims:
        for cells in joined_cells(Claim(**claim), layout.grid):
            points = {int(layout.point_at[cell]) for cell in cells} - {-1}
            union = set().union(*(joined[point] for point in points))
            joined.update(dict.fromkeys(union, union))
            claimed |= points
    return [
        _Group(sorted(members), layout.stop.min_slots, point in claimed)
        for point, members in joined.items()
        if point == min(members)
    ]
