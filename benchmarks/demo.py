"""Decode 12 rounds of the gross code under circuit noise, with two presets. `make demo` runs this."""

import time

import factorbp as fbp
from factorbp import adapters

SHOTS = 5_000
NOISE = 0.004

circuit = adapters.bivariate_bicycle_memory("gross", rounds=12, p=NOISE)
model = adapters.from_stim(circuit)
events, flips = circuit.compile_detector_sampler(seed=0).sample(SHOTS, separate_observables=True)
print(f"Gross code at p = {NOISE}: {model.num_detectors:,} detectors, {model.num_faults:,} faults.")
print(f"Noise flipped an observable in {flips.any(axis=1).sum():,} of {SHOTS:,} shots.", flush=True)

for preset in ("factorbp-fast", "factorbp"):
    decoder = fbp.Decoder(model, preset)
    start = time.perf_counter()
    result = decoder.decode_batch(events)
    seconds = time.perf_counter() - start
    failures = (result.observables != flips).any(axis=1).sum()
    print(f"{preset:>13}: {failures} failures, {SHOTS / seconds:,.0f} shots per second", flush=True)
