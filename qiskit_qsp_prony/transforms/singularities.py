"""Checking a Taylor series against ``f`` at the eigenvalues, where a weak pole shows in full."""

import numpy as np
from scipy import linalg

from .._checks import EPS
from .._errors import warn
from ..encoding.encoded_matrix import EncodedMatrix
from ..matrices.spectrum import whole_matrix
from ..polynomials import taylor
from ..polynomials.functions import Function, call
from .discs import disc_of
from .transformed import Transformed, with_fields


def checked_at_eigenvalues(
    result: Transformed, encoded: EncodedMatrix, f: Function, tol: float
) -> Transformed:
    """Return a result of ``on_disc`` with an error that counts what the eigenvalues show.

    Von Neumann's inequality needs ``f`` to be analytic. A pole that is below ``tol`` on the circle
    can still be all of the answer at an eigenvalue beside it.

    Raises:
        ValueError: A singularity inside the disc moves ``f(A)`` by more than ``tol``.
    """
    disc, rest = disc_of(encoded)
    singular = taylor.has_singularity(f, disc)
    matrix = whole_matrix(rest.operator, rest.shape) if disc.radius else None
    if matrix is None:
        if singular:
            warn(
                f"f has a weak pole or cut inside the disc {disc}, and the eigenvalues are not "
                "known. The result leaves it out, and is wrong if the spectrum comes near it."
            )
        return result
    unit, coef = matrix / disc.radius, result.polynomial.coef
    points, vectors = linalg.eig(unit) if singular else (linalg.eigvals(unit), None)
    values = call(f, disc.centre + disc.radius * points)
    misses = (taylor.evaluate(coef, points) - values) / result.scale
    if vectors is not None:
        error = _norm_of_function(vectors, misses)
        if not error <= max(tol, result.error):
            raise taylor.not_analytic(disc)
        return with_fields(result, error=max(result.error, error))
    slope = float(np.arange(1, len(coef) + 1) @ np.abs(coef)) / result.scale
    rounding = 8 * EPS * slope * (1 + abs(disc.centre) / disc.radius)
    # At a removable point f is NaN, and its series is its true value.
    sizes = np.nan_to_num(np.abs(misses), nan=0, posinf=1)
    if sizes.max() <= max(tol, result.error) + rounding:
        return result
    worst = sizes.argmax()
    warn(
        f"At the eigenvalue {disc.centre + disc.radius * points[worst]:.6g}, f is "
        f"{values[worst]:.6g}, which its Taylor series does not give. The result follows the "
        "series, and its error counts the miss. It is right if f only loses digits there, as "
        "(exp(z) - 1) / z does near 0: write that as expm1(z) / z."
    )
    return with_fields(result, error=float(sizes.max()))


def _norm_of_function(vectors: np.ndarray, values: np.ndarray) -> float:
    """The norm of the matrix with these eigenvectors and eigenvalues, or else a bound on it."""
    condition = np.linalg.cond(vectors)
    if not np.isfinite(values).all() or not condition < 1e8:
        return float(condition * np.abs(values).max())
    return float(linalg.norm(linalg.solve(vectors.T, (vectors * values).T), 2))
