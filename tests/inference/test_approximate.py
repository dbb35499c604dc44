from itertools import combinations

import numpy as np
import pytest
from graphical_truth import grid, margin, spin_glass, tangle
from numpy.testing import assert_allclose

import factorbp as fbp
from factorbp.inference.exact import Planner
from factorbp.inference.join_graph import propagate
from factorbp.inference.particles import particle_marginals


def planned(graph, **options):
    problem = fbp.infer(graph, method="bp", max_iterations=1)._problem.asking(
        None, max_iterations=200, **options
    )
    return problem, Planner(problem.reduced())


def test_join_graphs_run_from_near_belief_propagation_to_exact():
    graph = spin_glass(8, 1)
    truth, (problem, planner) = fbp.infer(graph), planned(graph)
    answers = [
        propagate(problem, planner, planner.buckets(planner.search.order, limit)) for limit in (4, 64, 2**14)
    ]
    errors = [np.abs(answer.probabilities - truth.marginal_array.ravel()).max() for answer in answers]
    gaps = [abs(answer.log_partition - truth.log_partition) for answer in answers]
    assert [answer.exact for answer in answers] == [False, False, True]
    assert 0.1 > errors[0] > errors[1] > 1e-9 > errors[2] and 0.5 > gaps[0] > gaps[1] > 1e-9 > gaps[2]


def test_a_join_graph_answers_every_question():
    graph = spin_glass(12, 0.7)
    truth, result = fbp.infer(graph), fbp.infer(graph, method="join-graph", max_cells=2**23)
    assert (result.method, result.exact, result.converged) == ("join-graph", False, True)
    assert_allclose(result.marginal_array, truth.marginal_array, atol=0.02)
    assert_allclose(result.factor_belief(70), truth.factor_belief(70), atol=0.02)
    assert_allclose(result.joint([60, 62]), truth.joint([60, 62]), atol=0.03)


def test_a_weakly_coupled_model_is_not_eliminated_at_great_cost():
    result = fbp.infer(grid(26, coupling=0.2))
    assert result.method == "join-graph" and result.converged


def test_a_join_graph_that_repeats_propagation_does_not_vouch_for_it(monkeypatch):
    monkeypatch.setattr("factorbp.inference.marginals._QUICK_CELLS", 2**10)
    # With six states, the smallest mini-buckets hold one table each.
    graph, rng = fbp.FactorGraph(), np.random.default_rng(0)
    graph.add_variables(8, states=6)
    graph.add_factor(
        fbp.Table.many(list(combinations(range(8), 2)), rng.normal(0, 0.8, (28, 6, 6)), log=True)
    )
    result, plain = fbp.infer(graph), fbp.infer(graph, method="bp")
    assert plain.converged and np.abs(plain.marginal_array - result.marginal_array).max() > 0.02
    assert result.exact


def test_the_particle_filter_sees_both_modes_of_a_magnet():
    graph, cells = fbp.FactorGraph(), np.arange(256).reshape(16, 16)
    graph.add_variables(256, priors=[1, 1.004])
    for lines in (cells, cells.T):
        graph.add_factor(
            fbp.Pairwise(np.column_stack([lines[:-1].ravel(), lines[1:].ravel()]), [[6, 1], [1, 6]])
        )
    truth, plain = fbp.infer(graph), fbp.infer(graph, method="bp")
    answer = particle_marginals(*planned(graph, max_cells=2**26))
    assert np.abs(plain.marginal_array - truth.marginal_array).max() > 0.2
    assert_allclose(answer.probabilities, truth.marginal_array.ravel(), atol=0.02)
    assert answer.log_partition == pytest.approx(truth.log_partition, abs=0.05)


def test_samples_past_the_budget_come_from_a_markov_chain():
    graph, joint = tangle(1, variables=12, factors=40, zeros=0.01)
    with pytest.warns(UserWarning, match="Markov chain"):
        samples = fbp.infer(graph, max_cells=100).sample(1500)
    assert joint[tuple(samples.T)].all()
    assert_allclose(
        (samples == 0).mean(axis=0), [margin(joint, [v])[0] / joint.sum() for v in range(12)], atol=0.06
    )
