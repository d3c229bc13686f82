"""What the releases offered is still offered. Each wrote the JSON files in its folder."""

import importlib
import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import campaign
from campaign.manifest import reading, shipped
from channels.support import moved
from receivers import RECEIVERS
from tests.release import surface

RELEASES = ("0.1.0", "0.2.0")
each_release = pytest.mark.parametrize("release", RELEASES)


def released(name, release="0.1.0"):
    return json.loads((Path(__file__).with_name(release) / f"{name}.json").read_text())


def assert_same_calls_work(old, new):
    """Old parameters keep their place, kind and default. New ones are optional."""
    by_name = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        assert by_name[name][0] == kind
        assert default in ("required", by_name[name][1])
    positional = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    assert [name for name, *_ in new[: len(positional)]] == positional
    added = by_name.keys() - {name for name, *_ in old}
    assert all(by_name[name][1] != "required" or "VAR" in by_name[name][0] for name in added)


@pytest.mark.parametrize(
    ("place", "old"), [each for r in RELEASES for each in released("names", r).items()]
)
def test_a_name_keeps_its_signature_members_and_defaults(place, old):
    new = surface.describe(surface.resolve(place))
    if "call" in old:
        assert_same_calls_work(old["call"], new["call"])
    for name, call in old.get("members", {}).items():
        assert name in new["members"] or name in new.get("fields", {})
        if call is not None:
            assert_same_calls_work(call, new["members"][name])
    for name, default in old.get("fields", {}).items():
        assert default in ("required", new["fields"][name])
    for name in new.get("fields", {}).keys() - old.get("fields", {}).keys():
        assert new["fields"][name] != "required"


def test_a_receiver_has_no_new_attribute_that_would_take_the_name_of_a_users_setting():
    old = released("names")["receivers:Receiver"]
    new = surface.describe(surface.resolve("receivers:Receiver"))
    assert new["members"].keys() == old["members"].keys() and new["fields"] == old["fields"]


@each_release
def test_each_kind_keeps_its_class(release):
    for table, kinds in released("kinds", release).items():
        for kind, place in kinds.items():
            assert surface.resolve(table)[kind] is surface.resolve(place)


@each_release
def test_commands_keep_their_flags_and_defaults(release):
    now = surface.commands()
    for name, flags in released("commands", release).items():
        assert flags.items() <= now[name].items()


@each_release
def test_shipped_manifests_keep_their_names(release):
    assert released("keys", release).keys() <= shipped.manifests().keys()


def test_the_version_is_that_of_the_distribution():
    assert campaign.__version__ == metadata.version("rx-campaign")


def test_released_paths_resolve_in_a_new_process_without_a_warning():
    script = "from receivers.scoring import confusion; from channels.quantities import Hertz"
    assert subprocess.run([sys.executable, "-W", "error", "-c", script]).returncode == 0
    assert all(map(importlib.import_module, moved.MODULES))


@pytest.mark.parametrize("name", ["otfs-qpsk.yaml", "common/otfs.yaml"])
def test_a_study_is_still_found_at_its_released_path(name):
    assert reading.read(shipped.folder() / name).data["link"]["waveform"]["kind"] == "otfs"


@pytest.mark.parametrize(
    "pair",
    [
        [
            {"kind": "rc2d", "weights": "configured", "configuration": {key: 8}}
            for key in ("history", "history_slots")
        ],
        [{"kind": "structnet", key: "10 %"} for key in ("wrong_labels", "label_errors")],
        [{"kind": "lmmse", "csi": name} for name in ("interpolated", "LMMSE")],
    ],
)
def test_two_names_of_one_thing_give_one_point(pair):
    first, second = (RECEIVERS.build(each).identity() for each in pair)
    assert first == second != RECEIVERS.build(pair[0]["kind"]).identity()
