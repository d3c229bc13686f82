"""The arrays at both ends of a link."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from channels.support.settings import Count, Settings, any_case

Direction = Literal["uplink", "downlink"]
Polarization = Literal["single", "dual"]


class Array(Settings):
    """A planar array at half-wavelength spacing. A bare count means one row.

    Antennas are numbered down each column, then across the columns, then by polarization.
    """

    rows: Count = Field(1, ge=1, le=1024)
    """Elements above one another."""
    columns: Count = Field(1, ge=1, le=1024)
    """Elements side by side."""
    polarization: Annotated[Polarization, any_case(Polarization)] = "single"
    """`single` is vertical; `dual` is crossed at ±45° and doubles the count."""
    pattern: Literal["omni", "38.901"] = "omni"
    """The elements' radiation pattern: omnidirectional, or the sector element of TR 38.901."""

    @model_validator(mode="before")
    @classmethod
    def _from_count(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            return {**data, "pattern": str(data["pattern"])} if "pattern" in data else data
        return data if isinstance(data, Array) else {"columns": data}

    @property
    def shape(self) -> tuple[int, int, int]:
        """(polarizations, columns, rows): reshapes the antenna axis into the array."""
        return (2 if self.polarization == "dual" else 1, self.columns, self.rows)

    @property
    def count(self) -> int:
        return self.shape[0] * self.columns * self.rows


class Antennas(Settings):
    """The transmitting and the receiving array."""

    tx: Array = Array()
    """The array of one transmitter: a count, or `{rows, columns, polarization}`."""
    rx: Array = Array()
    """The array of one receiver."""
    users: Count = Field(1, ge=1, le=256)
    """Users, each with its own array: they transmit in the uplink and receive in the downlink."""
