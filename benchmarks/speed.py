"""Single shots, threads and the time outside compiled code on the gross code, and the cost of stray faults.

    python benchmarks/speed.py [--seed N] [--only single|python|threads|strays]

It needs two idle cores, and takes about two minutes.
"""

import cProfile
import gc
import pstats
import time

import numpy as np
import stim
from circuit_zoo import uniform
from numba.core.dispatcher import Dispatcher
from peers import ldpc_bposd
from reporting import new_parser, print_table, ratio_text

import factorbp as fbp
from factorbp import adapters


def seconds(action, *arguments) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def single_shot_rows(model: fbp.ErrorModel, events: np.ndarray):
    """The peer's shots are spread among ours, so that both meet the same machine."""
    peer, packed = ldpc_bposd(model), np.packbits(events, axis=1, bitorder="little")
    calls = {}
    for preset in ("factorbp", "factorbp-accurate"):
        decoder = fbp.Decoder(model, preset, threads=1)
        decoder.decode(events[0])
        calls[f"`{preset}`, `decode_batch`"] = decoder.decode_batch, events[:3000, None]
        calls[f"`{preset}`, `decode`"] = decoder.decode, events[:3000]
    times = {name: [] for name in ("`ldpc-bposd`", *calls)}
    for first in range(0, 3000, 100):
        times["`ldpc-bposd`"] += [seconds(peer, row[None]) for row in packed[first : first + 10]]
        for name, (call, rows) in calls.items():
            times[name] += [seconds(call, row) for row in rows[first : first + 100]]
    for name, taken in times.items():
        mean, slow = 1e3 * np.mean(taken), 1e3 * np.percentile(taken, 99)
        speed = np.mean(times["`ldpc-bposd`"]) / np.mean(taken)
        yield name, f"{len(taken):,}", f"{mean:.3g}", f"{slow:.3g}", f"{speed:.0f}"


def python_rows(model: fbp.ErrorModel, events: np.ndarray):
    """Counts numpy as Python, and the profiler's own cost too."""
    decoder, profile = fbp.Decoder(model, threads=1), cProfile.Profile()
    decoder.decode_batch(events)
    profile.runcall(decoder.decode_batch, events)
    stats = pstats.Stats(profile)
    kernels = {
        (code.co_filename, code.co_firstlineno, code.co_name)
        for code in (each.py_func.__code__ for each in gc.get_objects() if isinstance(each, Dispatcher))
    }
    compiled = sum(entry[2] for place, entry in stats.stats.items() if place in kernels)
    yield "share of a large batch's time outside compiled kernels", f"{1 - compiled / stats.total_tt:.0%}"


def thread_rows(model: fbp.ErrorModel, events: np.ndarray):
    decoders = [fbp.Decoder(model, threads=threads) for threads in (1, 2)]
    one, two = (decoder.decode_batch(events) for decoder in decoders)
    same = np.array_equal(one.observables, two.observables) and np.array_equal(one.confidence, two.confidence)
    pairs = [[seconds(decoder.decode_batch, events) for decoder in decoders] for _ in range(11)]
    ratio = ratio_text([alone / together for alone, together in pairs])
    yield "speed of two threads over one", f"{ratio}; results {'identical' if same else 'DIFFER'}"


def stray_rows(seed: int):
    """Faint faults between random detectors fit no split into bases."""
    circuit = uniform("surface_code:rotated_memory_z", 7, 0.003)
    dem, events = circuit.detector_error_model(), circuit.compile_detector_sampler(seed=seed).sample(16384)
    ends = np.random.default_rng(seed).choice(dem.num_detectors, (40, 2), replace=False)
    strays = stim.DetectorErrorModel("\n".join(f"error(1e-6) D{one} D{other}" for one, other in ends))
    decoders = [fbp.Decoder(adapters.from_stim(model), threads=1) for model in (strays + dem, dem)]
    pairs = [[seconds(decoder.decode_batch, events) for decoder in decoders] for _ in range(5)]
    yield "time with 40 stray faults over time without", ratio_text([stray / clean for stray, clean in pairs])


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--only", choices=["single", "python", "threads", "strays"])
    options = parser.parse_args()
    circuit = adapters.bivariate_bicycle_memory("gross", rounds=12, p=0.003)
    model, events = (
        adapters.from_stim(circuit),
        circuit.compile_detector_sampler(seed=options.seed).sample(8192),
    )
    single = ["call, one shot at a time", "shots", "mean (ms)", "99th percentile (ms)", "speed over ldpc"]
    for name, header, rows in (
        ("single", single, single_shot_rows),
        ("python", ["what", "measured"], python_rows),
        ("threads", ["what", "measured"], thread_rows),
        ("strays", ["what", "measured"], lambda *_: stray_rows(options.seed)),
    ):
        if options.only in (None, name):
            print_table(header, rows(model, events))


if __name__ == "__main__":
    main()
