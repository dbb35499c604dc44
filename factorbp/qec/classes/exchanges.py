"""A local search for the best solution of each near class.

It eliminates the columns around the solution and its rivals, and then walks from basis to basis. A class is
searched by itself, so that a rival is improved as much as the answer, however little the beliefs favour it.
"""

import numpy as np

from ...kernels.compile import inlined, record_kernel, subroutine
from ...kernels.elimination import clear, take, take_likeliest
from ...kernels.lanes import trailing_zeros
from ...kernels.records import Int32s, Int64s, Record, Singles, part
from ...kernels.tableau import (
    UNIT,
    WIDTH,
    Tableau,
    cheaper_than,
    chunks_in_use,
    exchange,
    in_units,
    load,
    new_tableau,
    set_row_cost,
    set_spare_cost,
    trace,
)
from .components import component, split
from .cycles import Combiner, keep, offer
from .elimination import MAX_CHECKS, Eliminator
from .rivals import HORIZON, Rivals, list_rivals, rival
from .solution import clear_solution, hopeful_change, list_difference, list_set, toggle

# For each suspect, and four more, so many columns are taken for their beliefs and so many for their places.
_BELIEVED, _NEARBY = 5, 7

# A column's place is ranked by its cost, plus these shares of its belief and of what its quiet checks say.
# A check or a shared cause of a rival speaks for it instead, and one of the solution does so less.
_BELIEF_SHARE, _CHECK_SHARE, _CAUSE_SHARE, _SOLUTION_SHARE = 0.5, 0.35, 0.7, 0.7

# In nats: the handicap of a column that only informs, the dearest cycle whose spare may enter the basis,
# and the noise in the choice of the column that leaves.
_HANDICAP, _DEAREST, _NOISE = 3.0, 14, 4.0
_EXCHANGES_A_SPARE = 0.6

# Beside the nearest rival, those are searched that are within so many nats of it and within the horizon.
_NEAR = 4.0


class Exchanger(Record):
    """`quiet` is as in `Outside`. `nearest` is the cost of the cheapest cycle to another class, in units.

    The caller lists the solution's `suspects`, around which the search is made.
    A check has been favoured if it is marked with the latest `stamp`. The last four fields are scratch.
    """

    eliminator: Eliminator
    combiner: Combiner
    tableau: Tableau
    rivals: Rivals
    quiet: Singles
    suspects: Int32s
    num_suspects: int
    random: int
    nearest: int
    stamp: int
    favoured: Int64s
    ranks: Singles
    start: Int32s
    earlier: Int32s
    move: Int32s


def new_exchanger(eliminator: Eliminator, rivals: Rivals, quiet: Singles) -> Exchanger:
    columns, slots = len(eliminator.scores), len(eliminator.system.check_of)
    return Exchanger(
        eliminator=eliminator,
        combiner=eliminator.combiner,
        tableau=new_tableau(slots, columns),
        rivals=rivals,
        quiet=quiet,
        suspects=np.empty(columns + 1, np.int32),
        num_suspects=0,
        random=0,
        nearest=0,
        stamp=0,
        favoured=np.zeros(len(quiet), np.int64),
        ranks=np.zeros(columns, np.float32),
        start=np.empty(columns, np.int32),
        earlier=eliminator.earlier,
        move=eliminator.move,
    )


@subroutine
def _favour(search: Exchanger, members: Int32s, share: float) -> None:
    """Move up the columns that share a check or a cause with these."""
    solution, ranks = search.combiner.solution, search.ranks
    graph, priors = solution.columns.graph, solution.priors
    for index in range(len(members)):
        column = members[index]
        for entry in range(graph.starts[column], graph.starts[column + 1]):
            check = graph.checks[entry]
            if search.favoured[check] != search.stamp:
                search.favoured[check] = search.stamp
                pull = np.float32(2 * _CHECK_SHARE * share * search.quiet[check])
                for place in range(graph.check_starts[check], graph.check_starts[check + 1]):
                    ranks[graph.check_columns[place]] -= pull
        for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1] * solution.joint):
            partner, cause = graph.partners[entry], graph.causes[entry]
            relief = priors.log_odds[partner] + priors.log_odds[column] - priors.cause_costs[cause]
            ranks[partner] -= _CAUSE_SHARE * share * max(relief, 0)


@subroutine
def _take_all(system: Record, members: Int32s) -> None:
    for index in range(len(members)):
        if not system.is_taken[members[index]]:
            take(system, members[index])


@subroutine
def _num_near(rivals: Rivals) -> int:
    count = min(rivals.count, 1)
    while count < rivals.count and rivals.gaps[count] < min(rivals.gaps[0] + _NEAR, HORIZON):
        count += 1
    return count


@subroutine
def _choose_columns(search: Exchanger, size: int) -> None:
    """Among the first `size`."""
    system, combiner, rivals = search.eliminator.system, search.combiner, search.rivals
    solution, cycles, priors = combiner.solution, combiner.cycles, combiner.solution.priors
    scores, ranks = part(search.eliminator.scores, 0, size), part(search.ranks, 0, size)
    list_rivals(combiner, rivals)
    theirs, count = part(rivals.members, 0, rivals.starts[_num_near(rivals)]), search.num_suspects + 4
    for column in range(size):
        ranks[column] = (
            priors.log_odds[column]
            + np.float32(_BELIEF_SHARE) * scores[column]
            + np.float32(_CHECK_SHARE) * priors.quiet_totals[column]
            + np.float32(_HANDICAP) * (column >= solution.columns.decisive)
        )
    search.stamp += 1
    _favour(search, theirs, 1.0)
    _favour(search, part(search.suspects, 0, search.num_suspects), _SOLUTION_SHARE)
    clear(system)
    _take_all(system, part(search.earlier, 0, list_set(solution, search.earlier)))
    _take_all(system, theirs)
    take_likeliest(system, scores, priors.log_odds, _BELIEVED * count, MAX_CHECKS)
    take_likeliest(system, ranks, priors.log_odds, _NEARBY * count, MAX_CHECKS)
    _take_all(system, part(cycles.members, 0, cycles.starts[cycles.count]))
    load(search.tableau, system, solution.columns.keys)


