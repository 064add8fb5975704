"""A state's Chebyshev moments, and the means, density and levels that they give."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import integer, numeric_array, real_if_exact
from .._limits import MAX_MOMENTS
from .._summary import Summarised
from ..applications.walks import total_walk_error, walk_signal
from ..block_encoding import Operand, State, unwrap, unwrap_state
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import Signal
from ..encoding.operators import multiply
from ..encoding.states import UnwrappedState, error_of, state_amplitudes
from ..polynomials import chebyshev
from ..polynomials.intervals import Span
from ..polynomials.supnorm import slope
from ..polynomials.user_functions import Function, call, call_finite
from ..synthesis.qubitization import Qubitization
from .densities import smoothed_density
from .expectation import Expectation, Parts
from .krylov import krylov_levels


@dataclass(frozen=True, eq=False, repr=False)
class Moments(Summarised):
    """What :func:`moments` returns.

    Attributes:
        values: The means of ``T_k((H - centre) / radius)`` in the state, from ``k = 0`` on.
        standard_errors: Their errors from a finite number of shots.
        centre, radius: The range of the walk.
        num_queries: The queries in the longest circuit.
        biases: Estimates, on the safe side, of what the device's noise has left in each: from the
            extrapolation, or without mitigation from three echoes and the backend's error rates.
        matrix_error: How far the walk's matrix may lie from the one that you mean, which is the
            ``total_error`` of the :class:`Walk`. All stated errors include it.
        correlations: Those of the moments' errors, if a seeded simulator gave its circuits the same
            random numbers. Otherwise they are independent, and this is ``None``.
        state_error: The ``total_error`` of a prepared state. It moves means and weights, but no
            energy.
        noise_factors, noisy_values, noisy_errors, job_ids: As in :class:`Expectation`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> energies, weights, errors = qsp.moments(A, [1, 1], 8).levels()
        >>> np.allclose(energies, [1, 2])
        True
    """

    values: np.ndarray
    standard_errors: np.ndarray
    centre: float
    radius: float
    num_queries: int
    biases: np.ndarray
    matrix_error: float = 0.0
    correlations: np.ndarray | None = None
    state_error: float = 0.0
    noise_factors: tuple[int, ...] = ()
    noisy_values: np.ndarray | None = None
    noisy_errors: np.ndarray | None = None
    job_ids: tuple[str, ...] = ()

    def mean(self, f: Function) -> Expectation:
        """The mean of ``f(H)`` in the state, for any ``f`` that is finite on the walk's range.

        Its ``device_error`` counts the biases, and its ``systematic_error`` the two other errors
        and the terms of ``f``'s Chebyshev series that the moments do not reach. It leaves out a
        feature of ``f`` narrower than about 1e-3 of the range, unless that lies at an end.

        Raises:
            ValueError: ``f`` is not finite somewhere on that range.

        Example:
            >>> found = qsp.moments(np.diag([1.0, 2.0]), [1, 1], 8)
            >>> round(found.mean(np.square).value, 6)
            2.5
        """
        count, span = len(self.values), Span(self.centre, self.radius)
        x = span.at(chebyshev.nodes(max(4096, 8 * count)))
        samples = call_finite(f, x)
        coef = chebyshev.interpolate(samples)[:count]
        misses = np.abs(samples - chebyshev.sample(coef, len(x)))
        # The nodes leave out the ends of the range, where an array has eigenvalues.
        with suppress(ValueError):
            at_ends = call(f, span.ends[0]) - chebyshev.evaluate(coef, np.array([-1.0, 1.0]))
            misses = np.r_[misses, np.abs(at_ends[np.isfinite(at_ends)])]
        steepest = slope(coef)
        moved = self.matrix_error / self.radius * steepest if steepest else 0.0
        moved += self.state_error * np.hypot(np.ptp(samples.real), np.ptp(samples.imag))
        pulls = coef * self.standard_errors
        shared = pulls if self.correlations is None else self.correlations @ pulls
        scatter = norm(pulls) if shared is pulls else np.sqrt(abs(np.vdot(pulls, shared)))
        bias = np.abs(coef) @ self.biases
        parts = Parts(coef @ self.values, 1.0, misses.max() + moved, scatter, bias)
        if self.noisy_values is not None and self.noisy_errors is not None:
            noisy_errors = np.linalg.norm(coef * self.noisy_errors.T, axis=1)
            parts = parts._replace(noisy_values=coef @ self.noisy_values, noisy_errors=noisy_errors)
        return parts.as_expectation(self.job_ids)

    def density(self, energies: ArrayLike) -> np.ndarray:
        """The state's spectral density at these energies, smoothed by the Jackson kernel.

        It integrates to 1 over the walk's range, and is 0 outside it. A level is about
        ``π radius / count`` wide, or less near the ends.

        Raises:
            TypeError: The energies are not real numbers.

        Example:
            >>> found = qsp.moments(np.diag([0.0, 1.0, 3.0]), [0, 1, 0], 64)
            >>> at_level, between = found.density([1.0, 2.0])
            >>> bool(at_level > 1000 * between)
            True
        """
        points = numeric_array(energies, "energies")
        if np.iscomplexobj(points):
            raise TypeError("energies must be real numbers.")
        return smoothed_density(self.values, (points - self.centre) / self.radius) / self.radius

    def levels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The energies that the state holds, lowest first, with their weights and errors.

        From exact moments, a level's error is a bound on its distance from the nearest eigenvalue.
        From shots it is an estimate. It allows for four standard errors and for the biases, so
        noise does not put a level further than that below the ground state. But eigenvalues that
        are too close for the shots to part can leave a level between them, further than its error
        from both: in under 1% of random problems. Either way a level may stand for several
        eigenvalues, and one on which the state has too little weight is missed. Only the first 512
        moments are used, and a warning says so if there are more.

        Example:
            >>> energies, weights, errors = qsp.moments(np.diag([1.0, 2.0]), [0.6, 0.8], 8).levels()
            >>> np.allclose([energies, weights], [[1, 2], [0.36, 0.64]])
            True
        """
        values, weights, errors = krylov_levels(
            self.values, self.standard_errors, self.biases, self.correlations
        )
        return self.centre + self.radius * values, weights, self.radius * errors + self.matrix_error

    def _facts(self) -> dict[str, str]:
        return {
            "count": str(len(self.values)),
            "centre": f"{self.centre:.6g}",
            "radius": f"{self.radius:.6g}",
            "queries": str(self.num_queries),
        }


