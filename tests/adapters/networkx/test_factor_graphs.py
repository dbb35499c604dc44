import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import factorbp as fbp
from factorbp import adapters

AGREE = np.array([[3.0, 1.0], [1.0, 2.0]])
LOPSIDED = np.array([[1.0, 2.0], [3.0, 4.0]])


def mixed_graph():
    graph = fbp.FactorGraph()
    graph.add_variables(3, priors=[0.7, 0.3])
    graph.add_variable("sky", states=["sun", "rain", "snow"], prior=[3, 2, 1])
    graph.add_variables([("q", 0), ("q", 1)], states=4)
    graph.add_factor(fbp.Table(["sky", 0], [[1, 2], [3, 4], [5, 6]]))
    graph.add_factor(fbp.Pairwise([(2, 1), (0, 1)], LOPSIDED))
    graph.add_factor(fbp.Parity.from_matrix([[1, 1, 0], [1, 1, 1]], odd=[0, 1]))
    graph.add_factor(
        fbp.PauliParity.from_matrix([[1, 3], [2, 1]], variables=[("q", 1), ("q", 0)], odd=[1, 0])
    )
    graph.add_factor(fbp.Or([2, 0], 1))
    graph.add_factor(fbp.Configurations([1, "sky"], [[0, 2], [1, 1]]))
    graph.add_factor(fbp.Table([2], [1, 5]))
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_every_kind_of_factor_survives_a_round_trip_with_renamed_nodes(kind):
    graph = mixed_graph()
    bipartite = pickle.loads(pickle.dumps(adapters.to_networkx(graph)))
    assert nx.is_bipartite(bipartite) and len(bipartite) == 6 + 10
    back = adapters.from_networkx(kind(nx.relabel_nodes(bipartite, repr)))
    assert back.variables == tuple(map(repr, graph.variables)) and back.num_factors == 10
    for name in graph.variables:
        assert back.states(repr(name)) == graph.states(name)
        np.testing.assert_array_equal(back.prior(repr(name)), graph.prior(name))
    for factor in range(10):
        assert back.scope(factor) == tuple(map(repr, graph.scope(factor)))
        np.testing.assert_array_equal(back.table(factor), graph.table(factor))


def test_wide_factors_are_never_spelled_out():
    graph = fbp.FactorGraph()
    graph.add_variables(100)
    graph.add_factor(fbp.Parity.from_matrix(np.ones((2, 100))))
    graph.add_factor(fbp.ExactlyOne(range(100)))
    assert adapters.from_networkx(adapters.to_networkx(graph)).scope(2) == tuple(range(100))


def small_graph():
    graph = nx.DiGraph()
    graph.add_nodes_from("ab", bipartite=0)
    graph.add_node("f", bipartite=1, table=LOPSIDED)
    graph.add_node("g", bipartite=1, table=[1, 2])
    graph.add_edges_from([("a", "f", {"axis": 1}), ("f", "b", {"axis": 0}), ("a", "g")])
    return graph


def test_axes_order_a_scope_whichever_way_edges_point():
    graph = adapters.from_networkx(small_graph())
    assert [graph.scope(factor) for factor in range(2)] == [("b", "a"), ("a",)]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda graph: graph.add_node("c"), "'c' has bipartite=None"),
        (lambda graph: graph.add_edge("f", "g"), "two factors"),
        (lambda graph: graph.edges["a", "f"].clear(), "number them 0 to 1"),
        (lambda graph: graph.add_edge("a", "f", axis=0), "number them 0 to 1"),
        (lambda graph: graph.add_node("h", bipartite=1), "either table or factor"),
        (lambda graph: graph.add_node("h", bipartite=1, factor=fbp.Parity(["a"])), "0 edges"),
        (lambda graph: graph.add_node("b", states=3), r"\(3, 2\)"),
    ],
)
def test_bad_bipartite_graphs_are_refused(spoil, message):
    graph = small_graph()
    spoil(graph)
    with pytest.raises(ValueError, match=message):
        adapters.from_networkx(graph)


def test_a_variable_is_never_merged_with_a_factors_node():
    graph = fbp.FactorGraph()
    graph.add_variable(("factor", 0))
    graph.add_factor(fbp.Table([("factor", 0)], [1, 2]))
    with pytest.raises(ValueError, match="rename"):
        adapters.to_networkx(graph)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("source", ["table", "attribute", "function"])
