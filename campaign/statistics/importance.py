"""Importance sampling: detects bad channels more often than good ones, and weights them.

A slot's score follows the BER that LMMSE with perfect CSI would have on its channel. The slot is
detected with the probability min(1, c · (0.2 + 0.8 · score / mean score)). The 0.2 bounds the
weights, so that a receiver whose errors the score does not predict loses only time.

Screening is the same with another score: the probability that a slot's blocks are lost, judged by
how far its capacity lies above the code's rate.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from channels.fading.grid_response import GridResponse
from channels.fading.response import ChannelResponse
from channels.link import Link
from channels.support.seeding import SlotKey
from channels.waveforms.base import TIME_FREQUENCY
from receivers.preparation import Prepared

REVISION = 1

_FLOOR = 0.2
_SNRS_DB = np.arange(-20.0, 82.0, 2.0)
"""Where c and the mean score are calibrated. Between them they are interpolated."""
_SHARES = 2.0 ** -np.arange(0, 7.5, 0.5)
"""The values of c to choose from, falling."""
_SCREENED_SHARE = 0.625
"""c in screening. It decodes one in eight of the slots that look safe, which is about what it takes
to rule out an error floor among them."""
_MORE_DRAWS = 1.25
"""c is the least for which a given precision takes at most this many times the draws."""
_FREQUENCIES, _INSTANTS = 24, 3
_GAP_DB, _DOUBT_DB = 3.5, 1.0
"""How far short of the capacity a real receiver and code are taken to be, and the doubt in that."""


@dataclass(frozen=True, eq=False)
class Sketch:
    """The eigenmodes of a batch of channels, at a few places in each slot."""

    gains: NDArray[np.float64]
    """[slots, places, modes]"""
    shares: NDArray[np.float64]
    """[slots, places, streams, modes]: how much of each stream lies in each mode."""

    @classmethod
    def of(cls, link: Link, samples: Sequence[NDArray[np.complex128]]) -> "Sketch":
        """From each slot's `sample`."""
        streams = link.total_streams
        channels = np.stack(samples) / streams**0.5
        adjoint = channels.conj().swapaxes(-1, -2)
        if link.needs_snr:  # A precoder sends each stream along a strong mode of its own.
            gains = np.linalg.eigvalsh(channels @ adjoint)[..., -streams:]
            shares = np.broadcast_to(np.eye(streams), (*gains.shape, streams))
        else:
            gains, modes = np.linalg.eigh(adjoint @ channels)
            shares = np.abs(modes) ** 2
        return cls(np.maximum(gains, 0), shares)

    def scores(self, link: Link, snr_db: float, screened: bool = False) -> NDArray[np.float32]:
        """[slots]. Single precision hides how rounding depends on the size of the batch."""
        error = (self.shares / (1 + self.gains * 10 ** (snr_db / 10))[..., None, :]).sum(axis=-1)
        if link.waveform.domain != TIME_FREQUENCY:  # Every symbol is spread over the whole band.
            error = error.mean(axis=1, keepdims=True)
        sinr = np.maximum(1 / error - 1, 0)
        if screened:
            return _outage(link, sinr)
        wrong = special.erfc(link.constellation.half_step * np.sqrt(sinr))
        return wrong.reshape(len(wrong), -1).mean(axis=1).astype(np.float32)


def _outage(link: Link, sinr: NDArray[np.float64]) -> NDArray[np.float32]:
    """[slots]: the probability that the weakest user's mean of log₂(1 + SINR / gap) is below the
    code's bits for each symbol. `sinr` is [slots, places, streams]."""
    assert link.code is not None
    needed = link.constellation.bits_per_symbol * link.code.nominal_rate
    capacity = np.log2(1 + sinr * 10 ** (-_GAP_DB / 10))
    by_user = capacity.reshape(*sinr.shape[:2], link.antennas.users, -1).mean(axis=(1, 3))
    margin_db = 10 * np.log10((2 ** by_user.min(axis=1) - 1 + 1e-30) / (2**needed - 1))
    return special.ndtr(-margin_db / _DOUBT_DB).astype(np.float32)


