"""``funm`` and ``expm``: functions of any square matrix, to a tolerance relative to the answer."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from numbers import Complex

import numpy as np

from .._checks import DEFAULT_TOL, tolerance
from .._errors import ConvergenceError, quietly, warn
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding import algebra
from ..encoding.block_encoding import BlockEncoding, Operand, unwrap, wrap
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.hermiticity import with_hermiticity
from ..matrices import spectrum
from ..matrices.arrays import norm
from ..matrices.operators import multiply
from ..polynomials.functions import Function, call
from ..transforms.discs import disc_of, on_disc
from ..transforms.functions import qet
from ..transforms.transformed import Transformed
from .evolution import evolve
from .simulations import KERNEL_NORM, Part, combine_simulations, kernel_reach, quadrature

_FINEST_TOL = 1e-13
_LEAST_SUCCESS = 1e-6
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
    return _relative(partial(on_disc, encoded, f), tol, _least_modulus(f, *disc))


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
    (damping, uses), (hamiltonian, _) = (
        algebra.hermitian_part(encoded, weight * time) for weight in (-1, 1j)
    )
    parts = Part.of(damping), Part.of(hamiltonian)
    # A part that is only rounding counts as error.
    if (dropped := parts[0].radius + abs(parts[0].centre)) <= 1e-3 * tol:
        return _exp_of_hermitian(hamiltonian, -1j, 0, tol, dropped)
    if (dropped := parts[0].radius) <= 1e-3 * tol:
        return _exp_of_hermitian(hamiltonian, -1j, -parts[0].centre, tol, dropped)
    if (dropped := parts[1].radius) <= 1e-3 * tol:
        return _exp_of_hermitian(damping, -1, -1j * parts[1].centre, tol, dropped)
    return _relative(
        partial(_exponential, encoded, time, *parts, max(1, 2 * uses)),
        tol,
        math.exp(min(0, -parts[0].high)),
    )


def _exponential(
    encoded: EncodedMatrix, time: complex, damping: Part, hamiltonian: Part, uses: int, tol: float
) -> Transformed:
    """Take the cheaper route. One query of the simulations' generator counts as ``uses``."""
    disc, digits = disc_of(encoded)[0], math.log(1 / tol)
    reach = abs(time) * disc.radius
    degree, exponent = (
        reach + math.sqrt(2 * reach * digits) + digits / 2,
        (time * disc.centre).real + reach,
    )
    queries = uses * (kernel_reach(tol) * damping.radius + hamiltonian.radius + digits)
    if math.log(queries * KERNEL_NORM) - damping.low < math.log(degree) + exponent:
        check_degree(queries / uses, MAX_CIRCUIT_DEGREE, "Use a shorter time.")
        _check_exponent(-damping.low)
        if grid := quadrature(damping.high - damping.low, 0.8 * tol):
            result = combine_simulations(damping, hamiltonian, grid, 0.3 * tol)
            return _with(result, num_queries=uses * result.num_queries)
    check_degree(degree, MAX_CIRCUIT_DEGREE, "Use a shorter time.")
    _check_exponent(exponent)
    return on_disc(encoded, lambda z: np.exp(time * z), tol)


def _exp_of_hermitian(
    encoded: EncodedMatrix, time: complex, shift: complex, tol: float, dropped: float = 0.0
) -> Transformed:
    """``exp(time A + shift)``. An exponent of norm ``dropped`` was left out."""
    if not time.real and not shift:
        result = evolve(wrap(BlockEncoding, encoded), -time.imag, tol=tol - 2 * dropped)
    else:
        _check_exponent(float((time.real * encoded.spectrum.ends).max()) + shift.real)
        result = _of_hermitian(encoded, lambda x: np.exp(time * x + shift), tol - 2 * dropped)
    return _with(result, error=result.error + 2 * dropped)


def _of_hermitian(encoded: EncodedMatrix, f: Function, tol: float) -> Transformed:
    known, encoding = encoded.spectrum, wrap(BlockEncoding, encoded)
    values = np.r_[known.values, known.ends[0] if known.estimate is None else []]
    least = float(np.abs(call(f, values)).max()) if len(values) else 0.0
    return _relative(lambda inner: qet(encoding, f, tol=inner, method="gqsp"), tol, least)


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


def _least_modulus(f: Function, centre: complex, radius: float) -> float:
    """Estimate the least ``|f|`` on the disc, below which no eigenvalue of the answer lies."""
    points = np.outer(np.linspace(0, radius, 65), np.exp(2j * np.pi * np.arange(128) / 128))
    return float(np.abs(call(f, centre + points.ravel())).min())


def _relative(build: Callable[[float], Transformed], tol: float, least: float = 0.0) -> Transformed:
    """Tighten a result until it meets ``tol`` relative to its own norm, which is at least
    ``least``.
    """
    with quietly():
        result, inner_tol = build(0.8 * tol), 0.8 * tol
        for _ in range(4):
            error = result.error * result.scale
            settled = error <= tol * least and least > result.alpha / 2
            found = least if settled else _norm_reached(result)
            size = max(least, 0.0 if found is None else found - error)
            if error <= tol * size or found is None or inner_tol <= _FINEST_TOL:
                break
            inner_tol = max(
                _FINEST_TOL, min(inner_tol / 2, 0.7 * tol * (size or 1e-3 * error) / result.scale)
            )
            try:
                result = min(result, build(inner_tol), key=lambda one: one.error * one.scale)
            except ConvergenceError:
                break
    error = result.error * result.scale
    if found is None and error > tol * size:
        if error > size / 10 or result.error > tol:
            warn(
                "The matrix is too large to find the norm of the answer, so the result may be "
                f"all error: that is at most {error:.1e}. Compare it with the norm of "
                "predict().state."
            )
        return result
    if size <= error:
        warn(
            f"The answer's norm is no larger than the error of {error:.1e} that rounding allows "
            f"at alpha={result.alpha:.3g}, so the result may be all error."
        )
        return result
    if error > tol * size:
        warn(
            f"Rounding limits the error to {error / size:.1e} of the answer's norm, above "
            f"tol={tol:g}. The result's error says so; raise tol to accept it."
        )
    if found is not None and (success := (found / result.alpha) ** 2) < _LEAST_SUCCESS:
        warn(
            f"The answer's norm is {size:.1e} and alpha is {result.alpha:.1e}, so the circuit "
            f"almost never succeeds: about {success:.0e} of the time at best."
        )
    return _with(result, error=error / size, scale=size)


def _norm_reached(result: Transformed) -> float | None:
    """A lower bound on the norm of the encoded matrix, if a few products with it are quick."""
    encoded = unwrap(result)
    operator, size = encoded.operator, encoded.shape[0]
    if operator.work > 16 * spectrum.CHEAP_WORK:
        return None
    if size <= 16:
        return result.alpha * float(
            np.linalg.norm(multiply(operator, np.eye(size)) / result.alpha, 2)
        )
    # The slowest mode of a stencil is smooth, so the uniform vector is a good start.
    vectors, reached = np.c_[np.ones(size), np.random.default_rng(0).normal(size=size)], 0.0
    for step in range(3):
        vectors = multiply(
            operator, vectors / [norm(vector) or 1 for vector in vectors.T], step == 1
        )
        reached = max(reached, *map(norm, vectors.T))
    return reached


def _with(result: Transformed, **fields: float) -> Transformed:
    """Correct the fields of a result that no caller has seen yet."""
    vars(result).update(fields)
    return result
