"""What a link asks of a file of paths: whether it fits, what it holds, and a row's channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels.fading.base import Scene
from channels.fading.files import rows, signs
from channels.fading.files.instants import check_instants, is_per_symbol
from channels.fading.files.path_file import PathFile
from channels.fading.paths import MAX_TAPS
from channels.fading.response import ChannelResponse
from channels.support.settings import SettingError


@dataclass(frozen=True)
class PathView:
    """A file of paths on one link."""

    content: PathFile
    scene: Scene

    @property
    def _paths(self) -> rows.UserPaths:
        return rows.user_paths(self.content, self.scene.antennas.users, self.scene.direction)

    @property
    def taps(self) -> int:
        return rows.taps(self.content, self.scene)

    @property
    def whole_sample_span(self) -> int | None:
        return rows.whole_sample_span(self.content, self.scene)

    @property
    def empty(self) -> NDArray[np.bool_]:
        """[rows]: whether some user has no signal."""
        return self._paths.empty

    @property
    def gains(self) -> NDArray[np.floating]:
        """[rows]: the mean gain of a pair of antennas in the band."""
        return rows.row_gains(self.content, self.scene)

    def delay_profile(self, equal_rows: bool) -> NDArray[np.float64]:
        return rows.delay_profile(self.content, self.scene, equal_rows)

    def response(self, row: int) -> ChannelResponse:
        return rows.response(self.content, row, self.scene)

    def check(self) -> None:
        content, users = self.content, self.scene.antennas.users
        if content.delays.shape[1] not in (1, users):
            slots, _, paths = content.delays.shape
            raise SettingError(
                "path",
                f"the delays are for {content.delays.shape[1]} users, and the link has {users}. "
                f"Give them the shape {[slots, users, paths]} or {[slots, paths]}.",
            )
        check_instants(content, self.scene)
        if self.taps > MAX_TAPS:
            raise SettingError(
                "path",
                f"the delays reach {content.max_delay:g} s, which is {self.taps:,} samples, "
                f"and the limit is {MAX_TAPS:,}. Are they in seconds?",
            )
        if (unplaced := (content.negative & (self._paths.powers > 0)).any(axis=(1, 2))).any():
            raise SettingError(
                "path",
                f"a delay is negative or NaN for a path with a gain, in row {unplaced.argmax()}.",
            )

    def sign_of_misreading(self) -> str | None:
        return signs.of_paths(self.content, self.scene.waveform)

    def facts(self) -> dict[str, str]:
        """What `campaign check` says of the paths, by heading."""
        content, (*_, paths, instants) = self.content, self.content.gains.shape
        spreads = rows.delay_spreads(content, self.scene) * 1e9
        motion = f"{instants:,} instants, {content.time_step * 1e6:.4g} µs apart"
        if is_per_symbol(content, self.scene):
            motion = "one instant for each symbol, taken for its middle"
        return {
            "paths": f"up to {paths}, the last after {self._paths.max_delay * 1e9:,.0f} ns"
            + ", with delays for each antenna" * (content.antenna_delays is not None),
            "delay spread": f"{np.median(spreads):,.1f} ns RMS in the median row, and at most "
            f"{spreads.max():,.1f} ns"
            if spreads.size
            else "none",
            "in a slot": motion if instants > 1 else "the channel stands still",
        }
