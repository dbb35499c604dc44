"""Failure rate against noise strength, and against time a shot."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .curves import Point

_MARKERS = "os^DPX*<>h"
_LINES = ("-", "--", ":", "-.")
_LEGEND_ROWS = 24


def plot_against_noise(points: Sequence[Point], unit: str) -> Figure:
    """A curve in its confidence band for each family and decoder."""
    if unplaced := [point for point in points if point.noise is None]:
        raise ValueError(
            f"{unplaced[0].family or 'a row'} has no number 'p' in its metadata; name circuit files as in "
            "d=5,p=0.001.stim (with sinter, add --metadata_func auto), or plot with --type time"
        )
    figure, axes = _figure("noise strength p", unit)
    families, decoders = _sorted(point.family for point in points), _sorted(point.decoder for point in points)
    for family, decoder in itertools.product(families, decoders):
        curve = [point for point in points if (point.family, point.decoder) == (family, decoder)]
        if not curve:
            continue
        curve.sort(key=lambda point: point.noise or 0)
        number = decoders.index(decoder)
        colour = _colour(families.index(family) if len(families) > 1 else number)
        seen = [point for point in curve if point.rate.best]
        noises: list[Any] = [point.noise for point in seen]
        axes.plot(
            noises,
            [point.rate.best for point in seen],
            color=colour,
            marker=_MARKERS[number % len(_MARKERS)],
            markersize=5,
            linestyle=_LINES[number % len(_LINES)],
            label=_label(family if len(families) > 1 else "", decoder),
        )
        lows, highs = [point.rate.low for point in seen], [point.rate.high for point in seen]
        if len(seen) == 1:
            axes.vlines(noises, lows, highs, color=colour, alpha=0.3, linewidth=5)
        elif seen:
            axes.fill_between(noises, lows, highs, color=colour, alpha=0.2, linewidth=0)
        for point in curve:
            if not point.rate.best:
                _draw_bound(axes, point.noise, point, colour)
    strengths = [point.noise or 0 for point in points]
    if 0 < 4 * min(strengths) < max(strengths):
        _logarithmic_x(axes, strengths)
    else:
        axes.locator_params(axis="x", nbins=5)
    return _finish(figure, axes, points, families[0] if len(families) == 1 else "")


def plot_against_time(points: Sequence[Point], unit: str) -> Figure:
    """A point with error bars for each task: its colour tells the decoder, its shape the experiment."""
    if untimed := [point for point in points if not point.seconds_per_shot]:
        raise ValueError(
            f"{untimed[0].decoder} on {untimed[0].family} took 0 seconds; take more shots to time it"
        )
    figure, axes = _figure("time a shot on one core (\N{MICRO SIGN}s)", unit)
    experiments, decoders = _sorted(map(_experiment, points)), _sorted(point.decoder for point in points)
    for number, decoder in enumerate(decoders):
        axes.plot([], [], color=_colour(number), linewidth=6, label=_label(decoder))
    for number, experiment in enumerate(experiments):
        marker = _MARKERS[number % len(_MARKERS)]
        rivals = [point for point in points if _experiment(point) == experiment]
        rivals.sort(key=lambda point: point.seconds_per_shot)
        times = [1e6 * point.seconds_per_shot for point in rivals]
        if len(experiments) > 1:
            axes.plot([], [], color="0.3", marker=marker, linestyle="", label=_label(experiment))
            axes.plot(
                times, [point.rate.best or point.rate.high for point in rivals], color="0.8", linewidth=1
            )
        for time, point in zip(times, rivals, strict=True):
            colour, (low, best, high) = _colour(decoders.index(point.decoder)), point.rate
            if best:
                axes.errorbar(
                    time, best, [[best - low], [high - best]], color=colour, marker=marker, capsize=3
                )
            else:
                _draw_bound(axes, time, point, colour)
    _logarithmic_x(axes, [1e6 * point.seconds_per_shot for point in points])
    return _finish(figure, axes, points, experiments[0] if len(experiments) == 1 else "")


def _experiment(point: Point) -> str:
    return point.family if point.noise is None else f"{point.family} p={point.noise:g}".strip()


def _sorted(names: Iterable[str]) -> list[str]:
    """Distinct names, with d=9 before d=11."""

    def terms(name: str) -> list[Any]:
        return [
            float(term) if index % 2 else term for index, term in enumerate(re.split(r"(\d+\.?\d*)", name))
        ]

    return sorted(set(names), key=lambda name: (terms(name), name))


def _colour(number: int) -> Any:
    return colormaps["tab20"]((2 * number + number // 10 % 2) % 20)  # the ten strong ones, then the pale


def _label(*parts: str) -> str:
    # matplotlib reads $ as mathematics and hides a label that begins with an underscore.
    text = ", ".join(filter(None, parts)).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _draw_bound(axes: Axes, x: Any, point: Point, colour: Any) -> None:
    axes.plot(x, point.rate.high, color=colour, marker="v", fillstyle="none")


def _logarithmic_x(axes: Axes, values: list[float]) -> None:
    axes.set_xscale("log")
    spread = max(values) / min(values)
    if spread < 2:
        axes.set_xlim(min(values) / 2, max(values) * 2)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if spread < 300 else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _figure(x_label: str, unit: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.4, 4.8), dpi=150)
    axes = figure.add_subplot(xlabel=x_label, ylabel=f"failures a {unit} (95% interval)", yscale="log")
    axes.grid(which="major", color="0.85")
    axes.grid(which="minor", color="0.95")
    axes.set_axisbelow(True)
    return figure, axes


def _finish(figure: Figure, axes: Axes, points: Sequence[Point], title: str) -> Figure:
    if not all(point.rate.best for point in points):
        axes.plot([], [], "v", color="0.3", fillstyle="none", label="no failure seen: upper bound")
    axes.set_title(_label(title))
    if entries := len(axes.get_legend_handles_labels()[0]):
        columns = -(-entries // _LEGEND_ROWS)
        axes.legend(
            loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small", ncols=columns
        )
    return figure
