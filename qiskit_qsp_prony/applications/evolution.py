"""Hamiltonian simulation."""

import math
from fractions import Fraction
from numbers import Complex, Real

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from .._checks import real_number, tolerance
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.arrays import as_matrix
from ..encoding.block_encoding import BlockEncoding, Operand, inside
from ..encoding.encoded import Encoded
from ..polynomials.approximation import approximate_on
from ..synthesis.lcu import PEAK
from ..transforms.pipeline import build, design, hermitian_encoding
from ..transforms.transformed import Transformed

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
    encoding, centre, moves = _centred(H)
    rate = time if moves else 0.0
    tau = abs(rate) * encoding.alpha
    # Where the Bessel coefficients' Airy tail falls to tol.
    needed = tau + (1.5 * math.log(1 / tol)) ** (2 / 3) * (tau / 2) ** (1 / 3)
    check_degree(needed, MAX_CIRCUIT_DEGREE, "Evolve for a shorter time.")
    if amplify:
        tol = min(tol, _LOOSEST_AMPLIFIED)
        tol -= 2 * tol**2
    plan = design(
        encoding,
        lambda share: approximate_on(lambda x: np.exp(-1j * rate * x), encoding.alpha, share),
        tol,
        least_alpha=2 / PEAK if amplify else 0.0,
        repeats=3 if amplify else 1,
    )
    # The product is taken exactly: a large centre would round the phase by far more than tol.
    turn = -centre * time
    phase = float(
        np.angle(
            np.exp(1j * turn)
            * np.exp(1j * float(-Fraction(centre) * Fraction(time) - Fraction(turn)))
        )
    )
    return build(encoding, plan, amplify=amplify, centre=centre, phase=phase)


def _centred(H: Operand) -> tuple[Encoded, float, bool]:
    """The encoding of ``H`` less a multiple of the identity, the multiple, and if any is left."""
    encoding = hermitian_encoding(H)
    spectrum = encoding.spectrum
    if isinstance(H, SparsePauliOp):
        acts = (H.paulis.x | H.paulis.z).any(axis=1)
        if acts.all():
            return encoding, 0.0, True
        # The imaginary parts are rounding beside the whole sum, but may not be beside the rest.
        weights = np.asarray(SparsePauliOp(H.paulis, H.coeffs).coeffs, dtype=complex).real
        centre = float(weights[~acts].sum())
        if not acts.any():
            return encoding, centre, False
        rest = SparsePauliOp(PauliList.from_symplectic(H.paulis.z, H.paulis.x)[acts], weights[acts])
        return inside(rest), centre, True
    if isinstance(H, BlockEncoding) or spectrum is None:
        return encoding, 0.0, True
    centre = float(spectrum.min() / 2 + spectrum.max() / 2)
    matrix = as_matrix(H)
    shifted = (matrix + matrix.conj().T) / 2 - centre * np.eye(len(matrix))
    return inside(shifted), centre, bool(shifted.any())
