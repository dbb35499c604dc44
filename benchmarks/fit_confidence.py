"""Fits the coefficients for unseen rivals, and writes them to factorbp/qec/confidence/fitted.py.

It decodes sampled shots, notes the terms of every cluster after every stage and whether the answer was right,
and maximises the likelihood of that. The rarity is fitted to the failures of the default preset.
It prints what leaving out each term would cost. Which shots reach a stage depends on the coefficients, so
run it twice after a large change.
"""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import circuit_zoo
import numpy as np
import reporting
import stim
from scipy.optimize import least_squares

import factorbp as fbp
from factorbp import adapters
from factorbp.qec.cascade.cascade import Request
from factorbp.qec.confidence import fitted
from factorbp.qec.confidence.places import survey

Sampler = Callable[[int], tuple[np.ndarray, np.ndarray]]

PUBLIC = [
    *(
        f"si1000/surface{name}"
        for name in ("3_z_p001", "5_z_p001", "7_z_p001", "7_z_p002", "9_z_p002", "11_z_p002")
    ),
    *(
        f"si1000/color{name}"
        for name in ("3_z_p001", "5_z_p001", "7_z_p001", "7_z_p002", "9_z_p001", "9_z_p002", "11_z_p002")
    ),
    *(
        f"si1000/{name}"
        for name in ("bb72_z_p001", "bb72_z_p002", "bb90_z_p001", "bb90_z_p002", "gross_z_p002")
    ),
    *(
        f"circuits/{name}"
        for name in (
            "surface7_z_p005",
            "color7_z_p002",
            "bb72_z_p003",
            "gross_z_p003",
            "gross_z_p004",
            "gross_z_p005",
        )
    ),
]
UNIFORM = [
    *(("surface_code:rotated_memory_z", *size) for size in ((3, 0.002), (5, 0.002), (9, 0.007), (13, 0.006))),
    *(("surface_code:rotated_memory_x", *size) for size in ((5, 0.001), (5, 0.01), (7, 0.0015), (7, 0.003))),
    *(("repetition_code:memory", *size) for size in ((7, 0.015), (15, 0.03), (21, 0.025), (21, 0.045))),
]
ZOO = [
    "transversal_cnot5",
    "color5_xyz",
    "color5_middle_out",
    "surface5_erasure",
    "surface7_phenomenological",
]
BICYCLES = [("bb72", 3, 0.005), ("bb72", 6, 0.004), ("bb90", 4, 0.005)]
CODES = [
    ("toric:distance=8", 0.09),
    ("rotated_surface:distance=13", 0.12),
    ("gross", 0.07),
    ("bicycle:n=600,k=300,weight=24", 0.025),
]
SHARES = {"factorbp": 0.7, "factorbp-accurate": 0.3}
BATCH, RIGHT_KEPT, MOST_WRONG, MOST_SAY = 256, 1000, 60, 4

# No shot stops early on unseen odds above these, so the fit need not tell higher ones apart.
CAPS = 0.005, 0.3

# Beside a known rival with higher odds, an unseen one hardly shows in the failures.
CLOSE = 0.2


class Observed(NamedTuple):
    """`terms` has a row for each cluster, and `owners` its answer. The rest have one for each answer."""

    terms: np.ndarray
    owners: np.ndarray
    known: np.ndarray
    wrong: np.ndarray
    weights: np.ndarray

    @staticmethod
    def joined(parts: list["Observed"]) -> "Observed":
        firsts = np.cumsum([0, *(len(part.known) for part in parts)])
        moved = (
            part._replace(owners=part.owners + first) for part, first in zip(parts, firsts, strict=False)
        )
        return Observed(*map(np.concatenate, zip(*moved, strict=True)))

    def thinned(self, coefficients: np.ndarray, cap: float, rng: np.random.Generator) -> "Observed":
        """Most right answers are left out, and no model outweighs the others by being quick to fail."""
        chance = np.where(self.wrong, 1, min(RIGHT_KEPT / len(self.wrong), 1))
        chance = np.maximum(chance, np.minimum(self.odds(coefficients), 0.1))
        kept = (rng.random(len(chance)) < chance) & (self.known < CLOSE)
        telling = np.count_nonzero(self.wrong & (self.odds(coefficients) < min(cap, CLOSE)))
        rows, say = kept[self.owners], min(MOST_WRONG / max(telling, 1), MOST_SAY)
        owners = (np.cumsum(kept) - 1)[self.owners[rows]]
        return Observed(self.terms[rows], owners, self.known[kept], self.wrong[kept], say / chance[kept])

    def odds(self, coefficients: np.ndarray) -> np.ndarray:
        return self.known + np.bincount(self.owners, self.unseen(coefficients), len(self.known)) + 1e-30

    def unseen(self, coefficients: np.ndarray) -> np.ndarray:
        return np.exp(-np.clip(self.terms @ coefficients, -5, 80))


