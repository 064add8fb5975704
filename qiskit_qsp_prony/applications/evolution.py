"""Hamiltonian simulation."""

import math
from fractions import Fraction
from functools import partial
from numbers import Complex, Real

import numpy as np

from .._checks import real_number, tolerance
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.block_encoding import Operand
from ..polynomials.approximation import approximate_on
from ..polynomials.intervals import Span
from ..synthesis.amplification import Amplified
from ..synthesis.lcu import PEAK, split
from ..transforms.budget import design
from ..transforms.building import build
from ..transforms.choice import counting
from ..transforms.transformed import Transformed
from ..transforms.views import hermitian_encoding, views

# A looser polynomial would be too far from a unitary for one round to reach 0.99.
_LOOSEST_AMPLIFIED = 0.02


def evolve(H: Operand, time: float, *, tol: float = 1e-10, amplify: bool = True) -> Transformed:
    """Block-encode ``exp(-i H time)``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`. The middle of an array's
            spectrum, or a Pauli sum's identity term, becomes a global phase and costs no gates.
        time: Any real number.
        tol: The spectral-norm error allowed.
        amplify: Raise the success probability from about 0.25 to above 0.99, by one round of
            oblivious amplitude amplification. That triples the oracle calls.
    """
    if isinstance(time, Complex) and not isinstance(time, Real):
        raise TypeError(
            f"time must be a real number, not {time!r}. Imaginary time is not unitary: for "
            "exp(-beta H), call qet(H, lambda x: numpy.exp(-beta * x))."
        )
    time, tol = real_number(time, "time"), tolerance(tol)
    view = views(hermitian_encoding(H))[0]
    centre, radius = view.span
    tau = abs(time) * radius
    # Where the Bessel coefficients' Airy tail falls to tol.
    needed = tau + (1.5 * math.log(1 / tol)) ** (2 / 3) * (tau / 2) ** (1 / 3)
    check_degree(needed, MAX_CIRCUIT_DEGREE, "Evolve for a shorter time.")
    if amplify:
        tol = min(tol, _LOOSEST_AMPLIFIED)
        tol -= 2 * tol**2
    plan = design(
        view,
        partial(approximate_on, lambda x: np.exp(-1j * time * x), Span(0.0, radius)),
        tol,
        (lambda coef: Amplified(split(coef, 2 / PEAK).parts)) if amplify else split,
    )
    if amplify:  # To first order, amplification passes an error on at most unchanged.
        plan = counting(plan, 2 * plan.error**2)
    # The product is taken exactly: a large centre would round the phase by far more than tol.
    turn = -centre * time
    phase = float(
        np.angle(
            np.exp(1j * turn)
            * np.exp(1j * float(-Fraction(centre) * Fraction(time) - Fraction(turn)))
        )
    )
    return build(plan, phase=phase)
