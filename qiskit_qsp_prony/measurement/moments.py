"""``moments``: a state's Chebyshev moments, from the shortest circuits that give a spectrum."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from .._checks import integer, numeric_array, real_if_exact
from .._limits import MAX_MOMENTS
from .._summary import Summarised
from ..applications.walks import total_walk_error, walk_signal
from ..block_encoding import Operand, State, unwrap, unwrap_state
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import Signal
from ..encoding.operators import multiply
from ..encoding.states import UnwrappedState, error_of, prepared_unitarily, state_amplitudes
from ..polynomials import chebyshev
from ..polynomials.intervals import Span
from ..polynomials.supnorm import slope
from ..polynomials.user_functions import Function, call, call_finite
from ..synthesis.qubitization import Qubitization
from .densities import smoothed_density
from .expectation import Expectation, as_expectation
from .krylov import krylov_levels
from .moment_circuits import SampledMoments, sampled_moments


@dataclass(frozen=True, eq=False, repr=False)
class Moments(Summarised):
    """What :func:`moments` returns.

    Attributes:
        values: The means of ``T_k((H - centre) / radius)`` in the state, from ``k = 0`` on.
        standard_errors: Their errors from a finite number of shots.
        centre, radius: The range of the walk.
        num_queries: The queries in the longest circuit.
        biases: Bounds on what the device's noise has done to each, from two echo circuits and the
            backend's error rates. They are zero without noise.
        matrix_error: How far the walk's matrix may lie from the one that you mean, which is the
            ``total_error`` of the :class:`Walk`. All stated errors include it.
        correlations: Those of the moments' errors, if a seeded simulator gave its circuits the same
            random numbers. Otherwise they are independent, and this is ``None``.
        state_error: The ``total_error`` of a prepared state. It moves means and weights, but no
            energy.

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

    def mean(self, f: Function) -> Expectation:
        """The mean of ``f(H)`` in the state, for any ``f`` that is finite on the walk's range.

        Its ``standard_error`` counts the shots, the biases, ``matrix_error``, ``state_error``, and
        the terms of ``f``'s Chebyshev series that the moments do not reach. It leaves out a feature
        of ``f`` narrower than about 1e-3 of the range, unless that lies at an end.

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
        systematic = misses.max() + moved + np.abs(coef) @ self.biases
        return as_expectation(coef @ self.values, scatter, 1.0, systematic)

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


def moments(
    H: Operand,
    state: State | None,
    count: int,
    *,
    sampler: BaseSamplerV2 | None = None,
    shots: int = 10_000,
    backend: BackendV2 | None = None,
) -> Moments:
    """Measure ``<state|T_k((H - centre) / radius)|state>`` for ``k`` below ``count``.

    After ``k`` steps of the :func:`walk`, the sign on the flags gives the moment ``2k``, and a
    Hadamard test of the oracle gives the moment ``2k + 1``. So no circuit has more than
    ``count / 2`` steps, and none has phases or post-selection. Without a ``sampler`` the moments
    are exact, from products with the matrix, and no gate is simulated.

    Args:
        H: A Hermitian array, Pauli sum or :class:`BlockEncoding`.
        state: As for :meth:`BlockEncoding.apply`. A vector is normalised. With ``"mixed"``, the
            moments are those of the density of states.
        count: How many moments, at least 2.
        sampler: Any ``SamplerV2``. All circuits run in one job.
        shots: The shots for each moment.
        backend: The device behind ``sampler``, for which the circuits are transpiled.

    Raises:
        ValueError: ``H`` is not Hermitian, or the state has the wrong size.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.moments(A, [1, 0], 4).values, [1, -1, 1, -1])
        True
    """
    if integer(count, "count", 2) > MAX_MOMENTS:
        raise ValueError(f"count={count:,} is past the limit of {MAX_MOMENTS:,}. Lower it.")
    if sampler is None and backend is not None:
        raise ValueError(
            "A backend needs its sampler. Pass sampler= too, or neither for exact moments."
        )
    signal, start = walk_signal(unwrap(H)), unwrap_state(state)
    gates = Qubitization(signal.encoded.oracle)
    if sampler is None:
        found = SampledMoments(
            exact_moments(signal, start, count), np.zeros(count), np.zeros(count)
        )
    else:
        preparation = prepared_unitarily(signal.encoded, start)
        found = sampled_moments(gates, preparation, count, sampler, shots, backend)
    return Moments(
        found.values,
        found.standard_errors,
        *signal.span,
        num_queries=count // 2 * gates.queries,
        biases=found.biases,
        matrix_error=total_walk_error(signal),
        state_error=error_of(start),
        correlations=found.correlations,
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
