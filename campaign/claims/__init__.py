"""What a manifest claims, and whether the slots bear it out."""

from campaign.claims.claim import Claim
from campaign.claims.comparisons import joined_cells
from campaign.claims.verdicts import decided

__all__ = ["Claim", "decided", "joined_cells"]
