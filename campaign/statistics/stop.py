"""The manifest's `stop`: when a point has enough slots."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from campaign.statistics.intervals import ENOUGH_ERRORED_SLOTS, Estimate, Sums, estimate
from campaign.statistics.metrics import RATES
from channels.support.quantities import SHARE
from channels.support.settings import Count, SettingError, Settings, any_case

MAX_SLOTS = 10**9

Status = Literal[
    "converged", "below_min_rate", "budget", "searched", "partial", "pending", "failed"
]
Watched = Literal["ber", "bler"]
Goal = Literal["precision", "claims"]
_Fraction = Annotated[
    float, BeforeValidator(lambda value: SHARE.parse(value) if "%" in str(value) else value)
]


class Stop(Settings):
    """When a point has enough slots."""

    min_slots: Count = Field(64, ge=1, le=MAX_SLOTS)
    """The fewest slots for each point. If it equals `max_slots`, exactly that many are run."""
    max_slots: Count = Field(4096, ge=1, le=MAX_SLOTS)
    """The most slots for each point, which is called its budget."""
    precision: _Fraction = Field(0.1, gt=0, lt=1)
    """The half-width of the 95 % interval to reach, relative to the rate."""
    metric: Annotated[Watched, any_case(Watched)] = "ber"
    """The rate to which `precision` and `min_rate` apply."""
    min_rate: _Fraction | None = Field(None, gt=0, lt=1)
    """A point also ends once the upper limit of its interval is below this rate."""
    until: Annotated[Goal, any_case(Goal)] = "precision"
    """With `claims`, the points that claims name run until those are decided, and no further."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_give_way(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        least, most = (cls.model_fields[name].default for name in ("min_slots", "max_slots"))
        if isinstance(data.get("max_slots"), int | float) and 1 <= data["max_slots"] < least:
            return {"min_slots": int(data["max_slots"]), **data}
        if isinstance(data.get("min_slots"), int | float) and data["min_slots"] > most:
            return {"max_slots": data["min_slots"], **data}
        return data

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_slots > self.max_slots:
            raise SettingError(
                "max_slots",
                f"{self.max_slots} is below min_slots ({self.min_slots}). Lower that one too.",
            )
        return self

    def reached(self, sums: Sums, controlled: Estimate | None = None) -> Status | None:
        """Why a point with these sums of the watched rate needs no more slots, if so."""
        rate, low, high = controlled or estimate(RATES[self.metric], sums)
        if sums.errored >= ENOUGH_ERRORED_SLOTS and (high - low) / 2 <= self.precision * rate:
            return "converged"
        if self.min_rate is not None and high < self.min_rate:
            return "below_min_rate"
        return None

    def slots_needed(self, sums: Sums) -> float:
        """About how many slots a point needs in all, to judge from those so far."""
        if sums.errored == 0 or sums.slots < 2:
            return 4 / self.min_rate if self.min_rate else self.max_slots
        to_precision = 4 * sums.variance / (self.precision * sums.value) ** 2
        return sums.slots * max(to_precision, ENOUGH_ERRORED_SLOTS / sums.errored)


def next_checkpoint(slots: int, min_slots: int) -> int:
    """The first checkpoint after `slots`: `min_slots`, then of 64, 80, 96, 112, 128, 160, … with
    four to each doubling."""
    if slots < min_slots:
        return min_slots
    step = 1 << max(slots.bit_length() - 3, 0)
    return (slots // step + 1) * step


def slots_toward(slots: int, needed: float) -> int:
    """The next count of a point that has `slots` and will probably need `needed`.

    It stops short of a distant forecast, which is uncertain, and lies on a scale with 16 steps to
    each doubling.
    """
    if needed <= slots:
        return slots
    aim = math.ceil(min(0.85 * needed if needed > 1.4 * slots else needed, 4 * slots))
    step = 1 << max(aim.bit_length() - 5, 0)
    return -(-aim // step) * step
