"""One entry of the manifest's `expect`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from channels.support.settings import SettingError, Settings


class Expectation(Settings):
    """An outside figure that `campaign validate` holds the result against."""

    source: str
    """Where the figure comes from."""
    metric: str = "ber"
    """The rate or diagnostic that is compared."""
    where: dict[str, Any] | None = None
    """The points that it holds for: `{snr_db: 10, receiver: LMMSE}`. By default all."""
    value: float | Literal["closed-form"] | None = None
    """The published value, or `closed-form` for the exact rate of each point."""
    margin: float = Field(0, ge=0)
    """The uncertainty of `value` itself: half the width of its 95 % interval, or its rounding."""
    reaches: Annotated[float, Field(gt=0, lt=1)] | None = None
    """In place of `value`: a level of `metric`, which each curve must reach `between` two SNRs."""
    between: tuple[float, float] | None = None
    """The lowest and the highest SNR, or Eb/N0, at which the curve may reach that level."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = (self.value is not None, self.reaches is not None, self.between is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise SettingError("", "needs either a 'value', or both 'reaches' and 'between'.")
        if self.between and self.between[0] >= self.between[1]:
            raise SettingError("between", "names the lower SNR first.")
        return self
