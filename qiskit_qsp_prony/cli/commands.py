"""The subcommands on polynomials and matrices. Each returns its report as a dictionary."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.quantum_info import SparsePauliOp
from scipy.special import expit

from .._checks import EPS, positive_number
from ..applications import linear_systems, spectral
from ..applications.evolution import evolve
from ..applications.exponentials import expm
from ..applications.walks import walk
from ..block_encoding import BlockEncoding, Operand, State, unwrap
from ..encoding.arrays import qubits_for
from ..factorization.search import FLAT_TOL
from ..factorization.solver import find_phases
from ..files import writers
from ..files.angles import read_angles
from ..files.readers import Content, read_matrix_or_sum, read_vector
from ..measurement.calls import moments
from ..plot.curves import density, new_figure
from ..polynomials import targets
from ..polynomials.design import approximate
from ..polynomials.supnorm import sup_norm
from ..polynomials.user_functions import Function
from ..resources.gate_counts import estimate_resources
from ..resources.t_cost import estimate_t_cost
from ..simulation.limits import check_width
from ..synthesis.lcu import PEAK
from ..synthesis.qet import circuit_of_phases
from ..transforms.qet import qet, qsvt
from ..transforms.result import Transformed
from ..transforms.signal import require_hermitian
from ..verification.comparison import verify
from .arguments import TARGETS
from .progress import stage

Report = dict[str, Any]

_PAPER_PEAK = 0.3


def phases(args: Namespace) -> Report:
    """``qsp-prony phases``."""
    writers.check_phases_output(args.output, args.chebyshev)
    peak = args.peak
    if peak is not None and positive_number(peak, "--peak") > 1:
        raise ValueError(f"--peak must be at most 1, not {peak}.")
    with stage("approximating the target"):
        poly = _polynomial(args)
    if args.target is not None:
        peak = peak or (_PAPER_PEAK if args.method == "prony-hankel" else PEAK)
    with stage("finding the phases") as progress:
        scale = peak / (sup_norm(poly.coef) or peak) if peak else 1.0
        solved = find_phases(scale * poly, method=args.method, tol=args.tol, progress=progress)
        found = replace(solved, scale=scale).to_convention(args.convention)
    # A flat peak may have passed the default --tol, with a warning.
    allowed = args.tol if (solved.error or 0) <= args.tol else FLAT_TOL
    if found.error is not None and found.error > allowed:
        raise ValueError(
            f"Rounded to the {args.convention} convention, the angles have an error of "
            f"{found.error:.1e}, above --tol. Raise it, or use --convention wx."
        )
    report = {
        key: getattr(found, key) for key in ("degree", "convention", "method", "error", "scale")
    }
    if args.output is None:
        return report | {"angles": found.angles}
    writers.write_phases(args.output, found)
    return report | {"output": str(args.output)}


def _polynomial(args: Namespace) -> Chebyshev:
    """The coefficients of a file, or the series of a target."""
    if args.target == "sign":
        if not 0 < args.gap < 1:
            raise ValueError(f"--gap must lie between 0 and 1, not {args.gap}.")
        return approximate(np.sign, tol=args.tol, domain=(args.gap, 1), parity="odd", bound=1)
    f = _function(args)
    return f if isinstance(f, Chebyshev) else approximate(f, tol=args.tol)


def circuit(args: Namespace) -> Report:
    """``qsp-prony circuit``, and the applications that give a circuit."""
    sources = args.matrix, getattr(args, "chebyshev", None), getattr(args, "angles", None)
    writers.check_output(args.output, writers.CIRCUIT_SUFFIXES, *sources)
    operator, given = _operator(args)
    with stage("building the circuit"):
        result: BlockEncoding
        if getattr(args, "angles", None):
            result, f, facts = _from_angles(args, given)
            degree, queries, scale = facts["degree"], facts["degree"], 1.0
            tol = args.tol
        else:
            transformed, f = _transform(args, given)
            result = transformed
            degree = transformed.polynomial.degree()
            queries = transformed.num_queries
            scale = transformed.scale
            facts = {
                "error_bound": transformed.error * scale,
                "relative_error_bound": transformed.error,
            }
            tol = args.tol if getattr(args, "degree", None) is None else transformed.error
        resources = estimate_resources(result)
    report: Report = {
        "degree": degree,
        "queries": queries,
        "qubits": resources.num_qubits,
        "system_qubits": result.num_system_qubits,
        "two_qubit_gates": resources.two_qubit_gates,
        "alpha": result.alpha,
    } | facts
    if resources.estimated:
        report["gate_counts"] = "estimated, with each large change of basis as a generic one"
    if args.t_cost:
        with stage("counting the T gates"):
            cost = estimate_t_cost(result, tol=args.tol)
        report |= {"toffolis": cost.toffolis, "rotations": cost.rotations, "t_gates": cost.t_gates}
    if args.verify:
        with stage("simulating the block") as progress:
            checked = verify(result, operator, f, progress=progress)
        error = checked.error
        report |= {"verified_error": error, "verified_relative_error": error / scale}
        report["verified_by"] = f"{checked.probes} probes" if checked.probes else "the whole block"
        # The simulator rounds at every gate.
        gates = resources.two_qubit_gates + resources.rotations
        allowed = tol * scale + EPS * gates * result.alpha
        if not error <= allowed:
            raise ValueError(
                f"Verification found an error of {error:.1e}, above the {allowed:.1e} "
                "allowed. Check that the spectrum is as --domain, --kappa or --gap claim."
            )
    if args.output is not None:
        with stage("writing the circuit"):
            writers.write_circuit(args.output, result.circuit)
        report["output"] = str(args.output)
    return report


def _from_angles(args: Namespace, A: Operand) -> tuple[BlockEncoding, Function, Report]:
    """The circuit of given angles, their polynomial in the units of ``A``, and what to report."""
    phases = read_angles(args.angles, args.convention)
    encoded = unwrap(A) if args.singular_values else require_hermitian(unwrap(A))
    built = circuit_of_phases(encoded, phases)
    return (
        BlockEncoding(built, encoded.oracle.num_system),
        lambda x: phases.evaluate(np.clip(x / encoded.alpha, -1, 1)),
        {"degree": phases.degree, "input_alpha": encoded.alpha, "scale": phases.scale},
    )


def _rows(operator: Content) -> int:
    return int(2**operator.num_qubits if isinstance(operator, SparsePauliOp) else operator.shape[0])


def solve(args: Namespace) -> Report:
    """``qsp-prony solve``."""
    writers.check_output(args.output, writers.VECTOR_SUFFIXES, args.matrix, args.b)
    operator, given = _operator(args)
    rows = _rows(operator)
    b = read_vector(args.b, rows, args.b_name)
    with stage("building and simulating the circuit") as progress:
        solution = linear_systems.solve(
            given,
            b,
            tol=args.tol,
            kappa=args.kappa,
            rcond=args.rcond,
            precondition=args.precondition,
            progress=progress,
        )
    report = {
        "qubits": solution.circuit.num_qubits,
        "alpha": solution.circuit.metadata["alpha"],
        "success_probability": solution.success_probability,
    }
    if args.output is not None:
        writers.write_vector(args.output, solution.x)
        report["output"] = str(args.output)
    return report | {"x": solution.x}


def spectrum(args: Namespace) -> Report:
    """``qsp-prony spectrum``."""
    writers.check_output(args.output, writers.FIGURE_SUFFIXES, args.matrix)
    operator, given = _operator(args)
    rows = _rows(operator)
    state, sampler = _state(args.state, rows), None
    if args.shots is not None:
        from qiskit_aer.primitives import SamplerV2

        check_width(walk(given).circuit.num_qubits + 1, None, "Leave --shots out. ")
        sampler = SamplerV2(seed=0)
    with stage("measuring the moments"):
        found = moments(given, state, args.count, sampler=sampler, shots=args.shots)
    report: Report = {
        "moments": args.count,
        "queries": found.num_queries,
        "centre": found.centre,
        "radius": found.radius,
    }
    if args.output is not None:
        figure = new_figure(None, (7, 3.2))
        density(found, ax=figure.subplots())
        writers.write_figure(args.output, figure)
        report["output"] = str(args.output)
    columns = "energy", "weight", "error"
    return report | {
        "levels": [
            dict(zip(columns, row, strict=True)) for row in np.transpose(found.levels()).tolist()
        ]
    }


def _state(text: str, rows: int) -> State:
    """A string of bits, a vector from its file, or the uniform mixture."""
    if text == "mixed" and not Path(text).is_file():
        return text
    if text.strip("01") or not text:
        return read_vector(Path(text), rows)
    if len(text) != qubits_for((rows,)) or int(text, 2) >= rows:
        raise ValueError(
            f"--state {text} is no basis state of {qubits_for((rows,))} bits below {rows}."
        )
    return text


def _function(args: Namespace) -> Function:
    if args.target is None:
        return Chebyshev(read_vector(args.chebyshev))
    target: Function = getattr(targets, args.target.replace("-", "_"))(
        getattr(args, TARGETS[args.target])
    )
    return target


def _operator(args: Namespace) -> tuple[Content, Operand]:
    """The file's content, and what to hand to the library."""
    any_shape = getattr(args, "singular_values", False) or getattr(args, "rcond", None) is not None
    with stage("reading the matrix"):
        operator = read_matrix_or_sum(args.matrix, square=not any_shape, name=args.name)
    if args.layout is None:
        return operator, operator
    if not isinstance(operator, SparsePauliOp):
        raise ValueError(f"--layout is for a Pauli list, but {args.matrix} holds a matrix.")
    with stage("encoding the Pauli sum") as progress:
        return operator, BlockEncoding.from_operator(
            operator, layout=args.layout, progress=progress
        )


