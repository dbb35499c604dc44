import pickle

import numpy as np
import pytest
from graphical_truth import AtMostOne, grid, margin, spin_glass, tangle
from numpy.testing import assert_allclose, assert_array_equal

import factorbp as fbp

# Ample; then so little that checkpoints are needed; then so little that conditioning is too.
each_memory = pytest.mark.parametrize("memory", [10**9, 20_000, 7000])


def normalised(weights):
    return weights / weights.sum()


@each_memory
@pytest.mark.parametrize("seed", range(4))
def test_every_query_against_enumeration(seed, memory):
    graph, joint = tangle(seed, factors=24, zeros=0.04)
    options = {"method": "exact", "max_memory": memory, "evidence": {3: 1}}
    joint = joint * (np.arange(joint.shape[3]) == 1).reshape(-1, *[1] * 7)
    assert fbp.exact_cost(graph, **options).memory <= memory
    summed, best = fbp.infer(graph, **options), fbp.infer(graph, task="map", **options)
    assert summed.log_partition == pytest.approx(np.log(joint.sum()))
    assert fbp.infer(graph, variables=[], **options).log_partition == pytest.approx(np.log(joint.sum()))
    assert best.exact and best.log_weight == best.log_weight_bound == pytest.approx(np.log(joint.max()))
    for name in graph.variables:
        assert_allclose(summed.marginals[name], normalised(margin(joint, [name])), atol=1e-9)
        assert_allclose(best.marginals[name], normalised(margin(joint, [name], np.max)), atol=1e-9)
    assert_allclose(best.joint([9, 3, 0]), normalised(margin(joint, [9, 3, 0])), atol=1e-9)
    frequencies = np.zeros_like(margin(joint, [0, 7]))
    samples = summed.sample(4000, seed=seed)
    np.add.at(frequencies, (samples[:, 0], samples[:, 7]), 1 / 4000)
    assert joint[tuple(samples.T)].all()
    assert_allclose(frequencies, normalised(margin(joint, [0, 7])), atol=0.03)


def test_memory_is_traded_for_time():
    graph = spin_glass(11, 2)
    truth, cases = fbp.infer(graph), []
    for memory in (100_000, 30_000):
        shares, cost = [], fbp.exact_cost(graph, max_memory=memory)
        result = fbp.infer(
            graph, method="exact", max_memory=memory, progress=lambda *report, log=shares: log.append(report)
        )
        assert_allclose(result.marginal_array, truth.marginal_array, atol=1e-9)
        assert shares[0] == (0, cost) and shares[-1] == (1, cost) and cost.memory <= memory
        assert pickle.loads(pickle.dumps(result)).log_partition == pytest.approx(truth.log_partition)
        cases.append(cost.cases)
    assert fbp.exact_cost(graph).memory > 200_000 and cases[0] < cases[1]
    conditioned, ample = (fbp.infer(graph, task="map", max_memory=memory) for memory in (50_000, 10**9))
    assert_allclose(conditioned.factor_belief(100), ample.factor_belief(100), atol=1e-9)
    with pytest.raises(ValueError, match="max_memory=100"):
        fbp.infer(graph, method="exact", max_memory=100)


def test_evidence_and_hard_zeros_shrink_the_model():
    graph, walls = grid(30), [cell for cell in range(900) if cell % 30 % 6 == 0]
    assert fbp.exact_cost(graph, max_cells=2**24).cells > 2**30
    graph.add_factor(fbp.Pairwise([(0, wall) for wall in walls[1:]], np.eye(2)))
    assert fbp.exact_cost(graph, evidence={0: 1}).cells < 2**17
    result = fbp.infer(graph, evidence={0: 1})
    assert result.exact and (result.marginal_array[walls, 1] == 1).all()


def test_a_query_drops_what_it_does_not_need():
    rng, graph, tables = np.random.default_rng(0), fbp.FactorGraph(), []
    graph.add_variables(3, priors=[1, 3])
    for child in range(3, 300):
        graph.add_variable(child)
        tables.append(rng.dirichlet([1, 1], (2, 2, 2)))
        graph.add_factor(fbp.Table([*sorted(rng.choice(child, 3, replace=False)), child], tables[-1]))
    result = fbp.infer(graph, evidence={3: 1}, variables=[2, 0], method="exact", max_cells=100)
    joint = np.einsum("a,b,c,abc->abc", *[[1, 3]] * 3, tables[0][..., 1])
    assert list(result.marginals) == [2, 0] and 1 not in result.assignment
    assert_allclose(result.marginal_array, [normalised(margin(joint, [name])) for name in (2, 0)])
    assert result.log_partition == pytest.approx(np.log(joint.sum()))
    assert result.log_weight == pytest.approx(np.log(margin(joint, [2, 0])[tuple(result.assignment_array)]))
    assert result.sample(5).shape == (5, 2)


def test_a_query_ignores_a_hard_part_that_it_is_not_linked_to():
    graph = grid(40)
    graph.add_variables(["a", "b"])
    graph.add_factor(fbp.Table(["a", "b"], [[1, 2], [3, 4]]))
    assert_allclose(fbp.infer(graph, variables=["a"], method="exact").marginals["a"], [0.3, 0.7])


@pytest.mark.parametrize("seed", range(6))
def test_marginal_map_against_enumeration(seed):
    (graph, joint), wanted = tangle(seed, zeros=0.04), [8, 1, 4, 10, 2, 5]
    totals = margin(joint, wanted)
    exact = fbp.infer(graph, task="mmap", variables=wanted)
    assert exact.exact and list(exact.assignment) == wanted
    assert_array_equal(exact.assignment_array, np.unravel_index(totals.argmax(), totals.shape))
    assert exact.log_weight == pytest.approx(np.log(totals.max()))
    assert_allclose(exact.marginals[4], normalised(margin(joint, [4])), atol=1e-9)


def test_marginal_map_past_the_budget_is_searched_and_bounded():
    graph, wanted = spin_glass(8, 1), list(range(0, 64, 3))
    exact, searched = (
        fbp.infer(graph, task="mmap", variables=wanted, max_cells=cells) for cells in (2**28, 2**16)
    )
    pinned = fbp.infer(graph, evidence=dict(searched.assignment))
    assert exact.exact and not searched.exact and searched.method == "search"
    assert searched.log_weight == pytest.approx(pinned.log_partition)
    assert exact.log_weight - 0.1 < searched.log_weight <= exact.log_weight + 1e-9 < searched.log_weight_bound


def test_a_joint_through_a_factor_that_has_no_table():
    graph = fbp.FactorGraph()
    graph.add_variables(40)
    graph.add_factor(AtMostOne([range(40)]))
    assert_allclose(fbp.infer(graph).joint([3, 5]), np.array([[39, 1], [1, 0]]) / 41, atol=1e-9)
