"""What every channel estimator offers."""

from channels.link import Link
from channels.pilots.base import Filling
from channels.support.settings import Settings
from receivers.preparation import History, Prepared


class Estimator(Settings):
    """The `csi` of a model-based receiver, which passes these calls on to it."""

    kind: str = ""

    @property
    def filling(self) -> Filling:
        return "orthogonal"

    @property
    def prepares(self) -> bool:
        return type(self).prepare is not Estimator.prepare

    def for_link(self, link: Link) -> "Estimator":
        """The estimator that does this one's work on the waveform of `link`."""
        return self

    def check(self, link: Link) -> None:
        """Raises `SettingError` if the channel of `link` cannot be estimated this way."""

    def prepare(self, history: History) -> Prepared:
        return Prepared()


class Perfect(Estimator):
    """The true channel: a bound, not a receiver that could be built."""

    kind: str = "perfect"
