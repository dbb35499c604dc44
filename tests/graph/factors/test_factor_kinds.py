import numpy as np
import pytest
from graphical_truth import KINDS, AtMostOne, Case
from numpy.testing import assert_allclose, assert_array_equal

import factorbp as fbp

MIXED = [kind for kind in KINDS if kind != "pauli parity"]
each_kind = pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), MIXED], ids=[*KINDS, "mixed"])


@each_kind
def test_explicit_tables(kinds):
    case = Case(0, kinds, loops=True)
    for factor, (scope, table) in enumerate(case.factors):
        assert case.graph.scope(factor) == tuple(scope)
        assert_array_equal(case.graph.table(factor), table)


@each_kind
@pytest.mark.parametrize(("loops", "method"), [(False, "bp"), (False, "exact"), (True, "exact")])
def test_against_enumeration(kinds, loops, method):
    for seed in range(8):
        case = Case(seed, kinds, loops=loops, ties=seed % 2)
        if not case.joint.any():
            with pytest.raises(ValueError, match="probability zero"):
                fbp.infer(case.graph, method=method)
            continue
        summed, best = (fbp.infer(case.graph, method=method, task=task) for task in ("marginals", "map"))
        assert summed.exact and best.exact
        assert summed.log_partition == pytest.approx(np.log(case.joint.sum()), abs=1e-7)
        assert case.joint[tuple(best.assignment_array)] == pytest.approx(case.joint.max())
        assert best.log_weight == pytest.approx(np.log(case.joint.max()))
        for result, reduce in ((summed, np.sum), (best, np.max)):
            for name, marginal in result.marginals.items():
                assert_allclose(marginal, case.marginal([name], reduce), atol=1e-8)
            for factor, (scope, _) in enumerate(case.factors):
                assert_allclose(result.factor_belief(factor), case.marginal(scope, reduce), atol=1e-8)


@each_kind
@pytest.mark.parametrize("task", ["marginals", "map"])
@pytest.mark.filterwarnings("ignore:no assignment of positive weight")
def test_loopy_messages_are_those_of_the_explicit_table(kinds, task):
    cases = [case for seed in range(8) if (case := Case(seed, kinds, loops=True)).joint.any()]
    assert cases
    options = {"method": "bp", "task": task, "schedule": "flooding", "max_iterations": 3, "tolerance": 0}
    for case in cases:
        special, plain = (fbp.infer(graph, **options) for graph in (case.graph, case.twin))
        assert_allclose(special.marginal_array, plain.marginal_array, atol=1e-8)


@pytest.mark.parametrize("schedule", ["flooding", "layered", "shuffled", "tree"])
@pytest.mark.parametrize("kind", ["pairwise", "custom"])
def test_factors_updated_side_by_side_keep_the_schedule(kind, schedule):
    rng = np.random.default_rng(1)
    pairs = np.array([rng.choice(30, 2, replace=False) for _ in range(70)])
    table = rng.random((3, 3)) if kind == "pairwise" else np.array([[1.0, 1.0], [1.0, 0.0]])
    priors, results = rng.random((30, len(table))), []
    bulk = fbp.Pairwise(pairs, table) if kind == "pairwise" else AtMostOne(pairs)
    for factors in (bulk, fbp.Table.many(pairs, [table] * 70)):
        graph = fbp.FactorGraph()
        graph.add_variables(30, priors=priors)
        graph.add_factor(factors)
        soft = [{0: weights} for weights in priors[:3]]
        options = {"method": "bp", "schedule": schedule, "max_iterations": 3, "damping": 0.25}
        results.append([r.marginal_array for r in fbp.infer_batch(graph, soft_evidence=soft, **options)])
    assert_allclose(*results, atol=1e-9)


@pytest.mark.parametrize("task", ["marginals", "map"])
@pytest.mark.parametrize(
    "table",
    [[[3, 1], [2, 5]], np.diag([2, 0, 5]) + 1, np.diag([2, 1, 5]), 3 - np.eye(3), np.eye(3, 4) + 1],
    ids=["binary", "potts", "equality", "repulsive", "oblong"],
)
def test_shortcuts_for_special_tables(table, task):
    pairs, results = [(0, 2), (0, 3), (1, 2), (1, 3)], []
    for factors in (fbp.Pairwise(pairs, table), fbp.Table.many(pairs, [table] * 4)):
        graph, rng = fbp.FactorGraph(), np.random.default_rng(0)
        for states in np.shape(table):
            graph.add_variables(2, priors=rng.random((2, states)))
        graph.add_factor(factors)
        results.append(fbp.infer(graph, evidence={3: 1}, method="bp", task=task, max_iterations=4))
    assert_allclose(*(result.marginal_array for result in results), atol=1e-9)
    if task == "marginals":
        assert_allclose(*(result.log_partition for result in results))


@pytest.mark.parametrize("make", [fbp.Table, lambda pair, table: fbp.Pairwise([pair], table)])
def test_beliefs_far_below_the_smallest_float_still_count(make):
    graph = fbp.FactorGraph()
    graph.add_variables(["a", "b"])
    for _ in range(4):
        graph.add_factor(fbp.Table(["a"], [1, 1e-200]))
        graph.add_factor(fbp.Table(["b"], [1e-200, 1]))
    graph.add_factor(make(["a", "b"], [[1, 0], [0, 3]]))
    assert_allclose(fbp.infer(graph).marginals["a"], [0.25, 0.75])


