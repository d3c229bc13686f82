"""Results at a URL, with a folder for a store."""

import dataclasses
import itertools
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import campaign
from campaign.cli.commands import app
from campaign.rows import Rows
from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger
from campaign.storage.remote import claims, mirror, snapshots, views
from campaign.storage.remote.address import url_of
from campaign.storage.remote.objects import Objects, StoreError
from tests.campaign.cluster.study import counts
from tests.campaign.small import manifest, own, run


@pytest.fixture
def move_to(tmp_path, monkeypatch):
    """Makes this process another machine, which has no local copies."""
    return lambda name: monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / name))


@pytest.fixture
def out(tmp_path, move_to):
    move_to("head")
    return f"file://{tmp_path}/my bücket"


def test_another_machine_reads_and_extends_the_result(out, move_to, tmp_path):
    first = run(manifest(20), out)
    move_to("laptop")
    assert counts(campaign.load(f"{out}/small")) == counts(first)
    move_to("second head")
    run(manifest(40), out)
    move_to("head")  # Its working folder is now behind, and must not win.
    longer = run(manifest(40), out)
    assert counts(longer) == counts(run(manifest(40), tmp_path / "plain"))
    assert (longer.per_slot.seconds[:20] == first.per_slot.seconds[:20]).all()
    move_to("laptop")
    for location in (f"{out}/small/cube.zarr", tmp_path / "my bücket/small"):
        assert counts(campaign.load(location)) == counts(longer)
    shutil.copytree(tmp_path / "my bücket/small/cube.zarr", tmp_path / "copy.zarr")
    assert counts(campaign.load(tmp_path / "copy.zarr")) == counts(longer)
    with pytest.raises(campaign.InputError, match="Give --out file://"):
        run(manifest(), tmp_path / "my bücket")


def test_the_commands_take_a_url(out, move_to, tmp_path):
    run(manifest(receivers={"mine": own(tmp_path)}), out)
    move_to("laptop")
    expected = {"show": "mine", "status": "not running, and finished", "stop": "not running"}
    for command, text in expected.items():
        assert text in CliRunner().invoke(app, [command, f"{out}/small"]).output
    assert campaign.load(f"{out}/small").replay("mine", snr_db=0).summary


def test_a_copied_folder_is_read_and_resumed_and_a_deleted_one_starts_afresh(out, tmp_path):
    plain = run(manifest(20), tmp_path / "my bücket")
    assert counts(campaign.load(f"{out}/small")) == counts(plain)
    assert run(manifest(30), out).per_slot.seconds[0] == plain.per_slot.seconds[0]
    assert (campaign.load(tmp_path / "my bücket/small").cube.slots == 30).all()
    shutil.rmtree(tmp_path / "my bücket")
    with pytest.raises(campaign.InputError, match="there is no result at file://"):
        campaign.load(f"{out}/small")
    assert run(manifest(30), out).per_slot.seconds[0] != plain.per_slot.seconds[0]


def test_what_an_outage_held_back_is_uploaded_by_the_next_run(out, monkeypatch):
    def refuse(*_):
        raise StoreError("it is down")

    run(manifest(20), out)
    measured = []
    with monkeypatch.context() as outage:
        outage.setattr(snapshots, "upload", refuse)
        outage.setattr(mirror, "PATIENCE_SECONDS", 0)
        with pytest.raises(campaign.StorageError, match="is not up to date: it is down"):
            run(manifest(40), out, when_measured=measured.append)
    assert (campaign.load(f"{out}/small").cube.slots == 20).all()
    run(manifest(40), out)
    assert campaign.load(f"{out}/small").per_slot.seconds.equals(measured[0].per_slot.seconds)


def test_a_driver_that_was_taken_for_dead_writes_no_more(out):
    run(manifest(20), out)
    objects = Objects(f"{out}/small")
    before = claims.current(objects)
    successor = dataclasses.replace(before, number=before.number + 2, run="another")

    def take_over(_):
        objects.write({successor.name: successor.encoded()})

    with pytest.raises(campaign.StorageError, match="another driver has taken over"):
        run(manifest(40), out, when_measured=take_over)
    assert claims.current(objects).run == "another"
    assert (campaign.load(f"{out}/small").cube.slots == 20).all()


def test_writes_that_the_store_serves_late_bring_back_no_old_snapshot(out, move_to, monkeypatch):
    served, write = [], Objects.write

    def remember(self, contents):
        served.append(contents)
        write(self, contents)

    with monkeypatch.context() as patch:
        patch.setattr(Objects, "write", remember)
        run(manifest(20), out)
    late = [each for each in served if any(name.startswith("drivers/") for name in each)]
    whole = run(manifest(40), out)
    objects = Objects(f"{out}/small")
    last = claims.current(objects)
    earlier = dataclasses.replace(last, renewal=last.renewal - 1, snapshot="0" * 32)
    for contents in (*late, {earlier.name: earlier.encoded()}):
        objects.write(contents)
    move_to("laptop")
    assert counts(campaign.load(f"{out}/small")) == counts(whole)


