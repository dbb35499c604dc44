"""Beliefs against iterations."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from factorbp.hooks.trace import Trace
from factorbp.limits import refuse_above

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

MAX_PANELS = 24
_DEFAULT_PANELS = 6
_COLUMNS = 3
_COLOURS = ("0.25", "#D55E00", "#009E73", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("solid", "solid", "dotted", "dashed", "dashdot")


def plot_beliefs(
    trace: Trace,
    *,
    variables: Iterable[int] | None = None,
    states: Sequence[object] | None = None,
    figure: "FigureBase | None" = None,
) -> "FigureBase":
    """Draw a panel for each variable and a line for each state, on `figure` or a new one, and return it.

    Args:
        trace: a `Trace` that was among the hooks of a run.
        variables: positions in the model; by default the six whose beliefs moved the most.
        states: a name for each line, such as "IXYZ" for qubits. Names are shown as plain text.
        figure: a matplotlib figure or subfigure.
    """
    if not isinstance(trace, Trace):
        raise TypeError(f"trace is a {type(trace).__name__}; expected a factorbp.Trace")
    beliefs = trace.beliefs
    if not beliefs.size:
        raise ValueError("the trace is empty; list it among the hooks, then decode or infer")
    chosen = _chosen_variables(beliefs, variables)
    names = range(beliefs.shape[2]) if states is None else states
    if len(names) != beliefs.shape[2]:
        raise ValueError(f"states has {len(names)} names; expected {beliefs.shape[2]}, one for each state")

    columns = min(len(chosen), _COLUMNS)
    rows = -(-len(chosen) // columns)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(3.2 * columns + 0.9, 2.6 * rows), layout="constrained")
    for panel, variable in enumerate(chosen):
        ax = figure.add_subplot(rows, columns, panel + 1, xlabel="iteration", ylim=(-0.03, 1.03))
        ax.set_title(f"variable {variable}", fontsize="medium")
        ax.set_ylabel("" if panel % columns else "belief")
        ax.locator_params(axis="x", integer=True, nbins=6)
        for state, name in enumerate(names):
            colour, dashes = _COLOURS[state % len(_COLOURS)], _DASHES[state % len(_DASHES)]
            ax.plot(beliefs[:, variable, state], color=colour, linestyle=dashes, label=str(name))
        if panel == columns - 1:
            # Names are set afterwards, since matplotlib leaves out any that begins with an underscore.
            blanks = [""] * len(names)
            legend = ax.legend(ax.lines, blanks, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set(text=str(name), parse_math=False, usetex=False)
    return figure


def _chosen_variables(beliefs: np.ndarray, variables: Iterable[int] | None) -> list[int]:
    if variables is None:
        movement = np.abs(np.diff(beliefs, axis=0)).sum(axis=(0, 2))
        return sorted(np.argsort(-movement, kind="stable")[:_DEFAULT_PANELS].tolist())
    chosen, count = list(variables), beliefs.shape[1]
    if not chosen or not all(isinstance(place, Integral) and 0 <= place < count for place in chosen):
        raise ValueError(f"variables is {chosen!r:.80}; expected one or more positions from 0 to {count - 1}")
    refuse_above(len(chosen), MAX_PANELS, "variables to plot")
    return chosen
