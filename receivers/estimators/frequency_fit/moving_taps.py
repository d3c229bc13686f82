"""The fit of taps that vary from sample to sample, for OFDM at high speed."""

from typing import ClassVar

import numpy as np

from channels.link import Link
from channels.slot_format import SlotFormat
from channels.support.settings import SettingError
from channels.waveforms.ofdm import as_ofdm
from receivers.estimators.frequency_fit.taps import Taps
from receivers.estimators.ofdm import ChannelEstimate, Decide, OfdmEstimator
from receivers.estimators.time_fit.echoes import most_lags
from receivers.estimators.time_fit.learning import learn_from_pilots
from receivers.estimators.time_fit.paths import pilots_as_paths
from receivers.estimators.time_fit.taps import check_doppler
from receivers.interface import Observation
from receivers.needs import Need, needs

_SUBCARRIERS, _PILOTS = 1.15, 4.5
"""For each tap, the fewest sounded subcarriers and pilots of a stream with which the fit holds."""


@needs(Need.SAMPLES | Need.BARE_PILOTS | Need.POINTS)
class MovingTaps(OfdmEstimator):
    """The estimator that `taps` is on OTFS and AFDM, on OFDM's pilots. It is slower than OFDM's
    `taps`, and better where the channel changes much within a slot. It falls back on that one where
    the pilots are too few for the taps that the prefix allows.

    >>> from channels import Link, SlotKey
    >>> from receivers import RECEIVERS, simulate
    >>> grid = {"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 8}
    >>> link = Link(waveform=grid, pilots={"kind": "stairwise", "overhead": 0.1}, channel="awgn")
    >>> receiver = RECEIVERS.build({"kind": "lmmse", "csi": "moving-taps"})
    >>> simulate(receiver, link, SlotKey(seed=1, index=0), snr_db=20).counts["bit_errors"]
    0
    """

    revision: ClassVar[int] = 2

    kind: str = "moving-taps"

    def check(self, link: Link) -> None:
        if link.needs_snr:
            raise SettingError(
                "csi",
                f"'{self.kind}' fits one filter to the whole band, and a precoder differs from "
                "subcarrier to subcarrier. Use 'taps' or 'interpolated'.",
            )
        check_doppler(self.kind, link)

    def estimate(self, slot: Observation, decide: Decide) -> ChannelEstimate:
        form = slot.format
        if not resolves_taps(form):
            return Taps().estimate(slot, decide)
        channel = pilots_as_paths(slot, learn_from_pilots(slot)).channel(form)
        phases = np.outer(as_ofdm(form.waveform).frequencies, channel.lags - form.timing_offset)
        response = np.exp(-2j * np.pi * phases).astype(np.complex64) @ channel.gains.mean(axis=2)
        # What a tap changes within a symbol leaks into the other subcarriers.
        leakage = channel.gains.var(axis=2).sum(axis=(2, 3)).mean()
        return ChannelEstimate(
            np.ascontiguousarray(response.transpose(1, 2, 0, 3)),
            channel.noise_variance + float(leakage),
        )


def resolves_taps(form: SlotFormat) -> bool:
    """Tell whether the pilots suffice for the taps that the prefix allows."""
    sounded, taps = form.pilots != 0, most_lags(form) * form.waveform.occupancy
    subcarriers, pilots = sounded.any(axis=1).sum(axis=1).min(), sounded.sum(axis=(1, 2)).min()
    return bool(subcarriers >= _SUBCARRIERS * taps and pilots >= _PILOTS * taps)
