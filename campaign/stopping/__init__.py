"""Follows each point's rows, and decides when it ends and which points get more slots."""
