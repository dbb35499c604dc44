"""Start-up time and peak memory, each measured in a fresh process with a private kernel cache.

    python benchmarks/startup.py [--circuit FILE] [--shots N] [--repeats N]

The large model is the gross code's 12-round memory at p = 0.003, unless --circuit names another.
Times are wall-clock medians. Needs Linux or macOS.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from reporting import new_parser, print_row, print_table

# A child starts with its parent's peak memory, so this process imports nothing heavy itself.
WRITE_INPUTS = """
import sys, stim
from factorbp import adapters

small = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.01
)
small.detector_error_model().to_file("small.dem")
small.compile_detector_sampler(seed=0).sample_write(1000, filepath="small.b8", format="b8")

shots, *path = sys.argv[1:]
if path:
    large = stim.Circuit.from_file(path[0])
else:
    large = adapters.bivariate_bicycle_memory("gross", rounds=12, p=0.003)
large.to_file("large.stim")
large.detector_error_model(approximate_disjoint_errors=True).to_file("large.dem")
for count in (1, int(shots), 10 * int(shots)):
    large.compile_detector_sampler(seed=0).sample_write(count, filepath=f"large{count}.b8", format="b8")
"""
TIME_TO_READY = """
import time, stim
from factorbp import Decoder
from factorbp.adapters import from_stim

def decode_one(dem, events):
    shot = stim.read_shot_data_file(path=events, format="b8", num_detectors=dem.num_detectors)[0]
    Decoder(from_stim(dem), threads=1).decode(shot)

decode_one(stim.DetectorErrorModel.from_file("small.dem"), "small.b8")
dem = stim.DetectorErrorModel.from_file("large.dem")
start = time.perf_counter()
decode_one(dem, "large1.b8")
print(time.perf_counter() - start)
"""


class Measurement(NamedTuple):
    seconds: float
    megabytes: float


def measure(folder: str, *arguments: str) -> Measurement:
    """Run Python. The time is the whole process's, unless it prints one of its own."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": os.path.join(folder, "cache")}
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, env=environment, stdout=subprocess.PIPE
    )
    with process:
        printed = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed with status {process.returncode}: python {' '.join(arguments)}")
    seconds = float(printed) if printed else time.perf_counter() - start
    return Measurement(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)


def predict(model_flag: str, model: str, events: str) -> list[str]:
    command = f"predict {model_flag} {model} --in {events} --out predictions --threads 1"
    return ["-m", "factorbp.adapters.cli", *command.split()]


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--circuit", type=Path)
    parser.add_argument("--shots", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    name = options.circuit.stem if options.circuit else "gross"
    chosen = [str(options.circuit.resolve())] if options.circuit else []

    with tempfile.TemporaryDirectory() as folder:

        def report(what: str, arguments: list[str], repeats: int = options.repeats) -> None:
            runs = [measure(folder, *arguments) for _ in range(repeats)]
            seconds = statistics.median(run.seconds for run in runs)
            print_row([what, f"{seconds:.2f}", f"{max(run.megabytes for run in runs):.0f}"])

        # Building the inputs may compile kernels too, so it gets another cache.
        environment = {**os.environ, "NUMBA_CACHE_DIR": os.path.join(folder, "setup")}
        setup = [sys.executable, "-c", WRITE_INPUTS, str(options.shots), *chosen]
        subprocess.run(setup, cwd=folder, env=environment, check=True)

        print_table(["step", "seconds", "peak MB"], [])
        report("start Python and `import factorbp`", ["-c", "import factorbp"])
        report("start Python and `from factorbp import Decoder`", ["-c", "from factorbp import Decoder"])
        small = predict("--dem", "small.dem", "small.b8")
        report("`predict`, distance-3 surface code, 1,000 shots, empty cache", small, 1)
        report("the same with the kernels cached", small)
        report(
            f"`predict --circuit`, {name}, 1 shot, first use",
            predict("--circuit", "large.stim", "large1.b8"),
            1,
        )
        report("the same again", predict("--circuit", "large.stim", "large1.b8"))
        report(f"{name}, from its detector error model to a first decoded shot", ["-c", TIME_TO_READY])
        # A rare hard shot may need a kernel not yet compiled, and compiling would set the peak.
        measure(folder, *predict("--dem", "large.dem", f"large{options.shots}.b8"))
        for shots in (options.shots, 10 * options.shots):
            report(
                f"`predict --dem`, {name}, {shots:,} shots",
                predict("--dem", "large.dem", f"large{shots}.b8"),
                1,
            )


if __name__ == "__main__":
    main()
