"""The tableau's cycles, costs and keys under exchanges, against the matrix itself."""

import numpy as np
import pytest
import scipy.sparse as sp

from factorbp.kernels.compile import record_kernel
from factorbp.kernels.elimination import new_elimination, take
from factorbp.kernels.records import Record
from factorbp.kernels.tableau import exchange, load, new_tableau, set_row_cost, set_spare_cost, trace


@record_kernel
def set_up(tableau, given):
    for column in range(len(given.costs)):
        take(given.system, column)
    load(tableau, given.system, given.keys)
    for row in range(tableau.num_rows):
        if tableau.row_columns[row] >= 0:
            set_row_cost(tableau, row, given.costs[tableau.row_columns[row]])
    for spare in range(tableau.num_spares):
        set_spare_cost(tableau, spare, given.costs[tableau.spare_columns[spare]])


@record_kernel
def traced(tableau, spare, place):
    """With a `place` that is not negative, the spare is exchanged for one of its rows."""
    rows = trace(tableau, spare)
    if place >= 0:
        exchange(tableau, spare, rows[place % len(rows)])
    return len(rows)


@pytest.mark.parametrize(("checks", "columns"), [(5, 12), (32, 96), (70, 200)])
def test_every_spare_closes_a_cycle_of_the_stated_cost_and_key(checks, columns):
    rng, matrix = np.random.default_rng(checks), np.zeros((checks, columns), np.uint8)
    for column in matrix.T:
        column[rng.choice(checks, rng.integers(2, 4), replace=False)] = 1
    costs, keys = rng.integers(-90, 200, columns), rng.integers(0, 4, columns) * (rng.random(columns) < 0.2)
    tableau = new_tableau(checks, columns)
    set_up(tableau, Record(system=new_elimination(sp.csc_array(matrix)), costs=costs, keys=keys))
    before = set(tableau.row_columns)
    for _ in range(300):
        traced(tableau, int(rng.integers(tableau.num_spares)), int(rng.integers(1000)))
    spares, basis = tableau.spare_columns[: tableau.num_spares], tableau.row_columns[: tableau.num_rows]
    assert set(basis) != before and sorted([*spares, *basis[basis >= 0]]) == list(range(columns))
    for spare, column in enumerate(spares):
        length = traced(tableau, spare, -1)
        cycle = [column, *basis[tableau.rows[:length]]]
        assert not (matrix[:, cycle].sum(axis=1) % 2).any()
        assert tableau.flat_changes[spare] == costs[cycle].sum()
        assert tableau.keys[spare] == np.bitwise_xor.reduce(keys[cycle])
        assert tableau.keyed[spare // 32] >> spare % 32 & 1 == (tableau.keys[spare] != 0)
