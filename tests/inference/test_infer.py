import pickle

import numpy as np
import pytest
from graphical_truth import AtMostOne, Case, grid
from numpy.testing import assert_allclose, assert_array_equal

import factorbp as fbp

SCHEDULES = ["flooding", "layered", "shuffled", "residual", "tree"]
each_method = pytest.mark.parametrize("method", ["bp", "exact"])


def ring(length, table):
    graph = fbp.FactorGraph()
    graph.add_variables(length, states=len(table))
    graph.add_factor(fbp.Pairwise([(place, (place + 1) % length) for place in range(length)], table))
    return graph


@each_method
def test_hard_constraints_are_exact(method):
    graph = fbp.FactorGraph()
    graph.add_variable("a", prior=[0, 1])
    graph.add_variable("b", states=3)
    graph.add_factor(fbp.Table(["a", "b"], [[1, 0, 0], [0, 1, 3]]))
    result = fbp.infer(graph, method=method)
    assert result.marginals["a"].tolist() == [0, 1] and result.marginals["b"][0] == 0
    assert_allclose(result.marginals["b"], [0, 0.25, 0.75])
    for evidence in ({"a": 0}, {"b": 0}):
        with pytest.raises(ValueError, match="evidence has probability zero"):
            fbp.infer(graph, evidence=evidence, method=method)


@each_method
@pytest.mark.parametrize("task", ["marginals", "map", "satisfy"])
def test_impossible_evidence_on_a_loop(method, task):
    evidence = [{0: 0}, {}, {0: 1, 3: 1}, {0: 0, 3: 1}]
    with pytest.raises(ValueError, match="evidence of problem 3 has probability zero"):
        fbp.infer_batch(ring(6, np.eye(2)), evidence, method=method, task=task)


def test_impossible_evidence_in_a_custom_factor():
    graph = fbp.FactorGraph()
    graph.add_variables(3)
    graph.add_factor(AtMostOne([[0, 1, 2]]))
    with pytest.raises(ValueError, match="evidence has probability zero"):
        fbp.infer(graph, evidence={0: 1, 2: 1}, method="bp")


def test_runaway_messages_are_not_taken_for_a_contradiction():
    graph = fbp.FactorGraph()
    graph.add_variables(4, priors=[[1, 9], [9, 1], [1, 8], [8, 1]])
    graph.add_factor(fbp.Pairwise([(a, b) for a in range(4) for b in range(a)] * 2, np.eye(2)))
    result = fbp.infer(graph, method="bp", schedule="flooding")
    assert not result.exact
    assert_allclose(result.marginal_array.sum(axis=1), 1)


@each_method
def test_lone_variables_one_state_variables_and_separate_parts(method):
    assert fbp.infer(fbp.FactorGraph(), method=method).log_partition == 0
    graph = fbp.FactorGraph()
    graph.add_variable("only", prior=[2])
    assert fbp.infer(graph, method=method).log_partition == pytest.approx(np.log(2))
    graph.add_variable("lone", prior=[1, 3])
    graph.add_variables(["a", "b"])
    graph.add_factor(fbp.Table(["only", "a"], [[1, 4]]))
    graph.add_factor(fbp.Table(["b", "only"], [[2], [1]]))
    graph.add_factor(fbp.Table(["only", "b"], [[1, 1]]))
    result = fbp.infer(graph, method=method)
    assert_allclose(result.marginal_array, [[1, 0], [1 / 4, 3 / 4], [1 / 5, 4 / 5], [2 / 3, 1 / 3]])
    assert result.log_partition == pytest.approx(np.log(2 * 4 * 5 * 3))


@each_method
def test_the_best_assignment_is_not_the_best_of_each_marginal(method):
    graph = fbp.FactorGraph()
    graph.add_variables(2)
    graph.add_factor(fbp.Table([0, 1], [[0, 3], [2, 2]]))
    assert fbp.infer(graph, method=method).assignment_array.tolist() == [1, 1]
    assert fbp.infer(graph, method=method, task="map").assignment_array.tolist() == [0, 1]


@each_method
def test_ties_on_a_loop_are_broken_consistently(method):
    result = fbp.infer(ring(8, 1 - np.eye(2)), method=method, task="map")
    assert result.assignment_array.tolist() in ([0, 1] * 4, [1, 0] * 4)