def sample(response: ChannelResponse, band: float = 1.0) -> NDArray[np.complex128]:
    """[places, rx, tx]: the channel at a few instants and frequencies; one, where it is flat.
    The frequencies span the middle share `band` of the sample rate."""
    terms, rx, tx, taps = response.coefficients.shape
    if isinstance(response, GridResponse):
        symbols, places = (
            ((np.arange(min(n, size)) + 0.5) * size / min(n, size)).astype(int)
            for n, size in ((_INSTANTS, terms), (_FREQUENCIES, taps))
        )
        chosen = response.values[symbols][..., places].astype(np.complex128)
        return np.moveaxis(chosen, -1, 1).reshape(-1, rx, tx)
    if terms == taps == 1:
        return response.coefficients[..., 0].astype(np.complex128)
    count = _INSTANTS if terms > 1 else 1
    filters = response.taps((np.arange(count) + 0.5) / count * response.samples)
    return np.moveaxis(filters @ _delay_phasors(taps, band), -1, 1).reshape(-1, rx, tx)


@lru_cache(maxsize=16)
def _delay_phasors(taps: int, band: float) -> NDArray[np.complex128]:
    count = _FREQUENCIES if taps > 1 else 1
    frequencies = band * ((np.arange(count) + 0.5) / count - 0.5)
    return np.exp(-2j * np.pi * np.outer(np.arange(taps), frequencies))


def sketch(link: Link, responses: Iterable[ChannelResponse], screened: bool) -> Sketch:
    """Screening looks at the band in use, and importance sampling at the whole sample rate."""
    band = link.waveform.occupancy if screened else 1.0
    return Sketch.of(link, [sample(each, band) for each in responses])


def calibrate(link: Link, seed: int, screened: bool = False) -> Prepared:
    """c and the mean score over SNR, from history. A poor calibration costs time, and no bias."""
    return _calibration(_score_table(link, seed, screened), screened)


def detected_shares(
    link: Link, seed: int, snrs_db: Sequence[float], screened: bool
) -> NDArray[np.float64]:
    """Estimate the share of the drawn slots that is detected at each SNR."""
    scores = _score_table(link, seed, screened)
    calibration = _calibration(scores, screened)
    shares = [
        probabilities(calibration, *each).mean() for each in zip(scores, _SNRS_DB, strict=True)
    ]
    return np.exp(np.interp(snrs_db, _SNRS_DB, np.log(shares)))


def _score_table(link: Link, seed: int, screened: bool) -> NDArray[np.float64]:
    """[SNRs, slots]"""
    history = not link.channel.reads_file  # A file may set no history aside.
    slots = 30_000 if link.taps == 1 else 1_000
    slots = min(slots, link.available_slots or slots) if link.channel.fades else 1
    scores = np.empty((len(_SNRS_DB), slots))
    for start in range(0, slots, 250):
        batch = range(start, min(start + 250, slots))
        drawn = sketch(link, (link.draw(SlotKey(seed, n, history)) for n in batch), screened)
        scores[:, batch] = [drawn.scores(link, snr_db, screened) for snr_db in _SNRS_DB]
    return scores


def _calibration(scores: NDArray[np.float64], screened: bool) -> Prepared:
    # Where the history has no slot in doubt, one that is counts as if it had one.
    means = np.maximum(scores.mean(axis=1), 1 / scores.shape[1] if screened else 1e-30)
    shares = [_least_share(each / mean) for each, mean in zip(scores, means, strict=True)]
    if screened and scores.shape[1] > 1:
        shares = [_SCREENED_SHARE] * len(means)
    return Prepared({"snr_db": _SNRS_DB, "mean_score": means, "share": np.array(shares)})


def _least_share(relative: NDArray[np.float64]) -> float:
    """Takes the scores, relative to their mean, for the slots' error rates."""
    if relative.var() < 1e-9:
        return 1 / _FLOOR
    variances = [np.mean(relative**2 / _probability(share, relative)) - 1 for share in _SHARES]
    return float(_SHARES[np.less(variances, _MORE_DRAWS * relative.var())].min(initial=1))


def _probability(share: float, relative: NDArray[np.floating]) -> NDArray[np.float64]:
    return np.minimum(1, share * (_FLOOR + (1 - _FLOOR) * relative))


def probabilities(
    calibration: Prepared, scores: NDArray[np.float32], snr_db: float
) -> NDArray[np.float64]:
    """Return the probability that each slot is detected."""
    arrays = calibration.arrays
    share, mean = (
        float(np.exp(np.interp(snr_db, arrays["snr_db"], np.log(arrays[name]))))
        for name in ("share", "mean_score")
    )
    return _probability(share, scores.astype(np.float64) / mean)


def lot(key: SlotKey) -> float:
    """Draw the slot's uniform number. It is detected at each SNR whose probability is above it."""
    return key.generator("sampling").random()
