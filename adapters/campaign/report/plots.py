"""Failure rates against noise strength, against time per shot, and against the share discarded."""

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.figure import Figure

from .canvas import Canvas, colour, dashes, in_order, key, logarithmic_x, marker, shown
from .curves import Point

_ROW_INCHES = 0.3
_MOST_ROWS = 400


def plot_against_noise(points: Sequence[Point], unit: str) -> Figure:
    """A curve in its confidence band for each family and decoder; at a single noise, a row for each."""
    is_relative = all(point.estimated and point.noise is None for point in points)
    if not is_relative and (unplaced := [point for point in points if point.noise is None]):
        raise ValueError(
            f"{unplaced[0].family or 'a row'} has no number 'p' in its metadata; name circuit files as in "
            "d=5,p=0.001.stim (with sinter, add --metadata_func auto), or plot with --type time"
        )
    strengths = [_strength(point) * scale for point in points for scale in point.estimated or [1]]
    if math.isclose(min(strengths), max(strengths), rel_tol=1e-6):
        return _compare(points, unit)
    canvas = Canvas(
        "noise, over the model's own" if is_relative else "noise strength p", _rate(unit), yscale="log"
    )
    families, decoders = (
        in_order(point.family for point in points),
        in_order(point.decoder for point in points),
    )
    for family, decoder in itertools.product(families, decoders):
        own = sorted(
            (point for point in points if (point.family, point.decoder) == (family, decoder)), key=_strength
        )
        number = decoders.index(decoder)
        hue = colour(families.index(family) if len(families) > 1 else number)
        names = family if len(families) > 1 else "", decoder
        style: dict[str, Any] = {"marker": marker(number), "linestyle": dashes(number)}
        if sampled := [point for point in own if not point.estimated]:
            rates = [point.rate for point in sampled]
            canvas.explain(
                canvas.curve(list(map(_strength, sampled)), rates, hue, markersize=5, **style), *names
            )
        # An estimate is a hollow marker, at the end of the thin curve that led down to it.
        style |= {"markersize": 8, "markerfacecolor": "white", "linewidth": 0.8, "markevery": [0]}
        lines = [
            canvas.curve(
                [_strength(point) * scale for scale in point.estimated],
                [*point.estimated.values()],
                hue,
                **style,
            )
            for point in own
            if point.estimated
        ]
        if lines:
            canvas.explain(lines[0], *names, "estimated")
    if 0 < 4 * min(strengths) < max(strengths):
        logarithmic_x(canvas.axes, strengths)
    else:
        canvas.axes.locator_params(axis="x", nbins=5)
    return canvas.finish(families[0] if len(families) == 1 else "")


def _compare(points: Sequence[Point], unit: str) -> Figure:
    """With nothing to put on the other axis, each result gets a labelled row."""
    if len(points) > _MOST_ROWS:
        raise ValueError(
            f"{len(points)} results at one noise strength are too many to draw; the limit is {_MOST_ROWS}"
        )
    families, decoders = (
        in_order(point.family for point in points),
        in_order(point.decoder for point in points),
    )
    rows = sorted(points, key=lambda point: (families.index(point.family), decoders.index(point.decoder)))
    canvas = Canvas(_rate(unit), "", height=0.8 + _ROW_INCHES * len(rows))
    labels = []
    for place, point in enumerate(rows):
        hue, (low, best, high) = colour(decoders.index(point.decoder)), point.rate
        if best:
            spans = [[best - low], [high - best]]
            face = "white" if point.estimated else hue
            canvas.axes.errorbar(
                best, place, xerr=spans, color=hue, marker="o", markerfacecolor=face, capsize=3
            )
        else:
            canvas.bound(high, place, hue, "<")
        parts = (
            point.family if len(families) > 1 else "",
            point.decoder,
            "estimated" if point.estimated else "",
        )
        labels.append(shown(", ".join(filter(None, parts))))
    logarithmic_x(canvas.axes, [rate for point in rows for rate in point.rate if rate])
    canvas.axes.set_yticks(range(len(rows)), labels, parse_math=False, usetex=False)
    canvas.axes.set_ylim(len(rows) - 0.5, -0.5)
    strength = "" if rows[0].noise is None else f"p = {rows[0].noise:g}"
    return canvas.finish(", ".join(filter(None, [families[0] if len(families) == 1 else "", strength])))


