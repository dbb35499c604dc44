"""Seeded models in the families of the UAI competitions, larger than those in the data folder."""

from collections.abc import Callable
from itertools import combinations, product

import numpy as np

import factorbp as fbp

Model = tuple[fbp.FactorGraph, dict[int, int]]


def spin_glass(side: int, strength: float, seed: int, *, torus: bool = False) -> Model:
    rng, cells = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    graph, reach = fbp.FactorGraph(), side if torus else side - 1
    graph.add_variables(side * side, priors=np.exp(np.outer(rng.uniform(-1, 1, side * side), [1, -1])))
    for lines in (cells, cells.T):
        pairs = np.column_stack([lines[:reach].ravel(), np.roll(lines, -1, axis=0)[:reach].ravel()])
        couplings = rng.uniform(-strength, strength, (len(pairs), 1, 1))
        graph.add_factor(fbp.Table.many(pairs, np.exp(couplings * (2 * np.eye(2) - 1))))
    return graph, {}


def diagnosis(diseases: int, findings: int, seed: int) -> Model:
    """A noisy-OR network in which every finding is seen, written as chains as the Promedas models are."""
    rng, graph, evidence = np.random.default_rng(seed), fbp.FactorGraph(), {}
    rates = 10 ** rng.uniform(-3, -1, diseases)
    graph.add_variables(diseases, priors=np.column_stack([1 - rates, rates]))
    for _ in range(findings):
        graph.add_variables(1, priors=[0.999, 0.001])
        for disease in rng.choice(diseases, rng.integers(3, 20), replace=False).tolist():
            link, quiet = len(graph.variables), rng.uniform(0.1, 0.9)
            graph.add_variables(1)
            graph.add_factor(
                fbp.Table([link - 1, disease, link], [[[1, 0], [quiet, 1 - quiet]], [[0, 1], [0, 1]]])
            )
        evidence[len(graph.variables) - 1] = 1
    return graph, evidence


def linkage(people: int, loci: int, seed: int, alleles: int = 4) -> Model:
    """Genes handed down a random family tree. Two thirds of the people have their genotypes measured."""
    rng, graph = np.random.default_rng(seed), fbp.FactorGraph()
    truth: list[int] = []
    inherit = np.zeros((2, alleles, alleles, alleles))
    for side, *pair in product(range(2), range(alleles), range(alleles)):
        inherit[(side, *pair, pair[side])] = 1

    def add(prior: np.ndarray, state: int) -> int:
        graph.add_variables(1, priors=prior)
        truth.append(int(state))
        return len(truth) - 1

    def founder_gamete() -> list[int]:
        return [add(np.full(alleles, 1 / alleles), rng.integers(alleles)) for _ in range(loci)]

    def gamete(parent: list[list[int]]) -> list[int]:
        genes, side, before = [], int(rng.integers(2)), None
        for one, other in zip(*parent, strict=True):
            side ^= rng.random() < 0.1
            switch = add(np.ones(2), side)
            if before is not None:
                graph.add_factor(fbp.Table([before, switch], [[0.9, 0.1], [0.1, 0.9]]))
            genes.append(add(np.ones(alleles), truth[(one, other)[side]]))
            graph.add_factor(fbp.Table([switch, one, other, genes[-1]], inherit))
            before = switch
        return genes

    family = [[founder_gamete(), founder_gamete()]]
    while len(family) < people:
        parents = [family[rng.integers(len(family))], [founder_gamete(), founder_gamete()]]
        family += [parents[1], *([gamete(parent) for parent in parents] for _ in range(rng.integers(2, 5)))]
    for person in family:
        for pair in zip(*person, strict=True) if rng.random() < 2 / 3 else ():
            seen = np.zeros((alleles, alleles))
            seen[truth[pair[0]], truth[pair[1]]] = seen[truth[pair[1]], truth[pair[0]]] = 1
            graph.add_factor(fbp.Table(pair, seen))
    return graph, {}


def dense_pairs(variables: int, states: int, share: float, seed: int) -> Model:
    """Soft random constraints on a share of all the pairs."""
    rng, graph = np.random.default_rng(seed), fbp.FactorGraph()
    pairs = [pair for pair in combinations(range(variables), 2) if rng.random() < share]
    graph.add_variables(variables, states=states)
    graph.add_factor(fbp.Table.many(pairs, np.where(rng.random((len(pairs), states, states)) < 0.35, 0.1, 1)))
    return graph, {}


def sudoku(puzzle: str) -> Model:
    graph, cells = fbp.FactorGraph(), np.arange(81).reshape(9, 9)
    graph.add_variables(81, states=9)
    for unit in [*cells, *cells.T, *cells.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)]:
        graph.add_factor(fbp.AllDifferent(unit))
    return graph, {cell: int(digit) - 1 for cell, digit in enumerate(puzzle) if digit != "."}


SUDOKUS = {
    "Inkala 2012": "8..........36......7..9.2...5...7.......457.....1...3...1....68..85...1..9....4..",
    "AI Escargot": "1....7.9..3..2...8..96..5....53..9...1..8...26....4...3......1..4......7..7...3..",
    "Easter Monster": "1.......2.9.4...5...6...7...5.9.3.......7.......85..4.7.....6...3...9.8...2.....1",
}

GENERATED: dict[str, Callable[[int], Model]] = {
    "grid 20": lambda seed: spin_glass(20, 10, seed),
    "grid 40": lambda seed: spin_glass(40, 5, seed),
    "torus 13": lambda seed: spin_glass(13, 2, seed, torus=True),
    "diagnosis": lambda seed: diagnosis(400, 28, seed),
    "linkage": lambda seed: linkage(85, 16, seed),
    "constraints": lambda seed: dense_pairs(60, 4, 0.12, seed),
}
