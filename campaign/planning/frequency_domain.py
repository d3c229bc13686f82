"""Judges where `simulate: frequency` gives the results of the time domain, and where it pays."""

import math
from collections.abc import Sequence

from campaign.manifest.reading import Document
from campaign.planning.point_spec import LinkGroup, PointSpec
from channels.link import Link
from channels.support.seeding import SlotKey
from receivers.domains import reads_samples

_TOLERATED = 0.05
"""The leakage that may be left out, as a share of the noise. It is worth 0.2 dB."""
_WORTHWHILE = 10**5
"""The slots of a campaign's budget from which the faster simulation is suggested."""


def highest_snr_db(link: Link) -> float:
    """Return the SNR up to which the link's leakage does not matter."""
    return 10 * math.log10(_TOLERATED / link.leakage) if link.leakage else math.inf


def judge_frequency_domain(
    document: Document, groups: Sequence[LinkGroup], searches: bool, max_slots: int
) -> list[str]:
    """Refuse an SNR at which the leakage matters, and return warnings. A search is only warned,
    since it seldom goes to the top of its range."""
    specs = [spec for group in groups for spec in group.specs.values()]
    curves = {spec.curve: spec for spec in sorted(specs, key=lambda spec: spec.snr_db)}.values()
    warnings = set()
    for spec in (each for each in curves if each.link.simulate == "frequency"):
        if spec.snr_db > (limit := highest_snr_db(spec.link)):
            cause = (
                f"leaves out the interference between subcarriers and symbols, which is "
                f"{-10 * math.log10(spec.link.leakage):.0f} dB below the signal on this link. "
                f"Rates above an SNR of {math.floor(limit)} dB would be too low"
            )
            if not searches:
                raise document.error(
                    ("link", "simulate"), f"'frequency' {cause}. Use 'time', or lower SNRs."
                )
            warnings.add(f"'simulate: frequency' {cause}. End the search there with 'to'")
    if not searches and len(specs) * max_slots >= _WORTHWHILE and all(map(_would_pay, curves)):
        warnings.add("'simulate: frequency' would give this link's results in less time")
    return sorted(warnings)


def _would_pay(spec: PointSpec) -> bool:
    """It pays where most of the FFT is a guard band. A user's code may read the samples."""
    link, receiver = spec.link, spec.packed_receiver
    if link.simulate != "time" or link.needs_samples or spec.provenance:
        return False
    with receiver.opened(SlotKey(0, 0)) as own:
        in_time = reads_samples(own) or reads_samples(getattr(own, "csi", None))
        in_time |= bool(getattr(own, "track_phase", False))
    return not in_time and link.waveform.occupancy < 0.5 and spec.snr_db <= highest_snr_db(link)
