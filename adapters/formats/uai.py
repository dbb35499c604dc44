"""The formats of the UAI inference competitions: models, evidence and results."""

import math
import re
from collections.abc import Hashable, Iterator, Mapping
from itertools import chain, groupby, islice
from numbers import Integral
from typing import TYPE_CHECKING, Literal

import numpy as np

from factorbp.graph.factor_graph import FactorGraph
from factorbp.graph.factors.table import Table
from factorbp.limits import refuse_above
from factorbp.validation import require_choice

from .files import Source, Target, read_text, source_name, write_lines
from .model_tables import MAX_FILE_FACTORS, MAX_FILE_STATES, MAX_FILE_VARIABLES, MAX_SCOPE, add_table_cells
from .text_numbers import MAX_TITLE_LINES, Numbers, content_lines, is_integer, note_heading, quoted, words
from .uai_dialects import UAI_DIALECTS, in_standard_order

if TYPE_CHECKING:
    from factorbp.inference.result import InferenceResult

MAX_EVIDENCE_SAMPLES = 10**5

INFERENCE_TASKS = {"MAR": "marginals", "MAP": "map", "PR": "marginals"}

_PREAMBLE = re.compile(r'^[ \t"]*(MARKOV|BAYES)(?=[ \t,;"]*(?:[\d#%/]|$))', re.IGNORECASE | re.MULTILINE)
_VALUES_A_LINE = 1024


def read_uai(source: Source, *, dialect: str | None = None) -> FactorGraph:
    """Read a MARKOV or BAYES model in the format of the UAI inference competitions.

    Args:
        source: a path or an open file, gzipped or not.
        dialect: "standard", "pgmpy" or "pyagrum", since those programs list a table's cells in orders of
            their own. By default it is detected, with a warning unless the standard order is clear.

    Returns:
        A `FactorGraph` whose variables are named 0 to n - 1. Factors keep the file's order, and tables are
        not normalised.

    Example:
        >>> import io
        >>> graph = adapters.read_uai(io.StringIO("MARKOV  2  2 2  1  2 0 1  4 0 3 2 2"))
        >>> graph.scope(0), graph.table(0).tolist()
        ((0, 1), [[0.0, 3.0], [2.0, 2.0]])
    """
    return parse_uai(read_text(source), source_name(source), dialect)


def read_uai_evidence(source: Source, *, sample: int | None = None) -> dict[int, int]:
    """Read {variable: state}, with or without the leading count of samples.

    A file of several samples is an error unless `sample` picks one, counted from 0.
    """
    return parse_uai_evidence(read_text(source), source_name(source), sample)


def write_uai(graph: FactorGraph, target: Target) -> None:
    """Write a MARKOV model. Variables and states are numbered in order, so their names are lost.

    Every factor becomes a dense table, and then each prior that is not all ones.
    """
    write_lines(_model_lines(graph), target)


def write_uai_evidence(evidence: Mapping[int, int], target: Target) -> None:
    """Write {variable: state}, both as numbers, without a count of samples."""
    for variable, state in evidence.items():
        if not all(isinstance(number, Integral) and number >= 0 for number in (variable, state)):
            raise ValueError(f"UAI evidence numbers variables and states from 0; got {variable!r}: {state!r}")
    pairs = (f"{int(variable)} {int(state)}" for variable, state in evidence.items())
    write_lines([" ".join([str(len(evidence)), *pairs])], target)


def write_uai_result(
    result: "InferenceResult", target: Target, *, task: Literal["MAR", "MAP", "PR"] = "MAR"
) -> None:
    """Write marginals, the likeliest assignment, or the base-10 logarithm of the partition function.

    MAP needs a result of `infer(..., task="map")`, and the others one of `task="marginals"`.
    """
    if task not in INFERENCE_TASKS:
        raise ValueError(f"task is {task!r}; expected one of {', '.join(INFERENCE_TASKS)}")
    solved = result.task
    if solved != INFERENCE_TASKS[task]:
        raise ValueError(f"{task} needs a result of task={INFERENCE_TASKS[task]!r}, but got task={solved!r}")
    count = len(result.assignment_array)
    if task == "PR":
        solution = [result.log_partition / math.log(10)]
    elif task == "MAP":
        solution = [count, *result.assignment_array.tolist()]
    else:
        solution = [count]
        for marginal in result.marginals.values():
            solution += [len(marginal), *marginal.tolist()]
    write_lines([task, " ".join(f"{number:.10g}" for number in solution)], target)


def looks_like_uai(text: str) -> bool:
    return _PREAMBLE.search(text, 0, 2**20) is not None


def parse_uai(text: str, name: str, dialect: str | None = None) -> FactorGraph:
    if dialect is not None:
        require_choice("dialect", dialect, UAI_DIALECTS)
    preamble = _PREAMBLE.search(text, 0, 2**20)
    if preamble is None:
        _, first = next(content_lines(text, name), (0, ""))
        raise ValueError(
            f"{name}: expected a UAI model, which opens with MARKOV or BAYES; got {quoted(first)}"
        )
    # Blank lines stand in for the title, so that messages keep the file's line numbers.
    numbers = Numbers("\n" * text.count("\n", 0, preamble.end()) + text[preamble.end() :], name)
    try:
        sizes, scopes = _structure(numbers)
        tables = _tables(numbers, sizes, scopes)
    except ValueError as error:
        if "." not in text and re.search(r"\d,\d+\s", text):
            raise ValueError(f"{error}; a comma separates numbers, so write decimals with a point") from None
        raise
    tables = in_standard_order(tables, scopes, text, name, preamble[1].upper() == "BAYES", dialect)

    graph = FactorGraph()
    for size, run in groupby(sizes):
        graph.add_variables(len(list(run)), states=size)
    for _, factors in groupby(zip(scopes, tables, strict=True), key=lambda factor: factor[1].shape):
        graph.add_factor(Table.many(*zip(*factors, strict=True)))
    return graph


