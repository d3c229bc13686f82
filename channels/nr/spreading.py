"""The links on which NR allows transform precoding: TS 38.211, section 6.3.1.4."""

from channels.antennas import Direction
from channels.description import LinkDescription
from channels.pilots.base import Pilots
from channels.pilots.superimposed import SuperimposedPilots
from channels.support.settings import SettingError


def check_spreading(link: LinkDescription, pilots: Pilots, direction: Direction) -> None:
    """Raise `SettingError` unless the data of `link` can be spread over whole symbols."""
    key, mask = "waveform.transform_precoding", link.pilot_mask
    if direction != "uplink":
        raise SettingError(key, "NR has it only in the uplink. Leave it out.")
    if link.bits_vary:
        raise SettingError(key, "'adaptation' chooses as if nothing were spread. Leave one out.")
    if link.streams_per_user > 1:
        raise SettingError(
            key,
            f"NR allows it one layer for each user, not {link.streams_per_user}. Use one transmit "
            "antenna, or a precoder with 'streams: 1'.",
        )
    if (mask.any(axis=1) != mask.all(axis=1)).any() or isinstance(pilots, SuperimposedPilots):
        raise SettingError(
            "pilots",
            "with transform precoding, pilots and data cannot share a symbol. Use dmrs or block.",
        )
