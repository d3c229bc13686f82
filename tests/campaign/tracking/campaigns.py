"""Small campaigns, and what MLflow holds of them."""

import campaign
from campaign.storage.folder import Folder


def manifest(name="study", **changes):
    return {
        "name": name,
        "seed": 1,
        "link": {
            "waveform": {"kind": "ofdm", "subcarriers": 64, "symbols": 4, "cyclic_prefix": 0},
            "pilots": {"kind": "block", "size": 1},
            "channel": {"kind": "awgn"},
        },
        "sweep": {"snr_db": [-2.5, 0, 2.5, 9]},
        "receivers": {
            "bound": {"kind": "zf", "csi": "perfect"},
            "LS": {"kind": "zf", "csi": "ls"},
        },
        "stop": {"min_slots": 8, "max_slots": 8},
    } | changes


def reservoir(name, **receivers):
    link = {
        "waveform": {"kind": "otfs", "subcarriers": 64, "symbols": 4, "cyclic_prefix": 4},
        "pilots": {"kind": "block", "size": 24},
        "channel": {"kind": "rayleigh"},
    }
    receivers = {
        label: {"kind": "rc2d", "window": [2, 2], **settings}
        for label, settings in receivers.items()
    }
    return manifest(name, link=link, receivers=receivers, sweep={"snr_db": [0, 2.5, 5, 10, 15]})


def stored(out, document, report=False):
    """Runs a campaign without MLflow."""
    campaign.run(document, out=out, workers=0, mlflow=False, report=report)
    return Folder(out / document["name"])


def client(store):
    from mlflow import MlflowClient

    from campaign.tracking import database

    return MlflowClient(store.uri or database.ready(store))


def runs(store):
    """The active runs by name, without their campaign's,
    of which none may be there twice."""
    reader = client(store)
    found = reader.search_runs([each.experiment_id for each in reader.search_experiments()])
    named = {
        run.info.run_name.removesuffix(f" ({run.data.params.get('campaign')})"): run
        for run in found
    }
    assert len(named) == len(found)
    return named


def history(store, run, metric):
    values = client(store).get_metric_history(run.info.run_id, metric)
    return sorted((each.step, each.value) for each in values)