def test_wide_factors_need_no_table():
    odds = np.random.default_rng(0).random(300) + 0.1
    graph = fbp.FactorGraph()
    graph.add_variables(300, priors=np.column_stack([np.ones(300), odds]))
    graph.add_factor(fbp.ExactlyOne(range(300)))
    result = fbp.infer(graph)
    assert_allclose(result.marginal_array[:, 1], odds / odds.sum())
    assert result.log_partition == pytest.approx(np.log(odds.sum()))
    assert fbp.infer(graph, task="map").assignment_array.nonzero()[0].tolist() == [odds.argmax()]
    with pytest.raises(ValueError, match="too many cells"):
        graph.table(0)


@pytest.mark.parametrize("make", [fbp.Table, lambda pair, table, log: fbp.Pairwise([pair], table, log=log)])
@pytest.mark.parametrize("method", ["auto", "bp"])
def test_log_potentials_beyond_the_range_of_floats(make, method):
    graph = fbp.FactorGraph()
    graph.add_variables(3)
    for pair in ([0, 1], [1, 2], [2, 0])[: 3 if method == "auto" else 2]:
        graph.add_factor(make(pair, [[2000, -np.inf], [-3000, 2000]], log=True))
    graph.add_factor(fbp.Table([0], [1, 3]))
    result = fbp.infer(graph, method=method)
    assert_allclose(result.marginals[2], [0.25, 0.75])
    assert_allclose(result.factor_belief(0), [[0.25, 0], [0, 0.75]], atol=1e-9)
    assert result.log_partition == pytest.approx(2000 * (graph.num_factors - 1) + np.log(4))
    with pytest.raises(ValueError, match="too large to be written as a weight"):
        graph.table(0)
    for wrong in (np.nan, np.inf):
        with pytest.raises(ValueError, match="must hold logarithms"):
            make([0, 1], [[0, 0], [0, wrong]], log=True)


def test_long_factors_on_loops_become_chains():
    odds, graph = np.random.default_rng(0).random(40) + 0.1, fbp.FactorGraph()
    graph.add_variables(40, priors=np.column_stack([np.ones(40), odds]))
    graph.add_variable("any")
    graph.add_factor(fbp.ExactlyOne(range(40)))
    graph.add_factor(fbp.Parity(range(10, 40), odd=True))
    graph.add_factor(fbp.Or(range(20), "any"))
    result, chances = fbp.infer(graph), odds * (np.arange(40) >= 10) / odds[10:].sum()
    assert result.exact
    assert_allclose(result.marginal_array[:, 1], [*chances, chances[:20].sum()], atol=1e-9)


def test_all_different_among_many_states_is_weighed_pair_by_pair():
    priors, results = np.random.default_rng(0).random((4, 14)), []
    pairs = [(one, other) for one in range(4) for other in range(one)]
    for factor in (fbp.AllDifferent(range(4)), fbp.Pairwise(pairs, 1 - np.eye(14))):
        graph = fbp.FactorGraph()
        graph.add_variables(4, priors=priors)
        graph.add_factor(factor)
        results += [fbp.infer(graph, method=method) for method in ("auto", "bp")]
    assert [result.exact for result in results] == [True, False, True, False]
    assert_allclose(results[0].marginal_array, results[2].marginal_array)
    assert_allclose(results[1].marginal_array, results[0].marginal_array, atol=0.01)


def test_all_different_refuses_labels_that_disagree():
    graph = fbp.FactorGraph()
    graph.add_variable("a", states=["red", "blue"])
    graph.add_variable("b", states=["blue", "red"])
    with pytest.raises(ValueError, match="same labels in the same order"):
        graph.add_factor(fbp.AllDifferent(["a", "b"]))


def test_a_large_table_with_uneven_axes():
    table = np.random.default_rng(0).random((3, 7, 1, 2, 5, 11))
    graph = fbp.FactorGraph()
    for name, size in enumerate(table.shape):
        graph.add_variable(name, states=size)
    graph.add_factor(fbp.Table(range(6), table))
    assert_allclose(fbp.infer(graph).marginals[1], table.sum(axis=(0, 2, 3, 4, 5)) / table.sum())
    assert fbp.infer(graph, task="map").log_weight == pytest.approx(np.log(table.max()))


@pytest.mark.parametrize(
    ("returned", "complaint"),
    [(lambda w: w * np.nan, "finite"), (lambda w: -w, "not negative"), (lambda w: w[:, 0], "shape")],
)
def test_what_a_custom_factor_returns_is_checked(returned, complaint):
    class Broken(AtMostOne):
        def messages(self, factors, incoming, maximize):
            return returned(incoming)

    graph = fbp.FactorGraph()
    graph.add_variables(2)
    graph.add_factor(Broken([[0, 1]]))
    with pytest.raises(ValueError, match=f"Broken.messages.*{complaint}"):
        fbp.infer(graph)
