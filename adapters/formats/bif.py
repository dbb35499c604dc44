"""Bayesian networks in the Bayesian Interchange Format, as bnlearn, pgmpy and JavaBayes write it."""

import re

import numpy as np

from factorbp.graph.factor_graph import FactorGraph
from factorbp.limits import refuse_above

from .bayesian_network import MAX_NETWORK_CHARACTERS, BayesianNetwork
from .files import Source, read_text, source_name
from .network_tokens import BRACKETED, Tokens
from .text_numbers import quoted, to_float

MAX_BIF_LIST = 2**20

_FIRST_BLOCK = re.compile(
    r"^[ \t]*(?:/\*|network\b[^{}]{0,200}\{|variable\s+[^{}\n]{1,200}?\s*+(?:\{|/[/*])|probability\s*\()",
    re.IGNORECASE | re.MULTILINE,
)
_LETTER = r'[^\s{}()\[\];,|"/]|/(?![/*])'
_NAME = re.compile(rf'"[^"\n]+"|(?:{_LETTER}|{BRACKETED}|[\[\]])++')
_PROPERTY = re.compile(r'(?:"[^"\n]*"|[^;])*+;')


def read_bif(source: Source) -> FactorGraph:
    """Read a Bayesian network in the Bayesian Interchange Format (BIF).

    Args:
        source: a path or an open file, gzipped or not.

    Returns:
        A `FactorGraph` with the file's names of variables and states. Each variable has one table, over
        its parents and then itself.

    Example:
        >>> import io
        >>> text = '''
        ... variable rain { type discrete [2] { yes, no }; }
        ... probability ( rain ) { table 0.2, 0.8; }'''
        >>> graph = adapters.read_bif(io.StringIO(text))
        >>> graph.states("rain"), graph.table(0).tolist()
        (('yes', 'no'), [0.2, 0.8])
    """
    return parse_bif(read_text(source), source_name(source))


def looks_like_bif(text: str) -> bool:
    return "{" in text and _FIRST_BLOCK.search(text, 0, 2**20) is not None


def parse_bif(text: str, name: str) -> FactorGraph:
    refuse_above(len(text), MAX_NETWORK_CHARACTERS, f"characters in {name}")
    first_block = _FIRST_BLOCK.search(text)
    # Whatever holds no brace before the first block is a title.
    start = first_block.start() if first_block and "{" not in text[: first_block.start()] else 0
    tokens = _BifTokens(text, name, start)
    network = BayesianNetwork(name, tokens.line_of)
    while tokens.ahead or not network.states:
        if tokens.accept("network"):
            tokens.groups("{", "the network's name")
            tokens.skip_properties()
            tokens.expect("}")
        elif tokens.accept("variable"):
            _variable(tokens, network)
        elif tokens.accept("probability"):
            _probability(tokens, network)
        else:
            raise tokens.unexpected("a BIF 'network', 'variable' or 'probability' block")
        tokens.skip_properties()
    return network.graph()


class _BifTokens(Tokens):
    gap = re.compile(r"(?:\s|//.*|/\*(?s:.*?)(?:\*/|\Z)|^[ \t]*[#%].*|#\s.*)*+", re.MULTILINE)
    token = re.compile(rf'"[^"\n]*"|(?:{_LETTER})++|.|\Z')

    def groups(self, closer: str, what: str, *, separators: str = ",") -> list[list[str]]:
        """The words up to `closer`, grouped by the separators between them."""
        groups: list[list[str]] = [[]]
        count, expected, listed = 0, f"{what} or {closer!r}", f"words in one list of {self.name}"
        while not self.accept(closer):
            if self.ahead in tuple(separators) and groups[-1]:
                self.accept(self.ahead)
                groups.append([])
            else:
                count += 1
                refuse_above(count, MAX_BIF_LIST, listed)
                groups[-1].append(self.take(_NAME, expected).strip('"'))
        return [group for group in groups if group]

    def numbers(self) -> list[str]:
        return [word for group in self.groups(";", "a probability") for word in group]

    def skip_properties(self) -> None:
        """Pass over `property` entries, whose free text runs to a semicolon, and stray semicolons."""
        while self.ahead.lower() in ("property", ";"):
            self.take(_PROPERTY, "a property with its closing ';'")


def _variable(tokens: _BifTokens, network: BayesianNetwork) -> None:
    start = tokens.position
    declared = _names(tokens.groups("{", "a variable's name"), 1)
    if len(declared) != 1:
        raise network.error(f"expected one name of a variable, got {len(declared)}", start)
    tokens.skip_properties()
    for token in "type", "discrete", "[":
        tokens.expect(token)
    count = tokens.word("the number of states")
    tokens.expect("]")
    tokens.expect("{")
    states = _names(tokens.groups("}", "a state"), to_float(count))
    tokens.skip_properties()
    tokens.expect("}")
    if to_float(count) != len(states):
        raise network.error(f"{declared[0]!r} declares {count} states but names {len(states)}", start)
    network.add_variable(declared[0], states, start)


def _probability(tokens: _BifTokens, network: BayesianNetwork) -> None:
    block = tokens.position
    tokens.expect("(")
    scope = []
    for group in tokens.groups(")", "a variable", separators=",|"):
        scope += [" ".join(group)] if " ".join(group) in network.states else group
    if not scope:
        raise network.error("expected a variable, then its parents", block)
    child, *parents = scope
    shape = network.begin_table(child, parents, block)
    tokens.expect("{")
    table, default, flat = np.full(shape, np.nan), None, None
    tokens.skip_properties()
    while not tokens.accept("}"):
        start = tokens.position
        if default is None and tokens.accept("default"):
            default = network.probabilities(tokens.numbers(), shape[-1], start)
        elif tokens.accept("table"):
            if flat is not None or not np.isnan(table).all():
                raise network.error("these probabilities were already given", start)
            flat = network.probabilities(tokens.numbers(), table.size, start)
        elif tokens.accept("("):
            row = _row(tokens, network, parents)
            if flat is not None or not np.isnan(table[row]).all():
                raise network.error("these probabilities were already given", start)
            table[row] = network.probabilities(tokens.numbers(), shape[-1], start)
        else:
            raise tokens.unexpected("'table', one 'default', a row of parent states or '}'")
        tokens.skip_properties()
    if flat is not None:
        network.set_flat_table(child, flat, child_fastest=False)
    else:
        network.set_table(child, table if default is None else np.where(np.isnan(table), default, table))


def _row(tokens: _BifTokens, network: BayesianNetwork, parents: list[str]) -> tuple[int, ...]:
    start = tokens.position
    labels = _names(tokens.groups(")", "a state"), len(parents))
    if len(labels) != len(parents):
        raise network.error(f"expected states of {len(parents)} parents, got {len(labels)}", start)
    for parent, label in zip(parents, labels, strict=True):
        if label not in network.states[parent]:
            known = ", ".join(list(network.states[parent])[:20])
            raise network.error(f"{parent!r} has no state {quoted(label)}; it has {known}", start)
    return tuple(network.states[parent][label] for parent, label in zip(parents, labels, strict=True))


def _names(groups: list[list[str]], expected: float) -> list[str]:
    """Names are separated by commas, and may then hold spaces, or else by spaces alone."""
    if len(groups) == 1 and expected != 1:
        return groups[0]
    return [" ".join(group) for group in groups]
