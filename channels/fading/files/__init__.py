"""Channels from users' files: reading each tool's layout, and the channel of one row."""
