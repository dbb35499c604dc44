"""The decorated Tanner graph of a stabilizer code: to networkx, from networkx, and drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from factorbp.limits import refuse_above
from factorbp.qec.stabilizer.pauli import LETTERS
from factorbp.qec.stabilizer.stabilizer_code import StabilizerCode

from .bipartite import FACTOR, MAX_DRAWN_EDGES, MAX_LABELLED_NODES, VARIABLE, draw_nodes, new_axes, two_sides

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

# Dashes as well as colours, so the labels survive greyscale printing and colour blindness.
_EDGE_STYLES = {"X": ("#D55E00", "solid"), "Y": ("#009E73", "dotted"), "Z": ("#0072B2", "dashed")}


def to_tanner(code: StabilizerCode) -> "nx.Graph":
    """A graph with nodes "q0", "q1", ... and "c0", "c1", ..., whose edges hold `pauli`: "X", "Y" or "Z".

    Nodes hold `bipartite`, 0 for a qubit and 1 for a check, and `index`.
    """
    import networkx as nx

    edges = _edges(code)
    graph = nx.Graph()
    for prefix, side, count in (("q", VARIABLE, code.n), ("c", FACTOR, edges.shape[0])):
        graph.add_nodes_from((f"{prefix}{i}", {"bipartite": side, "index": i}) for i in range(count))
    graph.add_edges_from(
        (f"q{qubit}", f"c{check}", {"pauli": LETTERS[state]})
        for check, qubit, state in zip(edges.row, edges.col, edges.data, strict=True)
    )
    return graph


def from_tanner(graph: "nx.Graph") -> StabilizerCode:
    """The code of a graph labelled as `to_tanner` labels it. Nodes may have any names.

    Qubits, and checks, are ordered by `index` if they have it, and otherwise as in the graph.
    """
    qubits, checks = two_sides(graph, ("qubit", "check"))
    states: dict[tuple[int, int], int] = {}
    for one, other, letter in graph.edges(data="pauli"):
        if not isinstance(letter, str) or letter.upper() not in _EDGE_STYLES:
            raise ValueError(f"edge {(one, other)!r} has pauli={letter!r}; expected 'X', 'Y' or 'Z'")
        entry = (checks[other], qubits[one]) if one in qubits else (checks[one], qubits[other])
        if entry in states:
            raise ValueError(f"{one!r} and {other!r} are joined twice; a check has one Pauli on each qubit")
        states[entry] = LETTERS.index(letter.upper())
    rows, columns = np.array(list(states), np.intp).reshape(-1, 2).T
    values = np.array(list(states.values()), np.uint8)
    return StabilizerCode(sparse.coo_array((values, (rows, columns)), shape=(len(checks), len(qubits))))


def draw_tanner(code: StabilizerCode, *, ax: "Axes | None" = None) -> "Axes":
    """Draw qubits as circles above checks as squares, on `ax` or a new figure, and return the axes."""
    from matplotlib.collections import LineCollection

    edges = _edges(code)
    refuse_above(edges.nnz, MAX_DRAWN_EDGES, "edges to draw")
    widest = max(edges.shape)
    if ax is None:
        ax = new_axes(float(np.clip(0.5 * widest + 3, 4, 16)), 3)
    labelled = widest <= MAX_LABELLED_NODES
    check_x, qubit_x = ((np.arange(count) + 0.5) / max(count, 1) for count in edges.shape)
    for letter, (colour, dashes) in _EDGE_STYLES.items():
        chosen = edges.data == LETTERS.index(letter)
        ends = zip(qubit_x[edges.col[chosen]], check_x[edges.row[chosen]], strict=True)
        if lines := [[(top, 1), (bottom, 0)] for top, bottom in ends]:
            style: dict[str, Any] = {"colors": colour, "linestyles": dashes, "label": letter, "zorder": 1}
            ax.add_collection(LineCollection(lines, linewidths=1.6 if labelled else 0.4, **style))
    size = 560 if labelled else max(1, (500 / widest) ** 2)
    for prefix, side, places, height in (("q", VARIABLE, qubit_x, 1), ("c", FACTOR, check_x, 0)):
        labels = [f"{prefix}{index}" for index in range(len(places) if labelled else 0)]
        draw_nodes(ax, side, places, np.full(len(places), height), size, labels)
    if edges.nnz:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    ax.set(xlim=(-0.01, 1.01), ylim=(-0.15, 1.15))
    ax.set_axis_off()
    return ax


def _edges(code: StabilizerCode) -> sparse.coo_array:
    if not isinstance(code, StabilizerCode):
        raise TypeError(f"code is a {type(code).__name__}; expected a StabilizerCode")
    return code.checks.tocoo()
