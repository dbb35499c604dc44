"""Bayesian networks in the Bayesian Interchange Format, as bnlearn, pgmpy and JavaBayes write it."""

import graphlib
import math
import re
import warnings

import numpy as np

from factorbp.graph.factor_graph import FactorGraph
from factorbp.graph.factors.table import Table
from factorbp.limits import refuse_above

from .bif_tokens import BifTokens
from .files import Source, read_text, source_name
from .model_tables import add_table_cells
from .text_numbers import quoted, to_float

MAX_BIF_CHARACTERS = 2**24

_FIRST_BLOCK = re.compile(
    r"^[ \t]*(?:/\*|network\b[^{}]{0,200}\{"
    r'|variable\s+(?:"[^"\n]*"|[^\s{]+)\s*(?:\{|/[/*])|probability\s*\()',
    re.IGNORECASE | re.MULTILINE,
)
_SUM_TOLERANCE = 0.02


def read_bif(source: Source) -> FactorGraph:
    """Read a network, from a path or a handle, as a graph with the file's variable and state names.

    Each variable has one table, over its parents and then itself.
    """
    return parse_bif(read_text(source), source_name(source))


def looks_like_bif(text: str) -> bool:
    return "{" in text and _FIRST_BLOCK.search(text, 0, 2**20) is not None


def parse_bif(text: str, name: str) -> FactorGraph:
    refuse_above(len(text), MAX_BIF_CHARACTERS, f"characters in {name}")
    first_block = _FIRST_BLOCK.search(text)
    # Whatever holds no brace before the first block is a title.
    start = first_block.start() if first_block and "{" not in text[: first_block.start()] else 0
    network = _Network(BifTokens(text, name, start))
    graph = FactorGraph()
    for variable, states in network.states.items():
        graph.add_variable(variable, states=list(states))
    for child, table in network.tables.items():
        graph.add_factor(Table([*network.parents[child], child], table))
    return graph