def checked_count(count: int) -> int:
    """The number of moments that the user asks for."""
    if integer(count, "count", 2) > MAX_MOMENTS:
        raise ValueError(f"count={count:,} is past the limit of {MAX_MOMENTS:,}. Lower it.")
    return int(count)


def predicted_moments(H: Operand, state: State | None, count: int) -> Moments:
    """The exact moments, from products with the matrix."""
    count, signal, start = checked_count(count), walk_signal(unwrap(H)), unwrap_state(state)
    return Moments(
        exact_moments(signal, start, count),
        np.zeros(count),
        *signal.span,
        num_queries=count // 2 * Qubitization(signal.encoded.oracle).queries,
        biases=np.zeros(count),
        matrix_error=total_walk_error(signal),
        state_error=error_of(start),
    )


def exact_moments(signal: Signal, state: UnwrappedState, count: int) -> np.ndarray:
    """The moments by the Chebyshev recurrence, which gives two for each product."""
    encoded = signal.encoded
    columns = state_amplitudes(encoded, state, unitary=True).columns
    now = real_if_exact(columns / norm(columns))
    ahead, values = multiply(encoded.operator, now) / encoded.alpha, np.zeros(count + 1)
    first = np.vdot(now, ahead).real
    for k in range(0, count, 2):
        if k:
            now, ahead = ahead, 2 * (multiply(encoded.operator, ahead) / encoded.alpha) - now
        values[k : k + 2] = 2 * np.vdot(now, now).real - 1, 2 * np.vdot(now, ahead).real - first
    return np.r_[1, values[1:count]]
