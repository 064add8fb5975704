"""Matrix inversion, and linear systems."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp
from scipy import sparse

from .._checks import EPS, positive_number, shown, tolerance
from .._errors import ConvergenceError
from ..encoding.arrays import as_matrix, norm
from ..encoding.block_encoding import BlockEncoding, Operand, inside, wrap
from ..encoding.encoded import Encoded
from ..encoding.states import Vector, after_state, as_vector, simulate
from ..polynomials import intervals, optimal
from ..polynomials.fitting import fit_on
from ..simulation import aer
from ..transforms.building import build
from ..transforms.choice import Probes, Way, choose
from ..transforms.claims import count_outside, report
from ..transforms.transformed import Transformed
from ..transforms.views import plain_view, views


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What :func:`solve` returns.

    Attributes:
        x: The solution, with its true norm and sign. It is real if the arrays given were.
        success_probability: The chance that the circuit's ancillas all read zero.
        circuit: The preparation of ``b``, then the inverse of ``A``.
    """

    x: np.ndarray
    success_probability: float
    circuit: QuantumCircuit

    def __repr__(self) -> str:
        x = np.array2string(self.x, precision=6, threshold=8, separator=", ", max_line_width=999)
        return f"Solution(x={x}, success_probability={self.success_probability:.3g})"


def invert(A: Operand, *, tol: float = 1e-10, kappa: float | None = None) -> Transformed:
    """Block-encode the inverse of a square matrix, with a minimax polynomial for ``1/x``.

    A definite matrix takes about ``sqrt(kappa)`` times fewer calls than any other.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`; it need not be Hermitian.
        tol: The spectral-norm error allowed, relative to the norm of the inverse; or to
            ``kappa / alpha``, where the spectrum is not known.
        kappa: An upper bound on the encoding's ``alpha`` over the smallest singular value. For an
            array that is the condition number. It is found if the spectrum is known.
    """
    tol = tolerance(tol)
    encoded = inside(A)
    return _invert(encoded, _least_value(encoded, kappa), tol)


def solve(A: Operand, b: Vector, *, tol: float = 1e-6, kappa: float | None = None) -> Solution:
    """Solve ``A x = b``: prepare ``b``, apply :func:`invert`, and simulate the circuit on Aer.

    Args:
        A: As for :func:`invert`.
        b: A real or complex vector, not zero.
        tol: The error allowed in ``x``, relative to its norm.
        kappa: As for :func:`invert`.
    """
    tol = tolerance(tol)
    encoded = inside(A)
    least = _least_value(encoded, kappa)
    oracle = views(encoded)[0].encoded.oracle
    aer.check_width(oracle.num_qubits + 1, None, encoded.narrower)
    b = as_vector(b, oracle.num_system, encoded.shape[0], "b")
    kappa = max(1.0, encoded.singular_values.high / least)
    try:
        # The norm of x can be kappa times smaller than that of the inverse times b.
        inverse = _invert(encoded, least, tol / kappa)
    except ConvergenceError as error:
        reached = error.reached * kappa
        raise ConvergenceError(
            f"At kappa = {kappa:.4g} rounding limits x to a relative error of {reached:.1e}, above "
            f"tol={tol:g}. {'Raise tol, or lower' if reached < 0.5 else 'Lower'} kappa by "
            "preconditioning.",
            reached,
        ) from None
    circuit, size = after_state(inside(inverse), inverse.circuit, b)
    x, probability = simulate(inside(inverse), circuit, size)
    known = encoded.singular_values
    if known.low < least * (1 - 1e-9) and not known.strict:  # Nothing has confirmed kappa.
        residual = norm(wrap(BlockEncoding, encoded).apply(x).state - b) / size if x.any() else 1.0
        if residual > 2 * tol:
            raise ValueError(
                f"The solution leaves a relative residual of {residual:.1e}: kappa="
                f"{encoded.alpha / least:g} is too small, or the matrix is singular. Raise kappa."
            )
    if not isinstance(A, BlockEncoding | SparsePauliOp | Pauli) and np.isrealobj(b):
        entries = sparse.coo_array(A).data if sparse.issparse(A) else as_matrix(A)
        x = x if np.imag(entries).any() else x.real
    return Solution(x, probability, circuit)


