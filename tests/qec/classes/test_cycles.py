"""Combining solutions, and summing their classes, against enumeration."""

import numpy as np
import pytest
import reference
from decoding_cases import effects, random_checks
from rooms import Shot, chain, workspace_of
from scipy.linalg import block_diag
from scipy.special import logsumexp

import factorbp as fbp
from factorbp.kernels.gf2 import null_space
from factorbp.kernels.steps import Step
from factorbp.qec.cascade.tables import tables_of
from factorbp.qec.cascade.workspace import Workspace
from factorbp.qec.classes.elimination import MEND, eliminate
from factorbp.qec.classes.exchanges import search_classes
from factorbp.qec.classes.weighing import weigh_classes
from factorbp.qec.graphs.basis_split import split_along
from factorbp.qec.graphs.correlated_graph import CorrelatedGraph


def run(kernel, record, argument):
    return Step(kernel, record).run(np.array([argument]))[0]


def test_the_sound_part_of_a_failed_member_is_used():
    checks, _ = chain(4)
    shot = Shot(workspace_of(fbp.ErrorModel(block_diag(checks, checks), 0.1)))
    shot.fire([0, 1, 3, 4])
    shot.combine([1, 7])
    assert shot.columns == [1] and shot.combiner.residual.count == 2
    shot.combine([1, 5])
    assert shot.columns == [1, 5] and shot.combiner.residual.count == 0


def test_a_cycle_is_taken_only_if_it_pays_and_kept_once():
    checks, observables = chain(5)
    shot = Shot(workspace_of(fbp.ErrorModel(checks, 0.1, observables=observables)))
    shot.toggle([0, 1, 2])
    for _ in range(3):
        shot.combine(range(5))
        assert shot.columns == [3, 4]
    assert shot.combiner.cycles.count == shot.combiner.cycles.num_logical == 1


def test_elimination_mends_with_the_likeliest_columns_and_finds_the_lighter_class():
    checks, observables = chain(7)
    shot = Shot(work := workspace_of(fbp.ErrorModel(checks, 0.1, observables=observables)))
    shot.fire([1])
    work.eliminator.scores[:] = [9, 9, 1, 1, 1, 1, 1]
    assert run(eliminate, work.eliminator, MEND) and shot.columns == [2, 3, 4, 5, 6]
    run(search_classes, work.exchanger, 0)
    assert shot.columns == [0, 1]


def enumerated(seed, checks, faults, chances):
    """A shot at a random error, with every solution of its syndrome, their probabilities and classes."""
    rng = np.random.default_rng(seed)
    matrix, priors = random_checks(rng, checks, faults, 4), rng.uniform(*chances, faults)
    model = fbp.ErrorModel(matrix, priors, observables=random_checks(rng, 1, faults, 5))
    error = rng.random(faults) < 0.3
    solutions, weights = reference.posterior(matrix, effects(model, error)[0], reference.bit_priors(priors))
    shot = Shot(workspace_of(model))
    shot.toggle(np.flatnonzero(error))
    return model, shot, solutions, weights, effects(model, solutions)[1][:, 0]


def test_the_search_mostly_finds_the_lightest_solution_of_both_classes_with_no_help_from_beliefs():
    """It is a local search, so some of these small problems trap it."""
    lightest = both = 0
    for seed in range(20):
        _, shot, solutions, weights, classes = enumerated(seed, 8, 16, (0.15, 0.35))
        for search in range(12):
            run(search_classes, shot.work.exchanger, search)
        (found,) = np.flatnonzero((solutions == shot.combiner.solution.states).all(axis=1))
        gap = np.log(weights.max() / weights[classes != classes[found]].max(initial=1e-300))
        lightest += found == weights.argmax()
        both += found == weights.argmax() and abs(shot.nearest_gap() - gap) < 1e-4
    assert lightest >= 17 and both >= 14


def test_an_impossible_syndrome_cannot_be_mended():
    shot = Shot(work := workspace_of(fbp.ErrorModel([[1, 1], [1, 1]], 0.1)))
    shot.fire([0])
    assert not run(eliminate, work.eliminator, MEND)


@pytest.mark.parametrize("seed", range(10))
def test_a_small_cluster_is_summed_exactly(seed):
    model, shot, _, weights, classes = enumerated(seed, 7, 11, (0.3, 0.45))
    work, totals = shot.work, [logsumexp(np.log(weights[classes == each])) for each in (0, 1)]
    for cycle in null_space(model.checks):
        shot.keep(np.flatnonzero(cycle))
    run(weigh_classes, work.weigher, 20)
    assert effects(model, shot.combiner.solution.states)[1][0] == np.argmax(totals)
    assert work.rivals.count == 1 and work.rivals.gaps[0] == pytest.approx(
        abs(totals[0] - totals[1]), abs=1e-4
    )


def test_two_symptoms_cost_what_their_shared_cause_and_their_own_do_together():
    x, y, z = 0.02, 0.05, 0.01
    model = fbp.ErrorModel([[1, 1, 0], [0, 1, 1]], [x, y, z], observables=[[1, 1, 0]])
    graph = CorrelatedGraph(split_along(model, np.array([False, True])), model.probabilities)
    shot = Shot(Workspace(tables_of(graph), 1))
    shot.combiner.solution.joint = 1
    x, y, z = (chance / (1 - chance) for chance in (x, y, z))
    assert shot.toggle([0, 1]) == pytest.approx(-np.log(y + x * z), abs=1e-5)
    assert shot.toggle([0]) == pytest.approx(np.log((y + x * z) / z), abs=1e-5)


def test_a_move_hands_a_shared_cause_on_from_one_symptom_to_another():
    """Columns 0 and 1 each share a cause with column 2, and only one of them can use it at a time."""
    chances = [0.01, 0.01, 0.01, 0.01, 0.02]
    checks = [[1, 0, 0, 1, 0], [0, 1, 0, 0, 1], [0, 0, 1, 1, 1]]
    model = fbp.ErrorModel(checks, chances, observables=[[1, 0, 0, 1, 0]])
    graph = CorrelatedGraph(split_along(model, np.array([False, False, True])), model.probabilities)
    first, second = (graph.detectors[[row]].nonzero()[1][0] for row in (0, 1))
    shot = Shot(Workspace(tables_of(graph), 1))
    shot.combiner.solution.joint = 1
    shot.toggle([first, 2])
    own, _, _, one, other = (chance / (1 - chance) for chance in chances)
    assert shot.change_of([first, second]) == pytest.approx(
        np.log((one + own**2) / (other + own**2)), abs=1e-4
    )
