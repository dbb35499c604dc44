"""Run `sinter collect` with factorbp, as a user would, and fail unless it decodes well."""

import subprocess
import sys
import tempfile
from pathlib import Path

import sinter
import stim

from factorbp import adapters

SHOTS = 2000
NOISE = 0.003

circuits = {
    "bicycle.stim": adapters.bivariate_bicycle_memory("bb72", rounds=3, p=NOISE),
    "surface.stim": stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=5,
        rounds=5,
        after_clifford_depolarization=NOISE,
        before_measure_flip_probability=NOISE,
    ),
}
with tempfile.TemporaryDirectory() as folder:
    for name, circuit in circuits.items():
        circuit.to_file(str(Path(folder, name)))
    command = [str(Path(sys.executable).absolute().with_name("sinter")), "collect", "--circuits", *circuits]
    command += [
        "--custom_decoders_module_function",
        "factorbp.adapters:sinter_decoders",
        "--decoders",
        "factorbp",
    ]
    command += ["--max_shots", str(SHOTS), "--max_errors", str(SHOTS), "--processes", "2", "--quiet"]
    subprocess.run([*command, "--save_resume_filepath", "stats.csv"], cwd=folder, check=True)
    results = sinter.read_stats_from_csv_files(Path(folder, "stats.csv"))

for result in results:
    print(f"sinter collect, {result.json_metadata['path']}: {result.errors} errors in {result.shots} shots")
# Undecoded, each circuit fails in about a tenth of its shots or more; decoded, in under a hundredth.
if len(results) != len(circuits) or any(
    each.shots < SHOTS or each.errors > 0.03 * each.shots for each in results
):
    raise SystemExit("sinter collect did not decode every circuit well")