@inlined
def _draw(search: Exchanger) -> int:
    """30 random bits."""
    search.random = search.random * 6364136223846793005 + 1442695040888963407
    return search.random >> 33 & 0x3FFFFFFF


@subroutine
def _cycle_of(search: Exchanger, spare: int) -> Int32s:
    tableau, move = search.tableau, search.move
    rows, move[0] = trace(tableau, spare), tableau.spare_columns[spare]
    for index in range(len(rows)):
        move[index + 1] = tableau.row_columns[rows[index]]
    return part(move, 0, len(rows) + 1)


@subroutine
def _bring_in(search: Exchanger, spare: int) -> int:
    """In place of an unlikely column that is not set. Returns its row, or -1."""
    tableau, scores, best, highest = search.tableau, search.eliminator.scores, -1, -np.inf
    rows = trace(tableau, spare)
    for index in range(len(rows)):
        row = rows[index]
        score = scores[tableau.row_columns[row]] + _draw(search) * (_NOISE / (1 << 30))
        is_higher = (tableau.row_costs[row] >= 0) & (score > highest)
        best, highest = row if is_higher else best, score if is_higher else highest
    if best >= 0:
        exchange(tableau, spare, best)
    return best


@subroutine
def _follow_solution(search: Exchanger) -> None:
    """Cost the columns by what toggling each would add, and have those that are set in the basis."""
    tableau, solution = search.tableau, search.combiner.solution
    for row in range(tableau.num_rows):
        if tableau.row_columns[row] >= 0:
            set_row_cost(tableau, row, in_units(hopeful_change(solution, tableau.row_columns[row])))
    for spare in range(tableau.num_spares):
        set_spare_cost(tableau, spare, in_units(hopeful_change(solution, tableau.spare_columns[spare])))
    for spare in range(tableau.num_spares):
        if tableau.spare_costs[spare] < 0:
            _bring_in(search, spare)


@subroutine
def _harvest(search: Exchanger, row: int, stay: bool) -> bool:
    """Of the cycles through a row, or with -1 of all, keep those to a nearer rival and take those that pay.

    With `stay`, none is taken that leaves the class. Returns whether any was taken.
    """
    tableau, taken = search.tableau, False
    for chunk in range(chunks_in_use(tableau)):
        among, keyed = np.int64(tableau.spans[chunk][row]) if row >= 0 else -1, tableau.keyed[chunk]
        if not among:
            continue
        found = among & (
            cheaper_than(tableau, chunk, search.nearest) & keyed | cheaper_than(tableau, chunk, 0)
        )
        while found:
            spare, found = WIDTH * chunk + trailing_zeros(found), found & (found - 1)
            change = np.int64(tableau.flat_changes[spare])
            if change < 0 and not (stay and tableau.keys[spare]):
                taken |= offer(search.combiner, _cycle_of(search, spare))
            elif change < search.nearest:
                keep(search.combiner, _cycle_of(search, spare))
                search.nearest = int(change)
    return taken


@subroutine
def _walk(search: Exchanger, stay: bool) -> None:
    tableau, has_moved = search.tableau, True
    chunks = chunks_in_use(tableau)
    for _ in range(int(_EXCHANGES_A_SPARE * tableau.num_spares) + 8 if chunks else 0):
        if has_moved:
            _follow_solution(search)
            search.nearest = np.iinfo(np.int16).max
            has_moved = _harvest(search, -1, stay)
            continue
        drawn = _draw(search)
        chunk, turn = (drawn >> 5) * chunks >> 25, drawn & 31
        hopeful = cheaper_than(tableau, chunk, _DEAREST * UNIT)
        if hopeful:
            turn += trailing_zeros((hopeful | hopeful << WIDTH) >> turn)
            row = _bring_in(search, WIDTH * chunk + (turn & 31))
            has_moved = row >= 0 and _harvest(search, row, stay)


@record_kernel
def search_classes(search: Exchanger, seed: int, both_bases: int) -> int:
    """A step that ends at the best solution met. The cycles to the best of other classes are kept."""
    combiner, rivals, solution, search.random = search.combiner, search.rivals, search.combiner.solution, seed
    _choose_columns(search, len(search.ranks) if both_bases else solution.columns.decisive)
    _walk(search, False)
    list_rivals(combiner, rivals)
    start = part(search.start, 0, list_set(solution, search.start))
    for place in range(_num_near(rivals)):
        best = part(search.earlier, 0, list_set(solution, search.earlier))
        clear_solution(solution)
        toggle(solution, start, False)
        toggle(solution, rival(rivals, place), False)
        _walk(search, True)
        difference = part(search.move, 0, list_difference(solution, best, search.move))
        for index in range(split(combiner.components, difference, solution.joint > 0)):
            offer(combiner, component(combiner.components, index))
    return 0
