"""``funm`` and ``expm``: functions of any square matrix, to a tolerance relative to the answer."""

import cmath
import math
from functools import partial
from numbers import Complex

import numpy as np
from scipy import special

from .._checks import DEFAULT_TOL, tolerance
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding import algebra
from ..encoding.block_encoding import BlockEncoding, Operand, unwrap, wrap
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.hermiticity import with_hermiticity
from ..matrices import spectrum
from ..polynomials.functions import Function, call
from ..polynomials.taylor import least_modulus
from ..transforms.answer_norm import relative_to_answer
from ..transforms.discs import disc_of, on_disc
from ..transforms.functions import qet
from ..transforms.transformed import Transformed, with_fields
from .evolution import evolve
from .simulations import KERNEL_NORM, Part, combine_simulations, kernel_reach, quadrature

# The share of tol that a dropped part of the exponent may take.
_NEGLIGIBLE = 1e-3
_LARGEST_EXPONENT = 700


def funm(A: Operand, f: Function, *, tol: float = DEFAULT_TOL) -> Transformed:
    """Block-encode ``f(A)`` for any square matrix, as ``scipy.linalg.funm`` computes it.

    The circuit applies the Taylor series of ``f`` on the disc ``|z - c| <= r``, where ``r`` is the
    ``alpha`` of ``A - c I``. Its own ``alpha`` is the peak of ``|f|`` there. The matrix may be
    defective. For a Hermitian matrix this is :func:`qet`, which needs ``f`` only on the real line.

    Args:
        A: A square array, sparse matrix, Pauli sum or :class:`BlockEncoding`.
        f: A function of a complex number, analytic on the disc.
        tol: The spectral-norm error allowed, relative to the norm of ``f(A)``. Where that cannot be
            found, it is relative to the result's ``scale``. A warning says if the result may be all
            error, or almost never succeeds.

    Raises:
        ValueError: ``A`` is not square, or ``f`` has a pole or a cut on the disc.

    Example:
        >>> np.allclose(qsp.funm([[4, 1], [0, 4]], np.sqrt).to_matrix(), [[2, 0.25], [0, 2]])
        True
    """
    encoded, tol = _square(A), tolerance(tol)
    if encoded.hermitian:
        return _of_hermitian(encoded, lambda x: call(f, x + 0j), tol)
    disc, _ = disc_of(encoded)
    return relative_to_answer(partial(on_disc, encoded, f), tol, least_modulus(f, disc))


def expm(A: Operand, time: complex = 1.0, *, tol: float = DEFAULT_TOL) -> Transformed:
    """Block-encode ``exp(time * A)`` for any square matrix, as ``scipy.linalg.expm`` computes it.

    This solves ``du/dt = A u``. It takes the route with the least queries times ``alpha``: the
    Taylor series of :func:`funm`, which suits diffusion, or a linear combination of Hamiltonian
    simulations, which suits damped oscillations. A Hermitian or anti-Hermitian exponent takes the
    circuit of :func:`qet` or :func:`evolve`.

    Args:
        A: A square array, sparse matrix, Pauli sum or :class:`BlockEncoding`.
        time: A real or complex number. For a Hamiltonian that is not Hermitian, it is ``-1j * t``.
        tol: As for :func:`funm`.

    Raises:
        ValueError: ``A`` is not square, or the answer or the degree is out of range.

    Example:
        >>> np.allclose(qsp.expm([[0, 1], [0, 0]], 2.0).to_matrix(), [[1, 2], [0, 1]])
        True
    """
    if isinstance(time, bool) or not isinstance(time, Complex):
        raise TypeError(f"time must be a real or complex number, not {time!r:.40}.")
    if not cmath.isfinite(time):
        raise ValueError(f"time must be finite, not {time}.")
    encoded, time, tol = _square(A), complex(time), tolerance(tol)
    if encoded.hermitian:
        return _exp_of_hermitian(encoded, time, 0, tol)
    # The exponent is -(L + iH), for Hermitian L and H.
    (real, uses), (imaginary, _) = (algebra.hermitian_part(encoded, w * time) for w in (-1, 1j))
    damping, hamiltonian = Part.of(real), Part.of(imaginary)
    # A part that is only rounding counts as error. Its centre is a mere factor, and is kept.
    if (dropped := damping.radius + abs(damping.centre)) <= _NEGLIGIBLE * tol:
        return _exp_of_hermitian(imaginary, -1j, 0, tol, dropped)
    if damping.radius <= _NEGLIGIBLE * tol:
        return _exp_of_hermitian(imaginary, -1j, -damping.centre, tol, damping.radius)
    if hamiltonian.radius <= _NEGLIGIBLE * tol:
        shift = -1j * hamiltonian.centre
        return _exp_of_hermitian(real, -1, shift, tol, hamiltonian.radius)
    build = partial(_exponential, encoded, time, damping, hamiltonian, max(1, 2 * uses))
    return relative_to_answer(build, tol, math.exp(min(0, -damping.high)))


