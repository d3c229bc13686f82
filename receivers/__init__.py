"""From received samples to bits.

The names in `__all__` are public, and keep working in later releases. All else is internal.
"""

from typing import TYPE_CHECKING

from channels.support.exports import lazy_exports

if TYPE_CHECKING:
    from receivers.detection.time_channel import OtfsChannel
    from receivers.estimators.base import Estimator
    from receivers.estimators.ofdm import ChannelEstimate, OfdmEstimator
    from receivers.estimators.otfs import OtfsEstimator
    from receivers.harness.conformance import check_part
    from receivers.harness.course import simulate
    from receivers.harness.metrics import DetectedSlot, SlotMetric
    from receivers.harness.trial import Trial
    from receivers.interface import Detection, Observation, Receiver
    from receivers.kinds import RECEIVERS
    from receivers.neural.batch import Batch, BatchReceiver
    from receivers.neural.dataset import SlotDataset
    from receivers.preparation import History, Prepared, Statistic
    from receivers.sequential import SequenceReceiver

__all__ = [
    "RECEIVERS",
    "Batch",
    "BatchReceiver",
    "ChannelEstimate",
    "DetectedSlot",
    "Detection",
    "Estimator",
    "History",
    "Observation",
    "OfdmEstimator",
    "OtfsChannel",
    "OtfsEstimator",
    "Prepared",
    "Receiver",
    "SequenceReceiver",
    "SlotDataset",
    "SlotMetric",
    "Statistic",
    "Trial",
    "check_part",
    "simulate",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "neural.batch": "Batch BatchReceiver",
        "harness.conformance": "check_part",
        "neural.dataset": "SlotDataset",
        "estimators.base": "Estimator",
        "estimators.ofdm": "ChannelEstimate OfdmEstimator",
        "estimators.otfs": "OtfsChannel OtfsEstimator",
        "interface": "Detection Observation Receiver",
        "kinds": "RECEIVERS",
        "harness.metrics": "DetectedSlot SlotMetric",
        "preparation": "History Prepared Statistic",
        "sequential": "SequenceReceiver",
        "harness.trial": "Trial",
        "harness.course": "simulate",
    },
)


def __dir__() -> list[str]:
    return __all__
