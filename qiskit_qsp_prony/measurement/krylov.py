"""Energy levels from Chebyshev moments, by the Krylov method (Kirby et al., arXiv:2208.00567).

The basis is ``T_k(H)|ψ>``. Its overlap matrix is ``(m_{i+j} + m_{|i-j|}) / 2``, and the matrices of
``H`` and ``H²`` follow in the same way. All values are in the units of the walk, from -1 to 1.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev as series
from scipy import linalg

from .._checks import EPS
from .._errors import warn

# A level's error allows for this many standard errors, since noise picks the worst of many levels.
_SIGMAS = 4
# Two close eigenvalues leave one level between them. Where nothing hints at such a pair, it may
# still widen the level's error by up to this factor.
_SPLITTING_MARGIN = 2
_MAX_DIMENSION = 256
_EXACT_CUT = 1e-11


def krylov_levels(
    moments: np.ndarray,
    standard_errors: np.ndarray,
    biases: np.ndarray,
    correlations: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Ritz values, their weights, and their distance from the spectrum.

    From exact moments that distance is a bound: no number lies further from the spectrum than the
    root of any vector's variance about it. From shots that bound would mostly be noise, so there
    only the variance that stands above the noise counts, and the distance is an estimate.
    """
    is_exact = not standard_errors.any() and not biases.any()
    count = min(len(moments), 2 * _MAX_DIMENSION)
    if count < len(moments):
        warn(
            f"levels() uses only the first {count} of the {len(moments):,} moments, so more do not "
            "sharpen them. density() and mean() use all."
        )
    moments, biases = moments[:count], biases[:count]
    noise = np.maximum(standard_errors[:count], EPS * np.arange(1, count + 1))
    if correlations is not None:  # No combination of the moments has a larger error than this.
        noise = noise * math.sqrt(linalg.eigvalsh(correlations[:count, :count])[-1])
    cut = max(_EXACT_CUT, 3 * math.sqrt(count) * noise.max() + biases.sum() / 2)

    def measured(coef: np.ndarray) -> tuple[float, float]:
        """The mean of a Chebyshev series, and a bound on its error."""
        used = slice(len(coef))
        error = _SIGMAS * linalg.norm(coef * noise[used]) + np.abs(coef) @ biases[used]
        return coef @ moments[used], error

    def distance(vector: np.ndarray, value: float) -> float:
        """How far ``value`` may lie from the spectrum, by this vector's mean and variance."""
        square = series.chebmul(vector, vector)
        first = series.chebmul(square, [-value, 1])
        (length, length_error), (shift, shift_error) = measured(square), measured(first)
        second = series.chebmul(first, [-value, 1])
        variance, variance_error = measured(second) if len(second) <= count else (0, 0)
        if length <= length_error:
            return np.inf
        if is_exact and len(second) <= count:
            return math.sqrt((abs(variance) + variance_error) / (length - length_error))
        spread = math.sqrt(max(0, variance - variance_error) / (length + length_error))
        return (abs(shift) + shift_error) / (length - length_error) + spread

    values, vectors = _ritz_pairs(moments, count // 2, cut)
    errors = np.array(
        [distance(vector, value) for value, vector in zip(values, vectors.T, strict=True)]
    )
    # With an even count the variance needs one more moment, so it is that of a smaller basis.
    if count % 2 == 0:
        errors = np.maximum(
            errors, _by_smaller_basis(values, moments, cut, distance) if count > 2 else 2
        )
    weights = np.square(moments[: len(vectors)] @ vectors)
    if not is_exact:
        # What the cut has hidden, and the variance cannot show, appears at a lower cut.
        finer, _ = _ritz_pairs(moments, count // 2, cut / 4)
        errors += np.abs(values[:, None] - finer).min(axis=1)
        widths, in_doubt = _hidden_widths(values, weights, moments, noise + biases)
        errors = np.clip(widths, errors, np.where(in_doubt, np.inf, _SPLITTING_MARGIN * errors))
    return values, weights, np.minimum(errors, 1 + np.abs(values))


def _hidden_widths(
    values: np.ndarray, weights: np.ndarray, moments: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How widely the eigenvalues behind each level may be spread, and whether to suspect that.

    A level of variance ``v`` adds ``weight * v * T_k''(value) / 2`` to the moments. Fitting that
    beside every level's weight and place gives ``v`` with its error. It is suspected if some
    level's ``v`` is significant, or if the level has a close neighbour.
    """
    count = len(moments)
    if count <= 2 * len(values):
        return np.full(len(values), np.inf), np.zeros(len(values), dtype=bool)
    noise = np.maximum(noise, noise.max() / 100)[:, None]
    value, slope, bend = (
        (series.chebvander(values, count - 1 - order) @ series.chebder(np.eye(count), order)).T
        for order in range(3)
    )
    fitted = np.linalg.qr(np.c_[value, slope] / noise)[0]
    effects = weights * bend / 2 / noise
    effects -= fitted @ (fitted.T @ effects)
    errors = 1 / np.maximum(linalg.norm(effects, axis=0), EPS)
    variances = errors**2 * (effects.T @ (moments / noise[:, 0]))
    gaps = np.abs(np.diff(np.arccos(values), prepend=np.inf, append=-np.inf))
    is_crowded = np.minimum(gaps[:-1], gaps[1:]) < 1.5 * np.pi / count
    in_doubt = (is_crowded | (variances > 3 * errors).any()) & (errors < 1)
    return np.sqrt(np.maximum(variances, 0) + 2 * errors), in_doubt


def _by_smaller_basis(
    values: np.ndarray,
    moments: np.ndarray,
    cut: float,
    distance: Callable[[np.ndarray, float], float],
) -> np.ndarray:
    nearby, vectors = _ritz_pairs(moments, len(moments) // 2 - 1, cut)
    return np.array(
        [distance(vectors[:, np.abs(nearby - value).argmin()], value) for value in values]
    )


def _ritz_pairs(moments: np.ndarray, size: int, cut: float) -> tuple[np.ndarray, np.ndarray]:
    """Solve the eigenproblem where the overlap matrix stands above the noise."""
    k = np.arange(size)
    shifted = (
        moments[1:] + moments[np.abs(np.arange(len(moments) - 1) - 1)]
    ) / 2  # Those of x T_k.
    overlap, matrix = (
        (m[k[:, None] + k] + m[np.abs(k[:, None] - k)]) / 2 for m in (moments, shifted)
    )
    sizes, basis = linalg.eigh(overlap)
    kept = sizes >= min(cut, sizes[-1])
    basis = basis[:, kept] / np.sqrt(sizes[kept])
    values, vectors = linalg.eigh(basis.T @ matrix @ basis)
    return values.clip(-1, 1), basis @ vectors
