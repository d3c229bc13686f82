"""Tasks that do what a test says."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from ray import cloudpickle

from tests.campaign.cluster.rig import until


@dataclass
class Job:
    """Its report and its product are what `work` returns."""

    work: Callable = lambda *inputs: os.environ.get("NODE")
    memory: int = 0
    resources: dict = field(default_factory=dict)

    def run(self, *inputs):
        value = self.work(*inputs)
        return value, value


def reports(executor, count=1):
    """The next `count` reports, in the order in which they came."""
    ended = []
    until(lambda: ended.extend(executor.wait(0.1)) or len(ended) >= count)
    return [report for _, report in ended]


def outcome(executor, job, *inputs):
    executor.submit(job, *inputs)
    return reports(executor)[0]


cloudpickle.register_pickle_by_value(sys.modules[__name__])
