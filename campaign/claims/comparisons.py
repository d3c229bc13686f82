"""From a claim to the cells that it is about."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.claims.claim import Claim
from campaign.errors import InputError
from campaign.grid import Cell, Grid
from channels.support.settings import SettingError


@dataclass(frozen=True)
class Comparison:
    """One test: a cell against a rival's cell or a level; for a gain, a curve against a curve."""

    first: tuple[Cell, ...]
    second: tuple[Cell, ...] = ()

    @property
    def cells(self) -> tuple[Cell, ...]:
        return self.first + self.second


def joined_cells(claim: Claim, grid: Grid) -> list[list[Cell]]:
    """The sets of cells that must run to a common checkpoint. They may overlap."""
    return [list(each.cells) for each in comparisons(claim, grid)]


def comparisons(
    claim: Claim, grid: Grid, point_at: NDArray[np.int64] | None = None
) -> list[Comparison]:
    """All that must hold for the claim to hold, less the cells whose point is −1."""
    own = choose(grid, "receiver", {"receiver": claim.receiver})
    for key, named in (("where", claim.where), ("with", claim.with_)):
        chosen = choose(grid, key, named or {})
        if 0 in chosen:
            raise SettingError(key, "takes SNRs and swept settings, not a receiver.")
        own |= chosen
    snr = len(grid.axes) - 1
    indices = [own.get(at, range(size)) for at, size in enumerate(grid.shape)]
    rivals = [choose(grid, "beats", rival) for rival in claim.rivals]
    if claim.is_gain and (len(indices[snr]) < 2 or any(snr in rival for rival in rivals)):
        raise SettingError("by", "a gain in dB needs the same two or more SNRs on both curves.")

    def cells(place: Cell) -> tuple[Cell, ...]:
        found = [(*place, index) for index in indices[snr]] if claim.is_gain else [place]
        return tuple(cell for cell in found if point_at is None or point_at[cell] >= 0)

    places = list(itertools.product(*(indices[:snr] if claim.is_gain else indices)))
    if not rivals:
        return [Comparison(cells(place)) for place in places if cells(place)]
    pairs = dict.fromkeys(
        (place, other)
        for rival in rivals
        for place in places
        for other in itertools.product(*(rival.get(at, [own]) for at, own in enumerate(place)))
        if other != place
    )
    if not pairs:
        raise SettingError("beats", "names the claim's own receiver and settings. Name a rival.")
    return [Comparison(*map(cells, pair)) for pair in pairs if all(map(cells, pair))]


def choose(grid: Grid, key: str, places: Mapping[str, Any]) -> dict[int, list[int]]:
    """The indices that `places` names, by the position of their axis. Errors name `key`."""
    chosen = {}
    for name, wanted in places.items():
        try:
            at = grid.position(name)
            values = wanted if isinstance(wanted, list) else [wanted]
            if not values:
                raise InputError("the list is empty. Name a value, or leave the key out.")
            chosen[at] = sorted({grid.axes[at].locate(value) for value in values})
        except InputError as error:
            at_fault = key if name == "receiver" else f"{key}.{name}"
            raise SettingError(at_fault, str(error)) from None
    return chosen
