"""Which gates of a round may as well share a layer: those of one direction and one type of check."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .css_checks import CssChecks


def ways_to_tie(checks: CssChecks) -> Iterator[np.ndarray]:
    """Ever finer ways to give each edge a direction, (edges,). In the last, each edge has its own."""
    parallel, shifted = list(_parallel_edges(checks)), list(_shifted_edges(checks))
    edges, fewest = len(checks.check), 0
    for links in (parallel + shifted, parallel, []):
        ends = np.hstack([np.zeros((2, 0), np.int32), *links]).astype(np.int32)
        graph = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(edges, edges))
        count, directions = connected_components(graph, directed=False)
        if count > fewest:
            fewest = count
            yield directions.astype(np.int64)


def product_factors(checks: CssChecks, directions: np.ndarray) -> np.ndarray | None:
    """(directions,): which of two factors each comes from, if the code is a product; or else None.

    In a product, X and Z checks meet only in squares, and adjacent sides come from different factors.
    """
    x_edges, z_edges, starts = checks.meetings
    if not len(x_edges) or (np.diff(starts) != 2).any():
        return None
    # The graph of adjacent sides is bipartite if no node is connected to its copy in the double cover.
    count = directions.max() + 1
    x, z = directions[x_edges], directions[z_edges]
    ends = np.array([np.append(x, z), np.append(z, x) + count], np.int32)
    cover = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(2 * count, 2 * count))
    own, copy = connected_components(cover, directed=False)[1].reshape(2, -1)
    return None if (own == copy).any() else own < copy


def _parallel_edges(checks: CssChecks) -> Iterator[np.ndarray]:
    """An X check and a Z check that share just two qubits form a square, with two pairs of parallel sides."""
    x_edges, z_edges, starts = checks.meetings
    squares = starts[:-1][np.diff(starts) == 2]
    yield np.array([x_edges[squares], z_edges[squares + 1]])
    yield np.array([x_edges[squares + 1], z_edges[squares]])


def _shifted_edges(checks: CssChecks) -> Iterator[np.ndarray]:
    """Each edge with its image, under every cyclic shift within equal blocks that keeps the code as it is.

    Bicycle codes and lifted products are published as such blocks of circulants.
    """
    count, n = checks.matrix.shape
    keys = checks.check * n + checks.qubit
    for block in _divisors(math.gcd(count, n)):
        for shift in _divisors(block)[:-1]:
            check, qubit = (end - end % block + (end + shift) % block for end in (checks.check, checks.qubit))
            images = np.searchsorted(keys, check * n + qubit) % len(keys)
            same_type = checks.is_x[check] == checks.is_x[checks.check]
            if ((keys[images] == check * n + qubit) & same_type).all():
                yield np.array([np.arange(len(keys)), images])
                break


def _divisors(number: int) -> list[int]:
    return [divisor for divisor in range(1, number + 1) if number % divisor == 0]
