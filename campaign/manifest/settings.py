"""The keys of a manifest that belong to no link and no receiver."""

import re
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from campaign.claims import Claim
from campaign.claims.claim import level
from campaign.manifest.expectation import Expectation
from campaign.manifest.suites import SuiteName
from campaign.statistics.stop import MAX_SLOTS, Stop
from campaign.storage.variables import BOOKKEEPING, RESERVED
from channels.support.quantities import Seconds
from channels.support.settings import Count, Settings, any_case

Sampling = Literal["plain", "importance", "screened"]
_Cost = Annotated[float, WithJsonSchema({"type": ["number", "string"]})]


def _folder_name(name: str) -> str:
    if re.search(r"[/\\]", name) or name.startswith(".") or name != name.strip():
        raise ValueError(
            f"'{name}' names the result's folder, so it cannot hold a slash, start with a dot, or "
            "start or end with a space."
        )
    if name.startswith(("mlflow.db", "mlartifacts")):
        raise ValueError(f"'{name}' is taken by MLflow's store in the same folder.")
    return printable(name)


def _metric_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ValueError("a metric's name starts with a letter, and has letters, digits and _.")
    if name in {*RESERVED, *BOOKKEEPING, "goodput"} or name.endswith(("_low", "_high")):
        raise ValueError(f"'{name}' means something else in the cube. Choose another name.")
    return name


def printable(text: str) -> str:
    """Return `text`, or raise `ValueError` if it cannot serve as a name or label."""
    if not 0 < len(text.strip()) <= len(text.encode()) <= 200:
        raise ValueError("a name or label needs 1 to 200 bytes of text.")
    if any(unicodedata.category(each) == "Cc" for each in text):
        raise ValueError(f"{text!r} holds a control character. Remove it.")
    return text


def _controls(written: Any) -> Any:
    if not isinstance(written, dict):
        labels = written if isinstance(written, list) else [written]
        if not all(isinstance(label, str | int | float) for label in labels):
            raise ValueError("list receivers, like [LMMSE], or state costs, like {LMMSE: 1 %}.")
        return [str(label) for label in labels]
    costs = {str(label): level(cost) for label, cost in written.items()}
    if not all(1e-4 <= cost < 1 for cost in costs.values()):
        raise ValueError(
            "a control's cost is its time per slot as a share of the other receivers', from 0.01 % "
            "to below 100 %: {LMMSE: 1 %}."
        )
    return costs


class ReceiverOptions(Settings):
    """The keys that any receiver's entry may have, beside the receiver's own settings."""

    link: dict[str, Any] | None = None
    """The transmitter, the channel and the impairments."""
    slots: Count | None = Field(None, ge=1, le=MAX_SLOTS)
    """The most slots for each point of this receiver, in place of `stop.max_slots`."""
    only: dict[str, Any] | None = None
    """Measures this receiver only at these values of the sweep: `{snr_db: [10, 20]}`."""
    time_limit: Seconds | None = Field(None, gt=0)
    """This receiver's limit for one slot, in place of the campaign's `time_limit`."""
    resources: dict[str, Annotated[float, Field(gt=0)]] | None = None
    """Ray resources that each of its tasks needs, such as `{GPU: 1}`."""


class Manifest(Settings):
    """A campaign."""

    name: Annotated[str, AfterValidator(_folder_name)] = "campaign"
    """The name of the result's folder. By default that of the manifest's file."""
    description: Annotated[str, BeforeValidator(lambda text: "" if text is None else text)] = ""
    """Shown by `campaign list`, in the report and in MLflow."""
    extends: str | None = None
    """Another manifest, as a path from this one or a shipped name, that this one overrides."""
    folder: str | None = None
    """The folder to which the paths of your files are relative. By default the manifest's."""
    seed: Count = Field(0, ge=0, lt=2**128)
    """The seed from which every random number is derived."""
    link: dict[str, Any]
    """What is sent, and what the air does to it."""
    sweep: dict[str, Any]
    """The values of `snr_db` or `ebn0_db`, and of any `link.<key>` or `receivers.<label>.<key>`."""
    suite: Annotated[SuiteName, any_case(SuiteName)] | None = None
    """Adds the dimension `condition`: fixed channels and impairments, which replace the link's.
    `sweep: {condition: [fast, uma]}` selects some. Receivers still train on the link itself."""
    receivers: dict[str, Any]
    """Each receiver's label, with its `kind` and settings."""
    train_on: dict[str, dict[str, Any]] | None = None
    """For a receiver's label, the settings in which its training link differs from the tested one:
    `{mine: {channel: {speed: 30 km/h}}}`. Curves with the same training link share one training."""
    metrics: dict[Annotated[str, AfterValidator(_metric_name)], Any] | None = None
    """Metrics of the user's own, by their name in the cube: `{bmi: {kind: "file.py:Class"}}`."""
    stop: Stop = Stop()
    """When a point has enough slots."""
    sampling: Annotated[Sampling, any_case(Sampling)] = "plain"
    """`importance` detects bad channels more often than good ones, and weights them. `screened`
    does so for a coded link's BLER, and decodes mostly the slots that may be lost."""
    controls: Annotated[list[str] | dict[str, _Cost], BeforeValidator(_controls)] | None = None
    """Cheap receivers that run on many more slots, as control variates for the others. A mapping
    gives each one's time for a slot as a share of theirs, `{LMMSE: 1 %}`. A list means 2 %."""
    claims: list[Claim] = Field(default_factory=list)
    """Statements to be judged."""
    expect: list[Expectation] | None = None
    """Published figures or closed forms that `campaign validate` compares the result with."""
    confusion: bool = False
    """Whether to keep the symbol confusion matrix of every point."""
    time_limit: Seconds | None = Field(None, gt=0)
    """A receiver that takes longer for one slot fails its point. A worker's first slot gets 120 s
    more where this project's code may have to compile."""
