"""Keeps the module paths and names of earlier releases working, for all three packages.

None of these was documented, so each gives a `DeprecationWarning` that names its successor. What
was documented has not moved.
"""

import importlib
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

MODULES = {
    "campaign.analysis.combine": "campaign.result.combine",
    "campaign.analysis.crossing": "campaign.statistics.crossing",
    "campaign.analysis.paired": "campaign.statistics.paired",
    "campaign.analysis.result": "campaign.result.result",
    "campaign.analysis.series": "campaign.statistics.series",
    "campaign.claims.summary": "campaign.analysis.claim_table",
    "campaign.claims.wording": "campaign.analysis.claim_wording",
    "campaign.cli": "campaign.cli.commands",
    "campaign.cluster.cores": "campaign.cluster.connection",
    "campaign.cluster.joining": "campaign.cluster.attach",
    "campaign.cluster.keeper": "campaign.cluster.local_head",
    "campaign.cluster.private": "campaign.cluster.local",
    "campaign.execution.books": "campaign.execution.recorder",
    "campaign.execution.detect": "campaign.execution.detect campaign.execution.slot_trial",
    "campaign.execution.lane": "campaign.execution.link_queue",
    "campaign.execution.sizes": "campaign.execution.memory",
    "campaign.manifest.reading": "campaign.manifest.reading",
    "campaign.manifest.settings": "campaign.manifest.settings",
    "campaign.outline": "campaign.layout",
    "campaign.planning.curves": "campaign.planning.builder campaign.planning.identity",
    "campaign.planning.own_receivers": (
        "campaign.planning.packed_receiver channels.user_code.finding"
    ),
    "campaign.planning.recipe": "campaign.planning.point_spec",
    "campaign.presentation.content": "campaign.presentation.content",
    "campaign.presentation.curves": "campaign.presentation.rate_plot",
    "campaign.presentation.overview": "campaign.cli.overview",
    "campaign.presentation.words": "campaign.analysis.words",
    "campaign.siblings": "campaign.import_guard",
    "campaign.statistics.importance": "campaign.statistics.importance",
    "campaign.statistics.tally": "campaign.storage.stop_tracker",
    "campaign.storage.folder": "campaign.storage.atomic",
    "campaign.storage.restoring": "campaign.storage.stop_tracker",
    "campaign.tracking.child": "campaign.tracking.exporter",
    "campaign.tracking.curves": "campaign.tracking.run_content",
    "campaign.tracking.mirror": "campaign.tracking.sync",
    "channels.coding.blocks": "channels.coding.base",
    "receivers.classical.banded": "receivers.estimators.banded",
    "receivers.classical.otfs_lmmse": "receivers.classical.time_lmmse",
    "receivers.classical.tree_search": "receivers.tree_search",
    "receivers.reservoir.weights": "receivers.learning.activations",
    "receivers.structured.effective_channel": "receivers.structured.rc_struct",
    "receivers.structured.offline": "receivers.structured.training",
    "receivers.structured.optimizers": "receivers.learning.optimizers",
}
"""For a module that is gone or has lost names, the modules that have its names now."""

NAMES = {
    "Assignment": "ReceiverOptions",
    "Books": "Recorder",
    "Curve": "RunContent",
    "Lane": "LinkQueue",
    "Outline": "CampaignLayout",
    "Parcel": "PackedReceiver",
    "Part": "SlotRange",
    "ReceiverFile": "Bundle",
    "Recipe": "PointSpec",
    "Ruling": "ClaimVerdict",
    "Sheet": "TextTable",
    "Source": "LinkGroup ManifestSource",
    "Standing": "PointState",
    "Tally": "StopTracker",
    "chances": "probabilities",
    "curves": "run_contents",
    "mirror": "sync",
    # Attributes of the classes that use `renamed_attribute`:
    "outline": "layout",
    "parcel": "packed_receiver",
    "recipe": "spec",
    "recipes": "specs",
    "source": "group",
    "sources": "groups",
    "standings": "states",
    "take_in": "record",
    "tally": "tracker",
}
"""For a name that has changed, the new one, or several of which a module has one."""


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} is internal, and is now {new}.", DeprecationWarning, stacklevel=3)


def renamed_attribute(instance: Any, name: str) -> Any:
    """Serve as the `__getattr__` of a class whose attributes have new names."""
    owner = type(instance).__name__
    if name not in NAMES:
        raise AttributeError(f"'{owner}' object has no attribute '{name}'")
    value = getattr(instance, NAMES[name])
    _warn(f"{owner}.{name}", NAMES[name])
    return value


def _moved_name(old: str, name: str) -> Any:
    for home in MODULES[old].split() if not name.startswith("__") else ():
        members = vars(importlib.import_module(home))
        for new in (name, *NAMES.get(name, "").split()):
            if new in members:
                _warn(f"{old}.{name}", f"{home}.{new}")
                return members[new]
    raise AttributeError(f"module '{old}' has no attribute '{name}'")


class _Importer:
    """Gives each of `MODULES` a `__getattr__`, and an empty module to those that are gone."""

    def __init__(self, loader: Any = None) -> None:
        self._loader = loader

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> Any:
        if name not in MODULES:
            return None
        spec: Any = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Importer(spec.loader)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do."""

    def exec_module(self, module: Any) -> None:
        if self._loader is not None:
            module.__loader__ = module.__spec__.loader = self._loader
            self._loader.exec_module(module)
        module.__getattr__ = partial(_moved_name, module.__name__)


sys.meta_path.insert(0, _Importer())
