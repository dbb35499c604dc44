from itertools import combinations

import numpy as np
import pytest
from graphical_truth import grid

import factorbp as fbp
from factorbp.inference.elimination_order import OrderSearch


def random_graph(seed, variables=40, pairs=90):
    rng, graph = np.random.default_rng(seed), fbp.FactorGraph()
    graph.add_variables(variables)
    scopes = [rng.choice(variables, 2, replace=False).tolist() for _ in range(pairs)]
    graph.add_factor(fbp.Pairwise(scopes, np.eye(2) + 1))
    return graph._wired_graph().cost_tables, set(map(frozenset, scopes))


def play_out(order, links):
    """For each variable in turn: it, and the neighbours and missing links of every variable that is left."""
    left, links = set(order), set(links)
    for variable in order:
        around = {one: {other for other in left if frozenset((one, other)) in links} for one in left}
        lacking = {one: set(map(frozenset, combinations(around[one], 2))) - links for one in left}
        yield variable, around, lacking
        links |= lacking[variable]
        left.remove(variable)


def test_each_choice_lacks_the_fewest_links():
    tables, links = random_graph(0)
    order = OrderSearch(tables, np.ones(40, bool)).order.tolist()
    assert sorted(order) == list(range(40))
    for variable, _, lacking in play_out(order, links):
        assert len(lacking[variable]) == min(map(len, lacking.values()))


@pytest.mark.parametrize("seed", range(3))
def test_annealing_counts_cells_truly_and_keeps_late_variables_last(seed):
    tables, links = random_graph(seed)
    late = np.arange(40) < seed
    search = OrderSearch(tables, np.ones(40, bool), late)
    greedy = search.best.cells
    order = search.polished(np.arange(40)[::-1], 2**21).tolist()
    steps = list(play_out(order, links))
    assert (
        search.best.cells
        == sum(2 ** (1 + len(around[variable])) for variable, around, _ in steps)
        < 1.5 * greedy
    )
    assert all(late[list(around[variable])].all() for variable, around, _ in steps if late[variable])


def test_a_block_keeps_its_tables_small():
    (tables, links), rng = random_graph(1, pairs=200), np.random.default_rng(0)
    order = OrderSearch(tables, np.ones(40, bool)).block(5, rng.random(40), rng).tolist()
    assert 10 < len(order) < 40
    assert max(len(around[variable]) for variable, around, _ in play_out(order, links)) <= 4


def test_a_lattice_is_swept():
    assert fbp.exact_cost(grid(18), max_cells=2**26).cells < 2**25.2
