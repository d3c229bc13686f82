"""One stored slot, computed again in this process, with its signals and pictures."""

from campaign.replay.recompute import Replay, replay

__all__ = ["Replay", "replay"]
