"""MLflow as a view of stored results. Only child processes and the UI ever import MLflow."""

from campaign.tracking.server import ui
from campaign.tracking.tracker import Tracker, export

__all__ = ["Tracker", "export", "ui"]
