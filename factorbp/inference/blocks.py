"""Solving or resampling as many variables as small tables allow, while the others keep their states."""

import numpy as np

from ..graph.buckets import Buckets
from ..graph.cost_tables import CostTables, Indices
from ..graph.segments import Costs
from .elimination_order import OrderSearch

_GIBBS_BITS = 10
_BURN_IN = 50


def redraw(block: Buckets, priors: Costs, assignment: Indices, rng: np.random.Generator | None) -> Indices:
    """The block takes its best states given the rest or, with `rng`, a sample of them."""
    given = assignment.copy()
    given[block.order] = 0
    draws = np.zeros((1, len(block))) if rng is None else rng.random((1, len(block)))
    return block.sweep(priors[block.states][None], given[None], least=rng is None, draws=draws).assignments[
        0, 0
    ]


def covering_blocks(
    tables: CostTables, search: OrderSearch, bits: float, rng: np.random.Generator
) -> list[Buckets]:
    """Random blocks, enough that each variable is in one."""
    covered, blocks = np.zeros(len(tables.sizes)), list[Buckets]()
    while not covered[search.variables].all():
        blocks.append(Buckets(tables, search.block(bits, covered + rng.random(len(covered)), rng)))
        covered[blocks[-1].order] += 1
    return blocks


def gibbs_samples(
    tables: CostTables,
    search: OrderSearch,
    priors: Costs,
    start: Indices,
    count: int,
    rng: np.random.Generator,
) -> Indices:
    """One chain of blocked Gibbs sampling, which redraws every variable between one sample and the next."""
    covers = [covering_blocks(tables, search, _GIBBS_BITS, rng) for _ in range(4)]
    samples, assignment = np.empty((count, len(start)), np.intp), start
    for turn in range(-_BURN_IN, count):
        for block in covers[turn % len(covers)]:
            assignment = redraw(block, priors, assignment, rng)
        if turn >= 0:
            samples[turn] = assignment
    return samples
