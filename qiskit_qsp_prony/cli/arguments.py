"""The command line's grammar."""

import argparse
import math
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._checks import DEFAULT_PHASES_TOL, DEFAULT_TOL

# Each of the paper's targets, with its one parameter.
TARGETS = {
    "cosine": "tau",
    "sine": "tau",
    "eigenstate-filter": "gap",
    "reciprocal": "kappa",
    "fermi-dirac": "beta",
}
# The sign function is fitted for its phases alone. A circuit gets it from the project command.
PHASES_TARGETS = TARGETS | {"sign": "gap"}
_CONVENTIONS = ["wx", "wx-imag", "reflection"]


class UsageError(Exception):
    """The arguments do not make a command."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")  # Or -1e-3 is an option.

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def parse(argv: list[str] | None) -> argparse.Namespace:
    """The parsed arguments, with the subcommand's name in ``command``."""
    parser = _Parser(prog="qsp-prony", description="Phases and circuits for functions of matrices.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(
        name: str, summary: str, tol: float | None, output: str | None
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        if tol is not None:
            sub.add_argument(
                "--tol", type=float, default=tol, help=f"error allowed (default {tol:g})"
            )
        if output is not None:
            flags = ["-o", "--output", *["--plot"] * (name == "spectrum")]
            sub.add_argument(*flags, type=Path, metavar="FILE", help=f"write {output}")
        sub.add_argument("--json", action="store_true", help="report as JSON")
        if name not in ("phases", "cost"):
            sub.add_argument("matrix", type=Path, help="a matrix or a Pauli sum")
            sub.add_argument("--name", help="the matrix, if a .npz or .mat file holds several")
            sub.add_argument(
                "--layout",
                choices=["binary", "unary", "grouped", "alias"],
                help="for a Pauli sum (default: a narrow one)",
            )
        return sub

    def circuit_command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = command(name, summary, DEFAULT_TOL, "the circuit, as .qpy or .qasm")
        if name in ("circuit", "evolve"):
            sub.add_argument("--degree", type=int, help="the highest degree, in place of --tol")
        sub.add_argument("--verify", action="store_true", help="simulate the block and compare")
        sub.add_argument(
            "--t-cost", action="store_true", help="count Toffolis and T gates, at --tol"
        )
        return sub

    sub = command(
        "phases",
        "Find the phases of a target or a polynomial.",
        DEFAULT_PHASES_TOL,
        "JSON, or the angles as .npy",
    )
    _add_function(sub, PHASES_TARGETS)
    sub.add_argument(
        "--peak",
        type=float,
        help="scale to this peak (default: 0.99 for a target, or 0.3 with prony-hankel; "
        "coefficients are left as they are)",
    )
    sub.add_argument(
        "--method", choices=["auto", "prony", "prony-hankel", "newton"], default="auto"
    )
    sub.add_argument("--convention", choices=_CONVENTIONS, default="wx")

    sub = circuit_command("circuit", "Build the circuit of f(A).")
    _add_function(sub, TARGETS).add_argument(
        "--angles", type=Path, metavar="FILE", help="a phases file, or a row or column of angles"
    )
    sub.add_argument("--convention", choices=_CONVENTIONS, help="that of bare --angles")
    sub.add_argument("--method", choices=["lcu", "gqsp"], help="for eigenvalues (default lcu)")
    sub.add_argument("--singular-values", action="store_true", help="transform those (QSVT)")
    sub.add_argument(
        "--domain",
        type=float,
        nargs=2,
        action="append",
        metavar=("LOW", "HIGH"),
        help="an interval that holds the spectrum; repeat it for several",
    )

    sub = circuit_command("evolve", "Build the circuit of exp(-i H time).")
    sub.add_argument("--time", type=float, required=True)
    sub.add_argument(
        "--no-amplify",
        action="store_true",
        help="the paper's circuit, which succeeds one time in four",
    )

    sub = circuit_command("expm", "Build the circuit of exp(time A), for any square matrix.")
    sub.add_argument(
        "--time", type=complex, default=1.0, help="real, or complex as -2j (default 1)"
    )

    sub = circuit_command("filter", "Build the projector on one eigenvalue.")
    sub.add_argument("--energy", type=float, required=True, help="the eigenvalue")
    sub.add_argument("--gap", type=float, required=True, help="its distance from the others")

    sub = circuit_command("project", "Build the projector on the eigenvalues from --low to --high.")
    sub.add_argument("--low", type=float, default=-math.inf, help="(default -inf)")
    sub.add_argument("--high", type=float, default=math.inf, help="(default inf)")
    sub.add_argument("--gap", type=float, required=True, help="the transition beyond each end")

    sub = circuit_command("fermi-dirac", "Build the circuit of 1 / (1 + exp(beta (H - mu))).")
    sub.add_argument("--beta", type=float, required=True, help="inverse temperature")
    sub.add_argument("--mu", type=float, default=0.0, help="chemical potential (default 0)")

    invert = circuit_command("invert", "Build the circuit of the inverse of A.")
    solve = command("solve", "Solve A x = b on a simulator.", 1e-6, "x, as .npy, .txt or .csv")
    solve.add_argument("b", type=Path, help="a row or a column of numbers")
    solve.add_argument("--b-name", help="b, if a .npz or .mat file holds several vectors")
    solve.add_argument(
        "--precondition", choices=["diagonal"], help="scale the rows and columns of a matrix first"
    )
    for sub in (invert, solve):
        sub.add_argument("--kappa", type=float, help="alpha over the smallest singular value")
        sub.add_argument("--rcond", type=float, help="for the pseudo-inverse: the relative cut-off")

    sub = command(
        "spectrum", "Find the energies that a state holds.", None, "the plot, as .png, .pdf or .svg"
    )
    sub.add_argument(
        "--state",
        required=True,
        help="bits such as 0011, with qubit 0 last; a vector's file; or mixed, for all levels",
    )
    sub.add_argument("--count", type=int, default=64, help="how many moments (default 64)")
    sub.add_argument("--shots", type=int, help="sample each moment on Aer (default: exact moments)")

    sub = command(
        "cost", "Count the qubits and Toffolis for a molecule's ground energy.", None, None
    )
    sub.add_argument("integrals", type=Path, help="an FCIDUMP file")
    sub.add_argument(
        "--precision",
        type=float,
        default=1e-3,
        help="the root-mean-square error of phase estimation, in hartree (default 0.001)",
    )
    sub.add_argument(
        "--tol",
        type=float,
        help="how far truncation or the fit may move the energy (default 0.6 times --precision)",
    )
    sub.add_argument(
        "--no-optimize", action="store_true", help="keep the orbitals, and apply no shift"
    )
    sub.add_argument(
        "--squares", action="store_true", help="fit a sum of squares, in place of the sparse oracle"
    )
    sub.add_argument(
        "--fit", type=Path, help="as --squares, and keep the fit in this .json file, or reuse it"
    )
    sub.add_argument("--max-qubits", type=int, help="the most qubits that the oracle may take")

    args = parser.parse_args(argv)
    if "target" in args:
        _check_parameters(args)
    return args


def _add_function(
    parser: argparse.ArgumentParser, targets: dict[str, str]
) -> argparse._MutuallyExclusiveGroup:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--target",
        type=lambda name: name.replace("_", "-"),
        choices=list(targets),
        help="a function by name",
    )
    source.add_argument("--chebyshev", type=Path, metavar="FILE", help="coefficients, from T_0 up")
    for parameter in dict.fromkeys(targets.values()):
        names = " and ".join(name for name, own in targets.items() if own == parameter)
        parser.add_argument(f"--{parameter}", type=float, help=f"for {names}")
    return source


def _check_parameters(args: argparse.Namespace) -> None:
    angles = getattr(args, "angles", None)
    if args.command == "circuit" and args.convention and not angles:
        raise UsageError("--convention has no meaning without --angles.")
    if args.command == "circuit" and args.method and (angles or args.singular_values):
        raise UsageError("--method has no meaning for --angles or --singular-values.")
    if angles and args.degree is not None:
        raise UsageError("--degree has no meaning for --angles, whose polynomial is fixed.")
    if angles and args.domain:
        raise UsageError("--domain has no meaning for --angles, whose polynomial is fixed.")
    source = args.target or ("--angles" if angles else "--chebyshev")
    needed = PHASES_TARGETS.get(args.target)
    if needed and getattr(args, needed) is None:
        raise UsageError(f"--target {args.target} needs --{needed}.")
    for parameter in TARGETS.values():
        if parameter != needed and getattr(args, parameter) is not None:
            raise UsageError(f"--{parameter} has no meaning for {source}.")
