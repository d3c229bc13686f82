"""The pilots in coordinates where the channel's prior and the noise are both diagonal.

For each pilot symbol the taps h give the observation o = A h + white noise, where AᴴA is the
pilots' correlation. With a profile Γ, the eigenvectors U of AΓAᴴ turn o into independent modes. A
depends on the link alone, and so does U for a fixed profile, so both are computed once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, lapack

from channels.slot_format import SlotFormat
from receivers.estimators.frequency_fit.profiles import Profile
from receivers.estimators.frequency_fit.sounding import Sounding, pilots_alone
from receivers.estimators.frequency_fit.tap_fit import TapFit, TapPrior, coupled_streams, overlaps

_RANK = 1e-11
"""Relative to the largest, a smaller eigenvalue of the pilots' correlation is rounding."""


def adjoint(matrices: NDArray) -> NDArray:
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class Basis:
    """The modes of a group's pilots under each of some profiles."""

    gains: NDArray[np.float64]
    """[profiles, bands, modes]: the eigenvalues of AΓAᴴ."""
    rotation: NDArray[np.complex128]
    """[profiles, bands, modes, rank]: Uᴴ."""
    roots: list[NDArray]
    """For each profile a root B of Γ = BBᵀ: its diagonal [taps], or [taps, columns]."""
    syntheses: dict[int, "Synthesis"] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Synthesis:
    """What leads from the modes of one profile back to the taps."""

    matrix: NDArray[np.complex128]
    """[bands, taps, modes]: ΓAᴴU."""
    reach: NDArray[np.float64]
    """[bands, modes]: the mean power of each column's frequency response."""
    shares: NDArray[np.float64]
    """[bands, taps, modes]: the real part of AᴴU times the conjugate of `matrix`."""
    power: float
    """The mean power of the prior's frequency response."""


@dataclass(frozen=True, eq=False)
class Group:
    """Streams whose pilots share elements, and the symbols in which they have any."""

    streams: NDArray[np.intp]
    rows: tuple[int, ...]
    correlation: NDArray[np.complex128]
    """As in `Sounding`, but the mean over `rows`, and for pilots of energy 1 in all."""
    factor: NDArray[np.complex128]
    """[bands, rank, taps]: A."""
    eigenvalues: NDArray[np.float64]
    """[bands, rank]: the diagonal of AAᴴ, which has nothing else."""
    whitener: NDArray[np.complex128]
    """[bands, rank, taps]: from `Sounding.cross` to o."""
    overlap: NDArray[np.complex128]
    """[bands, lags, lags]: the mean product of two taps' frequency responses."""
    bases: dict[tuple[Profile, ...], Basis] = field(default_factory=dict)

    def basis(self, profiles: tuple[Profile, ...]) -> Basis:
        """Profiles that are the same for all streams are fixed ones, whose basis is kept."""
        if (found := self.bases.get(profiles)) is None:
            roots = [self._root(each) for each in profiles]
            pairs = [self._diagonalized(root, len(roots) > 1) for root in roots]
            gains, rotation = (np.stack(each) for each in zip(*pairs, strict=True))
            found = Basis(np.maximum(gains, 0), rotation, roots)
            if profiles[0].powers.ndim == 1:
                self.bases[profiles] = found
        return found

    def synthesis(self, basis: Basis, chosen: int) -> Synthesis:
        if chosen not in basis.syntheses:
            root, back = basis.roots[chosen], adjoint(basis.rotation[chosen] @ self.factor)
            covariance = np.diag(root**2) if root.ndim == 1 else root @ root.T
            matrix = root[:, None] ** 2 * back if root.ndim == 1 else covariance @ back
            (bands, lags, _), streams = self.overlap.shape, len(self.streams)
            split = matrix.reshape(bands, streams, lags, -1)
            reach = (split.conj() * (self.overlap[:, None] @ split)).real.sum(axis=(1, 2))
            own = np.einsum("sasb->ab", covariance.reshape(streams, lags, streams, lags))
            power = float((own * self.overlap.real).sum())
            basis.syntheses[chosen] = Synthesis(matrix, reach, (back * matrix.conj()).real, power)
        return basis.syntheses[chosen]

    def _root(self, profile: Profile) -> NDArray:
        powers = profile.powers
        own = np.tile(powers, len(self.streams)) if powers.ndim == 1 else powers[self.streams]
        root = np.sqrt(own.ravel())
        if profile.modes is None:
            return root
        return root[:, None] * block_diag(*[profile.modes] * len(self.streams))

    def _diagonalized(self, root: NDArray, full: bool) -> tuple[NDArray, NDArray]:
        bands, rank, _ = self.factor.shape
        if root.ndim == 1 and np.ptp(root) == 0:
            return self.eigenvalues * root[0] ** 2, np.tile(
                np.eye(rank, dtype=complex), (bands, 1, 1)
            )
        shaped = (
            self.factor[..., root > 0] * root[root > 0] if root.ndim == 1 else self.factor @ root
        )
        if full or rank <= shaped.shape[-1]:
            gains, vectors = np.linalg.eigh(shaped @ adjoint(shaped))
            return gains, np.ascontiguousarray(adjoint(vectors))
        gains, vectors = np.linalg.eigh(adjoint(shaped) @ shaped)
        sizes = np.sqrt(np.where(gains > _RANK * gains[:, -1:], gains, np.inf))
        return gains, adjoint(shaped @ vectors) / sizes[..., None]


