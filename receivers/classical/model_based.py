"""A detector joined with a channel estimator."""

from typing import Annotated, Any, Self

from pydantic import SerializeAsAny

from channels.link import Link
from channels.pilots.base import Filling
from channels.support.settings import SettingError
from channels.waveforms.base import DELAY_DOPPLER, TIME_FREQUENCY
from receivers.domains import require_domain
from receivers.estimators.base import Estimator
from receivers.estimators.kinds import ESTIMATORS
from receivers.interface import Receiver
from receivers.preparation import History, Prepared

_DEFAULT_CSI = {TIME_FREQUENCY: "interpolated", DELAY_DOPPLER: "spike"}


class ModelBased(Receiver):
    """Detects with a model of the channel, which `csi` supplies."""

    csi: Annotated[SerializeAsAny[Estimator] | None, ESTIMATORS] = None
    """The channel estimator: a kind, or a mapping with its settings. By default `interpolated` in
    OFDM, `spike` in OTFS, and `taps` in other waveforms. Under superimposed pilots it is
    `taps-dd`."""

    @property
    def estimator(self) -> Estimator:
        assert self.csi is not None, "call for_link first"
        return self.csi

    @property
    def filling(self) -> Filling:
        return self.estimator.filling

    @property
    def prepares(self) -> bool:
        return self.estimator.prepares or type(self).prepare is not ModelBased.prepare

    def for_link(self, link: Link) -> Self:
        csi = self.csi
        if link.superimposes_pilots:
            from receivers.estimators.superimposed import under_superimposed

            csi = under_superimposed(csi)
        csi = csi or ESTIMATORS.build(_DEFAULT_CSI.get(link.waveform.domain, "taps"))
        return self.model_copy(update={"csi": csi.for_link(link)})

    def check(self, link: Link) -> None:
        require_domain(self, link)
        require_domain(self.estimator, link)
        if not (self.perfect_csi or link.pilot_mask.any() or link.superimposes_pilots):
            raise SettingError(
                "csi",
                f"'{self.estimator.kind}' estimates the channel from pilots, and the link has "
                "none. Add 'pilots: {kind: block, size: ...}' to the link, or set 'csi: perfect'.",
            )
        self.estimator.check(link)

    def preparation_identity(self) -> dict[str, Any]:
        return self.estimator.identity()

    def prepare(self, history: History) -> Prepared:
        return self.estimator.prepare(history)