def _invert(encoded: Encoded, least: float, tol: float) -> Transformed:
    """The inverse, for singular values from ``least`` up."""
    spectrum, alpha = encoded.spectrum(), encoded.alpha
    odd = Way(plain_view(encoded), partial(optimal.inverse, alpha / least, alpha))
    ways = [*_hermitian_ways(encoded, least, tol), odd]
    wrong = np.abs(spectrum.values) < least * (1 - 1e-9)
    plan = choose(ways, tol, Probes(np.empty(0), np.empty(0)), spectrum.ends)
    domain = np.array([[-np.inf, -least], [least, np.inf]])
    return build(
        count_outside(plan, np.reciprocal, spectrum.values[wrong], domain, spectrum), "inverse"
    )


def _hermitian_ways(encoded: Encoded, least: float, tol: float) -> list[Way]:
    """Polynomials of no parity, which need not cover the mirror image of the spectrum."""
    view, spectrum = views(encoded)[0], encoded.spectrum()
    if not encoded.hermitian:
        return []
    sides = []
    for sign, far in ((-1, spectrum.low), (1, spectrum.high)):
        own = sign * spectrum.values[sign * spectrum.values > 0]
        near = max(least, own.min() if spectrum.complete and len(own) else 0)
        if sign * far >= near * (1 - 1e-9):
            sides.append((sign, near, max(near, sign * far)))
    ways = []
    if len(sides) == 1:
        sign, near, _ = sides[0]
        ways.append(Way(view, partial(optimal.definite_inverse, view.span, sign * near)))
        low, high = view.span.ends[0]
        if min(sign * low, sign * high) >= -1e-12 * view.span.radius:
            return ways
    domain = intervals.merge(np.array([sorted((s * near, s * far)) for s, near, far in sides]))
    # The odd polynomial is the best there is for a spectrum and a range that are symmetric.
    if len(sides) == 1 or (sides and (view.span.centre or max(s[1] for s in sides) > 1.3 * least)):
        ways.append(Way(view, partial(fit_on, np.reciprocal, view.span, domain, None)))
    return ways


def _least_value(encoded: Encoded, kappa: float | None) -> float:
    """A bound under the singular values: their own least where it is known, or else the claim."""
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(
            f"The matrix is not square: its shape is {encoded.shape}. For a pseudo-inverse, call "
            "qsvt() on its adjoint with 1/x and a domain."
        )
    if kappa is not None and positive_number(kappa, "kappa") < 1:
        raise ValueError(f"kappa is too small: it is at least 1 for every matrix, not {kappa}.")
    alpha, known = encoded.alpha, encoded.singular_values
    least = min(known.low, alpha)
    singular = least <= max(len(known.values), 4) * EPS * alpha
    if singular and known.complete and (known.strict or kappa is None):
        raise ValueError(
            f"The matrix is singular: its smallest singular value is {least:.3g}. Remove the "
            "dependent rows, or regularise it."
        )
    if kappa is None:
        if singular:
            raise ValueError(
                "kappa cannot be found without the spectrum. Pass kappa = alpha / (the smallest "
                f"singular value), or any larger number; here alpha = {alpha:.6g}."
            )
        return least
    smallest = known.values.min(initial=np.inf)
    if smallest < alpha / kappa * (1 - 1e-9):
        needs = (
            "is singular"
            if singular and known.complete
            else f"needs {shown(alpha / smallest, up=True)}"
        )
        report(known, f"kappa={kappa:g} is too small: the matrix {needs}. Raise it, or omit it.")
        return alpha / kappa
    return least if known.complete else max(least, alpha / kappa)
