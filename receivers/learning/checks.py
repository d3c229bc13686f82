"""Refuses links on which a receiver cannot learn from the pilots."""

from channels.link import Link
from channels.support.settings import SettingError
from channels.waveforms.base import TIME_FREQUENCY


def check_learnable(kind: str, link: Link) -> None:
    """Refuses a link on which no receiver can learn to separate OFDM streams from pilots."""
    if link.waveform.domain != TIME_FREQUENCY:
        raise SettingError(
            "kind",
            f"'{kind}' needs OFDM, not {link.waveform.kind}. On OTFS use rc1d or rc2d.",
        )
    if not link.pilot_mask.any():
        raise SettingError(
            "link.pilots",
            f"'{kind}' learns from pilots, and the link has none. Add "
            "'pilots: {kind: block, size: 4}' to the link.",
        )
    streams, antennas = link.streams_per_receiver, link.antennas.rx.count
    if streams > antennas:
        raise SettingError(
            "link.antennas",
            f"'{kind}' cannot separate {streams} streams with {antennas} receive "
            f"antenna{'s' * (antennas > 1)}. Use at least {streams} receive antennas.",
        )


def require_drawn_pilots(key: str, kind: str, link: Link) -> None:
    """Refuse a standard's pilots, for a network whose labels are points of the constellation."""
    if link.pilots.fixed:
        raise SettingError(
            key,
            f"'{kind}' trains on pilots that are points of the data's constellation, on the "
            f"subcarriers that it serves. The {link.pilots.kind} pilots are a fixed QPSK sequence "
            "with gaps and a power of their own. Use 'pilots: scattered', or the receiver "
            "'rc-struct'.",
        )


def refuse_cover_codes(kind: str, link: Link) -> None:
    """Refuse pilots with cover codes, for an estimator that reads each element alone."""
    if link.pilots.cover(link.total_streams) > 1:
        raise SettingError(
            "csi",
            f"'{kind}' reads each subcarrier's pilots alone, and the cover codes of "
            f"{link.pilots.kind} put two streams on each. Use one stream, or the csi "
            "interpolated, empirical or ls.",
        )