def parse_uai_evidence(text: str, name: str, sample: int | None) -> dict[int, int]:
    lines = list(islice(content_lines(text, name), MAX_TITLE_LINES + MAX_EVIDENCE_SAMPLES + 1))
    while len(lines) > 1 and not re.match(r'[\s"]*[\d-]', lines[0][1]):
        note_heading(name, *lines.pop(0))
    numbers = Numbers(text, name, first_line=lines[0][0] if lines else 1)
    if not numbers.remaining:
        raise ValueError(f"{name}: the file is empty; write 0 for no evidence")
    numbers.require(is_integer(numbers.values, 0, 2**53), "a whole number, at least 0", start=0)
    first = int(numbers.values[0])
    # A list of pairs can have the length of several samples by chance. Then only the lines tell.
    sample_a_line = len(lines) == first + 1 > 1 and all(len(words(line)) % 2 for _, line in lines)
    counted = sample_a_line or numbers.remaining != 1 + 2 * first
    count = numbers.take_count("samples", MAX_EVIDENCE_SAMPLES) if counted else 1
    try:
        samples = [
            numbers.take(2 * numbers.take_count("observations", MAX_FILE_VARIABLES), "the observations")
            for _ in range(count)
        ]
        numbers.require_end("the samples")
    except ValueError:
        raise ValueError(
            f"{name}: expected {first} pairs of a variable and its state, or {first} samples that each "
            f"open with their count of pairs; the {len(numbers.values) - 1} numbers that follow fit neither"
        ) from None
    if sample is None and count > 1:
        raise ValueError(f"{name} holds {count} samples; pick one with --sample or sample=, from 0")
    if not 0 <= (sample or 0) < count:
        raise ValueError(f"{name} holds {count} samples, counted from 0; got sample {sample}")
    evidence: dict[int, int] = {}
    for variable, state in samples[sample or 0].astype(np.int64).reshape(-1, 2).tolist():
        if evidence.setdefault(variable, state) != state:
            raise ValueError(
                f"{name}: variable {variable} is seen in states {evidence[variable]} and {state}"
            )
    return evidence


def _structure(numbers: Numbers) -> tuple[list[int], list[list[int]]]:
    """The variables' numbers of states, and the factors' scopes."""
    count = numbers.take_count("variables", MAX_FILE_VARIABLES)
    states = numbers.take_integers(count, "a variable's number of states", 1, 2**53)
    refuse_above(states.sum(dtype=float), MAX_FILE_STATES, f"states in {numbers.name}")
    sizes = states.tolist()
    scopes, cells = [], 0
    for factor in range(numbers.take_count("factors", MAX_FILE_FACTORS)):
        arity = numbers.take_count(f"variables of factor {factor}", MAX_SCOPE)
        scope = numbers.take_integers(arity, f"a variable of factor {factor}", 0, count - 1).tolist()
        if len(set(scope)) < arity:
            raise numbers.error(numbers.position - 1, f"no variable twice in the scope {scope}")
        cells = add_table_cells(cells, [sizes[variable] for variable in scope], numbers.name)
        scopes.append(scope)
    return sizes, scopes


def _tables(numbers: Numbers, sizes: list[int], scopes: list[list[int]]) -> list[np.ndarray]:
    start, tables = numbers.position, []
    for factor, scope in enumerate(scopes):
        shape = [sizes[variable] for variable in scope]
        cells = math.prod(shape)
        if numbers.take(1, f"the size of table {factor}")[0] != cells:
            raise numbers.error(numbers.position - 1, f"{cells}, the size of table {factor} over {scope}")
        tables.append(numbers.take(cells, f"table {factor}").reshape(shape))
    numbers.require_end("the last table")
    numbers.require(numbers.values[start:] >= 0, "a weight that is not negative (no logarithm)", start=start)
    return tables


def _model_lines(graph: FactorGraph) -> Iterator[str]:
    number: dict[Hashable, int] = {variable: index for index, variable in enumerate(graph.variables)}
    weighted = [variable for variable in number if (graph.prior(variable) != 1).any()]
    scopes = [*map(graph.scope, range(graph.num_factors)), *((variable,) for variable in weighted)]
    yield "MARKOV"
    yield str(len(number))
    yield " ".join(str(len(graph.states(variable))) for variable in number)
    yield str(len(scopes))
    for scope in scopes:
        yield " ".join(map(str, [len(scope), *map(number.__getitem__, scope)]))
    for table in chain(map(graph.table, range(graph.num_factors)), map(graph.prior, weighted)):
        yield f"\n{table.size}"
        values = table.ravel()
        for start in range(0, table.size, _VALUES_A_LINE):
            yield " ".join(map(repr, values[start : start + _VALUES_A_LINE].tolist()))