def star(children):
    graph = fbp.FactorGraph()
    graph.add_variables(children + 1)
    graph.add_factor(fbp.Pairwise([(0, child + 1) for child in range(children)], [[0.9, 0.1], [0.1, 0.9]]))
    return graph


@each_method
def test_a_parent_with_many_children(method):
    assert_allclose(fbp.infer(star(10), evidence={1: 1, 2: 1}, method=method).marginals[0], [1 / 82, 81 / 82])
    result = fbp.infer(star(5000), evidence={c: int(c < 2502) for c in range(1, 5001)}, method=method)
    assert_allclose(result.marginals[0], [1 / 82, 81 / 82])
    assert result.log_partition == pytest.approx(2499 * np.log(0.09) + np.log(0.82), abs=1e-5)


def test_a_hard_zero_survives_a_long_chain():
    graph, links = fbp.FactorGraph(), np.arange(99_999)
    graph.add_variables(100_000, priors=[1, np.exp(-4)])
    graph.add_factor(fbp.Pairwise(np.column_stack([links, links + 1]), np.eye(2)))
    result = fbp.infer(graph, evidence={0: 1})
    assert result.exact and (result.marginal_array[:, 1] == 1).all()
    assert result.log_partition == pytest.approx(-400_000, abs=1e-3)


@pytest.mark.parametrize("loops", [False, True])
def test_hard_and_soft_evidence_against_enumeration(loops):
    case = Case(3, ["custom values"], loops=loops)
    likelihoods = np.arange(1.0, case.sizes[4] + 1)
    result = fbp.infer(case.graph, evidence={0: 0}, soft_evidence={4: likelihoods})
    case.joint[1:] = 0
    case.joint *= likelihoods[:, None]
    assert result.log_partition == pytest.approx(np.log(case.joint.sum()))
    assert_allclose(result.marginals[2], case.marginal([2]), atol=1e-9)


def test_states_are_named_by_label_or_index():
    graph = fbp.FactorGraph()
    graph.add_variable("age", states=["<5", "12+", None])
    graph.add_variable("die", states=[1, 2, 3])
    assert dict(fbp.infer(graph, evidence={"age": None, "die": 1}).assignment) == {"age": None, "die": 1}
    assert fbp.infer(graph, evidence={"age": 1}).assignment["age"] == "12+"
    for evidence in ({"die": 0}, {"age": 3}, {"age": -1}, {"age": "old"}, {"age": 0.5}, {"age": [1, 0, 0]}):
        with pytest.raises(ValueError, match="has no state"):
            fbp.infer(graph, evidence=evidence)


def test_a_number_means_the_state_that_spells_it():
    graph = fbp.FactorGraph()
    for name, states in {"die": ["1", "2"], "dose": ["0.5", "10", "20"], "pets": ["0", "1", "many"]}.items():
        graph.add_variable(name, states=states)
    for name, given, meant in [
        ("die", 1, "1"),
        ("die", np.int8(2), "2"),
        ("dose", 0.5, "0.5"),
        ("dose", 10, "10"),
        ("dose", 2, "20"),
        ("pets", 2, "many"),
    ]:
        assert fbp.infer(graph, evidence={name: given}).assignment[name] == meant
    with pytest.raises(ValueError, match="has no state 0"):
        fbp.infer(graph, evidence={"die": 0})


