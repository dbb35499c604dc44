"""The cycles that an elimination's spare columns close, with their costs, under exchanges of the basis.

It is the simplex method's tableau over GF(2). A *row* holds a column of the basis, and a *spare* one outside.
A spare's cycle is itself and the rows that span it. Exchanging it for one of those adds its cycle to all the
others through that row, so each exchange shows many new cycles, at the cost of a few vector operations.
"""

from typing import Any

import numpy as np

from .compile import inlined, subroutine
from .elimination import add_image, words_in_use
from .lanes import cast_like, lane_array, lane_bits, lanes_of, select, trailing_zeros
from .records import Int32s, Int64s, Record, part, store_places, vector_at
from .regions.state import Lanes

WIDTH, _MAX_CHUNKS = 32, 128

# Costs are whole numbers of this share of a nat, so exchanges add no rounding.
UNIT = 16
_MAX_COST = 60.0


class Tableau(Record):
    """Spares come in chunks of `WIDTH`. `spans[chunk][row]` has a bit for each whose cycle has that row.

    `changes` are the costs of the cycles, and `keys` the XOR of their columns' keys. `keyed` has a bit for
    each key that is not zero. `rows` lists those of the cycle that was last traced.
    """

    num_rows: int
    num_spares: int
    row_columns: Int32s
    spare_columns: Int32s
    row_costs: Int32s
    spare_costs: Int32s
    spans: Int32s
    changes: Lanes
    flat_changes: Int32s
    keys: Int64s
    keyed: Int64s
    rows: Int32s
    length: int


def new_tableau(rows: int, columns: int) -> Tableau:
    chunks = min(columns // WIDTH + 1, _MAX_CHUNKS)
    changes = lane_array(1, chunks, WIDTH, np.int16)
    return Tableau(
        num_rows=0,
        num_spares=0,
        row_columns=np.zeros(rows, np.int32),
        spare_columns=np.zeros(chunks * WIDTH, np.int32),
        row_costs=np.zeros(rows, np.int32),
        spare_costs=np.zeros(chunks * WIDTH, np.int32),
        spans=np.zeros((chunks, rows // 16 * 16 + 16), np.int32),
        changes=changes,
        flat_changes=changes.reshape(-1),
        keys=np.zeros(chunks * WIDTH, np.int64),
        keyed=np.zeros(chunks, np.int64),
        rows=np.zeros(rows + 16, np.int32),
        length=0,
    )


@inlined
def chunks_in_use(tableau: Tableau) -> int:
    return (tableau.num_spares + WIDTH - 1) >> 5


@inlined
def in_units(cost: float) -> int:
    return int(np.rint(min(max(cost, -_MAX_COST), _MAX_COST) * UNIT))


@subroutine
def load(tableau: Tableau, system: Any, keys: Int64s) -> None:
    """From an elimination, with costs of zero. A row that has no pivot holds the column -1."""
    tableau.num_rows, tableau.num_spares = system.num_slots, min(system.num_spares, len(tableau.keys))
    for row in range(tableau.num_rows):
        tableau.row_columns[row] = system.pivots[row] if system.pivoted[row >> 6] >> (row & 63) & 1 else -1
        tableau.row_costs[row] = 0
    for chunk in range(chunks_in_use(tableau)):
        tableau.changes[0][chunk], tableau.keyed[chunk] = cast_like(0, tableau.changes[0]), 0
        spans = tableau.spans[chunk]
        for row in range((tableau.num_rows + 15) & -16):
            spans[row] = 0
    for spare in range(tableau.num_spares):
        column, spans = system.spares[spare], tableau.spans[spare >> 5]
        add_image(system, column, 0)
        key = keys[column]
        for word in range(words_in_use(system)):
            rest = system.reduced[word]
            while rest:
                row, rest = 64 * word + trailing_zeros(rest), rest & (rest - 1)
                spans[row] |= 1 << (spare & 31)
                key ^= keys[system.pivots[row]]
        tableau.spare_columns[spare], tableau.spare_costs[spare], tableau.keys[spare] = column, 0, key
        tableau.keyed[spare >> 5] |= (key != 0) << (spare & 31)


@inlined
def set_row_cost(tableau: Tableau, row: int, cost: int) -> None:
    changes, rise = tableau.changes[0], cost - tableau.row_costs[row]
    tableau.row_costs[row] = cost
    for chunk in range(chunks_in_use(tableau) if rise else 0):
        changes[chunk] = select(
            lanes_of(tableau.spans[chunk][row], changes), changes[chunk] + rise, changes[chunk]
        )


@inlined
def set_spare_cost(tableau: Tableau, spare: int, cost: int) -> None:
    tableau.flat_changes[spare] += cost - tableau.spare_costs[spare]
    tableau.spare_costs[spare] = cost


@inlined
def cheaper_than(tableau: Tableau, chunk: int, limit: int) -> int:
    """A bit for each such spare of the chunk."""
    return lane_bits(tableau.changes[0][chunk] < limit) & (
        (1 << min(tableau.num_spares - WIDTH * chunk, WIDTH)) - 1
    )


@subroutine
def trace(tableau: Tableau, spare: int) -> Int32s:
    """The rows of a spare's cycle."""
    spans, rows, length = tableau.spans[spare >> 5], tableau.rows, 0
    for first in range(0, tableau.num_rows, 16):
        found = lane_bits((vector_at(spans, first, 16) >> (spare & 31)) & 1 == 1)
        length = store_places(rows, store_places(rows, length, first, found), first + 8, found >> 8)
    tableau.length = length
    return part(rows, 0, length)


@subroutine
def exchange(tableau: Tableau, spare: int, row: int) -> None:
    """Swap the columns of the spare that was last traced and of one of its rows."""
    changes, rows, own, key = (
        tableau.changes[0],
        tableau.rows,
        tableau.flat_changes[spare],
        tableau.keys[spare],
    )
    for chunk in range(chunks_in_use(tableau)):
        spans = tableau.spans[chunk]
        through = np.int64(spans[row]) & 0xFFFFFFFF & ~((chunk == spare >> 5) << (spare & 31))
        if not through:
            continue
        shared = cast_like(0, changes)
        for index in range(tableau.length):
            other = rows[index]
            shared = select(lanes_of(spans[other], changes), shared + tableau.row_costs[other], shared)
            spans[other] ^= through
        spans[row] ^= through
        changes[chunk] = select(
            lanes_of(through, changes), changes[chunk] + own - shared - shared, changes[chunk]
        )
        while through and key:
            bit, through = trailing_zeros(through), through & (through - 1)
            tableau.keys[WIDTH * chunk + bit] ^= key
            tableau.keyed[chunk] = (
                tableau.keyed[chunk] & ~(1 << bit) | (tableau.keys[WIDTH * chunk + bit] != 0) << bit
            )
    tableau.row_columns[row], tableau.spare_columns[spare] = (
        tableau.spare_columns[spare],
        tableau.row_columns[row],
    )
    tableau.row_costs[row], tableau.spare_costs[spare] = tableau.spare_costs[spare], tableau.row_costs[row]
