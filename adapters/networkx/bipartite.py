"""What Tanner graphs and factor graphs share: their two sides in networkx, and their look."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

VARIABLE, FACTOR = 0, 1
MAX_DRAWN_EDGES = 50_000
MAX_LABELLED_NODES = 30

_LOOKS = {VARIABLE: {"marker": "o", "c": "white"}, FACTOR: {"marker": "s", "c": "0.88"}}
_LONG_LABEL_BOX = {"boxstyle": "round,pad=0.85,rounding_size=1.3", "facecolor": "white"}


def require_networkx(graph: object) -> None:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise TypeError(f"graph is a {type(graph).__name__}; expected a networkx graph")


def two_sides(graph: "nx.Graph", kinds: tuple[str, str]) -> list[dict[Hashable, int]]:
    """The position of each node within its side: by `index` if the nodes have it, else as in the graph.

    `kinds` is what messages call the nodes with `bipartite` 0 and 1.
    """
    require_networkx(graph)
    sides = dict(graph.nodes(data="bipartite"))
    for node, side in sides.items():
        if side not in (VARIABLE, FACTOR):
            raise ValueError(
                f"node {node!r} has bipartite={side!r}; set it to 0 on {kinds[0]}s and 1 on {kinds[1]}s"
            )
    for one, other in graph.edges():
        if sides[one] == sides[other]:
            raise ValueError(
                f"edge {(one, other)!r} joins two {kinds[int(sides[one])]}s; "
                f"each edge joins a {kinds[0]} to a {kinds[1]}"
            )
    return [_positions(graph, side, kind) for side, kind in enumerate(kinds)]


def _positions(graph: "nx.Graph", side: int, kind: str) -> dict[Hashable, int]:
    indices = {node: data.get("index") for node, data in graph.nodes(data=True) if data["bipartite"] == side}
    nodes = list(indices)
    if any(index is not None for index in indices.values()):
        seen = set()
        for node, index in indices.items():
            if not isinstance(index, int | np.integer) or index in seen:
                raise ValueError(
                    f"node {node!r} has index={index!r}; give each {kind} its own integer, or none"
                )
            seen.add(index)
        nodes.sort(key=indices.__getitem__)
    return {node: position for position, node in enumerate(nodes)}


def new_axes(width: float, height: float) -> "Axes":
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def draw_nodes(ax: "Axes", side: int, x: Any, y: Any, size: float, labels: Sequence[str] = ()) -> None:
    """Variables as white circles, or factors as grey squares, of area `size` in square points."""
    look: dict[str, Any] = _LOOKS[side]
    ax.scatter(x, y, s=size, edgecolors="black", zorder=2, **look)
    for across, up, label in zip(x, y, labels, strict=False):
        box = _LONG_LABEL_BOX if len(label) > 3 else None
        ax.text(
            across, up, label, ha="center", va="center", fontsize=9, bbox=box, parse_math=False, usetex=False
        )
