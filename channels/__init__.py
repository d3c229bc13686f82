"""The link: what was sent, and what the air did to it."""

from channels.link import Link
from channels.seeding import SlotKey
from channels.settings import SettingError, Settings
from channels.slot_format import SlotFormat
from channels.transmission import noise_variance, transmit

__all__ = [
    "Link",
    "SettingError",
    "Settings",
    "SlotFormat",
    "SlotKey",
    "noise_variance",
    "transmit",
]
