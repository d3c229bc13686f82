"""Keeps the released paths of modules working, for `channels` and `receivers`.

The table has the modules of exported names and of shipped kinds, and those that the manual names.
Any other module is internal, and moves without an entry.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "channels.amplifier": "channels.impairments.amplifier",
    "channels.coding.nr": "channels.nr.code",
    "channels.compiled": "channels.support.compiled",
    "channels.fading.delay_line": "channels.fading.tr38901.tdl channels.fading.tr38901.cdl",
    "channels.fading.file": "channels.fading.files.channel",
    "channels.fading.urban": "channels.fading.tr38901.urban",
    "channels.pilots.dmrs": "channels.nr.dmrs",
    "channels.quantities": "channels.support.quantities",
    "channels.seeding": "channels.support.seeding",
    "channels.settings": "channels.support.settings",
    "channels.waveforms.nr": "channels.nr.waveform",
    "receivers.batch": "receivers.neural.batch",
    "receivers.conformance": "receivers.harness.conformance",
    "receivers.dataset": "receivers.neural.dataset",
    "receivers.estimators.bem": "receivers.estimators.time_fit.bem",
    "receivers.estimators.empirical": "receivers.estimators.frequency_fit.empirical",
    "receivers.estimators.ls": "receivers.estimators.frequency_fit.ls",
    "receivers.estimators.moving_taps": "receivers.estimators.frequency_fit.moving_taps",
    "receivers.estimators.per_subcarrier": "receivers.estimators.frequency_fit.per_subcarrier",
    "receivers.estimators.reesnet": "receivers.estimators.networks.reesnet",
    "receivers.estimators.rls": "receivers.estimators.frequency_fit.rls",
    "receivers.estimators.spike": "receivers.estimators.time_fit.spike",
    "receivers.estimators.structnet_ce": "receivers.estimators.networks.structnet_ce",
    "receivers.estimators.taps": "receivers.estimators.frequency_fit.taps",
    "receivers.estimators.wiener": "receivers.estimators.frequency_fit.wiener",
    "receivers.metrics": "receivers.harness.metrics",
    "receivers.reservoir.mmrc": "receivers.reservoir.multimode.mmrc",
    "receivers.reservoir.rc": "receivers.reservoir.ofdm.rc",
    "receivers.reservoir.rc1d": "receivers.reservoir.otfs.rc1d",
    "receivers.reservoir.rc2d": "receivers.reservoir.otfs.rc2d",
    "receivers.scoring": "receivers.harness.scoring",
    "receivers.trial": "receivers.harness.trial receivers.harness.course",
}
"""For a module of an earlier release, the modules that have its names now."""


class _Importer:
    """Fills a module of an old name with the public names of its successors."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do."""

    def exec_module(self, module: ModuleType) -> None:
        for home in MODULES[module.__name__].split():
            members = vars(importlib.import_module(home))
            vars(module).update({name: each for name, each in members.items() if name[0] != "_"})


sys.meta_path.insert(0, _Importer())