class _Network:
    """The blocks of one file, parsed and checked."""

    def __init__(self, tokens: BifTokens) -> None:
        self._tokens = tokens
        self._cells = 0
        self.states: dict[str, dict[str, int]] = {}
        self.parents: dict[str, list[str]] = {}
        self.tables: dict[str, np.ndarray] = {}
        while tokens.ahead or not self.states:
            if tokens.accept("network"):
                tokens.groups("{", "the network's name")
                tokens.skip_properties()
                tokens.expect("}")
            elif tokens.accept("variable"):
                self._variable()
            elif tokens.accept("probability"):
                self._probability()
            else:
                raise tokens.unexpected("a BIF 'network', 'variable' or 'probability' block")
            tokens.skip_properties()
        for variable in self.states:
            if variable not in self.tables:
                raise ValueError(f"{tokens.name}: the variable {variable!r} has no probability block")
        try:
            graphlib.TopologicalSorter(self.parents).prepare()
        except graphlib.CycleError as error:
            cycle = " -> ".join(error.args[1][:20])
            raise ValueError(f"{tokens.name}: a Bayesian network has no cycle, but got {cycle}") from None

    def _variable(self) -> None:
        tokens, start = self._tokens, self._tokens.position
        variable = tokens.word("a variable's name")
        tokens.expect("{")
        tokens.skip_properties()
        for token in "type", "discrete", "[":
            tokens.expect(token)
        count = tokens.word("the number of states")
        tokens.expect("]")
        tokens.expect("{")
        names = _names(tokens.groups("}", "a state"), to_float(count))
        tokens.skip_properties()
        tokens.expect("}")
        states = {state: index for index, state in enumerate(names)}
        if variable in self.states:
            raise tokens.error(f"the variable {variable!r} is declared twice", start)
        if not names or not to_float(count) == len(names) == len(states):
            raise tokens.error(
                f"{variable!r} declares {count} states but names {len(states)} different ones", start
            )
        self.states[variable] = states

    def _probability(self) -> None:
        tokens, start = self._tokens, self._tokens.position
        tokens.expect("(")
        scope = [word for group in tokens.groups(")", "a variable", separators=",|") for word in group]
        for variable in scope:
            if variable not in self.states:
                raise tokens.error(f"the variable {variable!r} is not declared above", start)
        if not scope or len(set(scope)) < len(scope):
            raise tokens.error("expected a variable, then its parents, each once", start)
        child, *parents = scope
        if child in self.tables:
            raise tokens.error(f"{child!r} has a second probability block", start)
        shape = [len(self.states[variable]) for variable in (*parents, child)]
        self._cells = add_table_cells(self._cells, shape, tokens.name)
        tokens.expect("{")
        table = self._entries(parents, shape)

        missing = np.isnan(table[..., 0])
        if missing.any():
            row = self._label(parents, missing)
            raise tokens.error(f"{child!r} has no probabilities{row}; add them, or a default entry", start)
        with np.errstate(over="ignore"):
            unnormalised = np.abs(table.sum(axis=-1) - 1) > _SUM_TOLERANCE
        if unnormalised.any():
            problem = f"the probabilities of {child!r}{self._label(parents, unnormalised)} do not add up to 1"
            warnings.warn(str(tokens.error(f"{problem}; they are used as written", start)), stacklevel=5)
        self.parents[child], self.tables[child] = parents, table

    def _entries(self, parents: list[str], shape: list[int]) -> np.ndarray:
        """The table over the parents and then the child, with NaN where the file gives nothing."""
        tokens = self._tokens
        table, default = np.full(shape, np.nan), None
        tokens.skip_properties()
        while not tokens.accept("}"):
            start = tokens.position
            if default is None and tokens.accept("default"):
                default = self._probabilities(shape[-1])
            else:
                if tokens.accept("table"):
                    # A flat table runs through the child's states slowest.
                    row: tuple[int, ...] = ()
                    values = np.moveaxis(
                        self._probabilities(table.size).reshape(shape[-1], *shape[:-1]), 0, -1
                    )
                elif tokens.accept("("):
                    row, values = self._row(parents), self._probabilities(shape[-1])
                else:
                    raise tokens.unexpected("'table', one 'default', a row of parent states or '}'")
                if not np.isnan(table[row]).all():
                    raise tokens.error("these probabilities were already given", start)
                table[row] = values
            tokens.skip_properties()
        if default is not None:
            np.copyto(table, default, where=np.isnan(table))
        return table

    def _row(self, parents: list[str]) -> tuple[int, ...]:
        tokens, start = self._tokens, self._tokens.position
        labels = _names(tokens.groups(")", "a state"), len(parents))
        if len(labels) != len(parents):
            raise tokens.error(f"expected states of {len(parents)} parents, got {len(labels)}", start)
        for parent, label in zip(parents, labels, strict=True):
            if label not in self.states[parent]:
                known = ", ".join(list(self.states[parent])[:20])
                raise tokens.error(f"{parent!r} has no state {quoted(label)}; it has {known}", start)
        return tuple(self.states[parent][label] for parent, label in zip(parents, labels, strict=True))

    def _probabilities(self, count: int) -> np.ndarray:
        tokens, start = self._tokens, self._tokens.position
        spelled = [word for group in tokens.groups(";", "a probability") for word in group]
        values = np.array([to_float(word) for word in spelled])
        for word, value in zip(spelled, values.tolist(), strict=True):
            if not 0 <= value < math.inf:
                raise tokens.error(f"expected a probability, got {quoted(word)}", start)
        if len(values) != count:
            advice = " (write decimal points, not commas)" if len(values) > count else ""
            raise tokens.error(f"expected {count} probabilities, got {len(values)}{advice}", start)
        return values

    def _label(self, parents: list[str], marked: np.ndarray) -> str:
        """Name the first marked row of a table."""
        row = np.unravel_index(marked.argmax(), marked.shape)
        labels = [list(self.states[parent])[index] for parent, index in zip(parents, row, strict=True)]
        return f" given ({', '.join(labels)})" if parents else ""


def _names(groups: list[list[str]], expected: float) -> list[str]:
    """Names are separated by commas, and may then hold spaces, or else by spaces alone."""
    if len(groups) == 1 and expected != 1:
        return groups[0]
    return [" ".join(group) for group in groups]
