"""From received samples to bits."""

from receivers.interface import Detection, Observation, Receiver
from receivers.kinds import RECEIVERS
from receivers.preparation import History, Prepared, Statistic
from receivers.trial import Trial, simulate

__all__ = [
    "RECEIVERS",
    "Detection",
    "History",
    "Observation",
    "Prepared",
    "Receiver",
    "Statistic",
    "Trial",
    "simulate",
]
