"""The linear detector of least mean squared error."""

from typing import ClassVar

from channels.waveforms.otfs import Otfs
from receivers.classical.per_element import Linear
from receivers.interface import Detection, Observation


class Lmmse(Linear):
    """Unbiased LMMSE: for each element in OFDM, in the time domain in OTFS."""

    kind: str = "lmmse"
    zero_forcing: ClassVar[bool] = False
    serves_otfs: ClassVar[bool] = True

    def detect(self, slot: Observation) -> Detection:
        if isinstance(slot.format.waveform, Otfs):
            from receivers.classical import otfs_lmmse

            return otfs_lmmse.detect(slot, self.estimator)
        return super().detect(slot)
