"""Runs a campaign's tasks on Ray. No other part of the project imports Ray."""

from campaign.cluster.connection import connect

__all__ = ["connect"]
