import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from factorbp import codes
from factorbp.qec.models import tanner_statistics as module
from factorbp.qec.models.tanner_statistics import code_statistics, erasure_threshold, four_cycles


def test_the_five_qubit_code():
    statistics = code_statistics(codes.five_qubit())
    assert statistics["check_weights"] == {4: 4} and statistics["variable_weights"] == {3: 4, 4: 1}
    assert statistics["lambda"] == {3: 0.75, 4: 0.25} and statistics["rho"] == {4: 1}
    assert statistics["design_rate"] == pytest.approx(1 / 5)
    # Each of the six pairs of checks shares three qubits.
    assert statistics["four_cycles"] == 18


def test_redundant_checks_lower_the_design_rate_but_not_k():
    statistics = code_statistics(codes.toric(3))
    assert (statistics["k"], statistics["independent_checks"], statistics["design_rate"]) == (2, 16, 0)


@pytest.mark.parametrize("shape", [(6, 14), (14, 6), (1, 4), (0, 3), (3, 0)])
def test_four_cycles_against_networkx(shape, monkeypatch):
    monkeypatch.setattr(module, "_PATHS_AT_ONCE", 20)
    matrix = sparse.csr_array(np.random.default_rng(0).integers(2, size=shape))
    graph = nx.bipartite.from_biadjacency_matrix(matrix)
    assert four_cycles(matrix) == sum(1 for _ in nx.simple_cycles(graph, length_bound=4))


@pytest.mark.parametrize(
    ("variable_side", "check_side"),
    [({3: 1}, {6: 1}), ({2: 1}, {4: 1}), ({15: 1}, {30: 1}), ({2: 0.3, 3: 0.3, 8: 0.4}, {1: 0.02, 7: 0.98})],
)
def test_density_evolution_succeeds_just_below_the_threshold_only(variable_side, check_side):
    def still_erased(delta):
        x = delta
        for _ in range(15_000):
            y = 1 - sum(share * (1 - x) ** (d - 1) for d, share in check_side.items())
            x = delta * sum(share * y ** (d - 1) for d, share in variable_side.items())
        return x

    threshold = erasure_threshold(variable_side, check_side)
    assert still_erased(threshold * 0.999) < 1e-8 and still_erased(threshold * 1.001) > 1e-4


def test_thresholds_at_the_extremes():
    assert erasure_threshold({3: 1}, {6: 1}) == pytest.approx(0.42944, abs=1e-5)
    assert erasure_threshold({1: 0.1, 3: 0.9}, {6: 1}) == 0
    assert erasure_threshold({2: 1}, {1: 1}) == 1
    assert code_statistics(np.zeros((2, 3)))["erasure_threshold"] is None
