"""The tables, options and plotting style that the benchmarks share.

It imports nothing heavy until needed, since some benchmarks measure their own peak memory.
"""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import sinter
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
DATA = ROOT.parent / "shared" / "data"
RATE = "failures per shot (95% interval)"
_STYLES = (("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D"), ("#E69F00", "P"))


def new_parser(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header)):
        print_row(row)
    for row in rows:
        print_row(row)


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def rate_text(errors: int, shots: int) -> str:
    """The rate and its 95% interval."""
    from factorbp.adapters.campaign.report.rates import rate_of

    low, best, high = rate_of(errors, shots)
    return f"{best:.1e} ({low:.1e} to {high:.1e})" if errors else f"below {high:.1e}"


def significant(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def ratio_text(ratios: Sequence[float]) -> str:
    """Of runs in turn. A shared machine drifts too much for one pair to say anything."""
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} pairs)"


def rate_axes(title: str) -> tuple["Figure", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    ax = figure.add_subplot(title=title, xlabel="depolarizing strength", ylabel="failure rate (95% interval)")
    ax.grid(color="0.9")
    ax.set_axisbelow(True)
    return figure, ax


def draw_curve(ax: "Axes", totals: Sequence["sinter.TaskStats"], number: int, label: str) -> None:
    """The `number`th curve of a plot. A point with no failure is a hollow triangle at its upper bound."""
    from factorbp.adapters.campaign.report.rates import rate_of

    colour, marker = _STYLES[number % len(_STYLES)]
    points = [(total.json_metadata["p"], *rate_of(total.errors, total.shots)) for total in totals]
    strengths, lows, bests, highs = ([point[field] for point in points if point[2]] for field in range(4))
    ax.plot(strengths, bests, color=colour, marker=marker, markersize=5, label=label)
    ax.fill_between(strengths, lows, highs, color=colour, alpha=0.18, linewidth=0)
    for strength, _, best, high in points:
        if not best:
            ax.plot(strength, high, color=colour, marker="v", fillstyle="none")


def save(figure: "Figure", path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