class Run(NamedTuple):
    """`observed` has what was seen for each row of the fit."""

    observed: list[Observed]
    rarity_terms: np.ndarray
    shots: int
    failures: int


def cases(data: Path, seed: int) -> Iterator[tuple[str, Callable[[], tuple[object, Sampler]]]]:
    yield from (
        (name, partial(of_circuit, stim.Circuit.from_file(data / f"{name}.stim"), seed)) for name in PUBLIC
    )
    yield from ((str(case), partial(of_circuit, circuit_zoo.uniform(*case), seed)) for case in UNIFORM)
    for code, rounds, p in BICYCLES:
        circuit = adapters.bivariate_bicycle_memory(code, rounds=rounds, p=p)
        yield str((code, rounds, p)), partial(of_circuit, circuit, seed)
    zoo = circuit_zoo.circuits()
    yield from ((name, partial(of_circuit, zoo[name], seed)) for name in ZOO)
    yield from ((name, partial(of_code, name, p, seed)) for name, p in CODES)


def of_circuit(circuit: stim.Circuit, seed: int) -> tuple[object, Sampler]:
    sampler = circuit.compile_detector_sampler(seed=seed)
    return adapters.from_stim(circuit), partial(sampler.sample, separate_observables=True)


def of_code(name: str, p: float, seed: int) -> tuple[object, Sampler]:
    model, rng = fbp.codes.named_code(name).with_noise(fbp.depolarizing(p)), np.random.default_rng(seed)

    def sample(shots: int) -> tuple[np.ndarray, np.ndarray]:
        errors, _ = model.sample(shots, rng)
        return model.code.syndrome(errors), model.code.observables(errors)

    return model, sample


def observe(build: Callable[[], tuple[object, Sampler]], preset: str, seconds: float) -> Run:
    """A stopping rule looks in on each stage but an unused last one."""
    (model, sample), seen, rng = build(), ([], []), np.random.default_rng(0)

    def look(evidence: fbp.Evidence) -> np.ndarray:
        nonlocal pending
        log, work.clusters.num_logged = work.clusters.log[: work.clusters.num_logged], 0
        wrong = (work.answers.flips[pending] != flips[pending]).any(axis=1)
        for row in np.unique(log[:, 1]).astype(int):
            own = log[log[:, 1] == row]
            shots, owners = np.unique(np.searchsorted(pending, own[:, 0]), return_inverse=True)
            found = Observed(own[:, 2:], owners, np.zeros(len(shots)), wrong[shots], wrong[shots])
            known = np.exp(-evidence.confidence[shots]) - found.odds(np.array(fitted.UNSEEN_FIT[row]))
            seen[row].append(found._replace(known=np.maximum(known, np.exp(-evidence.gap[shots]))))
        stops = evidence.sure | (len(stages) == 1 + (looks := look.count))
        pending, look.count = pending[~stops], looks + 1
        return stops

    # Higher bars than the default's show the later stages some easier shots too.
    stages = [
        replace(stage, stop=look, accept=stage.accept + 0.5 * (preset == "factorbp"), windows=False)
        for stage in fbp.PRESETS[preset]
    ]
    pipeline = fbp.Decoder(model, [*stages, stages[0]])._pipeline
    cascade = getattr(pipeline, "reduced", pipeline).cascade
    (work,), shots, failures = cascade._idle, 0, 0
    work.clusters.log, deadline = (
        np.empty((1 << 18, work.clusters.log.shape[1])),
        time.process_time() + seconds * np.clip(cascade.graph.detectors.nnz / 10_000, 1, 3),
    )
    while time.process_time() < deadline and failures < 8 * MOST_WRONG:
        (events, flips), pending, look.count = sample(BATCH), np.arange(BATCH), 0
        decoded = pipeline.solve(np.packbits(events, axis=1, bitorder="little"), None, Request())
        shots, failures = shots + BATCH, failures + (decoded.flips != flips).any(axis=1).sum()
    rows = np.array(fitted.UNSEEN_FIT)
    observed = [
        Observed.joined(parts).thinned(*rest, rng) for parts, *rest in zip(seen, rows, CAPS, strict=True)
    ]
    return Run(observed, survey(cascade.graph).rarity_terms, shots, failures)


