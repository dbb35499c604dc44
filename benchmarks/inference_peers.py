"""toulbar2 and pyAgrum, each in a process of its own, so that it can be stopped. Times leave out loading."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import factorbp as fbp
from factorbp import adapters

MEMORY = 4 * 10**9


def quickest(run: Callable[..., tuple[Any, float]], *arguments: Any) -> tuple[Any, float]:
    """A result and its seconds. A short run is repeated, since the first pays for cold caches."""
    runs = [run(*arguments)]
    runs += [run(*arguments) for _ in range(4 if runs[0][1] < 0.1 else 0)]
    return min(runs, key=lambda each: each[1])


def cpu_seconds(pid: int | None) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def apart(seconds: int, peer: Callable[..., Any], *arguments: Any) -> Any:
    """What the peer returns, or None if it fails, or runs out of CPU seconds or memory."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def run() -> None:
        already = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (already + MEMORY, already + MEMORY))
        try:
            theirs.send(quickest(peer, *arguments))
        except Exception as error:  # pyAgrum raises a bare Exception when it runs out of memory.
            print(f"{peer.__name__}: {str(error).splitlines()[:1]}", file=sys.stderr)
            theirs.send(None)

    process = context.Process(target=run)
    process.start()
    theirs.close()
    try:
        # RLIMIT_CPU would be simpler, but it coarsens the clock by which the peer is timed.
        while not ours.poll(0.5):
            if cpu_seconds(process.pid) > seconds:
                return None
        return ours.recv()
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def tables_given(graph: fbp.FactorGraph, evidence: dict[Any, int]) -> list[tuple[list[int], np.ndarray]]:
    """Every factor and prior, sliced at the evidence and at the variables that have one state."""
    numbers = {name: number for number, name in enumerate(graph.variables)}
    known = {name: 0 for name in numbers if len(graph.states(name)) == 1} | evidence
    parts = [(graph.scope(factor), graph.table(factor)) for factor in range(graph.num_factors)]
    parts += [((name,), graph.prior(name)) for name in numbers]
    return [
        (
            [numbers[name] for name in scope if name not in known],
            table[tuple(known.get(name, slice(None)) for name in scope)],
        )
        for scope, table in parts
    ]


def toulbar2(graph: fbp.FactorGraph, evidence: dict[Any, int], seconds: int) -> tuple[float, float]:
    """The log10 weight of its best assignment, and its CPU seconds."""
    import pytoulbar2

    tables, sliced = tables_given(graph, evidence), fbp.FactorGraph()
    for number, name in enumerate(graph.variables):
        sliced.add_variable(number, states=len(graph.states(name)))
    for scope, table in tables:
        if scope:
            sliced.add_factor(fbp.Table(scope, table))
    with tempfile.TemporaryDirectory() as folder:
        adapters.write_uai(sliced, Path(folder) / "model.uai")
        solver, start = pytoulbar2.CFN(resolution=7, verbose=-1), time.process_time()
        # It preprocesses as it reads.
        solver.Read(str(Path(folder) / "model.uai"))
    found = solver.Solve(timeLimit=seconds)
    elapsed = time.process_time() - start
    if not found:
        return -np.inf, elapsed
    return sum(
        np.log10(table[tuple(found[0][number] for number in scope)]) for scope, table in tables
    ), elapsed


def pyagrum(graph: fbp.FactorGraph, evidence: dict[Any, int]) -> tuple[dict[int, list[float]], float]:
    """The marginals of the unobserved variables by Shafer-Shenoy inference, and its CPU seconds."""
    import pyagrum as gum

    gum.setNumberOfThreads(1)
    merged: dict[tuple[int, ...], Any] = {}
    for scope, table in tables_given(graph, evidence):
        if scope:
            key = tuple(sorted(scope))
            merged[key] = merged.get(key, 1) * table.transpose(np.argsort(scope))
    field, numbers = gum.MarkovRandomField(), sorted({number for scope in merged for number in scope})
    for number in numbers:
        field.add(gum.RangeVariable(f"v{number}", "", 0, len(graph.states(graph.variables[number])) - 1))
    field.beginTopologyTransformation()
    for scope, table in merged.items():
        factor = field.addFactor([f"v{number}" for number in scope])
        # Its first variable changes fastest.
        axes = [scope.index(int(name[1:])) for name in reversed(factor.names)]
        factor.fillWith((table / table.max()).transpose(axes).ravel().tolist())
    field.endTopologyTransformation()
    start = time.process_time()
    engine = gum.ShaferShenoyMRFInference(field)
    engine.makeInference()
    marginals = {number: engine.posterior(f"v{number}").tolist() for number in numbers}
    return marginals, time.process_time() - start


def pyagrum_network(path: Path) -> tuple[dict[str, list[float]], float]:
    """The same for a BIF file, by lazy propagation."""
    import pyagrum as gum

    gum.setNumberOfThreads(1)
    network, start = gum.loadBN(str(path)), time.process_time()
    engine = gum.LazyPropagation(network)
    engine.makeInference()
    return {name: engine.posterior(name).tolist() for name in network.names()}, time.process_time() - start
