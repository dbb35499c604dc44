"""Fits the constants of the confidence, and writes them to factorbp/qec/cascade/fitted.py.

It decodes sampled shots with the presets, notes the signs of every answer at every stage and whether it
was right, and maximises the likelihood of that. Which shots reach a stage depends on the constants, so
run it twice after a large change.
"""

import pickle
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import reporting
import stim
from circuit_zoo import uniform
from scipy.optimize import minimize
from scipy.special import expit

import factorbp as fbp
from factorbp import adapters
from factorbp.qec.cascade import fitted
from factorbp.qec.cascade.cascade import Cascade, Request
from factorbp.qec.cascade.confidence import (
    AGREEING,
    DEFIANCE_SQUARED,
    DISSENTING,
    GAP,
    KIND,
    KINDS,
    LOGICAL,
    MARGIN,
    ROOM,
    SEARCHES,
    STEADINESS,
    STRETCH,
    TERMS,
    UNFORCED,
)

Sampler = Callable[[int], tuple[np.ndarray, np.ndarray]]

PUBLIC = [
    *(f"si1000/surface{name}" for name in ("3_z_p001", "5_z_p001", "7_z_p002", "9_z_p002", "11_z_p002")),
    *(
        f"si1000/color{name}"
        for name in ("3_z_p001", "5_z_p001", "7_z_p001", "7_z_p002", "9_z_p001", "9_z_p002")
    ),
    *(f"si1000/{name}" for name in ("bb72_z_p001", "bb72_z_p002", "bb90_z_p002", "gross_z_p002")),
    *(f"circuits/{name}" for name in ("surface7_z_p005", "bb72_z_p003", "gross_z_p004", "gross_z_p005")),
]
# At low noise the hard shots are too rare to sample, so these models also decode the shots of noisier ones.
STRESSED = {
    "si1000/surface11_z_p001": "si1000/surface11_z_p002",
    "si1000/color11_z_p001": "si1000/color11_z_p002",
    "circuits/gross_z_p001": "circuits/gross_z_p004",
}
BATCH, ROWS_KEPT, MOST_WRONG = 128, 4000, 600
PENALTY = 0.1


def cases(data: Path, seed: int) -> Iterator[tuple[str, object, Sampler]]:
    def public(name: str) -> stim.Circuit:
        return stim.Circuit.from_file(data / f"{name}.stim")

    surface = partial(uniform, "surface_code:rotated_memory_z")
    circuits = {name: (public(name),) * 2 for name in PUBLIC}
    circuits["surface 5"], circuits["surface 9"] = (surface(5, 0.002),) * 2, (surface(9, 0.007),) * 2
    circuits["repetition 7"] = (uniform("repetition_code:memory", 7, 0.015),) * 2
    circuits |= {f"{name}, stressed": (public(name), public(noisier)) for name, noisier in STRESSED.items()}
    circuits["surface 13, stressed"] = surface(13, 0.001), surface(13, 0.006)
    for name, (modelled, sampled) in circuits.items():
        sampler = sampled.compile_detector_sampler(seed=seed)
        yield name, adapters.from_stim(modelled), partial(sampler.sample, separate_observables=True)
    rng = np.random.default_rng(seed)
    for name, p in (("toric:distance=8", 0.09), ("gross", 0.07)):
        model = fbp.codes.named_code(name).with_noise(fbp.depolarizing(p))

        def sample(shots: int, model=model) -> tuple[np.ndarray, np.ndarray]:
            errors, _ = model.sample(shots, rng)
            return model.code.syndrome(errors), model.code.observables(errors)

        yield name, model, sample


def observe(decoder: fbp.Decoder, sample: Sampler, seconds: float) -> tuple[np.ndarray, str]:
    """Rows of signs, then 1 if the answer was wrong, then a weight; and minus the log of the failure rate.

    Most right answers are left out.
    """
    cascade, seen, rng = decoder._pipeline.cascade, [], np.random.default_rng(0)

    def enter(findings, shots, answers, work) -> None:
        Cascade._enter(cascade, findings, shots, answers, work)
        shots = shots[answers.solved[shots]]
        seen.append(
            np.column_stack([answers.signs[shots], (answers.flips[shots] != flips[shots]).any(axis=1)])
        )

    cascade._enter, deadline, wrong = enter, time.process_time() + seconds, 0
    failed: list[bool] = []
    # No model may outweigh the others just because it is quick to fail.
    while time.process_time() < deadline and wrong < MOST_WRONG:
        (syndromes, flips), first = sample(BATCH), len(seen)
        failed += (cascade.decode(syndromes, None, Request()).flips != flips).any(axis=1).tolist()
        wrong += sum(rows[:, -1].sum() for rows in seen[first:])
    rows = np.concatenate(seen)
    kinds = rows[:, KIND].astype(int)
    chance = np.where(rows[:, -1] > 0, 1, np.minimum(1, ROWS_KEPT / np.bincount(kinds)[kinds]))
    rate = f"{-np.log(np.mean(failed)):.1f}" if any(failed) else f"over {np.log(len(failed)):.1f}"
    return np.column_stack([rows, 1 / chance])[rng.random(len(rows)) < chance], rate