def test_a_damaged_block_is_noticed(out, move_to, tmp_path):
    run(manifest(), out)
    for block in (tmp_path / "my bücket/small/blocks").iterdir():
        block.write_bytes(block.read_bytes()[:-20])
    move_to("laptop")
    for attempt in (lambda: campaign.load(f"{out}/small"), lambda: run(manifest(), out)):
        with pytest.raises(campaign.InputError, match="missing or damaged"):
            attempt()
    assert claims.current(Objects(f"{out}/small")).state is None


def test_the_drivers_own_folder_mends_what_the_store_has_lost(out, move_to, tmp_path):
    whole = run(manifest(), out)
    for block in (tmp_path / "my bücket/small/blocks").iterdir():
        block.write_bytes(b"")
    run(manifest(), out)
    move_to("laptop")
    assert campaign.load(f"{out}/small").cube.bit_errors.equals(whole.cube.bit_errors)


def test_xarray_sees_the_old_or_the_new_rates_after_each_single_write(out, tmp_path, monkeypatch):
    cubes = [run(manifest(slots), tmp_path / str(slots)) for slots in (10, 20, 30)]
    objects, seen = Objects(f"{out}/small"), []
    views.upload_all(objects, Folder(cubes[0].path))
    write, steps = objects.write, itertools.count()

    def write_and_look(contents):
        for name, content in contents.items():
            write({name: content})
            if next(steps) % 7 == 0 or name.endswith(".zmetadata"):
                cube = xr.open_zarr(f"{out}/small/cube.zarr", consolidated=True)
                seen.append(cube[["slots", "bits", "bit_errors", "ber"]].load())

    monkeypatch.setattr(objects, "write", write_and_look)
    for result in cubes[1:]:
        views.upload_rates(objects, views.root_group(Folder(result.path)))
    which = [[each.equals(r.cube[list(each)]) for r in cubes].index(True) for each in seen]
    assert which == sorted(which) and set(which) == {0, 1, 2}


def test_uploads_grow_with_the_ledger_and_not_with_its_square(out, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "BLOCK_BYTES", 2**14)
    folder, objects, sent = Folder(tmp_path), Objects(out), []
    write, rng = objects.write, np.random.default_rng(0)
    monkeypatch.setattr(objects, "write", lambda new: (sent.extend(new), write(new)))
    with Ledger.open(folder.ledger, write=True) as ledger:
        for step, key in itertools.product(range(30), "abc"):
            slots = np.arange(500) + 500 * step
            ledger.add(key, Rows(slots, {name: rng.random(500) for name in "stuvwxyz"}, -1))
            ledger.commit()
            if key == "c":
                latest = snapshots.upload(folder, objects)
    assert len(sent) < 3 * len(latest.blocks)  # Whole copies would take 15 times as many.
    snapshots.prune(objects, [latest])
    assert objects.names("blocks") == latest.blocks


@given(st.lists(st.binary(max_size=300), min_size=2, max_size=2), st.binary(max_size=300))
def test_a_download_gives_the_file_whatever_lay_there(tmp_path_factory, earlier, content):
    folder, objects = Folder(tmp_path_factory.mktemp("copy")), Objects("memory://blocks-test")
    folder.manifest.write_bytes(earlier[0] + content[len(earlier[0]) :])
    (folder.path / ".manifest.yaml.download").write_bytes(earlier[1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(snapshots, "BLOCK_BYTES", 4)
        pieces = (content[at : at + 4] for at in range(0, len(content), 4))
        files = {"manifest.yaml": snapshots._send(objects, pieces, set())}
        snapshots.download(objects, snapshots.Snapshot("", files), folder)
    assert folder.manifest.read_bytes() == content


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("s3://key:hush/hush@bucket/runs", "password"),
        ("az://bucket/runs?sig=hush", "query"),
        ("simplecache::s3://bucket/runs", "chain"),
        ("s3://", "no URL"),
        ("s3://bucket/../runs", "in full"),
    ],
)
def test_a_url_that_cannot_serve_is_refused_without_its_secrets(text, cause):
    with pytest.raises(campaign.InputError, match=cause) as refusal:
        url_of(text)
    assert "hush" not in str(refusal.value)


def test_an_unknown_scheme_is_refused(out):
    with pytest.raises(campaign.InputError, match="cannot open nowhere://bucket/small"):
        run(manifest(), "nowhere://bucket")


def test_a_name_that_a_url_cannot_hold_is_refused(out):
    with pytest.raises(campaign.InputError, match="which a URL cannot"):
        run(manifest(name="which?"), out)
