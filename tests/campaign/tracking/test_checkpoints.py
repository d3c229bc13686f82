import pytest

from campaign import InputError, TrainingRun
from campaign.storage.folder import Folder
from campaign.tracking.runs import Runs
from campaign.tracking.store import Store
from campaign.tracking.sync import sync
from channels.support.file_hashes import content_digest
from tests.campaign.networks import save_weights, study
from tests.campaign.small import run
from tests.campaign.tracking.campaigns import client, history, runs, stored


def test_curves_link_to_their_training_and_outlive_their_checkpoint(out, tmp_path):
    store, source = Store(out), study(tmp_path, 8)

    def exported(slots=8):
        stop = {"min_slots": slots, "max_slots": slots}
        sync(stored(out, source | {"stop": stop}), Runs(store), running=False)
        return runs(store)

    def train(name, scale):
        with TrainingRun(name, {"scale": scale}, out) as log:
            log.log(0, loss=2.0), log.log(1, loss=scale)
            save_weights(tmp_path, scale)
            log.log_checkpoint(tmp_path / "w.pt")
        return content_digest(tmp_path / "w.pt")[:8]

    digest, first = train("v1 [a](b)", -1.0), exported()
    training, curve = first["v1 [a](b)"], first["net"]
    assert history(store, training, "loss") == [(0, 2.0), (1, -1.0)]
    assert client(store).list_artifacts(training.info.run_id, f"checkpoints/{digest}")
    assert curve.data.tags["training_run"] == training.info.run_id
    assert r"[v1 \[a\]\(b\)](#/experiments/" in curve.data.tags["mlflow.note.content"]
    assert first["small"].info.run_id in training.data.tags["mlflow.note.content"]

    train("v2", 1.0)
    exported()
    second, name = exported(16), f"[superseded {digest}] net"
    assert set(second) == {*first, "v2", name}
    assert second[name].info.run_id == curve.info.run_id
    assert second[name].data.tags["superseded"] == "true"
    assert second["net"].data.tags["training_run"] == second["v2"].info.run_id
    assert second["net"].data.metrics["ber"] < 0.1 < 0.9 < second[name].data.metrics["ber"]

    save_weights(tmp_path, -1.0)
    third = exported()
    assert name not in third and sum("superseded" in each for each in third) == 1
    assert third["net"].data.metrics["ber"] == curve.data.metrics["ber"]


def test_a_training_outlives_a_store_that_is_down(tmp_path, reserved, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{reserved.getsockname()[1]}")
    save_weights(tmp_path)
    with pytest.warns(UserWarning, match="is not logged"), TrainingRun("v1", out=tmp_path) as run:
        run.log(0, loss=1.0)
        run.log_checkpoint(tmp_path / "w.pt")


def test_a_checkpoint_comes_from_a_run_or_the_registry(out, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    store, from_file = Store(out), run(study(tmp_path, 8), tmp_path / "plain")
    mlflow, addresses = client(store), []
    mlflow.create_registered_model("net")
    for scale in (1.0, -1.0):
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "trainings")
        with TrainingRun(f"scale {scale}", out=out) as training:
            save_weights(tmp_path, scale)
            addresses.append(training.log_checkpoint(tmp_path / "w.pt"))
        mlflow.create_model_version("net", addresses[-1])
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    (tmp_path / "w.pt").unlink()
    mlflow.set_registered_model_alias("net", "best", "1")

    def measured(address):
        return run(study(tmp_path, 8, checkpoint=address), out)

    first = measured(addresses[0])
    assert first.cube.bit_errors.equals(from_file.cube.bit_errors)
    by_alias = measured("models:/net@best")
    assert by_alias.per_slot.seconds.equals(first.per_slot.seconds)  # The slots were reused.
    assert by_alias.replay("net", snr_db=0).summary
    sync(Folder(by_alias.path), Runs(store), running=False)
    curve, trained_in = runs(store)["net"], addresses[0].split("/")[1]
    assert curve.data.params["checkpoint_source"] == "models:/net/1"
    assert curve.data.tags["training_run"] == trained_in
    assert "Its curves are in" in mlflow.get_run(trained_in).data.tags["mlflow.note.content"]

    mlflow.set_registered_model_alias("net", "best", "2")
    assert (measured("models:/net@best").cube.ber.sel(receiver="net") > 0.5).all()
    for wrong in ("models:/net@worst", "models:/net/3", "models:/net", addresses[0] + "x"):
        with pytest.raises(InputError, match=f"receivers.net.checkpoint: .*{wrong}"):
            measured(wrong)
    with pytest.raises(InputError, match="Set MLFLOW_TRACKING_URI"):
        run(study(tmp_path, checkpoint=addresses[0]), tmp_path / "elsewhere")
