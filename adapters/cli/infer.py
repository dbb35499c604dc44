"""Answer a query on a graphical model in UAI or BIF format.

A UAI model gets the UAI competition's result format, and a BIF model gets named states.
An approximate answer comes with a warning on standard error.
"""

import math
import re
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Hashable, Iterator
from typing import Any

from factorbp.graph.factor_graph import FactorGraph
from factorbp.inference.infer import InferenceResult, infer
from factorbp.inference.options import METHODS

from ..formats.bif import looks_like_bif, parse_bif
from ..formats.files import read_text, suffix, write_lines
from ..formats.named_evidence import parse_named_evidence
from ..formats.uai import INFERENCE_TASKS, parse_uai, parse_uai_evidence, write_uai_result

_OPTIONS = ("max_cells", "max_iterations", "damping")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a UAI or BIF file, which may be gzipped")
    parser.add_argument(
        "--evidence", metavar="FILE", help="UAI evidence; for a BIF model also lines of 'variable = state'"
    )
    parser.add_argument(
        "--sample", type=int, metavar="N", help="which of several UAI samples, counted from 0"
    )
    parser.add_argument(
        "--task",
        type=str.upper,
        choices=INFERENCE_TASKS,
        default="MAR",
        help="marginals (default), the likeliest assignment, or log10 of the partition function",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="auto (default) is exact within --max_cells, else bp",
    )
    parser.add_argument(
        "--max_cells", type=int, metavar="N", help="the largest junction tree to build (default: 2^24)"
    )
    parser.add_argument(
        "--max_iterations", type=int, metavar="N", help="the budget of belief propagation (default: 200)"
    )
    parser.add_argument("--damping", type=float, metavar="D", help="from 0 to 0.99; helps messages to settle")


def run(arguments: Namespace) -> None:
    text = read_text(arguments.model)
    named = looks_like_bif(text) or suffix(arguments.model) == ".bif"
    graph = (parse_bif if named else parse_uai)(text, arguments.model)
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    result = infer(
        graph,
        evidence=_evidence(arguments, graph, named),
        task=INFERENCE_TASKS[arguments.task],
        method=arguments.method,
        **options,
    )
    if not result.converged:
        warnings.warn(
            f"belief propagation did not converge in {result.iterations} iterations, so the answer may be "
            "far off; try --damping 0.5 or more --max_iterations",
            stacklevel=1,
        )
    elif not result.exact:
        warnings.warn(
            "the answer is approximate, from belief propagation on a graph with loops", stacklevel=1
        )
    if named:
        write_lines(_named_lines(graph, result, arguments.task), sys.stdout)
    else:
        write_uai_result(result, sys.stdout, task=arguments.task)


def _evidence(arguments: Namespace, graph: FactorGraph, named: bool) -> dict[Hashable, Any]:
    path = arguments.evidence
    text = "" if path is None else read_text(path)
    by_name = named and not re.fullmatch(r"(?:[\d\s]|#.*+)++", text)
    if arguments.sample is not None and (path is None or by_name):
        raise ValueError("--sample applies only to a UAI file given as --evidence; leave it out")
    if path is None:
        return {}
    variables = graph.variables
    evidence: dict[Hashable, Any] = {}
    observed = (
        parse_named_evidence(text, path) if by_name else parse_uai_evidence(text, path, arguments.sample)
    )
    for variable, state in observed.items():
        if isinstance(variable, int) and variable < len(variables):
            evidence[variables[variable]] = state
        elif variable in graph:
            evidence[variable] = state
        else:
            known = ", ".join(map(str, variables[:40])) if by_name else f"0 to {len(variables) - 1}"
            more = ", ..." * (by_name and len(variables) > 40)
            raise ValueError(f"{path}: the model has no variable {variable!r}; it has {known}{more}")
    return evidence


def _named_lines(graph: FactorGraph, result: InferenceResult, task: str) -> Iterator[str]:
    if task == "PR":
        yield f"log10 P(evidence) = {result.log_partition / math.log(10):.10g}"
    elif task == "MAP":
        yield from (f"{variable} = {state}" for variable, state in result.assignment.items())
    else:
        for variable, marginal in result.marginals.items():
            pairs = zip(graph.states(variable), marginal.tolist(), strict=True)
            yield f"{variable}: " + ", ".join(f"{state} {probability:.6g}" for state, probability in pairs)
