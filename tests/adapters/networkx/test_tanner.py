import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from factorbp import StabilizerCode, adapters, codes


def test_the_five_qubit_graph():
    graph = adapters.to_tanner(codes.five_qubit())
    labels = {qubit: edge["pauli"] for qubit, edge in graph["c3"].items()}
    assert labels == {"q0": "Z", "q1": "X", "q3": "X", "q4": "Z"}
    assert nx.is_bipartite(graph) and (len(graph), graph.size()) == (9, 16)


@pytest.mark.parametrize("code", [codes.xzzx(4), StabilizerCode.from_paulis(["YYI", "III", "XZI"])])
def test_round_trip_through_graphml_with_the_nodes_reversed(code):
    graph = nx.parse_graphml("".join(nx.generate_graphml(adapters.to_tanner(code))))
    reversed_graph = nx.Graph()
    reversed_graph.add_nodes_from(reversed(list(graph.nodes(data=True))))
    reversed_graph.add_edges_from(graph.edges(data=True))
    assert np.array_equal(adapters.from_tanner(reversed_graph).checks.toarray(), code.checks.toarray())


def small_graph():
    graph = nx.MultiGraph()
    graph.add_node("check", bipartite=1)
    graph.add_nodes_from("ba", bipartite=0)
    graph.add_edges_from([("a", "check", {"pauli": "x"}), ("check", "b", {"pauli": "Y"})])
    return graph


def test_nodes_without_an_index_keep_their_order():
    assert adapters.from_tanner(small_graph()).checks.toarray().tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda graph: graph.add_node("c"), "'c' has bipartite=None"),
        (lambda graph: graph.add_node("a", index=0), "'b' has index=None"),
        (lambda graph: graph.add_edge("a", "b", pauli="X"), "two qubits"),
        (lambda graph: graph.add_edge("a", "check"), "pauli=None"),
        (lambda graph: graph.add_edge("a", "check", pauli="Z"), "joined twice"),
    ],
)
def test_bad_graphs_are_refused(spoil, message):
    graph = small_graph()
    spoil(graph)
    with pytest.raises(ValueError, match=message):
        adapters.from_tanner(graph)


def test_the_drawing_has_each_edge_under_its_label():
    ax = adapters.draw_tanner(StabilizerCode.from_paulis(["XYI", "ZZZ"]), ax=Figure().subplots())
    lines, labels = ax.get_legend_handles_labels()
    assert (labels, [len(group.get_segments()) for group in lines]) == (["X", "Y", "Z"], [1, 1, 3])
    places = {text.get_text(): text.get_position() for text in ax.texts}
    np.testing.assert_allclose(lines[1].get_segments()[0], [places["q1"], places["c0"]])
