"""Each release wrote the keys.json and counts.json in its folder. Never write them again.

A key may change only where a result was wrong. Name those points in `CORRECTED`, and give the fault
an entry in campaign/analysis/errata.py.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from campaign.planning.plan import plan
from campaign.statistics.rounding import counts_agree
from tests.campaign.small import run

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0")
ALL, ALL_BUT_PERFECT = "all", "all but LMMSE perfect"
CORRECTED = {
    ("0.1.0", "otfs-coded"): ALL_BUT_PERFECT,  # overconfident LLRs
    ("0.1.0", "rcstruct-coded"): ALL,  # the same
    ("0.1.0", "ce-16qam"): {"StructNet-CE"},  # it departed from its source
    ("0.1.0", "ce-walking"): {"StructNet-CE"},
    ("0.1.0", "ce-qpsk"): {
        "StructNet-CE",
        "StructNet-CE forgetting",
        "StructNet-CE untrained channel",
    },
}
"""For a manifest of a release, the labels of the receivers whose points have new keys."""


def pinned(name):
    return {
        (release, key): value
        for release in RELEASES
        for key, value in json.loads((HERE / release / f"{name}.json").read_text()).items()
    }


KEYS, COUNTS = pinned("keys"), pinned("counts")


def small_campaign(release, name, shift_db=0.0):
    manifest = YAML(typ="safe").load(HERE / release / "campaigns.yaml")[name]
    manifest["sweep"]["snr_db"] = [snr + shift_db for snr in manifest["sweep"]["snr_db"]]
    stop = {"min_slots": 6, "max_slots": 6}
    return manifest | {"seed": 7, "stop": stop, "folder": str(HERE / release)}


def changed_labels(manifest, keys):
    layout, now = plan(manifest).layout, {}
    for cell in layout.grid.cells():
        if layout.point_at[cell] >= 0:
            point = layout.points[layout.point_at[cell]]
            short = point.key[:10] + (f"/{point.preparation[:6]}" if point.preparation else "")
            now.setdefault(layout.grid.axes[0].values[cell[0]], []).append(short)
    return {label for label in keys if now[label] != keys[label]}


def differing_columns(rows, counts):
    """Rounding may decide one block otherwise."""
    assert rows.slot.values.tolist() == counts["slot"]
    return [
        name
        for name in counts.keys() - {"slot", "keys"}
        if not counts_agree(rows[name].values, counts[name])
        or (name != "bit_errors" and np.count_nonzero(rows[name].values != counts[name]) > 1)
    ]


@pytest.mark.parametrize(("release", "name"), KEYS)
def test_points_keep_their_keys_unless_their_result_was_wrong(release, name):
    manifest, keys = KEYS[release, name]["manifest"], KEYS[release, name]["keys"]
    expected = CORRECTED.get((release, name), set())
    groups = {ALL: keys.keys(), ALL_BUT_PERFECT: keys.keys() - {"LMMSE perfect"}}
    assert changed_labels(manifest, keys) == (
        groups[expected] if isinstance(expected, str) else expected
    )


@pytest.mark.parametrize(("release", "name"), COUNTS)
def test_small_campaigns_keep_their_keys_and_counts(release, name, tmp_path):
    manifest, counts = small_campaign(release, name), COUNTS[release, name]
    assert not changed_labels(manifest, counts.get("keys", {}))
    assert not differing_columns(run(manifest, tmp_path).per_slot, counts)


@pytest.mark.parametrize(
    ("release", "name"),
    [("0.1.0", "flat"), ("0.1.0", "coded"), ("0.2.0", "harq"), ("0.2.0", "own"), ("0.2.0", "otfs")],
)
def test_a_twentieth_of_a_decibel_is_no_rounding(release, name, tmp_path):
    rows = run(small_campaign(release, name, 0.05), tmp_path).per_slot
    assert "bit_errors" in differing_columns(rows, COUNTS[release, name])