@each_method
@pytest.mark.parametrize("task", ["marginals", "map", "satisfy"])
def test_an_impossible_row_can_be_marked(method, task):
    graph, rows = ring(6, np.eye(2)), [{0: 0}, {0: 0, 3: 1}, {0: 1}, {}]
    soft = [{}, {}, {}, {2: [0, 0]}]
    results = fbp.infer_batch(graph, rows, soft_evidence=soft, method=method, task=task, on_impossible="mark")
    assert [each.assignment[4] if each.possible else None for each in results] == [0, None, 1, None]
    with pytest.raises(ValueError, match="evidence of problem 1 has probability zero"):
        _ = results[1].marginals
    with pytest.raises(ValueError, match="problem 2, 0 has no state 5"):
        fbp.infer_batch(graph, [{}, {}, {0: 5}], on_impossible="mark")


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("damping", [0, 0.5])
def test_every_schedule_reaches_the_bethe_fixed_point(schedule, damping):
    graph = grid(4, states=3)
    result = fbp.infer(graph, method="bp", schedule=schedule, damping=damping, tolerance=1e-9)
    assert result.converged and not result.exact
    free_energy, degrees = 0, np.zeros(16)
    for factor in range(graph.num_factors):
        belief, (one, other) = result.factor_belief(factor), graph.scope(factor)
        assert_allclose(belief.sum(axis=1), result.marginals[one], atol=1e-7)
        assert_allclose(belief.sum(axis=0), result.marginals[other], atol=1e-7)
        free_energy += (belief * np.log(belief / graph.table(factor))).sum()
        degrees[[one, other]] += 1
    for name, belief in result.marginals.items():
        free_energy += (belief * ((1 - degrees[name]) * np.log(belief) - np.log(graph.prior(name)))).sum()
    assert result.log_partition == pytest.approx(-free_energy)
    assert_allclose(result.marginal_array, fbp.infer(graph).marginal_array, atol=2e-3)


def test_the_residual_schedule_needs_fewer_updates():
    flooding, residual = (
        fbp.infer(grid(10), method="bp", schedule=name) for name in ("flooding", "residual")
    )
    assert residual.iterations < 0.7 * flooding.iterations


def test_messages_that_cancel_in_a_belief_are_not_convergence():
    graph = fbp.FactorGraph()
    graph.add_variables(3, priors=[[4, 1], [1, 1], [1, 4]])
    graph.add_factor(fbp.Pairwise([(0, 1), (1, 2)], [[2, 1], [1, 2]]))
    result = fbp.infer(graph, method="bp", schedule="flooding")
    assert_allclose(result.marginal_array, fbp.infer(graph).marginal_array)
    unfinished = fbp.infer(graph, method="bp", schedule="flooding", max_iterations=1)
    assert not unfinished.converged and not unfinished.exact


@pytest.mark.parametrize(
    "options", [{}, {"task": "map"}, *({"method": "bp", "schedule": s} for s in SCHEDULES)]
)
def test_a_batch_gives_what_each_problem_gives_alone(options):
    graph, rng = grid(4), np.random.default_rng(0)
    graph.add_factor(fbp.Or([0, 5], 10))
    graph.add_factor(fbp.Table([1, 7, 12], rng.random((2, 2, 2))))
    evidence = [{int(name): 1 for name in rng.choice(16, size)} for size in range(19)]
    for seen, together in zip(evidence, fbp.infer_batch(graph, evidence, **options), strict=True):
        alone = fbp.infer(graph, evidence=seen, **options)
        assert_array_equal(together.marginal_array, alone.marginal_array)
        assert_array_equal(together.assignment_array, alone.assignment_array)
        assert_array_equal(together.factor_belief(25), alone.factor_belief(25))
        assert (together.iterations, together.converged) == (alone.iterations, alone.converged)
    assert fbp.infer_batch(graph, [], **options) == []


def test_warm_starts():
    graph = grid(6, coupling=0.8)
    cold = fbp.infer(graph, method="bp")
    assert fbp.infer(graph, method="bp", warm_start=pickle.loads(pickle.dumps(cold))).iterations == 1
    nudges = [{7: [1, 1 + size / 1000]} for size in range(3)]
    for nudge, warm in zip(
        nudges, fbp.infer_batch(graph, soft_evidence=nudges, method="bp", warm_start=cold), strict=True
    ):
        fresh = fbp.infer(graph, soft_evidence=nudge, method="bp")
        assert warm.iterations < fresh.iterations
        assert_allclose(warm.marginal_array, fresh.marginal_array, atol=1e-5)
    with pytest.raises(ValueError, match="same variables and scopes"):
        fbp.infer(grid(5), method="bp", warm_start=cold)
    with pytest.raises(ValueError, match="junction tree"):
        fbp.infer(graph, method="bp", warm_start=fbp.infer(graph))


def test_a_warm_start_forgets_evidence_that_is_withdrawn():
    graph = ring(5, np.eye(2))
    earlier = fbp.infer(graph, evidence={0: 1}, method="bp")
    assert_allclose(fbp.infer(graph, method="bp", warm_start=earlier).marginal_array, 0.5)


