"""The min-sum kernel, single shots, latency and threads, on the gross code at p = 0.003.

    python benchmarks/speed.py [--seed N]

It needs two idle cores, and takes about three minutes.
"""

import time

import ldpc
import numpy as np
from peers import ldpc_bposd, one_basis
from reporting import new_parser, print_table, ratio_text
from scipy import sparse

import factorbp as fbp
from factorbp import adapters
from factorbp.engine.engine import Engine
from factorbp.engine.state import State
from factorbp.qec.graphs.fault_graph import FaultGraph


def seconds(action, *arguments) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def kernel_rows(model: fbp.ErrorModel, generator: np.random.Generator):
    """Random syndromes never converge, so both decoders run all of their iterations."""
    _, model = one_basis(model)
    edges, iterations, shots = model.checks.nnz, 50, 16
    syndromes = generator.random((shots, model.num_detectors)) < 0.3
    stage = fbp.Stage(rule="min-sum", schedule="shuffled", scale=0.9)
    problem = FaultGraph(model.checks, model.observables, model.probabilities)
    engine = Engine(problem.structure(stage), stage)
    state = State(engine, shots, problem.inputs(stage, syndromes, None), None)
    peer = ldpc.BpDecoder(
        sparse.csr_matrix(model.checks, copy=True),
        error_channel=model.probabilities.tolist(),
        bp_method="minimum_sum",
        max_iter=iterations,
    )
    messages = state.sweeps[0].messages[0]
    stream = np.zeros(messages.size + state.beliefs.size, np.int16)

    def sweep():
        for iteration in range(iterations):
            engine.schedule.iterate(state, iteration)

    def stream_through():
        for _ in range(iterations):
            np.negative(stream, out=stream)

    times = [
        (
            seconds(sweep) / shots,
            seconds(peer.decode, syndrome) * iterations / peer.iter,
            seconds(stream_through) / shots,
        )
        for syndrome in np.tile(syndromes.astype(np.uint8), (3, 1))
    ]
    ours, theirs, limit = np.median(times, axis=0) * 1e9 / (edges * iterations)
    yield "min-sum, ns an edge-iteration", f"{ours:.2f}; ldpc {theirs:.1f}; {theirs / ours:.0f} times faster"
    yield (
        "reading and writing the same state once",
        f"{limit:.3f} ns; the kernel takes {ours / limit:.1f} times that",
    )


def single_shot_rows(model: fbp.ErrorModel, events: np.ndarray):
    peer = ldpc_bposd(model)
    packed = np.packbits(events[:400], axis=1, bitorder="little")
    theirs = 1e3 * np.array([seconds(peer, row[None]) for row in packed])
    yield "ldpc, one shot at a time", f"mean {theirs.mean():.3g} ms over {len(theirs)} shots"
    for preset, shots in (("factorbp", 5000), ("factorbp-accurate", 3000)):
        decoder = fbp.Decoder(model, preset, threads=1)
        decoder.decode(events[0])
        for call, rows in (("decode", events[:shots]), ("decode_batch", events[:shots, None])):
            ours = 1e3 * np.array([seconds(getattr(decoder, call), row) for row in rows])
            yield (
                f"`{preset}`, one shot through `{call}`",
                f"mean {ours.mean():.2g} ms ({theirs.mean() / ours.mean():.0f} times faster), "
                f"99.9th percentile {np.percentile(ours, 99.9):.0f} ms over {shots:,} shots",
            )


def thread_rows(model: fbp.ErrorModel, events: np.ndarray):
    decoders = [fbp.Decoder(model, threads=threads) for threads in (1, 2)]
    one, two = (decoder.decode_batch(events) for decoder in decoders)
    same = np.array_equal(one.observables, two.observables) and np.array_equal(one.confidence, two.confidence)
    pairs = [[seconds(decoder.decode_batch, events) for decoder in decoders] for _ in range(31)]
    ratio = ratio_text([alone / together for alone, together in pairs])
    yield "two threads against one", f"{ratio}; results {'identical' if same else 'DIFFER'}"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--only", choices=["kernel", "single", "threads"])
    options = parser.parse_args()
    circuit = adapters.bivariate_bicycle_memory("gross", rounds=12, p=0.003)
    model, events = (
        adapters.from_stim(circuit),
        circuit.compile_detector_sampler(seed=options.seed).sample(8192),
    )
    parts = {
        "kernel": kernel_rows(model, np.random.default_rng(options.seed)),
        "single": single_shot_rows(model, events),
        "threads": thread_rows(model, events),
    }
    print_table(
        ["what", "measured"], (row for name in parts if options.only in (None, name) for row in parts[name])
    )


if __name__ == "__main__":
    main()