def _transform(args: Namespace, A: Operand) -> tuple[Transformed, Function]:
    """The command's result, and the function to verify it against."""
    if args.command == "evolve":
        result = evolve(A, args.time, tol=args.tol, degree=args.degree, amplify=not args.no_amplify)
        return result, lambda x: np.exp(-1j * args.time * x)
    if args.command == "expm":
        return expm(A, args.time, tol=args.tol), lambda z: np.exp(args.time * z)
    if args.command == "invert":
        result = linear_systems.invert(A, tol=args.tol, kappa=args.kappa, rcond=args.rcond)
        return result, lambda x: np.where(x > (args.rcond or 0) * x.max(), 1 / x, 0)
    if args.command == "project":
        result = spectral.spectral_projector(A, (args.low, args.high), args.gap, tol=args.tol)
        return result, partial(_projected, args, result.polynomial)
    if args.command == "filter":
        result = spectral.filter_eigenstate(A, args.energy, args.gap, tol=args.tol)
        return result, lambda x: abs(x - args.energy) < args.gap / 2
    if args.command == "fermi-dirac":
        result = spectral.fermi_dirac(A, args.beta, args.mu, tol=args.tol)
        return result, lambda x: expit(args.beta * (args.mu - x))
    f = _function(args)
    if args.target == "eigenstate-filter":
        _check_filter_range(args, A)
    if args.singular_values:
        return qsvt(A, f, tol=args.tol, degree=args.degree, domain=args.domain), f
    return qet(
        A, f, tol=args.tol, degree=args.degree, domain=args.domain, method=args.method or "lcu"
    ), f


def _check_filter_range(args: Namespace, A: Operand) -> None:
    """The paper's filter is small on [-1, 1] alone. The other targets are bounded everywhere."""
    encoded = unwrap(A) if args.singular_values else require_hermitian(unwrap(A))
    reach = min(encoded.singular_values.high, np.abs(args.domain or np.inf).max())
    if reach > 1 + 1e-12:
        raise ValueError(
            f"The target eigenstate-filter is meant for [-1, 1], and is huge outside it, but the "
            f"spectrum reaches {reach:.6g}. Use qsp-prony filter --energy 0 --gap {args.gap:g}, "
            "which takes any spectrum."
        )


def _projected(args: Namespace, polynomial: Function, x: np.ndarray) -> np.ndarray:
    """In a gap, any value from 0 to 1 is right."""
    outside = np.maximum(args.low - x, x - args.high)
    return np.where(
        outside <= 0, 1, np.where(outside >= args.gap, 0, np.clip(polynomial(x).real, 0, 1))
    )