def log_odds_wrong(constants: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.logaddexp(
        -np.maximum(rows[:, :TERMS] @ constants[:-1], 0), -constants[-1] * np.minimum(rows[:, GAP], 1e3)
    )


def fit(rows: np.ndarray) -> np.ndarray:
    """Terms that grow without bound keep the sign that their meaning gives, so that they extrapolate."""
    wrong, weights, scale = rows[:, -2], rows[:, -1], np.append(rows[:, :TERMS].std(axis=0) + 0.1, 1)

    terms, gaps = rows[:, :TERMS], np.minimum(rows[:, GAP], 1e3)

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        constants = scaled / scale
        unseen, seen = terms @ constants[:-1], constants[-1] * gaps
        odds = np.logaddexp(-unseen, -seen)
        pull = weights * (wrong - expit(odds))
        slopes = np.append((pull * np.exp(-unseen - odds)) @ terms, (pull * np.exp(-seen - odds)) @ gaps)
        misfit = weights @ (np.logaddexp(0, odds) - wrong * odds)
        return misfit + PENALTY * scaled @ scaled, slopes / scale + 2 * PENALTY * scaled

    bounds = [(None, None)] * TERMS + [(0.5, 1.5)]
    for rising in (AGREEING, SEARCHES, LOGICAL, ROOM, MARGIN, STEADINESS, UNFORCED):
        bounds[rising] = (0, None)
    bounds[DISSENTING] = bounds[DEFIANCE_SQUARED] = bounds[STRETCH] = (None, 0)
    start = np.array([5, *[0] * (TERMS - 1), 0.8])
    options = {"maxcor": 40, "maxiter": 2000}
    return (
        minimize(loss, start * scale, jac=True, bounds=bounds, method="L-BFGS-B", options=options).x / scale
    )


def write(constants: list[np.ndarray]) -> None:
    path, text = Path(fitted.__file__), Path(fitted.__file__).read_text()
    lines = "".join(f"    {tuple((row[:-1].round(3) + 0).tolist())},\n" for row in constants)
    head, rest = text.split("UNSEEN_FIT = (\n")
    comment = rest[rest.index("\n)\n") : rest.index("RIVAL_FIT")]
    gaps = tuple(round(float(row[-1]), 3) for row in constants)
    path.write_text(f"{head}UNSEEN_FIT = (\n{lines[:-1]}{comment}RIVAL_FIT = {gaps}\n")


def main() -> None:
    parser = reporting.new_parser(__doc__)
    parser.add_argument("--data", type=Path, default=reporting.DATA)
    parser.add_argument("--seconds", type=float, default=5, help="for each model and preset")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a file that gathers the observations of several runs")
    arguments = parser.parse_args()
    observed = pickle.loads(arguments.keep.read_bytes()) if arguments.keep and arguments.keep.exists() else {}
    rates: dict[str, str] = {}
    for name, model, sample in cases(arguments.data, arguments.seed) if arguments.seconds else ():
        for preset, share in (("factorbp", 1.5), ("factorbp-accurate", 0.5)):
            decoder = fbp.Decoder(model, preset, threads=1)
            # Large models give few shots a second, and fewer failures.
            large = decoder._pipeline.cascade.graph.detectors.nnz > 30_000
            rows, rate = observe(decoder, sample, arguments.seconds * share * (2.5 if large else 1))
            rates.setdefault(name, rate)
            earlier, _ = observed.get(name, (rows[:0], 0))
            observed[name] = np.concatenate([earlier, rows]), decoder._pipeline.cascade.traits.rarity
    if arguments.keep:
        arguments.keep.write_bytes(pickle.dumps(observed))

    everything = np.concatenate([rows for rows, _ in observed.values()])
    constants = [fit(everything[everything[:, KIND] == kind]) for kind in range(len(KINDS))]
    write(constants)

    def cell(rows: np.ndarray, kind: int) -> str:
        rows = rows[rows[:, KIND] == kind]
        predicted = rows[:, -1] @ (1 / (1 + np.exp(-log_odds_wrong(constants[kind], rows))))
        return f"{rows[:, -2].sum():.0f} / {predicted:.0f}"

    reporting.print_table(
        ["model", "rarity", "-log(rate)", *(f"{kind}: wrong / predicted" for kind in KINDS)],
        (
            [name, f"{rarity:.1f}", rates.get(name, ""), *(cell(rows, kind) for kind in range(len(KINDS)))]
            for name, (rows, rarity) in observed.items()
        ),
    )


if __name__ == "__main__":
    main()
