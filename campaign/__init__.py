"""Monte Carlo campaigns for wireless receivers: `run` a manifest, or `load` a result.

The names in `__all__` are public, and keep working in later releases. All else is internal.
"""

from typing import TYPE_CHECKING

from campaign import import_guard
from campaign.errors import ClusterError, InputError, StorageError
from campaign.versions import __version__ as __version__

import_guard.pin()

from channels.support.exports import lazy_exports  # noqa: E402 (only now sure to be our package)

if TYPE_CHECKING:
    from campaign.driver import run
    from campaign.result.combine import combine
    from campaign.result.result import Result, load
    from campaign.tracking.training import TrainingRun


__all__ = [
    "ClusterError",
    "InputError",
    "Result",
    "StorageError",
    "TrainingRun",
    "combine",
    "load",
    "run",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "driver": "run",
        "result.combine": "combine",
        "result.result": "Result load",
        "tracking.training": "TrainingRun",
    },
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
