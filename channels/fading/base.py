"""What every fading model offers."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Antennas, Direction
from channels.fading.response import ChannelResponse
from channels.support.seeding import SlotKey
from channels.support.settings import Settings, any_case
from channels.waveforms.base import Waveform

Normalization = Literal["ensemble", "slot"]


@dataclass(frozen=True)
class Scene:
    """What a fading model needs to know of its link."""

    antennas: Antennas
    direction: Direction
    sample_rate: float
    samples: int
    band: float = 1.0
    """The share of the sample rate, around the carrier, that the signal takes."""
    start: float = field(default=0.0, compare=False)
    """Seconds by which the slot is sent later than its key says, as a retransmission or a later
    slot of a sequence is. It is negative for the sounding behind a delayed precoder."""
    span: tuple[float, float] = field(default=(0.0, 0.0), compare=False)
    """The least and the most `start` that the link asks for."""
    grid: Waveform | None = field(default=None, compare=False)
    """The waveform, for the few models that are defined on its grid."""

    @property
    def waveform(self) -> Waveform:
        assert self.grid is not None, "this model needs the scene of a link"
        return self.grid

    @property
    def tx(self) -> int:
        """Transmit antennas, of all users together, user by user."""
        return self.antennas.tx.count * (self.antennas.users if self.direction == "uplink" else 1)

    @property
    def rx(self) -> int:
        """Receive antennas, of all users together, user by user."""
        return self.antennas.rx.count * (self.antennas.users if self.direction == "downlink" else 1)


def gains_in_band(filters: NDArray, scene: Scene) -> NDArray[np.floating]:
    """[..., taps] to [...]: the power gain of each filter, averaged over the signal's band."""
    if scene.band == 1:
        return (np.abs(filters) ** 2).sum(axis=-1)
    lags = np.arange(filters.shape[-1])
    overlaps = np.sinc(scene.band * (lags[:, None] - lags)).astype(filters.real.dtype)
    return np.vecdot(filters, filters @ overlaps).real


class Fading(Settings):
    """A fading model. Its paths depend on the slot's key and the arrays, never on the waveform."""

    kind: str = ""
    normalize: Annotated[Normalization, any_case(Normalization)] = "ensemble"
    """`ensemble` divides by the model's mean gain and keeps the fading between slots. `slot` scales
    each user's channel to unit power in every slot."""

    @property
    def timing_offset(self) -> int:
        """The lag, in samples, at which a path of no delay peaks."""
        return 0

    @property
    def available_slots(self) -> int | None:
        """How many different slots there are to measure, if not endlessly many."""
        return None

    @property
    def reads_file(self) -> bool:
        """Whether its slots are stored ones, so that no others can be drawn."""
        return self.available_slots is not None

    @property
    def only_on_grid(self) -> bool:
        """Whether it gives the gains of subcarriers, and no filter that acts on time samples."""
        return False

    @property
    def fades(self) -> bool:
        """Whether some slots are worse than others."""
        return True

    @property
    def moves(self) -> bool:
        """Whether the channel changes within a slot."""
        return False

    @property
    def highest_doppler(self) -> float:
        """The Doppler shift in hertz that no path exceeds: the model's `max_doppler`, be that a
        setting, a property or a method. It is 0 for a model without one."""
        stated = getattr(self, "max_doppler", None)
        return float((stated() if callable(stated) else stated) or 0)

    @property
    def new_in_each_slot(self) -> bool:
        """Whether it has no memory, so that a HARQ retransmission meets an independent draw."""
        return False

    @property
    def continues(self) -> bool:
        """Whether a draw at a later `scene.start` is the same fading process at that time. HARQ
        and sequences need this. A model that moves must see to it, and say so here."""
        return not self.moves

    def for_scene(self, scene: Scene) -> Self:
        """Return this model with what depends on `scene` filled in. A link calls it first."""
        return self

    def slots_in(self, scene: Scene) -> int | None:
        """Return `available_slots`, less those that cannot serve `scene`."""
        return self.available_slots

    def whole_sample_span(self, scene: Scene) -> int | None:
        """Return the last path's delay in samples, if all paths lie on samples. Their pulses then
        have no precursors, so the link need not spend prefix on `timing_offset`."""
        return None

    def taps(self, scene: Scene) -> int:
        """The length of the channel filter, in samples."""
        return 1

    def delay_profile(self, scene: Scene) -> NDArray[np.float64]:
        """[taps]: roughly each tap's share of the mean power, for planning."""
        return np.ones(1)

    def warnings(self) -> list[str]:
        """What is allowed here, but likely to surprise."""
        return []

    def check_history(self) -> None:
        """Raises `SettingError` if there are no history slots to learn from."""

    def check(self, scene: Scene) -> None:
        """Raises `SettingError` if the model cannot serve `scene`."""

    @abstractmethod
    def draw_ensemble(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        """The slot's channel, at a gain of 1 for a pair of antennas on average over all slots."""

    def draw(self, scene: Scene, key: SlotKey) -> ChannelResponse:
        """The slot's channel, normalized as `normalize` says."""
        response = self.draw_ensemble(scene, key)
        if self.normalize == "ensemble":
            return response
        whole = scene.band == 1 or self.only_on_grid
        gains = response.gains if whole else gains_in_band(response.coefficients, scene).sum(axis=0)
        user_axis = 1 if scene.direction == "uplink" else 0
        users = np.split(gains, scene.antennas.users, axis=user_axis)
        power = np.concatenate([np.full_like(each, each.mean()) for each in users], user_axis)
        return response.scaled(power**-0.5)
