"""A loopy graph rewritten as a tree with the same distribution.

Eliminating a variable leaves a clique: that variable and its remaining neighbours, the *separator*.
Each clique becomes a factor, and each separator a variable whose state is those of all its members.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..graph.factors.cell_list import Digits, Listed, grid_digits
from ..graph.layout import Layout
from ..graph.model import Model
from ..graph.model_kind import MAX_FACTOR_STEPS
from ..graph.segments import Costs, starts_of
from ..graph.structure import Structure
from ..graph.weights import costs_of
from .elimination_order import eliminate, neighbours_in

Scope = tuple[int, ...]
Form = tuple[tuple[int, ...], tuple[Scope, ...]]

# Counting a tree's cells stops here, since the search slows as the cliques grow.
_HOPELESS = 1 << 32


class Cliques(Listed):
    """Dense tables of costs. A form is a table's shape, and for each edge the axes that make up its state."""

    def __init__(self, edges: Sequence[Sequence[int]], forms: Sequence[Form], costs: Costs) -> None:
        self._names = np.array([variable for around in edges for variable in around], np.uint32)
        self._starts = starts_of([len(around) for around in edges]).astype(np.uint32)
        distinct: dict[Form, int] = {}
        self._form_of = np.array([distinct.setdefault(form, len(distinct)) for form in forms], np.intp)
        self._forms, self._all_costs = list(distinct), costs
        self._first_cells = starts_of([math.prod(shape) for shape, _ in forms])[:-1]

    def _cell_costs(self) -> Costs:
        return self._all_costs

    def _digits(self, form: Form) -> Digits:
        shape, edges = form
        strides = np.zeros((len(shape), len(edges)), np.intp)
        for edge, axes in enumerate(edges):
            for place, axis in enumerate(axes):
                strides[axis, edge] = math.prod(shape[later] for later in axes[place + 1 :])
        return grid_digits(shape, strides)

    def _check_states(self, states: NDArray[np.intp]) -> None:
        """Cliques are built to fit."""

    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        raise TypeError("the edges of a clique overlap, so it has no table with an axis for each")

    def log_beliefs(self, clique: int, incoming: Costs) -> NDArray[np.float64]:
        """The clique's table times one problem's incoming weights, as logarithms."""
        shape, edges = self._forms[self._form_of[clique]]
        first = self._first_cells[clique]
        costs = self._all_costs[first : first + math.prod(shape)].reshape(shape)
        for edge, axes in enumerate(edges, int(self._starts[clique])):
            spread = [size if axis in axes else 1 for axis, size in enumerate(shape)]
            costs = costs + incoming[self._edges[edge]].reshape(spread)
        return -costs


class TooLarge(Exception):
    """Says how large the junction tree would be."""


class JunctionTree:
    """`structure` has the model's variables, then the separators. One-state variables are in no clique."""

    def __init__(self, model: Model, max_cells: int, *, measure: bool) -> None:
        """Raises TooLarge past `max_cells`: as soon as it can, or if `measure` once it knows the size."""
        self._sizes: list[int] = model.structure.layout.states.tolist()
        self._scopes = [
            tuple(variable for variable in model.scope(factor) if self._sizes[variable] > 1)
            for factor in range(len(model.places))
        ]
        self._triangulate(max_cells, max(max_cells, _HOPELESS) if measure else max_cells)
        edges, forms, sizes = self._link()
        starts = starts_of([math.prod(shape) for shape, _ in forms])
        costs = np.zeros(starts[-1])
        for factor, scope in enumerate(self._scopes):
            home = self._home(scope)
            table = costs_of(model.table(factor)).reshape([self._sizes[variable] for variable in scope])
            spread = [self._sizes[variable] if variable in scope else 1 for variable in self._members[home]]
            aligned = table.transpose(self._by_turn(scope)).reshape(spread)
            costs[starts[home] : starts[home + 1]].reshape(forms[home][0])[...] += aligned
        layout, cliques = Layout(sizes), Cliques(edges, forms, costs)
        self.cliques = cliques._wired(np.asarray(cliques._names), layout)
        self.structure = Structure(layout, np.zeros(layout.num_rows), [self.cliques])

    def factor_log_beliefs(self, factor: int, incoming: Costs) -> NDArray[np.float64]:
        """Those of a clique that holds the factor: an axis for each of its variables, one for the rest."""
        scope = self._scopes[factor]
        home = self._home(scope)
        axes = [self._members[home].index(variable) for variable in scope]
        beliefs = np.moveaxis(self.cliques.log_beliefs(home, incoming), axes, range(len(axes)))
        return beliefs.reshape((*beliefs.shape[: len(axes)], -1))

    def _triangulate(self, max_cells: int, give_up: int) -> None:
        # A wide factor would take long merely to link up.
        self._refuse_past(max(map(self._cells, self._scopes)), max_cells, "at least ")
        for scope in self._scopes:
            self._refuse_heavy(scope, len(scope))
        neighbours = neighbours_in(self._scopes)
        # Some variable must be eliminated with at least its share of the links.
        share = sum(map(len, neighbours.values())) // (2 * len(neighbours) or 1)
        self._refuse_past(2**share, give_up, "at least ")
        cliques, self.cells = [], 0
        for variable, around in eliminate(self._sizes, neighbours):
            cliques.append((variable, *around))
            self.cells += self._cells(cliques[-1])
            self._refuse_past(self.cells, give_up, "at least ")
        self._refuse_past(self.cells, max_cells, "")
        self._turn = {clique[0]: turn for turn, clique in enumerate(cliques)}
        # The last clique has no members, and takes the factors that are constant.
        self._members = [*(tuple(sorted(clique, key=self._turn.__getitem__)) for clique in cliques), ()]

    def _link(self) -> tuple[list[list[int]], list[Form], list[int]]:
        """Each clique's neighbours and form, and the number of states of every variable of the tree."""
        sizes = list(self._sizes)
        nodes: dict[Scope, int] = {(variable,): variable for variable in self._turn}
        around: list[list[Scope]] = [[members[:1]] if members else [] for members in self._members]
        for clique, members in enumerate(self._members):
            if separator := members[1:]:
                around[clique].append(separator)
                if separator not in nodes:
                    nodes[separator] = len(sizes)
                    sizes.append(self._cells(separator))
                    around[self._home(separator)].append(separator)
        forms = []
        for members, scopes in zip(self._members, around, strict=True):
            self._refuse_heavy(members, len(scopes))
            axes = tuple(tuple(map(members.index, scope)) for scope in scopes)
            forms.append((tuple(self._sizes[variable] for variable in members), axes))
        return [[nodes[scope] for scope in scopes] for scopes in around], forms, sizes

    def _home(self, scope: Scope) -> int:
        return min(map(self._turn.__getitem__, scope), default=len(self._members) - 1)

    def _by_turn(self, scope: Scope) -> list[int]:
        return sorted(range(len(scope)), key=lambda axis: self._turn[scope[axis]])

    def _cells(self, scope: Scope) -> int:
        return math.prod([self._sizes[variable] for variable in scope])

    def _refuse_heavy(self, members: Scope, edges: int) -> None:
        if self._cells(members) * edges > MAX_FACTOR_STEPS:
            raise TooLarge(
                f"one table with {self._cells(members):,} cells and {edges} neighbours, "
                f"whose product is limited to {MAX_FACTOR_STEPS:,}"
            )

    @staticmethod
    def _refuse_past(cells: int, limit: int, hedge: str) -> None:
        if cells > limit:
            size = f"{cells:,}" if cells < 10**18 else f"10^{math.floor(math.log10(cells))}"
            raise TooLarge(f"{hedge}{size} cells")
