"""Marginals, likeliest assignments and partition functions of a FactorGraph."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..graph.factor_graph import FactorGraph
from ..graph.model import Model
from ..graph.traversal import is_forest
from .evidence import Hard, Soft, observed_costs
from .junction_tree import JunctionTree, TooLarge
from .options import InferenceOptions
from .result import InferenceResult
from .solver import Impossible, Solver

__all__ = ["InferenceResult", "infer", "infer_batch"]

# By method, the most variables for which the search for a junction tree is worth its time.
MAX_TRIANGULATED = {"auto": 20_000, "exact": 120_000}


def infer(
    graph: FactorGraph,
    *,
    evidence: Hard = None,
    soft_evidence: Soft = None,
    warm_start: InferenceResult | None = None,
    **options: Any,
) -> InferenceResult:
    """Solve one problem. Raises ValueError if the evidence is found to have probability zero.

    `evidence` maps names to states, and `soft_evidence` maps names to a likelihood for each state.
    Belief propagation starts from the messages of `warm_start`. The options are:

    - `task`: "marginals" (the default), "map", or "satisfy" for any assignment of positive weight.
    - `method`: "exact", "bp", or "auto" (the default): exact if there are no hooks and it fits the budget.
    - `max_cells`: that budget, in cells of the junction tree; 2**24. A graph without loops needs none.
    - For belief propagation: `schedule` ("layered", "flooding", "shuffled", "residual" or "tree"),
      `max_iterations` (200), `tolerance` (1e-6, in log-odds), `damping` (0), `hooks` and `seed` (0).
    """
    return _solve(graph, [evidence], [soft_evidence], None if warm_start is None else [warm_start], options)[
        0
    ]


def infer_batch(
    graph: FactorGraph,
    evidence: Iterable[Hard] | None = None,
    *,
    soft_evidence: Iterable[Soft] | None = None,
    warm_start: InferenceResult | Iterable[InferenceResult] | None = None,
    **options: Any,
) -> list[InferenceResult]:
    """What `infer` gives for each set of evidence, computed side by side.

    `evidence` and `soft_evidence` are lists with an entry for each problem. `warm_start` is such a
    list too, or one result for all.
    """
    given = {"evidence": evidence, "soft_evidence": soft_evidence, "warm_start": warm_start}
    lists: dict[str, list[Any]] = {}
    for name, value in given.items():
        if isinstance(value, Mapping):
            raise TypeError(
                f"{name} must be a list of dicts, one for each problem; for one problem use infer"
            )
        if value is not None and not isinstance(value, InferenceResult):
            lists[name] = list(value)
    counts = {name: len(entries) for name, entries in lists.items()}
    if len(set(counts.values())) != 1:
        raise ValueError(
            f"expected lists of evidence with one entry for each problem; got the lengths {counts}"
        )
    (count,) = set(counts.values())
    hard, soft, warm = (lists.get(name, [value] * count) for name, value in given.items())
    return _solve(graph, hard, soft, None if warm_start is None else warm, options)


def _solve(
    graph: FactorGraph,
    hard: list[Hard],
    soft: list[Soft],
    warm: list[InferenceResult] | None,
    options: dict[str, Any],
) -> list[InferenceResult]:
    if not isinstance(graph, FactorGraph):
        raise TypeError(f"expected a FactorGraph; got {type(graph).__name__}")
    known = [field.name for field in fields(InferenceOptions)]
    for name in options.keys() - known:
        raise TypeError(f"inference has no option {name!r}; the options are {', '.join(known)}")
    for earlier in warm or ():
        if not isinstance(earlier, InferenceResult):
            raise TypeError(f"a warm start must be the result of an earlier inference; got {earlier!r:.80}")

    settings, model = InferenceOptions(**options), graph._model()
    solver = _choose_solver(model, settings)
    engine, results = solver.engine(len(hard)), []
    for first in range(0, len(hard), engine.chunk):
        problems = range(first, min(first + engine.chunk, len(hard)))
        observed = np.array([observed_costs(model, hard[problem], soft[problem]) for problem in problems])
        messages = None
        if warm is not None and not solver.two_sweeps:
            messages = [solver.warm_messages(warm[first + row], costs) for row, costs in enumerate(observed)]
        try:
            results += solver.solve(engine, observed, messages)
        except Impossible as found:
            problem = first + found.args[0]
            if not hard[problem] and not soft[problem]:
                raise ValueError(
                    "every assignment has probability zero: the factors and priors conflict"
                ) from None
            which = f" of problem {problem}" if len(hard) > 1 else ""
            raise ValueError(f"the evidence{which} has probability zero: no assignment fits it") from None
    return results


def _choose_solver(model: Model, options: InferenceOptions) -> Solver:
    forest = is_forest(model.structure)
    propagation = Solver(model, options, two_sweeps=False, forest=forest)
    if options.method == "bp" or options.hooks:
        return propagation
    if forest:
        return Solver(model, options, two_sweeps=True, forest=True)
    if options.method == "auto" and options.max_cells <= model.largest_budget_exceeded:
        return propagation
    try:
        return Solver(model, options, two_sweeps=True, forest=False, tree=_junction_tree(model, options))
    except TooLarge as size:
        if options.method == "auto":
            model.largest_budget_exceeded = options.max_cells
            return propagation
        raise ValueError(
            f"exact inference needs a junction tree of {size}; "
            f'the budget is max_cells={options.max_cells:,}. Use method="bp" for an approximate answer'
        ) from None


def _junction_tree(model: Model, options: InferenceOptions) -> JunctionTree:
    most = MAX_TRIANGULATED[options.method]
    if len(model.variables) > most:
        raise TooLarge(f"{len(model.variables):,} variables, and the size limit is {most:,}")
    if model.junction_tree is None or model.junction_tree.cells > options.max_cells:
        model.junction_tree = JunctionTree(model, options.max_cells, measure=options.method == "exact")
    return model.junction_tree
