"""Tries the users' own parts when planning, so that a faulty one is refused before any slot."""

from collections.abc import Mapping
from typing import Any

from campaign.planning.identity import digest
from channels.antennas import Antennas
from channels.conformance import placed_parts
from channels.impairments.interferer import Interferer
from channels.link import Link
from channels.support.settings import SettingError
from channels.user_code.contracts import PartError
from channels.user_code.parts import own_parts
from receivers.harness.conformance import check_on_link


class PartChecks:
    """Checks each part once on each link of one plan."""

    def __init__(self) -> None:
        self._passed: set[str] = set()

    def link(self, link: Link) -> None:
        """Raise `SettingError`, keyed from the link, if one of its parts misbehaves."""
        self.parts(dict(placed_parts(link)), link)
        for label, each in link.impairments.items():
            if isinstance(each, Interferer) and own_parts(each.channel):
                lone = link.model_copy(update={"antennas": Antennas(rx=link.antennas.rx)})
                self.parts({f"impairments.{label}.channel": each.channel}, lone)

    def parts(self, parts: Mapping[str, Any], link: Link) -> None:
        """Raise `SettingError`, with the part's key in `parts`, if one misbehaves on `link`."""
        for key, part in parts.items():
            setting = repr(link.scene) if key == "channel" else link.identity()
            if (checked := digest(part.identity(), setting)) in self._passed:
                continue
            try:
                check_on_link(part, link)
            except PartError as error:
                raise SettingError(key, error.message) from None
            self._passed.add(checked)
