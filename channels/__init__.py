"""The link: what was sent, and what the air did to it.

The names in `__all__` are public, and keep working in later releases. All else is internal.
"""

from typing import TYPE_CHECKING

from channels.support import moved  # noqa: F401 (importing it lets old module paths resolve)
from channels.support.exports import lazy_exports

if TYPE_CHECKING:
    from channels.coding.base import Code
    from channels.coding.blocks import BlockCode
    from channels.fading.base import Fading, Scene
    from channels.fading.multipath import Multipath, Paths
    from channels.fading.response import ChannelResponse
    from channels.impairments.base import Impairment, Site
    from channels.link import Link
    from channels.modulation import Constellation
    from channels.pilots.base import Pilots
    from channels.precoding.base import ChannelState, Precoder
    from channels.slot_format import CodeLayout, SlotFormat
    from channels.support.quantities import Hertz, MetresPerSecond, Seconds, Share
    from channels.support.seeding import SlotKey
    from channels.support.settings import Count, Neutral, SettingError, Settings
    from channels.transmission import Reception, Transmission, TrueChannel, noise_variance, transmit
    from channels.user_code.contracts import PartError
    from channels.waveforms.base import Waveform
    from channels.waveforms.ofdm import Ofdm

__all__ = [
    "BlockCode",
    "ChannelResponse",
    "ChannelState",
    "Code",
    "CodeLayout",
    "Constellation",
    "Count",
    "Fading",
    "Hertz",
    "Impairment",
    "Link",
    "MetresPerSecond",
    "Multipath",
    "Neutral",
    "Ofdm",
    "PartError",
    "Paths",
    "Pilots",
    "Precoder",
    "Reception",
    "Scene",
    "Seconds",
    "SettingError",
    "Settings",
    "Share",
    "Site",
    "SlotFormat",
    "SlotKey",
    "Transmission",
    "TrueChannel",
    "Waveform",
    "noise_variance",
    "transmit",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "coding.base": "Code",
        "coding.blocks": "BlockCode",
        "fading.base": "Fading Scene",
        "fading.multipath": "Multipath Paths",
        "fading.response": "ChannelResponse",
        "impairments.base": "Impairment Site",
        "link": "Link",
        "modulation": "Constellation",
        "pilots.base": "Pilots",
        "precoding.base": "ChannelState Precoder",
        "support.quantities": "Hertz MetresPerSecond Seconds Share",
        "support.seeding": "SlotKey",
        "support.settings": "Count Neutral SettingError Settings",
        "slot_format": "CodeLayout SlotFormat",
        "transmission": "Reception Transmission TrueChannel noise_variance transmit",
        "user_code.contracts": "PartError",
        "waveforms.base": "Waveform",
        "waveforms.ofdm": "Ofdm",
    },
)


def __dir__() -> list[str]:
    return __all__
