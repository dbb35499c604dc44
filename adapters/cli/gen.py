"""Write a noisy stim memory circuit for a CSS code.

Examples:
  factorbp gen --code gross --rounds 12 --p 0.001 --out gross.stim
  factorbp gen --hx hx.alist --hz hz.alist --rounds 6 --p 0.001 --noise si1000 --basis X

The depth of a round, and the lightest logical error that a search finds in the circuit,
go to standard error.
"""

import argparse
import os
import sys

from factorbp.qec.stabilizer.stabilizer_code import StabilizerCode

from ..circuits.memory import memory_circuit
from ..circuits.rounds import NOISE_MODELS
from ..formats.files import atomic_output
from .code_arguments import add_code_arguments, code_from_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a built-in code; short for --code NAME")
    add_code_arguments(parser)
    parser.add_argument("--rounds", type=int, required=True, metavar="N", help="rounds of checks")
    parser.add_argument("--p", type=float, required=True, help="the strength of the noise")
    parser.add_argument("--basis", type=str.upper, choices=["X", "Z"], default="Z", help="default: Z")
    parser.add_argument(
        "--noise", type=str.lower, choices=list(NOISE_MODELS), default="uniform", help="default: uniform"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for the search (default: 0)")
    parser.add_argument("--out", metavar="FILE", default="-", help="the circuit (default: standard output)")
    parser.add_argument("--quiet", action="store_true", help="skip the search for a logical error")


def run(arguments: argparse.Namespace) -> None:
    if arguments.name is not None:
        if arguments.code is not None:
            raise ValueError(f"got both {arguments.name!r:.60} and --code; name the code once")
        arguments.code = arguments.name
    _, code = code_from_arguments(arguments) or (None, None)
    if not isinstance(code, StabilizerCode):
        raise ValueError("give a CSS code with --code, --hx and --hz, or --stabilizers")
    for flag in ("hx", "hz", "stabilizers"):
        path = getattr(arguments, flag)
        if (
            path
            and os.path.isfile(path)
            and os.path.isfile(arguments.out)
            and os.path.samefile(path, arguments.out)
        ):
            raise ValueError(f"--out and --{flag} both name {path}; write the circuit to another file")
    # Opened first, so that a path that cannot be written is refused before the search.
    with atomic_output(sys.stdout.buffer if arguments.out == "-" else arguments.out) as stream:
        circuit = memory_circuit(
            code,
            rounds=arguments.rounds,
            p=arguments.p,
            basis=arguments.basis,
            noise=arguments.noise,
            seed=arguments.seed,
            report=not arguments.quiet,
        )
        stream.write(f"{circuit}\n".encode())
