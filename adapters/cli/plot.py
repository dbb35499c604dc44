"""Draw failure rates, with 95% confidence intervals, from the results of simulate, estimate or sinter.

Examples:
  factorbp plot stats.csv --out rates.png
  factorbp plot stats.csv --per round --rounds 12 --out rates.pdf
  factorbp plot stats.csv --type time --out speed.svg
  factorbp plot stats.csv --type discards --out postselection.png
  factorbp plot stats.csv estimate.json --out rates.png
"""

import argparse
import io
import math
import sys

import sinter
from matplotlib.backend_bases import FigureCanvasBase

from ..campaign.report.curves import points_of
from ..campaign.report.estimates import StoredEstimate, estimates_in_json, estimates_in_rows
from ..campaign.report.plots import plot_against_discards, plot_against_noise, plot_against_time
from ..campaign.storage.stats_csv import add_up, read_rows
from ..formats.files import atomic_output, read_text, source_name, suffix

_PLOTS = {"noise": plot_against_noise, "time": plot_against_time, "discards": plot_against_discards}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "stats",
        nargs="*",
        metavar="STATS.csv",
        help="CSV files to add up, or JSON from estimate; - is standard input",
    )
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
        help="the x axis: the metadata's p (default), the time per shot, or the share of shots discarded",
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
    rows, estimates = _read(paths)
    postselect = arguments.type == "discards"
    points = points_of(
        add_up(rows).values(), estimates, per_round=unit == "round", rounds=rounds, postselect=postselect
    )
    figure = _PLOTS[arguments.type](points, unit)
    with atomic_output(arguments.out) as stream:
        figure.savefig(stream, format=picture_format, bbox_inches="tight")


def _read(paths: list[str]) -> tuple[list[sinter.TaskStats], list[StoredEstimate]]:
    rows: list[sinter.TaskStats] = []
    estimates: list[StoredEstimate] = []
    for path in paths:
        source = sys.stdin.buffer if path == "-" else path
        text, name = read_text(source), source_name(source)
        if text.lstrip().startswith("{"):
            estimates += estimates_in_json(text, name)
            continue
        copy = io.BytesIO(text.encode())  # a pipe can be read only once
        copy.name = name
        own = list(read_rows(copy))
        rows += own
        estimates += estimates_in_rows(own)
    return rows, estimates
