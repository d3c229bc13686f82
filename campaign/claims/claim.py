"""One entry of the manifest's `claims`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from campaign.statistics.metrics import RATES
from channels.support.names import match_name
from channels.support.quantities import split_number
from channels.support.settings import SettingError, Settings


def _text(value: object) -> object:
    """YAML reads the label `2` and the source `4.1` as numbers."""
    return str(value) if isinstance(value, int | float) else value


def _rivals(value: object) -> object:
    rivals = [_text(rival) for rival in (value if isinstance(value, list) else [value])]
    if not rivals or not all(isinstance(rival, str | dict) and rival for rival in rivals):
        raise ValueError(
            "expected a receiver's label, swept settings such as {speed: 150 km/h}, or a list "
            "of these"
        )
    return rivals if isinstance(value, list) else rivals[0]


def _margin(value: object) -> str:
    number, unit = split_number(str(value)) or (0, "")
    if unit.lower() == "db":
        return f"{float(number):.12g} dB"
    if unit != "%":
        raise ValueError(f"'{value}': write a reduction like '65 %', or a gain like '2 dB'")
    if number >= 100:
        raise ValueError(f"'{value}': a reduction must be below 100 %")
    return f"{float(number):.12g} %"


def level(value: object) -> float:
    """A number, or a percentage."""
    number, unit = split_number(str(value)) or (0, "?")
    if unit not in ("", "%") or not -1e300 < number < 1e300:
        raise ValueError(f"'{value}': write a number like 1e-3, or a percentage like '10 %'")
    return float(number / 100 if unit else number)


_Text = Annotated[str, BeforeValidator(_text)]
_Rival = str | dict[str, Any]
_Level = Annotated[float, BeforeValidator(level), WithJsonSchema({"type": ["number", "string"]})]
_Metric = Annotated[str, BeforeValidator(lambda name: match_name(name, RATES) or name)]


class Claim(Settings):
    """A statement that the campaign judges: it holds, fails or stays undecided."""

    receiver: _Text
    """The label of the receiver that the claim is about."""
    with_: dict[str, Any] | None = Field(None, alias="with")
    """The receiver's own values of the swept settings, where `beats` names other values of them."""
    beats: Annotated[_Rival | list[_Rival], BeforeValidator(_rivals)] | None = None
    """The rival that it is claimed to beat: a label, other values of swept settings, or a list of
    these."""
    by: Annotated[str, BeforeValidator(_margin)] | None = None
    """The least margin: a reduction (`65 %`), or a gain in SNR (`2 dB`) at the rate `at`. A
    negative margin is the most by which the receiver may be worse."""
    at: _Level | None = None
    """The rate at which a gain in dB is read."""
    below: _Level | None = None
    """A level that the metric stays below, in place of `beats`."""
    above: _Level | None = None
    """A level that the metric stays above, in place of `beats`."""
    metric: _Metric = "ber"
    """`ber`, `ser`, `bler`, `coded_ber`, `channel_nmse`, `residual_bler` or a diagnostic, where
    lower is better, or `throughput`, where higher is."""
    where: dict[str, Any] | None = None
    """The SNRs and swept settings at which it is claimed; by default all."""
    source: _Text | None = None
    """Who claims it, such as `figure 4.10`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        levels = {"below": self.below, "above": self.above}
        if (self.beats is None) == (self.below is None and self.above is None):
            raise SettingError("", "a claim needs either 'beats', or a level: 'below' or 'above'.")
        if self.by is not None and self.beats is None:
            raise SettingError("by", "a margin needs 'beats', which names the rival.")
        if self.is_gain and self.at is None:
            raise SettingError("by", "a gain in dB is read at a rate. Add one, like 'at: 1e-2'.")
        if self.at is not None and not self.is_gain:
            raise SettingError("at", "goes with a gain like 'by: 2 dB'. Choose SNRs with 'where'.")
        if self.at is not None and self.at <= 0:
            raise SettingError("at", "must be above 0.")
        if self.below is not None and self.above is not None and self.above >= self.below:
            raise SettingError(
                "above", f"nothing is above {self.above:g} and below {self.below:g}."
            )
        if self.metric in RATES and RATES[self.metric].counts_errors:
            for key, value in (levels | {"at": self.at}).items():
                if value is not None and not 0 < value < 1:
                    raise SettingError(key, "an error rate lies between 0 and 1: 0.1, or '10 %'.")
        return self

    @property
    def rivals(self) -> list[dict[str, Any]]:
        """For each rival, the coordinates in which it differs."""
        listed = self.beats if isinstance(self.beats, list) else [self.beats]
        return [{"receiver": each} if isinstance(each, str) else each for each in listed if each]

    @property
    def is_gain(self) -> bool:
        return self.by is not None and self.by.endswith("dB")

    @property
    def margin(self) -> float:
        """The number in `by`: dB or percent."""
        return float(self.by.split()[0]) if self.by else 0.0