def test_the_budget_chooses_the_method():
    graph = grid(8)
    assert fbp.infer(graph).exact
    assert not fbp.infer(graph, max_cells=1000).exact
    with pytest.raises(ValueError, match=r"junction tree of [\d,]+ cells; the budget is max_cells=1,000"):
        fbp.infer(graph, method="exact", max_cells=1000)
    with pytest.raises(ValueError, match=r"junction tree of [\d,]{18,} cells"):
        fbp.infer(grid(40), method="exact", max_cells=2**28)
    with pytest.raises(ValueError, match=r"at least 10\^\d+ cells"):
        fbp.infer(grid(64), method="exact", max_cells=2**28)


def test_a_factor_too_wide_to_tabulate_falls_back_on_propagation():
    graph = fbp.FactorGraph()
    graph.add_variables(40)
    graph.add_factor(AtMostOne([range(40)]))
    graph.add_factor(fbp.Parity([0, 1]))
    assert fbp.infer(graph).method == "bp"
    with pytest.raises(ValueError, match="too many cells in the factors' tables"):
        fbp.infer(graph, method="exact")


def test_freezing_breaks_the_symmetry_of_a_colouring():
    graph = ring(9, 1 - np.eye(3))
    assert not fbp.infer(graph, task="satisfy", method="bp").converged
    for options in ({"hooks": [fbp.Freeze()], "seed": 1}, {"method": "exact"}):
        result, again = (fbp.infer(graph, task="satisfy", evidence={4: 2}, **options) for _ in range(2))
        colours = result.assignment_array
        assert result.converged and colours[4] == 2 and (colours != np.roll(colours, 1)).all()
        assert_array_equal(colours, again.assignment_array)


def test_a_trace_follows_inference():
    graph, trace = grid(3), fbp.Trace()
    result = fbp.infer(graph, hooks=[trace])
    assert len(trace.beliefs) == result.iterations + 1
    assert_allclose(trace.beliefs[-1], result.marginal_array)
    assert result.log_partition == pytest.approx(fbp.infer(graph, method="bp").log_partition)


@pytest.mark.parametrize(
    ("options", "error", "complaint"),
    [
        ({"task": "MAR"}, ValueError, "task must be one of"),
        ({"schedule": "random"}, ValueError, "schedule must be one of"),
        ({"tolerance": np.nan}, ValueError, "tolerance"),
        ({"seed": -1}, ValueError, "seed"),
        ({"iterations": 3}, TypeError, "no option 'iterations'"),
        ({"method": "exact", "hooks": [fbp.Freeze()]}, ValueError, "hooks steer"),
        ({"evidence": {"z": 0}}, ValueError, "no variable 'z'"),
        ({"evidence": [0, 1]}, TypeError, "must be a dict"),
        ({"soft_evidence": {0: [1, 2, 3]}}, ValueError, "each of its 2 states"),
        ({"soft_evidence": {0: [1, -2]}}, ValueError, "not negative"),
        ({"soft_evidence": {0: [0, 0]}}, ValueError, "probability zero"),
        ({"task": "mmap"}, ValueError, "needs variables"),
        ({"task": "map", "variables": [0]}, ValueError, "mmap"),
        ({"task": "mmap", "variables": [0], "method": "bp"}, ValueError, "cannot solve"),
        ({"variables": "ab"}, TypeError, "ordered list"),
        ({"max_memory": 0}, ValueError, "max_memory"),
        ({"progress": True}, TypeError, "progress must be a function"),
        ({"warm_start": True}, TypeError, "earlier inference"),
    ],
)
def test_bad_options_are_refused(options, error, complaint):
    with pytest.raises(error, match=complaint):
        fbp.infer(grid(2), **options)


def test_misuse_of_batches_and_results():
    with pytest.raises(TypeError, match="list of dicts"):
        fbp.infer_batch(grid(2), {0: 1})
    with pytest.raises(ValueError, match="one entry for each problem"):
        fbp.infer_batch(grid(2), [{}], soft_evidence=[{}, {}])
    result = fbp.infer(grid(2), task="map")
    with pytest.raises(ValueError, match="partition function"):
        _ = result.log_partition
    with pytest.raises(ValueError, match="has 4 factors"):
        result.factor_belief(4)
