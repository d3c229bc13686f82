"""Each release wrote the keys.json and counts.json in its folder. Never write them again.
The last folder is that of the release in the making, which new features join.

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
from channels import SlotKey
from tests.campaign.small import run

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0", "0.3.0")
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
REFITTED = {"pilots", "interpolated", "taps", "taps-dd", "moving-taps", "rls", "structnet-ce"}
REFITTED |= {"mmnet", "mmnet-iid"}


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


def refitted(planned):
    """The labels whose estimate of the taps, or of the frequency offset, release 0.3.0 revised."""
    labels, layout = set(), planned.layout
    for cell in (each for each in layout.grid.cells() if layout.point_at[each] >= 0):
        with planned.spec(int(layout.point_at[cell])).packed_receiver.opened(SlotKey(0, 0)) as own:
            kinds = {own.kind, getattr(getattr(own, "csi", None), "kind", None)}
            if kinds & REFITTED or (getattr(own, "track_phase", False) and not own.perfect_csi):
                labels.add(layout.grid.axes[0].values[cell[0]])
    return labels


def changed_labels(planned, keys):
    layout, now = planned.layout, {}
    for cell in layout.grid.cells():
        if layout.point_at[cell] >= 0:
            point = layout.points[layout.point_at[cell]]
            short = point.key[:10] + (f"/{point.preparation[:6]}" if point.preparation else "")
            now.setdefault(layout.grid.axes[0].values[cell[0]], []).append(short)
    return {label for label in keys if now[label] != keys[label]}


def rows_of(result, labels):
    own = np.zeros(len(result.per_slot.slot), bool)
    for label in labels:
        cube = result.cube.sel(receiver=label)
        for first, slots in zip(cube.first_row.values.flat, cube.slots.values.flat, strict=True):
            own[first : first + slots] = True
    return own


def differing_columns(result, counts, revised):
    """Among the labels that are not `revised`. Rounding may decide one block otherwise."""
    rows, kept = result.per_slot, ~rows_of(result, revised)
    assert rows.slot.values.tolist() == counts["slot"]
    pairs = {
        name: (rows[name].values[kept], np.array(counts[name])[kept])
        for name in counts.keys() - {"slot", "keys"}
    }
    return [
        name
        for name, (now, then) in pairs.items()
        if not counts_agree(now, then)
        or (name != "bit_errors" and np.count_nonzero(now != then) > 1)
    ]


@pytest.mark.parametrize(("release", "name"), KEYS)
def test_points_keep_their_keys_unless_their_result_was_wrong(release, name):
    manifest, keys = KEYS[release, name]["manifest"], KEYS[release, name]["keys"]
    expected = CORRECTED.get((release, name), set())
    groups = {ALL: keys.keys(), ALL_BUT_PERFECT: keys.keys() - {"LMMSE perfect"}}
    expected, planned = groups[expected] if isinstance(expected, str) else expected, plan(manifest)
    assert changed_labels(planned, keys) == set(expected) | (refitted(planned) & keys.keys())


@pytest.mark.parametrize(("release", "name"), COUNTS)
def test_small_campaigns_keep_their_keys_and_counts(release, name, tmp_path):
    manifest, counts = small_campaign(release, name), COUNTS[release, name]
    planned, result = plan(manifest), run(manifest, tmp_path)
    revised = set() if release == RELEASES[-1] else refitted(planned)
    assert changed_labels(planned, counts.get("keys", {})) <= revised
    assert not differing_columns(result, counts, revised)
    for label in revised:  # The revision may mend a result, but not spoil one.
        own = rows_of(result, {label})
        assert (
            result.per_slot.bit_errors[own].sum()
            < 1.1 * np.array(counts["bit_errors"])[own].sum() + 10
        )


@pytest.mark.parametrize(
    ("release", "name"),
    [("0.1.0", "flat"), ("0.1.0", "coded"), ("0.2.0", "harq"), ("0.2.0", "own"), ("0.2.0", "otfs")],
)
def test_a_twentieth_of_a_decibel_is_no_rounding(release, name, tmp_path):
    manifest = small_campaign(release, name, 0.05)
    result, revised = run(manifest, tmp_path), refitted(plan(manifest))
    assert "bit_errors" in differing_columns(result, COUNTS[release, name], revised)