def _exponential(
    encoded: EncodedMatrix, time: complex, damping: Part, hamiltonian: Part, uses: int, tol: float
) -> Transformed:
    """Take the cheaper route. One query of the simulations' generator counts as ``uses``."""
    disc, digits = disc_of(encoded)[0], math.log(1 / tol)
    reach = abs(time) * disc.radius
    exponent = (time * disc.centre).real + reach
    # The routes are compared at the same absolute error.
    degree = _taylor_degree(reach, digits + max(0.0, min(exponent + damping.low, 30.0)))
    queries = uses * (kernel_reach(tol) * damping.radius + hamiltonian.radius + digits)
    if math.log(queries * KERNEL_NORM) - damping.low < math.log(max(1, degree)) + exponent:
        check_degree(queries / uses, MAX_CIRCUIT_DEGREE, "Use a shorter time.")
        _check_exponent(-damping.low)
        if grid := quadrature(damping.high - damping.low, 0.8 * tol):
            result = combine_simulations(damping, hamiltonian, grid, 0.3 * tol)
            return with_fields(result, num_queries=uses * result.num_queries)
    check_degree(degree, MAX_CIRCUIT_DEGREE, "Use a shorter time.")
    _check_exponent(exponent)
    return on_disc(encoded, lambda z: np.exp(time * z), tol)


def _taylor_degree(reach: float, digits: float) -> float:
    """Where the tail of ``exp(reach)``, a Poisson distribution's, falls to ``exp(-digits)``."""
    bound = reach + math.sqrt(2 * reach * digits) + digits
    if not bound < MAX_CIRCUIT_DEGREE:
        return bound - digits / 2
    tails = special.gammainc(np.arange(1, bound + 2), reach)
    return float(np.argmax(tails <= math.exp(-digits)))


def _exp_of_hermitian(
    encoded: EncodedMatrix, time: complex, shift: complex, tol: float, dropped: float = 0.0
) -> Transformed:
    """``exp(time A + shift)``. An exponent of norm ``dropped`` was left out."""
    if not time.real and not shift:
        result = evolve(wrap(BlockEncoding, encoded), -time.imag, tol=tol - 2 * dropped)
    else:
        _check_exponent(float((time.real * encoded.spectrum.ends).max()) + shift.real)
        result = _of_hermitian(encoded, lambda x: np.exp(time * x + shift), tol - 2 * dropped)
    return with_fields(result, error=result.error + 2 * dropped)


def _of_hermitian(encoded: EncodedMatrix, f: Function, tol: float) -> Transformed:
    known, encoding = encoded.spectrum, wrap(BlockEncoding, encoded)
    values = np.r_[known.values, known.ends[0] if known.estimate is None else []]
    least = float(np.abs(call(f, values)).max()) if len(values) else 0.0
    return relative_to_answer(lambda inner: qet(encoding, f, tol=inner, method="gqsp"), tol, least)


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > _LARGEST_EXPONENT:
        raise ValueError(
            f"The result's alpha would be about exp({exponent:.3g}), outside the range of a "
            "double. Use a shorter time, or shift A by a multiple of the identity."
        )


def _square(A: Operand) -> EncodedMatrix:
    encoded = unwrap(A)
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(
            f"The matrix is not square: its shape is {encoded.shape}. Use qsvt() to transform its "
            "singular values."
        )
    return with_hermiticity(encoded) if encoded.operator.work <= spectrum.CHEAP_WORK else encoded
