"""Which instants of a file's row a slot uses, and how they become polynomials in time."""

import math
from functools import lru_cache

import numpy as np

from channels.fading.base import Scene
from channels.fading.files.named import PER_SYMBOL
from channels.fading.files.path_file import PathFile
from channels.fading.files.recording import instants_within
from channels.fading.paths import Instants
from channels.fading.response import time_basis
from channels.support.settings import SettingError

_MAX_TERMS = 128
_SPLINE_POINTS = 6
_STILL = slice(0, 1), Instants(1, 1.0, np.ones((1, 1), np.complex64))


def symbol_at(scene: Scene, start: float) -> int:
    """Count the symbols from a row's first to the one that is sent at `start`."""
    grid = scene.waveform
    return round((start - scene.span[0]) / grid.slot_duration * grid.symbols)


def symbols_needed(scene: Scene) -> int:
    """Count the symbols that a row must last."""
    return symbol_at(scene, scene.span[1]) + scene.waveform.symbols


def _instants_needed(time_step: float, scene: Scene) -> int:
    duration = (scene.samples - 1) / scene.sample_rate + scene.span[1] - scene.span[0]
    return instants_within(duration, time_step)


def is_per_symbol(content: PathFile, scene: Scene) -> bool:
    """Tell whether each instant is that of one symbol, as Sionna's OFDM channel takes it."""
    count, step, symbols = content.gains.shape[-1], content.time_step, scene.waveform.symbols
    if count == 1 or count < symbols_needed(scene):
        return False
    if step == PER_SYMBOL:
        return count == symbols or (symbols_needed(scene) > symbols and count % symbols == 0)
    about_a_symbol = 0.75 < step * symbols * scene.sample_rate / scene.samples < 1.1
    return about_a_symbol and count < _instants_needed(step, scene)


def check_instants(content: PathFile, scene: Scene) -> None:
    """Raise `SettingError` unless the instants of a row last as long as the link needs."""
    count, step = content.gains.shape[-1], content.time_step
    if count == 1 or is_per_symbol(content, scene):
        return
    if step == PER_SYMBOL:
        raise SettingError(
            "time_step",
            f"each row has {count} instants, which is not one for each of {symbols_needed(scene)} "
            "symbols, and the file has no 'time_step'. Give the seconds between them here; in "
            "Sionna that is 1 / sampling_frequency.",
        )
    if count < (needed := _instants_needed(step, scene)):
        last = "slot" if scene.span == (0, 0) else "last slot on this channel"
        raise SettingError(
            "path",
            f"{count} instants, {step:g} s apart, end before the {last} does. It needs {needed}, "
            "or one for each symbol, or a single one for a channel that stands still.",
        )


def instants_in(content: PathFile, scene: Scene) -> tuple[slice, Instants]:
    """Return the instants of the slot at `scene.start`, and their fit."""
    step, total = content.time_step, content.gains.shape[-1]
    if total == 1:
        return _STILL
    if is_per_symbol(content, scene):
        first, grid = symbol_at(scene, scene.start), scene.waveform
        centres = tuple(grid.symbol_centres.tolist())
        return slice(first, first + grid.symbols), _fit(centres, scene.samples)
    start = scene.start - scene.span[0]
    first = math.floor(start / step + 1e-6)
    end = min(instants_within(start + (scene.samples - 1) / scene.sample_rate, step), total)
    if scene.span != (0, 0) and end - first < _SPLINE_POINTS:
        first, end = max(first - 2, 0), min(end + 2, total)
    known = (np.arange(first, end) * step - start) * scene.sample_rate
    return slice(first, end), _fit(tuple(known.round(6).tolist()), scene.samples)


@lru_cache(maxsize=64)
def _fit(known: tuple[float, ...], samples: int) -> Instants:
    """Fit the slot's polynomial to a spline through the instants at the samples `known`, or where
    those are dense to the instants themselves."""
    from scipy.interpolate import make_interp_spline

    count = len(known)
    if count == 1:
        return _STILL[1]
    terms = min(count, _MAX_TERMS, samples)
    if count > terms**2 // 24 + terms:
        fit = np.linalg.pinv(time_basis(known, terms, samples), rcond=1e-6).T
    else:
        nodes, weights = np.polynomial.legendre.leggauss(2 * terms)
        nodes = (nodes + 1) * (samples - 1) / 2
        spline = make_interp_spline(known, np.eye(count), k=min(_SPLINE_POINTS - 1, count - 1))
        fit = (spline(nodes).T * weights / 2) @ time_basis(nodes, terms, samples)
    return Instants(count, 1.0, fit.astype(np.complex64))