@dataclass(frozen=True, eq=False)
class Readings:
    """One slot's pilots as the observations o of each group."""

    sounding: Sounding
    groups: Sequence[Group]
    energy: float
    """Of all pilots together. It scales each group's A."""
    values: Sequence[NDArray[np.complex128]]
    """For each group [bands, rank, rows × rx]."""
    total: float
    """The received energy, of which the `values` hold a part."""

    @classmethod
    def of(cls, sounding: Sounding) -> "Readings":
        """From a `sounding` that holds the pilots alone."""
        (groups, energy, _), values = _layout(sounding.format, sounding.lags), []
        for group in groups:
            cross = sounding.cross[list(group.rows)][:, :, group.streams].transpose(1, 2, 4, 0, 3)
            flat = cross.reshape(len(cross), group.factor.shape[-1], -1)
            values.append(group.whitener @ flat / energy**0.5)
        return cls(sounding, groups, energy, values, float(sounding.energy.sum()))

    @property
    def is_exact(self) -> bool:
        """Whether all pilot symbols have the correlation that the groups assume. Staggered pilots
        may not, and random ones do not."""
        return _layout(self.sounding.format, self.sounding.lags)[2]

    def completed(self, fit: TapFit, grid: NDArray) -> "Readings":
        """Where they are not exact: what pilots of the assumed correlation would have shown of the
        taps of `fit`, plus the residual that those taps leave in `grid`."""
        form = self.sounding.format
        rows, residual = np.flatnonzero(self.sounding.elements), grid.copy()
        sent = form.pilots[:, rows].transpose(1, 2, 0)[..., None]
        residual[:, rows] -= (fit.response(rows) @ sent)[..., 0].transpose(2, 0, 1)
        left, values = Readings.of(Sounding.of_pilots(form, residual, self.sounding.lags)), []
        course = np.broadcast_to(fit.prior.variation, (len(grid[0]), fit.weights.shape[3]))
        for group, rest in zip(self.groups, left.values, strict=True):
            taps = course[list(group.rows)] @ fit.weights[:, group.streams]
            flat = taps.reshape(len(taps), group.factor.shape[-1], -1)
            values.append(group.factor @ flat * self.energy**0.5 + rest)
        total = max(left.total - _energy(left.values), 0) + _energy(values)
        return Readings(self.sounding, self.groups, self.energy, values, total)

    def fit(self, bases: Sequence[Basis], chosen: int, prior: TapPrior, power: float) -> TapFit:
        """As `fit_taps`, for exact readings and a `prior` that is `power` times a profile.

        A mode z of gain g, along an eigenvector of the time correlation with eigenvalue a, gives
        the taps power · ΓAᴴU z / (power · g · a + σ²).
        """
        sounding, variation, noise = self.sounding, prior.variation, prior.noise_variance
        _, bands, streams, rx, lags = sounding.cross.shape
        terms, strength = variation.shape[1], power * self.energy
        weights = np.zeros((bands, streams, lags, terms, rx), complex)
        determined, error = np.zeros((streams, lags)), np.zeros(len(variation))
        explained = shrunk = log_volume = 0.0
        for group, basis, values in zip(self.groups, bases, self.values, strict=True):
            back, gains = group.synthesis(basis, chosen), strength * basis.gains[chosen][..., None]
            course = variation.take(group.rows, axis=0, mode="clip")
            spreads, turn, _ = lapack.dsyev(course.T @ course)
            modes = (basis.rotation[chosen] @ values).reshape(bands, -1, len(course), rx)
            modes = (course @ turn).T @ modes
            inverse = 1 / (gains * np.maximum(spreads, 0) + noise)
            solved = turn @ (modes * (inverse * power * self.energy**0.5)[..., None])
            taps = back.matrix @ solved.reshape(bands, -1, terms * rx)
            weights[:, group.streams] = taps.reshape(bands, -1, lags, terms, rx)
            seen = (modes.real**2 + modes.imag**2).sum(axis=-1) * gains * inverse
            explained, shrunk = explained + seen.sum(), shrunk + noise * (seen * inverse).sum()
            log_volume -= rx * np.log(noise * inverse).sum()
            known = strength * spreads * inverse
            shares = back.shares @ known.sum(axis=-1, keepdims=True)
            determined[group.streams] = shares.sum(axis=0).reshape(-1, lags)
            left = back.power - (back.reach[..., None] * known).sum(axis=(0, 1))
            error += (variation @ turn) ** 2 @ (power * np.maximum(left, 0))
        elements = sounding.elements.sum()
        spare = rx * max(elements - determined.sum(), 1)
        residual = max(self.total - explained - shrunk, 0) / spare
        evidence = -rx * elements * np.log(noise) - log_volume - (self.total - explained) / noise
        return TapFit(sounding, prior, weights, determined, error, residual, float(evidence))