def fit_rarity(runs: list[Run]) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and each model's misfit. A model that lies far out counts little."""
    terms, failures = (
        np.array([run.rarity_terms for run in runs]),
        np.array([run.failures + 0.3 for run in runs]),
    )
    rarities, weights = np.log([run.shots for run in runs] / failures), (0.3 + 1 / failures) ** -0.5
    best = least_squares(
        lambda trial: weights * (terms @ trial - rarities), fitted.RARITY_FIT, loss="cauchy"
    ).x
    return best, terms @ best - rarities


def misfit(observed: Observed, coefficients: np.ndarray, cap: float) -> float:
    """Minus the log of the likelihood. Odds above the cap count as the cap."""
    odds = np.minimum(observed.odds(coefficients), cap)
    return observed.weights @ (np.log1p(odds) - observed.wrong * np.log(odds))


def fit(
    observed: Observed, start: np.ndarray, cap: float, without: int | None = None
) -> tuple[np.ndarray, float]:
    """The coefficients and their misfit, by Fisher scoring with Levenberg and Marquardt's damping."""
    free = (np.arange(len(start)) != without) & (start != 0)
    best, damping = start * free, 1e-3
    least = misfit(observed, best, cap)
    for _ in range(60):
        odds, unseen = observed.odds(best), observed.unseen(best)
        slopes = (
            np.stack(
                [np.bincount(observed.owners, -unseen * term, len(odds)) for term in observed.terms.T[free]]
            )
            / odds
        )
        chance, weights = odds / (1 + odds), observed.weights * (odds < cap)
        information = slopes * weights * (1 - chance) * np.maximum(chance, observed.wrong / 3) @ slopes.T
        information += damping * np.diag(np.diag(information) + 1)
        trial = best.copy()
        trial[free] -= np.linalg.solve(information, slopes @ (weights * (chance - observed.wrong)))
        gain = least - misfit(observed, trial, cap)
        best, least, damping = (trial, least - gain, damping / 5) if gain > 0 else (best, least, damping * 10)
        if 0 < gain < 0.02 or damping > 1e3:
            break
    return best, least


def write(coefficients: list[np.ndarray], rarity: np.ndarray) -> None:
    path = Path(fitted.__file__)
    rows = "".join(f"    {tuple((row.round(3) + 0).tolist())},\n" for row in coefficients)
    text = re.sub(r"(?s)(UNSEEN_FIT = \(\n).*?\n(\)\n)", rf"\g<1>{rows}\g<2>", path.read_text(), count=1)
    path.write_text(re.sub(r"RARITY_FIT = .*", f"RARITY_FIT = {tuple(rarity.round(2).tolist())}", text))


def main() -> None:
    parser = reporting.new_parser(__doc__)
    parser.add_argument("--data", type=Path, default=reporting.DATA)
    parser.add_argument("--seconds", type=float, default=6, help="for a small model, and thrice for a large")
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    names, builders = zip(*cases(options.data, options.seed), strict=True)
    with ProcessPoolExecutor() as pool:
        runs = [
            list(pool.map(partial(observe, preset=preset, seconds=share * options.seconds), builders))
            for preset, share in SHARES.items()
        ]
        observed = [
            [Observed.joined(list(kind)) for kind in zip(*(run.observed for run in each), strict=True)]
            for each in zip(*runs, strict=True)
        ]
        kinds = [Observed.joined(list(parts)) for parts in zip(*observed, strict=True)]
        fits = list(pool.map(fit, kinds, np.array(fitted.UNSEEN_FIT), CAPS))
        rarity, misfits = fit_rarity(runs[0])
        write([coefficients for coefficients, _ in fits], rarity)
        terms = range(1, len(fitted.TERMS))
        costs = [
            [other - least for _, other in pool.map(partial(fit, kind, coefficients, cap), terms)]
            for kind, (coefficients, least), cap in zip(kinds, fits, CAPS, strict=True)
        ]

    def cell(part: Observed, coefficients: np.ndarray) -> str:
        odds = part.odds(coefficients)
        weights = part.weights * (odds < np.exp(-2))
        return f"{weights @ part.wrong:.0f} / {weights @ (odds / (1 + odds)):.0f}"

    print(f"The rarity is off by a median of {np.median(np.abs(misfits)):.1f}.\n")
    when = ["at a glance", "after a full search"]
    reporting.print_table(
        ["model", *(f"{each}, confidence over 2: wrong / implied" for each in when)],
        (
            [name, *(cell(part, row) for part, (row, _) in zip(parts, fits, strict=True))]
            for name, parts in zip(names, observed, strict=True)
        ),
    )
    reporting.print_table(
        ["term left out", *(f"nats of likelihood lost, {each}" for each in when)],
        (
            [name, *(f"{cost:.0f}" for cost in pair)]
            for name, *pair in zip(fitted.TERMS[1:], *costs, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
