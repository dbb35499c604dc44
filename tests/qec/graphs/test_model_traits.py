import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import binom

from factorbp.qec.graphs.fault_graph import FaultGraph
from factorbp.qec.graphs.light_logicals import lightest_logical
from factorbp.qec.graphs.model_traits import traits_of


def traits_of_chain(bits, p):
    checks = sp.eye_array(bits - 1, bits) + sp.eye_array(bits - 1, bits, k=1)
    graph = FaultGraph(sp.csc_array(checks), sp.csc_array(np.eye(1, bits)), np.full(bits, p))
    return traits_of(graph, lightest_logical(graph))


def test_a_chain_has_the_neighbours_and_the_density_counted_by_hand():
    traits = traits_of_chain(9, 0.01)
    assert traits.overlap == pytest.approx(np.log((3 * 8 - 2) / 8))
    assert traits.density == pytest.approx(np.log(0.02))
    assert traits.logical_weight == pytest.approx(9 * np.log(99))


@pytest.mark.parametrize(("bits", "p"), [(5, 0.01), (9, 0.01), (9, 0.003)])
def test_rarity_is_roughly_the_true_rate_of_a_chain(bits, p):
    assert traits_of_chain(bits, p).rarity == pytest.approx(-binom.logsf(bits // 2, bits, p), rel=0.4)


def test_unusual_answers_are_rare_and_heavy_enough_to_be_wrong():
    quiet, noisy = traits_of_chain(21, 0.01), traits_of_chain(21, 0.3)
    assert 10 < quiet.unusual_weight / np.log(99) < 11
    assert binom.sf(noisy.unusual_weight / np.log(7 / 3), 21, 0.3) < 1e-3
