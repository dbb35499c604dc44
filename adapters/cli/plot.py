"""Draw failure rates, with 95% confidence intervals, from the CSV of simulate or of sinter.

Examples:
  factorbp plot stats.csv --out rates.png
  factorbp plot stats.csv --per round --rounds 12 --out rates.pdf
  factorbp plot stats.csv --type time --out speed.svg
"""

import argparse
import itertools
import math
import sys

from matplotlib.backend_bases import FigureCanvasBase

from ..campaign.report.curves import points_of
from ..campaign.report.plots import plot_against_noise, plot_against_time
from ..campaign.storage.stats_csv import add_up, read_rows
from ..formats.files import atomic_output, suffix

_PLOTS = {"noise": plot_against_noise, "time": plot_against_time}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stats", nargs="*", metavar="STATS.csv", help="files to add up; - is standard input")
    parser.add_argument(
        "--in",
        dest="more_stats",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="the same, as sinter spells it",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the picture: .png, .svg, .pdf, ...")
    parser.add_argument(
        "--type",
        choices=_PLOTS,
        default="noise",
        help="the x axis: the metadata's p (default), or time a shot",
    )
    parser.add_argument("--per", choices=("shot", "round"), help="the unit of the rate (default: shot)")
    parser.add_argument(
        "--rounds",
        type=float,
        metavar="N",
        help="rounds in a shot (default: 'rounds' or 'r' in the metadata)",
    )


def run(arguments: argparse.Namespace) -> None:
    paths = [*arguments.stats, *arguments.more_stats]
    if not paths:
        raise ValueError("no statistics to plot; name a CSV file, or - for standard input")
    picture_format = suffix(arguments.out).lstrip(".") or "png"
    if picture_format not in (known := FigureCanvasBase.get_supported_filetypes()):
        raise ValueError(
            f"--out {arguments.out} names no picture format; end it in one of {', '.join(known)}"
        )
    rounds = arguments.rounds
    unit = arguments.per or ("shot" if rounds is None else "round")
    if rounds is not None and (unit == "shot" or not 0 < rounds < math.inf):
        raise ValueError(f"--rounds is {rounds:g}; it must be positive, and goes with --per round")
    sources = [sys.stdin.buffer if path == "-" else path for path in paths]
    totals = add_up(itertools.chain.from_iterable(map(read_rows, sources)))
    points = points_of(totals.values(), per_round=unit == "round", rounds=rounds)
    figure = _PLOTS[arguments.type](points, unit)
    with atomic_output(arguments.out) as stream:
        figure.savefig(stream, format=picture_format, bbox_inches="tight")
