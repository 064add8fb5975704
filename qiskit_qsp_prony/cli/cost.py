"""``qsp-prony cost``: the qubits and Toffolis of a molecule's ground energy."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._checks import positive_number
from .._errors import warn
from ..applications.walks import walk
from ..block_encoding import BlockEncoding
from ..files.readers import read_integrals
from ..files.writers import check_output
from ..inputs.molecule.integrals import Integrals
from ..inputs.molecule.squares.determinants import spin_counts
from ..inputs.molecule.squares.fit import fit_squares
from ..inputs.molecule.squares.sum_of_squares import SumOfSquares, is_fit_of
from ..measurement.phase_estimation import PhaseEstimation, phase_estimation
from ..resources.t_cost import estimate_t_cost
from .progress import stage


def cost(args: Namespace) -> dict[str, Any]:
    """Encode the molecule, and count one shot of phase estimation."""
    precision = positive_number(args.precision, "--precision")
    tol = 0.6 * precision if args.tol is None else positive_number(args.tol, "--tol")
    with stage("reading the integrals"):
        integrals = read_integrals(args.integrals)
    encode = _as_squares if args.squares or args.fit else _as_sparse
    H, estimation, of_matrix, more = encode(args, integrals, tol)
    with stage("counting the gates"):
        whole, step = estimate_t_cost(estimation), estimate_t_cost(walk(H))
    return {
        "orbitals": len(integrals.one_body),
        "electrons": integrals.electrons,
        "radius": estimation.radius,
        "effective_radius": estimation.effective_radius,
        "qubits": whole.num_qubits,
        "queries": estimation.num_queries,
        "toffolis_per_query": step.toffolis,
        "toffolis": whole.toffolis,
        "parts": whole.parts,
        "rotations": whole.rotations,
        "t_gates": whole.t_gates,
        "phase_estimation_error": estimation.precision - sum(of_matrix.values()),
        **of_matrix,
        "total_error": estimation.precision,
        **more,
    }


_Encoded = tuple[BlockEncoding, PhaseEstimation, dict[str, float], dict[str, Any]]


def _as_sparse(args: Namespace, integrals: Integrals, tol: float) -> _Encoded:
    with stage("optimising the orbitals") as progress:
        H = BlockEncoding.from_integrals(
            *integrals,
            tol=tol,
            optimize=not args.no_optimize,
            max_qubits=args.max_qubits,
            progress=progress,
        )
    size = len(integrals.one_body)
    up, down = (("1" * count).zfill(size) for count in spin_counts(integrals.electrons))
    with stage("building the circuit"):
        estimation = phase_estimation(H, down + up, precision=args.precision)
    advice = {"note": "--squares fits a sum of squares, which is cheaper for a large molecule"}
    return H, estimation, {"truncation_error": H.truncation_error}, advice


def _as_squares(args: Namespace, integrals: Integrals, tol: float) -> _Encoded:
    if args.no_optimize:
        raise ValueError("--no-optimize is for the sparse oracle. Leave it out for a fit.")
    if args.fit is not None and args.fit.exists():
        fit = _saved_fit(args.fit, integrals, tol)
    else:
        check_output(args.fit, (".json",))
        with stage("fitting the squares") as progress:
            fit = fit_squares(*integrals, tol=tol, progress=progress)
        if args.fit is not None:  # It is saved before anything else can fail.
            fit.save(args.fit)
    with stage("building the circuit"):
        H = BlockEncoding.from_squares(fit, max_qubits=args.max_qubits)
        estimation = phase_estimation(H, fit.state, precision=args.precision, energy=fit.energy)
    facts = {"fit_judged_by": "an estimate" if fit.is_estimate else "full CI"}
    return (
        H,
        estimation,
        {"fit_error": fit.energy_error},
        facts | {"shape": fit.shape, "bits": fit.bits},
    )


def _saved_fit(path: Path, integrals: Integrals, tol: float) -> SumOfSquares:
    fit = SumOfSquares.load(path)
    if not is_fit_of(fit, integrals):
        raise ValueError(f"{path} is the fit of another molecule. Give --fit a new name.")
    if fit.is_estimate:
        warn(f"The error of the fit in {path}, {fit.energy_error:.1e}, is an estimate.")
    elif fit.energy_error > tol:
        raise ValueError(
            f"The fit in {path} has an error of {fit.energy_error:.1e}, above --tol {tol:g}. Raise "
            "--tol, or give --fit a new name."
        )
    return fit