def test_a_markov_field_against_enumeration(kind, source):
    rng, graph = np.random.default_rng(0), kind()
    graph.add_edges_from([(0, 1), (2, 1), (1, 2), (2, 2), (2, 3), (3, 0)])
    graph.add_node(4)
    for _, _, data in graph.edges(data=True):
        table = rng.uniform(0.2, 3, (2, 2))
        data["w"] = AGREE if source == "table" else table if graph.is_directed() else table + table.T
    priors = {0: [1, 3], 4: [2, 1]}
    nx.set_node_attributes(graph, priors, "prior")
    potential = {"table": AGREE, "attribute": "w", "function": lambda u, v, data: data["w"]}[source]
    field = adapters.markov_field(graph, edge_potential=potential, node_potential="prior")
    assert [field.scope(factor)[0] for factor in range(field.num_factors)] == [u for u, _ in graph.edges()]

    states = np.array(list(itertools.product((0, 1), repeat=5))).T
    terms = [table[states[u], states[v]] for u, v, table in graph.edges(data="w")]
    weights = np.prod(terms + [np.take(prior, states[node]) for node, prior in priors.items()], axis=0)
    result = fbp.infer(field)
    adapters.annotate(graph, result)
    assert result.log_partition == pytest.approx(np.log(weights.sum()))
    for node, chance in enumerate(states @ weights / weights.sum()):
        np.testing.assert_allclose(graph.nodes[node]["marginal"], [1 - chance, chance])
        assert graph.nodes[node]["state"] == (chance > 0.5)


def test_states_come_from_the_option_the_nodes_or_the_tables():
    graph = nx.DiGraph([("a", "b")])
    graph.nodes["a"]["states"] = ["off", "on"]
    field = adapters.markov_field(graph, edge_potential=np.ones((2, 3)))
    assert (field.states("a"), field.states("b")) == (("off", "on"), range(3))
    field = adapters.markov_field(
        graph, edge_potential=AGREE, node_potential=lambda node, data: [1, ord(node)], states=["x", "y"]
    )
    adapters.annotate(graph, fbp.infer(field), marginal=None, state="best")
    assert graph.nodes["b"] == {"best": "y"} and field.prior("b").tolist() == [1, 98]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edge_potential": LOPSIDED}, "not symmetric"),
        ({"edge_potential": np.ones((2, 3))}, "not symmetric"),
        ({"edge_potential": "weight"}, r"\(0, 1\) has no potential"),
        ({"edge_potential": 2.0}, "expected a table"),
        ({"edge_potential": -AGREE}, "negative"),
        ({"edge_potential": AGREE, "node_potential": "typo"}, "no node has"),
        ({"edge_potential": AGREE, "states": 3}, r"\(3, 3\)"),
    ],
)
def test_bad_potentials_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        adapters.markov_field(nx.path_graph(3), **options)


def test_a_result_of_another_graph_writes_nothing():
    graph = nx.path_graph(2)
    with pytest.raises(ValueError, match="variable 2"):
        adapters.annotate(graph, fbp.infer(adapters.markov_field(nx.path_graph(3), edge_potential=AGREE)))
    assert not graph.nodes[0]


@pytest.mark.parametrize("placed", [False, True])
def test_the_drawing_joins_each_factor_to_its_variables_and_hides_none(placed):
    graph = mixed_graph()
    positions = nx.circular_layout(graph.variables) if placed else None
    ax = adapters.draw_factor_graph(graph, positions=positions, ax=Figure().subplots())
    names = {text.get_position(): text.get_text() for text in ax.texts}
    scopes = {tuple(point): [] for point in ax.collections[1].get_offsets()}
    for variable, factor in ax.collections[0].get_segments():
        scopes[tuple(factor)].append(names[tuple(variable)])
    assert list(scopes.values()) == [list(map(str, graph.scope(factor))) for factor in range(10)]
    assert not scopes.keys() & names.keys()


def test_drawing_nothing_too_much_or_the_wrong_thing():
    graph, ax = fbp.FactorGraph(), Figure().subplots()
    assert not adapters.draw_factor_graph(graph, ax=ax).texts
    graph.add_variables(2000)
    with pytest.raises(ValueError, match="without positions"):
        adapters.draw_factor_graph(graph, ax=ax)
    with pytest.raises(ValueError, match="gives 1 the place None"):
        adapters.draw_factor_graph(graph, positions={0: (0, 0)}, ax=ax)
    with pytest.raises(TypeError, match="FactorGraph"):
        adapters.draw_factor_graph(nx.Graph(), ax=ax)


def test_names_of_variables_are_drawn_as_text():
    graph, names = fbp.FactorGraph(), ["$x_1^$", r"$\nothing$"]
    graph.add_variables(names)
    ax = adapters.draw_factor_graph(graph, ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == names
