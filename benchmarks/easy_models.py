"""Time what should always be quick: building a graph piece by piece, and default inference on easy models.

    python benchmarks/easy_models.py [--data FOLDER] [--against PYTHON]

Prints a Markdown table of CPU milliseconds, each the least of several runs. `--against` names an interpreter
that has another release installed. Its runs alternate with ours, since a shared machine drifts.
"""

import subprocess
import sys
import time
from argparse import SUPPRESS
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from reporting import DATA, new_parser, print_table

import factorbp as fbp
from factorbp import adapters

# What to make beforehand, and what to time on it.
Task = tuple[Callable[[], Any], Callable[[Any], Any]]


def one_by_one(count: int) -> fbp.FactorGraph:
    graph = fbp.FactorGraph()
    for name in range(count):
        graph.add_variable(name, prior=[0.3, 0.7])
    return graph


def chain(graph: fbp.FactorGraph) -> fbp.FactorGraph:
    table = np.eye(2) + 1
    for name in range(len(graph.variables) - 1):
        graph.add_factor(fbp.Table([name, name + 1], table))
    return graph


def grid(side: int, coupling: float) -> fbp.FactorGraph:
    graph, cells = fbp.FactorGraph(), np.arange(side * side).reshape(side, side)
    graph.add_variables(side * side, priors=np.exp(np.random.default_rng(0).random((side * side, 2))))
    for lines in (cells, cells.T):
        pairs = np.column_stack([lines[:-1].ravel(), lines[1:].ravel()])
        graph.add_factor(fbp.Pairwise(pairs, np.exp(coupling * np.eye(2))))
    return graph


def noisy_codeword(data: Path) -> fbp.FactorGraph:
    checks, graph = adapters.read_matrix(data / "alist" / "LDPC_N648_K540.alist"), fbp.FactorGraph()
    log_odds = np.random.default_rng(0).normal(10, 20**0.5, checks.shape[1])
    graph.add_variables(len(log_odds), priors=np.column_stack([np.ones_like(log_odds), np.exp(-log_odds)]))
    graph.add_factor(fbp.Parity.from_matrix(checks))
    return graph


def used(graph: fbp.FactorGraph) -> fbp.FactorGraph:
    fbp.infer(graph)
    return graph


def seconds(task: Task) -> float:
    make, run = task
    given, start = make(), time.process_time()
    run(given)
    return time.process_time() - start


def seconds_in(process: subprocess.Popen[str], name: str) -> float:
    assert process.stdin and process.stdout
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def milliseconds(name: str, timers: list[Callable[[str], float]]) -> list[str]:
    """Short tasks run up to 20 times, and long ones twice."""
    rounds: list[list[float]] = []
    while len(rounds) < 2 or (len(rounds) < 20 and np.sum(rounds) < 4):
        rounds.append([timer(name) for timer in timers])
    return [f"{1000 * least:.1f}" for least in np.min(rounds, axis=0)]


def tasks_on(data: Path) -> dict[str, Task]:
    rows = [{"HRBP": row % 3, "BP": row // 3 % 3} for row in range(1000)]

    def alarm() -> fbp.FactorGraph:
        return adapters.read_bif(data / "bif" / "alarm.bif")

    def likeliest(graph: fbp.FactorGraph) -> fbp.InferenceResult:
        return fbp.infer(graph, task="map")

    tasks: dict[str, Task] = {
        "adding 10,000 variables one by one": (lambda: 10_000, one_by_one),
        "adding 100,000 variables one by one": (lambda: 100_000, one_by_one),
        "adding 9,999 tables one by one": (lambda: unlinked(10_000), chain),
        "alarm, first call": (alarm, fbp.infer),
        "alarm, later calls": (lambda: used(alarm()), fbp.infer),
        "alarm, map, first call": (alarm, likeliest),
        "alarm, 1,000 rows of evidence": (alarm, lambda graph: fbp.infer_batch(graph, rows)),
        "chain of 10,000": (lambda: chain(unlinked(10_000)), fbp.infer),
        "10 x 10 grid": (lambda: grid(10, 0.3), fbp.infer),
        "30 x 30 grid": (lambda: grid(30, 0.3), fbp.infer),
        "100 x 100 grid": (lambda: grid(100, 0.3), fbp.infer),
        "100 x 100 grid, bp": (lambda: grid(100, 0.3), partial(fbp.infer, method="bp")),
        "30 x 30 grid, map": (lambda: grid(30, 0.3), likeliest),
        "100 x 100 grid, weaker coupling, map": (lambda: grid(100, 0.05), likeliest),
        "100 x 100 grid, map": (lambda: grid(100, 0.3), likeliest),
        "200 x 200 grid, map": (lambda: grid(200, 0.3), likeliest),
        "noisy word of an LDPC code": (lambda: noisy_codeword(data), fbp.infer),
    }
    for name in ("CSP_12", "Grids_12", "Promedus_24", "Segmentation_12"):
        evidence = adapters.read_uai_evidence(data / "uai" / f"{name}.uai.evid")
        read = partial(adapters.read_uai, data / "uai" / f"{name}.uai")
        tasks[name] = read, partial(fbp.infer, evidence=evidence)
        tasks[f"{name}, map"] = read, partial(fbp.infer, evidence=evidence, task="map")
    for warm_up in (alarm(), grid(30, 0.3), chain(unlinked(3)), noisy_codeword(data)):
        likeliest(used(warm_up))
    return tasks


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--against", metavar="PYTHON", help="an interpreter that has another release")
    parser.add_argument("--only", default="", metavar="TEXT", help="run the tasks whose names contain it")
    parser.add_argument("--serve", action="store_true", help=SUPPRESS)
    arguments = parser.parse_args()
    tasks = tasks_on(arguments.data)
    if arguments.serve:
        for line in sys.stdin:
            print(seconds(tasks[line.strip()]), flush=True)
        return
    timers: dict[str, Callable[[str], float]] = {"ms": lambda name: seconds(tasks[name])}
    with ExitStack() as stack:
        if arguments.against:
            command = [arguments.against, __file__, "--serve", "--data", str(arguments.data)]
            other = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            timers["ms in the other release"] = partial(seconds_in, stack.enter_context(other))
        chosen = (name for name in tasks if arguments.only in name)
        print_table(["task", *timers], ([name, *milliseconds(name, [*timers.values()])] for name in chosen))


def unlinked(count: int) -> fbp.FactorGraph:
    graph = fbp.FactorGraph()
    graph.add_variables(count)
    return graph


if __name__ == "__main__":
    main()
