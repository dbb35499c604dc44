from itertools import combinations

import numpy as np
import pytest
from graphical_truth import spin_glass, tangle

import factorbp as fbp
from factorbp.graph.buckets import Buckets
from factorbp.inference.beam_search import beam_search
from factorbp.inference.exact import Planner

# Two well-known hard puzzles: Arto Inkala's of 2012, and his "AI Escargot".
PUZZLES = [
    "8..........36......7..9.2...5...7.......457.....1...3...1....68..85...1..9....4..",
    "1....7.9..3..2...8..96..5....53..9...1..8...26....4...3......1..4......7..7...3..",
]
CELLS = np.arange(81).reshape(9, 9)
UNITS = [*CELLS, *CELLS.T, *CELLS.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)]


@pytest.mark.parametrize("seed", range(8))
def test_bounds_and_beams_against_enumeration(seed):
    graph, joint = tangle(seed, zeros=0.05)
    plain, best = fbp.infer(graph, method="bp", max_iterations=1), np.log(joint.max())
    planner = Planner(plain._problem.reduced())
    (priors,), (left_over,) = planner.reduced.priors(plain._problem.observed[None])
    buckets = Buckets(planner.tables, planner.search.depth_first_order(), limit=4)
    assert buckets.is_split
    for width in (1, 3):
        assert -beam_search(buckets, priors, width, np.inf)[1] - left_over >= best - 1e-9
    found, bound = beam_search(buckets, priors, 10**4, np.inf)
    assert joint[tuple(planner.reduced.original(found))] == joint.max()
    assert -bound - left_over == pytest.approx(best)
    assert best - 1e-9 <= fbp.infer(graph, task="map", method="bp").log_weight_bound < best + 6


def test_search_reaches_the_optimum_where_propagation_does_not():
    graph = spin_glass(17, 3)
    best = fbp.infer(graph, task="map")
    searched, plain = fbp.infer(graph, task="map", max_cells=2**22), fbp.infer(graph, task="map", method="bp")
    assert best.exact and searched.method == "search" and not searched.exact
    assert plain.log_weight < searched.log_weight <= best.log_weight < searched.log_weight_bound


def test_propagation_returns_the_best_assignment_that_it_saw():
    graph = spin_glass(10, 3)
    trace = fbp.Trace()
    result = fbp.infer(graph, task="map", hooks=[trace])
    seen = [result._problem.log_weight(beliefs.argmax(axis=1)) for beliefs in trace.beliefs[8::8]]
    assert result.log_weight >= max(seen) > seen[-1]


@pytest.mark.parametrize("puzzle", PUZZLES)
@pytest.mark.parametrize("encoding", ["all different", "pairs", "exactly one"])
def test_hard_sudokus(puzzle, encoding):
    graph, clues = (
        fbp.FactorGraph(),
        {cell: int(digit) - 1 for cell, digit in enumerate(puzzle) if digit != "."},
    )
    evidence = clues
    if encoding == "exactly one":
        graph.add_variables(729)
        places, evidence = (
            np.arange(729).reshape(81, 9),
            {9 * cell + digit: 1 for cell, digit in clues.items()},
        )
        factors = map(fbp.ExactlyOne, [*places, *(column for unit in UNITS for column in places[unit].T)])
    else:
        graph.add_variables(81, states=9)
        pairs = sorted({pair for unit in UNITS for pair in combinations(unit.tolist(), 2)})
        factors = (
            [fbp.Pairwise(pairs, 1 - np.eye(9))] if encoding == "pairs" else map(fbp.AllDifferent, UNITS)
        )
    for factor in factors:
        graph.add_factor(factor)
    result = fbp.infer(graph, evidence=evidence, task="satisfy", max_iterations=10)
    digits = result.assignment_array.reshape(81, -1)
    digits = digits.argmax(axis=1) if encoding == "exactly one" else digits[:, 0]
    assert result.converged and result.log_weight == 0
    assert all(len(set(digits[unit])) == 9 for unit in UNITS) and all(
        digits[cell] == clues[cell] for cell in clues
    )


@pytest.mark.parametrize("task", ["satisfy", "map"])
def test_search_proves_that_nothing_fits(task):
    graph = fbp.FactorGraph()
    graph.add_variables(9, states=8)
    graph.add_factor(fbp.Pairwise(list(combinations(range(9), 2)), 1 - np.eye(8)))
    with pytest.raises(ValueError, match="every assignment has probability zero"):
        fbp.infer(graph, task=task)
    with pytest.warns(UserWarning, match="no assignment of positive weight"):
        assert fbp.infer(graph, task="map", method="bp").log_weight == -np.inf
