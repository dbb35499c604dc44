"""Measure general inference against the published answers, pyAgrum and toulbar2.

    python benchmarks/graphical_models.py TABLE [--data FOLDER] [--generated SEED]

The tables `marginals` and `map` use the default options, and need pyagrum and pytoulbar2. `exact` runs that
method within 4 GB. `approximate` forbids elimination, to show what the other methods do. `satisfy` solves
hard Sudokus. `--generated` takes larger seeded models in place of the public ones. Prints a Markdown table.
Times are CPU seconds on a new graph, with the kernels loaded.
"""

import copy
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from generated_models import GENERATED, SUDOKUS, spin_glass, sudoku
from inference_peers import apart, pyagrum, pyagrum_network, quickest, toulbar2
from reporting import DATA, new_parser, print_table

import factorbp as fbp
from factorbp import adapters

Case = tuple[Path, fbp.FactorGraph, dict[Any, Any]]


def public_models(data: Path) -> Iterator[Case]:
    for path in sorted(data.glob("uai/*.uai")):
        files = [file for file in (path.with_suffix(".uai.evid"), path.with_suffix(".evid")) if file.exists()]
        yield path, adapters.read_uai(path), adapters.read_uai_evidence(files[0]) if files else {}
    for path in sorted(data.glob("bif/*.bif")):
        yield path, adapters.read_bif(path), {}


def largest_error(path: Path, marginals: np.ndarray) -> str:
    """Against the published marginals, if there are any."""
    if not path.with_suffix(".uai.MAR").exists():
        return ""
    tokens, truth = iter(path.with_suffix(".uai.MAR").read_text().split()[2:]), np.zeros_like(marginals)
    for row in truth:
        states = int(next(tokens))
        row[:states] = [float(next(tokens)) for _ in range(states)]
    return f"{np.abs(marginals - truth).max():.0e}"


def timed(graph: fbp.FactorGraph, **options: Any) -> tuple[fbp.InferenceResult, float]:
    """On a copy, which has nothing left over from an earlier call."""

    def run() -> tuple[fbp.InferenceResult, float]:
        fresh, start = copy.deepcopy(graph), time.process_time()
        return fbp.infer(fresh, **options), time.process_time() - start

    return quickest(run)


def marginals_row(case: Case, limit: int) -> list[str]:
    path, graph, evidence = case
    result, seconds = timed(graph, evidence=evidence)
    row = [path.stem, result.method, largest_error(path, result.marginal_array), f"{seconds:.4f}"]
    peer = (
        apart(limit, pyagrum_network, path)
        if path.suffix == ".bif"
        else apart(limit, pyagrum, graph, evidence)
    )
    if peer is None:
        return [*row, "gave up", "", ""]
    gap = max(np.abs(result.marginals[name] - theirs).max() for name, theirs in peer[0].items())
    return [*row, f"{peer[1]:.4f}", f"{seconds / peer[1]:.2f}", f"{gap:.0e}"]


def map_row(case: Case, limit: int) -> list[str]:
    path, graph, evidence = case
    result, seconds = timed(graph, evidence=evidence, task="map")
    weights = [f"{value / math.log(10):.3f}" for value in (result.log_weight, result.log_weight_bound)]
    peer = apart(4 * limit + 10, toulbar2, graph, evidence, limit)
    theirs = (
        ["gave up", "", ""]
        if peer is None
        else [f"{peer[0]:.3f}", f"{peer[1]:.4f}", f"{seconds / peer[1]:.2f}"]
    )
    return [path.stem, *weights, f"{seconds:.4f}", *theirs]


def exact_row(case: Case, limit: int) -> list[str]:
    path, graph, evidence = case

    def run() -> tuple[str, float]:
        fresh, start = copy.deepcopy(graph), time.process_time()
        try:
            marginals = fbp.infer(fresh, evidence=evidence, method="exact").marginal_array
        except ValueError:
            return "refused", time.process_time() - start
        return largest_error(path, marginals), time.process_time() - start

    (error, seconds), cost = apart(3600, run), fbp.exact_cost(graph, evidence=evidence)
    plan = ["", ""] if error == "refused" else [str(math.ceil(cost.memory / 1e6)), str(cost.cases)]
    return [path.stem, f"{math.log2(cost.cells):.1f}", *plan, error, f"{seconds:.3f}"]


def satisfy_row(case: Case, limit: int) -> list[str]:
    path, graph, evidence = case
    result, seconds = timed(graph, evidence=evidence, task="satisfy")
    return [path.stem, "yes" if result.log_weight == 0 else "no", result.method, f"{seconds:.3f}"]


def approximate_row(case: Case, limit: int) -> list[str]:
    """The methods are held to half the cells that elimination takes."""
    path, graph, evidence = case
    cells = fbp.exact_cost(graph, evidence=evidence).cells
    if not 2**23 < cells < 2**33:
        return []
    truth, row = fbp.infer(graph, evidence=evidence, method="exact").marginal_array, [path.stem]
    budget = {"max_cells": int(cells / 2)}
    for options in ({"method": "bp", "damping": 0.5, "max_iterations": 1000}, {"method": "join-graph"}, {}):
        result = fbp.infer(graph, evidence=evidence, **budget, **options)
        row.append(f"{np.abs(result.marginal_array - truth).max():.4f}")
    return [*row, result.method]


TABLES = {
    "marginals": (
        marginals_row,
        "method, largest error, seconds, pyAgrum seconds, time over pyAgrum's, difference",
    ),
    "map": (
        map_row,
        "log10 weight, log10 bound, seconds, toulbar2's weight, toulbar2 seconds, time over toulbar2's",
    ),
    "exact": (exact_row, "log2 cells, MB, cases, largest error, seconds"),
    "satisfy": (satisfy_row, "solved, method, seconds"),
    "approximate": (
        approximate_row,
        "largest error of bp, of join-graph, of auto, method that auto ran",
    ),
}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--generated", type=int, metavar="SEED")
    parser.add_argument("--only", nargs="+", metavar="MODEL")
    parser.add_argument("--peer_seconds", type=int, default=10, help="the peer's limit on each model")
    arguments = parser.parse_args()
    if arguments.table == "satisfy":
        cases: Iterator[Case] = ((Path(name), *sudoku(puzzle)) for name, puzzle in SUDOKUS.items())
    elif arguments.generated is not None:
        cases = ((Path(name), *make(arguments.generated)) for name, make in GENERATED.items())
    elif any(arguments.data.glob("uai/*.uai")):
        cases = public_models(arguments.data)
    else:
        parser.error(f"{arguments.data} does not hold the public models; name their folder with --data")
    warm_up = spin_glass(11, 1, 0, torus=True)[0]
    warm_up.add_factor(fbp.Table([0, 1], [[1, 1], [1, 0]]))
    for task in ("marginals", "map"):
        fbp.infer(warm_up, task=task, max_cells=2**26)
    fbp.infer(sudoku("")[0], task="satisfy", max_iterations=1)
    row_of, columns = TABLES[arguments.table]
    chosen = (case for case in cases if not arguments.only or case[0].stem in arguments.only)
    print_table(
        ["model", *columns.split(", ")],
        filter(None, (row_of(case, arguments.peer_seconds) for case in chosen)),
    )


if __name__ == "__main__":
    main()
