"""From a manifest to validated points, before anything runs."""
