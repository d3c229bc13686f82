"""Downloads the checkpoints that a manifest names by `runs:/…` or `models:/…`."""

import dataclasses
import json
import os
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from campaign.environment import users_cache
from campaign.manifest.reading import ManifestSource, Overrides
from campaign.planning.plan import Plan, plan
from campaign.tracking.store import Store
from campaign.tracking.tracker import prepare_environment
from channels.support.file_hashes import content_digest
from channels.support.settings import SettingError, fetching

if TYPE_CHECKING:
    from mlflow import MlflowClient

SOURCE, SOURCE_RUN = "checkpoint_source", "checkpoint_run"
"""The parameters of a curve that say what its addresses stood for, and which runs logged that."""
_FORMS = "runs:/<run ID>/<file>, models:/<name>/<version> or models:/<name>@<alias>"


@dataclass(frozen=True)
class _Checkpoint:
    path: Path
    address: str
    """With a model's version in the place of an alias."""
    run: str


def plan_with_checkpoints(
    manifest: ManifestSource, overrides: Overrides, out: Path, portable: bool
) -> Plan:
    """Plan a campaign, and fetch each MLflow address once from the store of `out`.

    If `portable`, the resolved manifest finds the user's files relative to the result's folder.
    """
    store, fetched = Store.of(out), dict[str, _Checkpoint]()

    def fetch(address: str) -> Path:
        if address not in fetched:
            fetched[address] = _fetch(store, address)
        return fetched[address].path

    with fetching(fetch):
        planned = plan(manifest, overrides, out if portable else None)
    if not fetched:
        return planned
    parameters = tuple(_with_sources(each, fetched) for each in planned.layout.parameters)
    return dataclasses.replace(
        planned, layout=dataclasses.replace(planned.layout, parameters=parameters)
    )


def _with_sources(parameters: dict[str, Any], fetched: Mapping[str, _Checkpoint]) -> dict[str, Any]:
    text = json.dumps(parameters)
    used = [each for each in fetched.values() if json.dumps(str(each.path)) in text]
    sources = {SOURCE: [each.address for each in used], SOURCE_RUN: [each.run for each in used]}
    joined = {name: " ".join(dict.fromkeys(texts)).strip() for name, texts in sources.items()}
    return parameters | {name: text for name, text in joined.items() if text}


def _fetch(store: Store, address: str) -> _Checkpoint:
    if not (store.uri or store.database.exists()):
        raise SettingError(
            "",
            f"{address} is in MLflow, but there is no store at {store.database}. Set "
            "MLFLOW_TRACKING_URI, or give the --out that the training logged to.",
        )
    prepare_environment()
    from mlflow import MlflowClient

    from campaign.tracking import database

    try:
        uri = store.uri or database.ready(store)
        client = MlflowClient(uri, os.environ.get("MLFLOW_REGISTRY_URI") or uri)
        pinned, source, run = _resolve(client, address)
        return _Checkpoint(_download(uri, pinned, source), pinned, run)
    except SettingError:
        raise
    except Exception as error:  # Each kind of store has errors of its own.
        cause = store.censor(str(error).strip().partition("\n")[0])[:300].rstrip(".")
        message = f"cannot fetch {address} from MLflow at {store.location}: {cause}."
        raise SettingError("", message) from None


def _resolve(client: "MlflowClient", address: str) -> tuple[str, str, str]:
    """Return the address without an alias, the place of its files, and the run that logged them."""
    if found := re.fullmatch(r"runs:/(\w+)/.+", address):
        return address, address, client.get_run(found[1]).info.run_id
    if found := re.fullmatch(r"models:/(m-[0-9a-f]{32})(/.+)?", address):
        model = client.get_logged_model(found[1])
        return address, model.artifact_location + (found[2] or ""), model.source_run_id or ""
    if not (found := re.fullmatch(r"models:/([^/@]+)(?:@([^/]+)|/(\d+|latest))(/.+)?", address)):
        raise SettingError("", f"'{address}' is incomplete. Write {_FORMS}.")
    name, alias, number, within = found.groups("")
    if alias and alias != "latest":
        version = client.get_model_version_by_alias(name, alias)
    elif number.isdecimal():
        version = client.get_model_version(name, number)
    elif versions := client.get_registered_model(name).latest_versions:
        version = max(versions, key=lambda each: int(each.version))
    else:
        raise SettingError("", f"the model '{name}' has no version yet. Register one.")
    source = client.get_model_version_download_uri(name, version.version).rstrip("/") + within
    in_run = re.match(r"runs:/(\w+)", version.source or "")
    run = version.run_id or (in_run[1] if in_run else "")
    return f"models:/{name}/{version.version}{within}", source, run


def _download(uri: str, address: str, source: str) -> Path:
    """Keep the file under its digest, so that no later download changes it under a campaign."""
    from mlflow.artifacts import download_artifacts

    cache = users_cache() / "checkpoints"
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        (draft := Path(scratch, "files")).mkdir()
        path = Path(download_artifacts(source, dst_path=str(draft), tracking_uri=uri))
        if not (path.is_file() or any(each.is_file() for each in path.rglob("*"))):
            raise SettingError("", f"MLflow has no file at {address}.")
        digest = content_digest(path)
        kept = cache / re.sub(r"[^\w.-]+", "-", address)[:120] / digest[:16] / path.name
        kept.parent.mkdir(parents=True, exist_ok=True)
        if kept.exists() and content_digest(kept) != digest:
            kept.rename(Path(scratch, "edited"))
        with suppress(OSError):  # Another campaign may have been quicker.
            if not kept.exists():
                path.rename(kept)
    return kept
