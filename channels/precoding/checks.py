"""Refuses precoding, adaptation or a number of streams that the link cannot have."""

from channels.description import LinkDescription
from channels.precoding.adaptation import Adaptation
from channels.precoding.base import Precoding
from channels.support.settings import SettingError, errors_under
from channels.waveforms.base import TIME_FREQUENCY


def check_precoding(
    link: LinkDescription, precoding: Precoding | None, adaptation: Adaptation | None
) -> None:
    """Raise `SettingError` if the waveform, the channel or the users rule these out."""
    direction = link.propagation.direction
    name = "precoding" if precoding else "adaptation"
    several = link.propagation.antennas.users > 1
    if (precoding or adaptation) and link.waveform.domain != TIME_FREQUENCY:
        raise SettingError(
            name, f"works on subcarriers, so it needs OFDM, not {link.waveform.kind}."
        )
    if sounded := precoding or adaptation:
        with errors_under(name):
            sounded.check_delay(link.channel)
    if adaptation and (precoding or several):
        raise SettingError(
            "adaptation",
            "serves one user with a precoder of its own. Set 'users: 1', and no 'precoding'.",
        )
    if several and direction == "downlink" and not precoding:
        raise SettingError(
            "precoding", "several users in the downlink need 'precoding: {kind: bd}' or 'mrt'."
        )


def check_streams(link: LinkDescription, precoding: Precoding | None, streams: int | None) -> None:
    """Raise `SettingError` if the arrays cannot carry the stated number of `streams`."""
    tx, rx = link.propagation.antennas.tx.count, link.propagation.antennas.rx.count
    if not (precoding or link.adapts_rank):
        if streams not in (None, tx):
            raise SettingError(
                "streams",
                f"without precoding or rank adaptation each transmit antenna sends one stream: "
                f"{tx}, not {streams}.",
            )
    elif link.streams_per_user > min(tx, rx):
        raise SettingError(
            "streams", f"{tx} transmit and {rx} receive antennas carry at most {min(tx, rx)}."
        )
    if precoding:
        precoding.check_link(link)