def plot_against_time(points: Sequence[Point], unit: str) -> Figure:
    """A point with error bars for each task: its colour tells the decoder, its shape the experiment."""
    if not (points := [point for point in points if not point.estimated]):
        raise ValueError(
            "an estimate has no time per shot; plot the results of simulate, or use --type noise"
        )
    if untimed := [point for point in points if not point.seconds_per_shot]:
        raise ValueError(
            f"{untimed[0].decoder} on {untimed[0].family} took 0 seconds; take more shots to time it"
        )
    canvas = Canvas("time per shot on one core (\N{MICRO SIGN}s)", _rate(unit), yscale="log")
    experiments, decoders = in_order(map(_experiment, points)), in_order(point.decoder for point in points)
    for number, decoder in enumerate(decoders):
        canvas.explain(key(color=colour(number), linestyle="-", linewidth=6), decoder)
    for number, experiment in enumerate(experiments):
        rivals = [point for point in points if _experiment(point) == experiment]
        rivals.sort(key=lambda point: point.seconds_per_shot)
        times = [1e6 * point.seconds_per_shot for point in rivals]
        if len(experiments) > 1:
            canvas.explain(key(marker=marker(number)), experiment)
            heights = [point.rate.best or point.rate.high for point in rivals]
            canvas.axes.plot(times, heights, color="0.8", linewidth=1)
        for time, point in zip(times, rivals, strict=True):
            hue, (low, best, high) = colour(decoders.index(point.decoder)), point.rate
            if best:
                spans = [[best - low], [high - best]]
                canvas.axes.errorbar(time, best, spans, color=hue, marker=marker(number), capsize=3)
            else:
                canvas.bound(time, high, hue)
    logarithmic_x(canvas.axes, [1e6 * point.seconds_per_shot for point in points])
    return canvas.finish(experiments[0] if len(experiments) == 1 else "")


def plot_against_discards(points: Sequence[Point], unit: str) -> Figure:
    """For each task, the rate among the shots that are left as the least confident are discarded."""
    if not (counted := [point for point in points if point.postselected]):
        raise ValueError("no row has counts of confidence; run simulate with --count_confidence")
    if uncounted := sum(not point.postselected and not point.estimated for point in points):
        warnings.warn(f"left out {uncounted} of the tasks, which have no counts of confidence", stacklevel=1)
    canvas = Canvas("share of shots discarded", _rate(f"{unit} kept"), yscale="log")
    experiments, decoders = in_order(map(_experiment, counted)), in_order(point.decoder for point in counted)
    for point in sorted(
        counted, key=lambda point: (experiments.index(_experiment(point)), decoders.index(point.decoder))
    ):
        number, experiment = decoders.index(point.decoder), _experiment(point)
        hue = colour(experiments.index(experiment) if len(experiments) > 1 else number)
        line = canvas.curve(
            [*point.postselected],
            [*point.postselected.values()],
            hue,
            linestyle=dashes(number),
            marker=".",
            markersize=3,
        )
        canvas.explain(line, experiment if len(experiments) > 1 else "", point.decoder)
    # Most of the gain may come in the first per cent, so the axis is logarithmic from there up.
    canvas.axes.set_xscale("symlog", linthresh=0.001, linscale=0.5, subs=range(2, 10))
    canvas.axes.set_xlim(-0.00005, 1)
    canvas.axes.set_xticks([0, 0.001, 0.01, 0.05, 0.2, 0.5, 1])
    canvas.axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    return canvas.finish(experiments[0] if len(experiments) == 1 else "")


def _strength(point: Point) -> float:
    return 1 if point.noise is None else point.noise


def _rate(unit: str) -> str:
    return f"failures per {unit} (95% interval)"


def _experiment(point: Point) -> str:
    return point.family if point.noise is None else f"{point.family} p={point.noise:g}".strip()