def _energy(values: Sequence[NDArray]) -> float:
    return sum(float(np.vdot(each, each).real) for each in values)


@lru_cache(maxsize=4)
def _layout(form: SlotFormat, lags: range) -> tuple[list[Group], float, bool]:
    """Return the groups, the pilots' energy, and `Readings.is_exact`."""
    silent = pilots_alone(form, lags)[-1]
    groups, energy = _groups(_Pattern.of(silent), lags), float(silent.sent_energy.sum())
    found = silent.correlation.copy()
    for group in groups:
        found[list(group.rows)] -= energy * group.correlation
    return groups, energy, bool(np.abs(found).max() < 1e-5 * silent.sent_energy.max())


@dataclass(frozen=True)
class _Pattern:
    """What the groups depend on. Only with cover codes do the pilots' values matter."""

    key: tuple
    format: SlotFormat = field(compare=False)

    @classmethod
    def of(cls, sounding: Sounding) -> "_Pattern":
        form, rows = sounding.format, np.flatnonzero(sounding.elements)
        pilots = form.pilots[:, rows] if form.cover > 1 else form.pilots[:, rows] != 0
        return cls((form.waveform, form.precoder_group, rows.tobytes(), pilots.tobytes()), form)


@lru_cache(maxsize=8)
def _groups(pattern: _Pattern, lags: range) -> list[Group]:
    form, rows = pattern.format, np.arange(pattern.format.waveform.symbols)
    silence = np.zeros((1, *form.waveform.shape), np.complex64)
    model = Sounding.of_pilots(form, silence, lags)
    if form.cover == 1:
        model.record(rows, silence, form.pilots != 0)
        model.correlation[:] *= np.eye(form.streams)[..., None]
    correlation = model.correlation / model.sent_energy.sum()
    difference = np.subtract.outer(range(len(lags)), range(len(lags))) + len(lags) - 1
    overlap, groups = overlaps(model)[:, difference], []
    for streams in coupled_streams(correlation.any(axis=(0, 1, 4))):
        own = rows[model.sent_energy[..., streams].any(axis=(1, 2))]
        if not len(own):  # Without a pilot, a stream's taps stay 0.
            continue
        member = np.isin(np.arange(form.streams), streams)
        mean = correlation[own].mean(axis=0) * np.outer(member, member)[..., None]
        gram = mean[:, streams[:, None], streams][..., difference].swapaxes(2, 3)
        size = len(streams) * len(lags)
        values, vectors = np.linalg.eigh(gram.reshape(-1, size, size))
        values = np.where(values > _RANK * values.max(), values, 0)
        rank = np.count_nonzero(values, axis=1).max()
        values, vectors = values[:, -rank:], adjoint(vectors[..., -rank:])
        roots = np.sqrt(values)[..., None]
        whitener = np.ascontiguousarray(vectors / np.where(roots > 0, roots, np.inf))
        factor = np.ascontiguousarray(vectors * roots)
        groups.append(Group(streams, tuple(own.tolist()), mean, factor, values, whitener, overlap))
    return groups
