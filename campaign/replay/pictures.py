"""Pictures of one slot, drawn from its `signals`."""

import textwrap
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from campaign.presentation import style
from channels.slot_format import SlotFormat
from channels.waveforms.base import DELAY_DOPPLER

Signals = Mapping[str, NDArray]

_DPI = 140
_RANGE_DB = 40
_MOST_DOTS = 20_000


def pictures(signals: Signals, form: SlotFormat, title: str) -> Iterator[tuple[str, bytes]]:
    """Names and PNG files. A picture is left out if the receiver's answer lacks what it shows."""
    needs = {
        _channel: "sent_bits",
        _constellation: "equalized_symbols",
        _errors: "symbol_errors",
        _confusion: "confusion",
    }
    for draw, shown in needs.items():
        if shown not in signals:
            continue
        with style.settings():
            figure = Figure(figsize=(10, 4.8), layout="constrained")
            figure.suptitle(style.plain(textwrap.fill(title, 80)))
            draw(figure, signals, form)
        yield draw.__name__.lstrip("_"), style.render(figure, "png", _DPI)


def _channel(figure: Figure, signals: Signals, form: SlotFormat) -> None:
    if "channel_taps" not in signals:
        return _response(figure, signals["channel_response"], form)
    taps = signals["channel_taps"]
    symbols, lags, waveform = len(taps), taps.shape[-1], form.waveform
    left, right = figure.subplots(1, 2)
    bins = min(waveform.subcarriers, 256)
    frequencies = (np.arange(bins) - bins // 2) / bins
    delay_phasors = np.exp(-2j * np.pi * np.outer(np.arange(lags), frequencies))
    gain = np.array([np.mean(abs(each @ delay_phasors) ** 2, axis=(0, 1)) for each in taps])
    band = (frequencies[[0, -1]] + np.array([-0.5, 0.5]) / bins) * waveform.sample_rate / 1e6
    _decibels(left, gain * taps.shape[2], (band[0], band[1], -0.5, symbols - 0.5))
    left.set(title="Channel gain at an antenna", xlabel="frequency (MHz)", ylabel="symbol")
    spread = np.fft.fftshift(np.fft.fft(taps, axis=0, norm="forward"), axes=0)
    first, lowest = -form.timing_offset - 0.5, -(symbols // 2) - 0.5
    power = (abs(spread) ** 2).sum(axis=2).mean(axis=1)
    _decibels(right, power, (first, first + lags, lowest, lowest + symbols))
    right.set(title="Delay-Doppler power", xlabel="delay (samples)", ylabel="Doppler bin")
    right.xaxis.set_major_locator(_whole_numbers())


def _response(figure: Figure, response: NDArray, form: SlotFormat) -> None:
    """The same panels from [symbols, subcarriers, rx, streams]."""
    (symbols, subcarriers), spacing = response.shape[:2], form.waveform.subcarrier_spacing
    left, right = figure.subplots(1, 2)
    lowest = (-(subcarriers // 2) - 0.5) * spacing / 1e6
    extent = lowest, lowest + subcarriers * spacing / 1e6, -0.5, symbols - 0.5
    _decibels(left, (abs(response) ** 2).sum(axis=3).mean(axis=2), extent)
    left.set(title="Channel gain at an antenna", xlabel="frequency (MHz)", ylabel="symbol")
    spread = np.fft.fft(np.fft.ifft(response, axis=1), axis=0, norm="forward")
    power = np.fft.fftshift((abs(spread) ** 2).sum(axis=3).mean(axis=2))
    step = 1e6 / (subcarriers * spacing)
    first, lowest = (-(subcarriers // 2) - 0.5) * step, -(symbols // 2) - 0.5
    _decibels(right, power, (first, first + subcarriers * step, lowest, lowest + symbols))
    right.set(title="Delay-Doppler power", xlabel="delay (µs)", ylabel="Doppler bin")


def _decibels(axes: Axes, power: NDArray, extent: tuple[float, float, float, float]) -> None:
    level = 10 * np.log10(np.maximum(power, 1e-30))
    top = float(level.max())
    bottom = float(np.clip(level.min(), top - _RANGE_DB, top - 3))
    image = axes.imshow(
        level, origin="lower", aspect="auto", extent=extent, vmin=bottom, vmax=top,
        interpolation="nearest",
    )  # fmt: skip
    axes.yaxis.set_major_locator(_whole_numbers())
    axes.figure.colorbar(image, ax=axes, label="dB")


def _constellation(figure: Figure, signals: Signals, form: SlotFormat) -> None:
    """Of the streams with the slot's largest constellation."""
    largest = max(form.constellations, key=lambda each: each.bits_per_symbol)
    streams = [each == largest for each in form.constellations]
    equalized = signals["equalized_symbols"][streams].ravel()
    sent, decided = (
        largest.labels(signals[name][streams]).ravel() for name in ("sent_bits", "decided_bits")
    )
    wrong = sent != decided
    shown = np.random.default_rng(0).permutation(len(wrong))[:_MOST_DOTS]
    shown = shown[np.argsort(wrong[shown], kind="stable")]
    shades: np.ndarray = np.arange(len(largest.points))
    if largest.separable:  # Neighbours get different colours however many points there are.
        column, row = (largest.level_index(part(largest.points)) for part in (np.real, np.imag))
        shades = column + 3 * row
    colours = colormaps["tab10"](shades % 10)
    outermost = float(abs(largest.points.view(np.float32)).max()) + largest.half_step
    reach = float(np.clip(np.quantile(abs(equalized), 0.98), outermost, 2 * outermost))
    size = float(np.clip(20_000 / len(shown), 2, 16))
    panels = zip(figure.subplots(1, 2), ("sent", "decided"), (sent, decided), strict=True)
    for axes, name, labels in panels:
        dots = equalized[shown]
        axes.scatter(dots.real, dots.imag, size, colours[labels[shown]], linewidths=0)
        points = largest.points
        axes.scatter(points.real, points.imag, 36, colours, edgecolors="black")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set(title=f"Equalized, coloured as {name}", xlabel="in-phase", ylabel="quadrature")


def _errors(figure: Figure, signals: Signals, form: SlotFormat) -> None:
    errors = signals["symbol_errors"]
    otfs = form.waveform.domain == DELAY_DOPPLER
    across, along = ("delay bin", "Doppler bin") if otfs else ("subcarrier", "symbol")
    across = "place before the DFT" if form.waveform.spreads_data else across
    grid, profile = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
    share = np.ma.masked_array(errors.mean(axis=0), form.pilot_mask)
    colours = colormaps["Reds"].with_extremes(bad="lightsteelblue", under="white")
    image = grid.imshow(share, colours, aspect="auto", origin="lower", vmin=1e-9, vmax=1)
    if form.waveform.subcarriers <= 8 * _DPI:  # Wider grids must be smoothed, or errors drop out.
        image.set_interpolation("nearest")
    symbols = signals["sent_symbols"].size
    pilots = "; pilots in blue" if form.pilot_mask.any() else ""
    grid.set(title=f"{errors.sum():,} of {symbols:,} symbols wrong{pilots}", ylabel=along)
    grid.yaxis.set_major_locator(_whole_numbers())
    if form.streams > 1:
        figure.colorbar(image, ax=grid, label="share of streams wrong")
    rate = share.mean(axis=0).filled(0)
    profile.stairs(rate, np.arange(len(rate) + 1) - 0.5, fill=True, color="firebrick")
    profile.set(xlabel=across, ylabel="error rate", ylim=(0, 1.05 * rate.max() or 1))
    profile.xaxis.set_major_locator(_whole_numbers())


def _confusion(figure: Figure, signals: Signals, form: SlotFormat) -> None:
    counts = signals["confusion"]
    figure.set_size_inches(7, 6)
    axes = figure.subplots()
    norm = LogNorm(0.5, max(counts.max(), 10))
    image = axes.imshow(np.ma.masked_equal(counts, 0), "Blues", norm=norm, interpolation="nearest")
    figure.colorbar(image, ax=axes, label="symbols")
    axes.set(title="Symbol confusion", xlabel="decided label", ylabel="sent label")
    if len(counts) <= 16:
        labels = [f"{label:0{form.bits_per_symbol}b}" for label in range(len(counts))]
        axes.set_xticks(range(len(counts)), labels, rotation=90 * (len(counts) > 4))
        axes.set_yticks(range(len(counts)), labels)
        size = 10 if len(counts) <= 4 else 6
        for sent, decided in np.argwhere(counts):
            count = counts[sent, decided]
            colour = "white" if norm(count) > 0.6 else "black"
            axes.text(decided, sent, str(count), ha="center", va="center", color=colour, size=size)


def _whole_numbers() -> MaxNLocator:
    return MaxNLocator(integer=True, min_n_ticks=1)
