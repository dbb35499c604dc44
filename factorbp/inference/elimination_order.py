"""Triangulating a graph by eliminating its variables greedily."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence

Neighbours = dict[int, set[int]]


def neighbours_in(scopes: Iterable[Sequence[int]]) -> Neighbours:
    neighbours: Neighbours = {}
    for scope in scopes:
        for variable in scope:
            neighbours.setdefault(variable, set()).update(scope)
    for variable, around in neighbours.items():
        around.remove(variable)
    return neighbours


def eliminate(sizes: Sequence[int], neighbours: Neighbours) -> Iterator[tuple[int, set[int]]]:
    """Use up `neighbours`, yielding each variable with those that it has left.

    The next is always one whose neighbours lack the fewest links, and of those one with the smallest table.
    """
    # Logarithms in whole numbers, so that ties stay ties.
    digits = [round(1024 * math.log2(size)) for size in sizes]
    missing, table = {}, {}
    for variable, around in neighbours.items():
        links = sum([len(around & neighbours[other]) for other in around])
        missing[variable] = (len(around) * (len(around) - 1) - links) // 2
        table[variable] = digits[variable] + sum([digits[other] for other in around])

    queue = sorted((missing[variable], table[variable], variable) for variable in neighbours)
    while queue:
        lacking, size, variable = heapq.heappop(queue)
        if variable not in neighbours or (lacking, size) != (missing[variable], table[variable]):
            continue
        around = neighbours.pop(variable)
        yield variable, around

        changed = set(around)
        for one in around if lacking else ():
            for other in around - neighbours[one] - {one}:
                common = neighbours[one] & neighbours[other]
                changed |= common
                for witness in common:
                    missing[witness] -= 1
                for near, far in ((one, other), (other, one)):
                    missing[near] += len(neighbours[near]) - len(common)
                    table[near] += digits[far]
                    neighbours[near].add(far)
        for one in around:
            missing[one] -= len(neighbours[one]) - len(around)
            table[one] -= digits[variable]
            neighbours[one].remove(variable)
        for one in changed - {variable}:
            heapq.heappush(queue, (missing[one], table[one], one))
