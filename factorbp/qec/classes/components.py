"""Splitting a set of columns into the components that share no check."""

import numpy as np

from ...kernels.compile import inlined, subroutine
from ...kernels.records import Int32s, Int64s, Record, part
from ...kernels.regions.state import Adjacency


class Components(Record):
    """Component `k` is `members[bounds[k] : bounds[k + 1]]`. Claims count only under the latest `stamp`."""

    graph: Adjacency
    members: Int32s
    bounds: Int32s
    parents: Int32s
    places: Int32s
    check_claims: Int64s
    column_claims: Int64s
    stamp: int


def new_components(graph: Adjacency) -> Components:
    checks, columns = len(graph.check_starts) - 1, len(graph.starts) - 1
    members, bounds, parents, places = np.zeros((4, 2 * columns + 2), np.int32)
    return Components(
        graph=graph,
        members=members,
        bounds=bounds,
        parents=parents,
        places=places,
        check_claims=np.zeros(checks, np.int64),
        column_claims=np.zeros(columns, np.int64),
        stamp=0,
    )


@inlined
def _root(parents: Int32s, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@inlined
def component(components: Components, index: int) -> Int32s:
    return part(components.members, components.bounds[index], components.bounds[index + 1])


@subroutine
def split(components: Components, columns: Int32s, across_causes: bool) -> int:
    """Returns their number. `across_causes` also keeps together the columns that share a cause."""
    graph, parents, places = components.graph, components.parents, components.places
    components.stamp += 1 << 32
    stamp = components.stamp
    for index in range(len(columns)):
        column, parents[index], places[index] = columns[index], index, 0
        for entry in range(graph.starts[column], graph.starts[column + 1]):
            claim = components.check_claims[graph.checks[entry]] - stamp
            if claim >= 0:
                parents[_root(parents, claim)] = index
            components.check_claims[graph.checks[entry]] = stamp + index
        if across_causes:
            components.column_claims[column] = stamp + index
            for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
                claim = components.column_claims[graph.partners[entry]] - stamp
                if claim >= 0:
                    parents[_root(parents, claim)] = index
    # A parent comes after its child. So no loop below has a branch, which would often be mispredicted.
    for index in range(len(columns) - 1, -1, -1):
        parents[index] = root = parents[parents[index]]
        places[root] += 1
    count = size = 0
    for index in range(len(columns)):
        components.bounds[count], count = size, count + (places[index] > 0)
        places[index], size = size, size + places[index]
    components.bounds[count] = size
    for index in range(len(columns) - 1, -1, -1):
        components.members[places[parents[index]]] = columns[index]
        places[parents[index]] += 1
    return count
