"""MLflow as a view of stored results. A driver imports MLflow only to fetch a checkpoint."""

from campaign.tracking.server import ui
from campaign.tracking.tracker import Tracker, export

__all__ = ["Tracker", "export", "ui"]
