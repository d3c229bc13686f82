"""Exact bit and symbol error rates, on the links where theory has them.

Those are AWGN and flat Rayleigh fading with perfect CSI: one stream behind any linear or
maximum-likelihood detector, also in Rician fading, and several streams behind zero forcing.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from channels.fading.flat import Awgn, Rayleigh
from channels.link import Link
from channels.modulation import Constellation
from receivers.interface import Receiver

COVERED = (
    "the ber and ser of zf, lmmse and sphere with 'csi: perfect', in OFDM on awgn or rayleigh "
    "without impairments; several streams only on awgn, or behind zf without a line of sight"
)


def closed_form(
    link: Link, receiver: Receiver, metric: str, snr_db: ArrayLike
) -> NDArray[np.float64] | None:
    """Return the exact `ber` or `ser` at each of `snr_db`, or None if there is no closed form.

    >>> from receivers import RECEIVERS
    >>> link = Link(waveform={"kind": "ofdm", "subcarriers": 8, "cyclic_prefix": 0}, channel="awgn")
    >>> zf = RECEIVERS.build({"kind": "zf", "csi": "perfect"})
    >>> closed_form(link, zf, "ber", [0]).round(4)
    array([0.1587])
    """
    if metric not in ("ber", "ser") or not _is_covered(link, receiver):
        return None
    gains, weights = _detector_gains(link)
    snrs = 10 ** (np.asarray(snr_db, float) / 10)
    rates = [_in_awgn(link.constellation, metric, snr * gains) @ weights for snr in snrs.ravel()]
    return np.reshape(rates, snrs.shape)


def _is_covered(link: Link, receiver: Receiver) -> bool:
    channel = link.channel
    plain = not (link.needs_snr or link.amplifier or link.impairments)
    plain = plain and isinstance(link.modulation, str) and not link.superimposes_pilots
    learns = any(getattr(receiver, name, False) for name in ("whiten", "cancel_distortion"))
    if not (plain and link.waveform.kind in ("ofdm", "nr") and receiver.perfect_csi) or learns:
        return False
    if receiver.kind not in ("zf", "lmmse", "sphere") or channel.normalize != "ensemble":
        return False
    if type(channel) is not Rayleigh:
        return type(channel) is Awgn
    return link.total_streams == 1 or (receiver.kind == "zf" and channel.k_factor_db is None)


def _detector_gains(link: Link) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A stream's SNR behind the detector over the link's SNR, as nodes and weights of its law."""
    if not isinstance(link.channel, Rayleigh):
        return np.full(1, link.scene.rx / link.scene.tx), np.ones(1)
    from scipy import stats  # It takes half a second, and few reports need it.

    streams, rice_db = link.total_streams, link.channel.k_factor_db
    branches = link.antennas.rx.count - streams + 1
    if rice_db is None:
        law = stats.gamma(branches, scale=1 / streams)
    else:
        rice = 10 ** (rice_db / 10)
        law = stats.ncx2(2 * branches, 2 * branches * rice, scale=0.5 / (1 + rice))
    gains = np.geomspace(max(law.ppf(1e-24), 1e-16), law.isf(1e-12), 400)
    weights = law.pdf(gains) * gains
    return gains, weights / weights.sum()


def _in_awgn(constellation: Constellation, metric: str, snrs: NDArray) -> NDArray[np.float64]:
    if not constellation.separable:
        return _psk(constellation.bits_per_symbol, metric, snrs)
    width, axes = constellation.bits_per_axis, constellation.axes
    levels = np.arange(2**width)
    half_step = np.sqrt(3 / (axes * (4**width - 1)))
    # beyond[k]: the probability of landing more than k levels away, on one side.
    beyond = special.erfc(np.outer(2 * levels[:-1] + 1, half_step * np.sqrt(snrs))) / 2
    if metric == "ser":
        per_axis = 2 * (1 - 2.0**-width) * beyond[0]
        return per_axis if axes == 1 else per_axis * (2 - per_axis)
    wrong = _gray_distances(width)
    # Each further level adds or takes back wrong bits. Both directions count alike.
    added = [np.trace(wrong, k + 1) - np.trace(wrong[: -k - 1], k) for k in levels[:-1]]
    return 2 * np.array(added) @ beyond / (width * len(levels))


def _psk(width: int, metric: str, snrs: NDArray) -> NDArray[np.float64]:
    """By Pawula's integral for the probability that the phase errs beyond a border, on one side."""
    count = 2**width
    nodes, weights = np.polynomial.legendre.leggauss(96)
    beyond = []
    for border in np.pi * np.arange(1, count, 2) / count:
        angles = (np.pi - border) * (nodes + 1) / 2
        terms = np.exp(-np.outer(snrs, (np.sin(border) / np.sin(angles)) ** 2))
        beyond.append(terms @ weights * (np.pi - border) / (4 * np.pi))
    if metric == "ser":
        return 2 * beyond[0]
    wrong = _gray_distances(width)
    by_steps = [np.trace(np.roll(wrong, -steps, axis=1)) / count for steps in range(count // 2 + 1)]
    return 2 * np.diff(by_steps) @ np.array(beyond) / width


def _gray_distances(width: int) -> NDArray[np.int64]:
    """[sent, decided]: the bits that differ between places in a Gray code."""
    gray = np.arange(2**width) ^ np.arange(2**width) >> 1
    return np.bitwise_count(gray[:, None] ^ gray).astype(np.int64)
