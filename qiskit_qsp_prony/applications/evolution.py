"""Hamiltonian simulation."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Complex, Real

import numpy as np

from .._checks import real_number, tolerance
from .._errors import warn
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.block_encoding import Operand
from ..gates.angles import exact_phase
from ..polynomials import chebyshev
from ..polynomials.approximation import Approximation, approximate_on
from ..polynomials.intervals import Span
from ..synthesis.lcu import LCU
from ..synthesis.two_signals import compile_gqsp
from ..transforms.budget import compile_fit
from ..transforms.scaled_oracle import hermitian_encoding, scaled_oracles
from ..transforms.transformed import Transformed, build_transform

# The series' modulus may dip to this share of its peak, which keeps success above 0.99.
_LEAST_MODULUS = 0.9955


def evolve(H: Operand, time: float, *, tol: float = 1e-10, amplify: bool = True) -> Transformed:
    """Block-encode ``exp(-i H time)``.

    ``alpha`` is at most ``1 + 2 tol``, so the circuit can stand in for the unitary itself: it can
    be repeated on the same ancillas, controlled, and given to Qiskit's ``phase_estimation``. What
    leaks out of the block has an amplitude of about ``sqrt(tol)``, so ``k`` uses err by up to
    ``10 k² tol``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`. The middle of an array's
            spectrum, or a Pauli sum's identity term, becomes a global phase and costs no gates.
        time: Any real number.
        tol: The spectral-norm error allowed.
        amplify: Use the sequence on two signal qubits, which nearly always succeeds. Without it the
            paper's circuit makes two queries fewer and succeeds about one time in four. Its
            ``alpha`` is about 2, so it must not be used as if it were the unitary.
    """
    if isinstance(time, Complex) and not isinstance(time, Real):
        raise TypeError(
            f"time must be a real number, not {time!r}. Imaginary time is not unitary: for "
            "exp(-beta H), call qet(H, lambda x: numpy.exp(-beta * x))."
        )
    time, tol = real_number(time, "time"), tolerance(tol)
    scaled = scaled_oracles(hermitian_encoding(H))[0]
    centre, radius = scaled.span
    tau = abs(time) * radius
    # Where the Bessel coefficients' Airy tail falls to tol.
    needed = tau + (1.5 * math.log(1 / tol)) ** (2 / 3) * (tau / 2) ** (1 / 3)
    check_degree(needed, MAX_CIRCUIT_DEGREE, "Evolve for a shorter time.")
    series = partial(approximate_on, lambda x: np.exp(-1j * time * x), Span(0.0, radius))
    if amplify:
        # Whatever the peak lacks of 1 leaks out of the block, in every use of the circuit.
        compiled = compile_fit(
            scaled, partial(_flat, series), tol, partial(compile_gqsp, headroom=tol / 2)
        )
        if compiled.sequence.alpha > 1 + 2 * tol:
            warn(
                f"The block meets tol, but alpha is 1 + {compiled.sequence.alpha - 1:.0e}, so the "
                "circuit must not be repeated as if it were the unitary. Raise tol for that."
            )
    else:
        compiled = compile_fit(scaled, series, tol, LCU.compile)
    return build_transform(compiled, phase=exact_phase(-centre, time))


def _flat(series: Callable[[float], Approximation], tol: float) -> Approximation:
    """The series, tightened if a loose ``tol`` leaves its modulus too uneven."""
    while True:
        found = series(tol)
        if tol <= 1e-3:
            return found
        moduli = np.abs(chebyshev.sample(found.coef, 16 * len(found.coef) + 256))
        if moduli.min() >= _LEAST_MODULUS * moduli.max():
            return found
        tol = found.error / 2
