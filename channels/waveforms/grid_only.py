"""What stands for the time samples of a slot that was simulated on its grid."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

NO_SAMPLES = "needs time samples, which 'simulate: frequency' does not make. Use 'simulate: time'"
READ_THE_GRID = "read slot.grid in place of slot.samples"


class GridOnly:
    """Carries the received grid [rx, symbols, subcarriers], and refuses to be read as samples.

    Samples made from the grid would repeat their noise in each prefix, and have none in the guard
    band. A receiver that used them would do better than it can.
    """

    def __init__(self, grid: NDArray[np.complex64]) -> None:
        self.grid = grid

    def __len__(self) -> int:
        return len(self.grid)

    def copy(self) -> "GridOnly":
        return GridOnly(self.grid.copy())

    def __mul__(self, gain: np.float32) -> "GridOnly":
        return GridOnly(self.grid * gain) if np.ndim(gain) == 0 else self._refuse()

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__") or name == "grid":
            raise AttributeError(name)
        self._refuse()

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError(f"the receiver {NO_SAMPLES}, or {READ_THE_GRID}")

    __array__ = __getitem__ = __iter__ = __add__ = __sub__ = __abs__ = __truediv__ = _refuse
