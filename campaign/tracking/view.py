"""A saved view for MLflow's UI, whose own charts are against the step, on a linear axis."""

import base64
import json
import zlib
from importlib.metadata import version
from typing import Any
from urllib.parse import urlencode

from campaign.tracking.run_content import TARGETS

TAG = "mlflow.sharedViewState."
CURVES = "params.receiver LIKE '%'"
"""The filter that leaves out the parent runs."""
_AXES = {"snr_db": "SNR", "ebn0_db": "Eb/N0"}


def saved_view(axis: str, milliseconds: int) -> str:
    """The value of the experiment's tag `TAG + axis`: all curves in one flat table, with their
    summaries as columns, and the error rates against `axis`."""
    summaries = [f"{axis}_at_{rate}_1e-{n}" for rate, powers in TARGETS.items() for n in powers]
    widths = {f"metrics.`summary/{name}`": 230 for name in (*summaries, "seconds_per_slot")}
    widths["tags.`progress`"] = 200
    state = {
        "searchFilter": CURVES,
        # Sorted by their own start, the UI would fold the curves away under their campaigns.
        "orderByKey": "tags.`campaign_started`",
        "orderByAsc": False,
        "selectedColumns": list(widths),
        "columnWidths": widths,
        "runsHiddenMode": "FIRST_20_RUNS",
        "compareRunSections": [
            {
                "uuid": "rates",
                "name": "Error rates",
                "display": True,
                "isReordered": True,
                "columns": 1,
                "cardHeight": 500,
            }
        ],
        "compareRunCharts": [
            _chart(rate, axis) for rate in ("ber", "bler", "coded_ber", "channel_nmse")
        ],
    }
    packed = base64.b64encode(zlib.compress(json.dumps(state).encode())).decode()
    times = {"createdAt": milliseconds, "updatedAt": milliseconds}
    return json.dumps(
        {"name": f"Curves against {_AXES[axis]}", "state": f"deflate;{packed}"} | times
    )


def is_understood() -> bool:
    """Tell whether the installed MLflow's UI is known to open the saved view."""
    return tuple(map(int, version("mlflow").split(".")[:2])) >= (3, 18)


def address(experiment: str, axis: str) -> str:
    """The end of the URL that opens the view, or else MLflow's own charts of the curves."""
    query = {
        "workflowType": "machine_learning",
        "compareRunsMode": "CHART",
        "viewStateShareKey": axis,
    }
    if not is_understood():
        query = {"compareRunsMode": "CHART", "searchFilter": CURVES}
    return f"#/experiments/{experiment}/runs?{urlencode(query)}"


def _chart(rate: str, axis: str) -> dict[str, Any]:
    return {
        "uuid": rate,
        "type": "LINE",
        "metricSectionId": "rates",
        "metricKey": rate,
        "selectedMetricKeys": [rate],
        "scaleType": "log",
        "xAxisKey": "metric",
        "selectedXAxisMetricKey": axis,
        "useGlobalXaxisKey": False,
        "xAxisScaleType": "linear",
        "yAxisKey": "metric",
        "yAxisExpressions": [],
        "lineSmoothness": 0,
        "displayPoints": True,
        "runsCountToCompare": 20,
    }
