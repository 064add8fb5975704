"""``moments``: a state's Chebyshev moments, from the shortest circuits that give a spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from .._checks import integer, numeric_array, real_if_exact
from .._limits import MAX_MOMENTS, MAX_TRANSPILED_GATES
from .._summary import Summarised
from ..applications.walks import walk_error, walk_oracle
from ..encoding.block_encoding import Operand
from ..encoding.states import Preparation, State, prepared_unitarily, state_vector
from ..gates.counting import count_gates
from ..matrices.arrays import norm
from ..matrices.operators import multiply
from ..polynomials import chebyshev
from ..polynomials.functions import Function, call_finite
from ..polynomials.intervals import Span
from ..resources.gate_counts import log_fidelity
from ..synthesis.qubitization import Qubitization
from ..transforms.scaled_oracle import ScaledOracle
from .expectation import Expectation, as_expectation
from .krylov import krylov_levels
from .sampling import ready_to_run, sample, with_measurements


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
        matrix_error: A bound on how far the walk's matrix lies from the one that you gave, by
            rounding and by a constructor's ``tol``. The errors of :meth:`levels` include it.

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

    def mean(self, f: Function) -> Expectation:
        """The mean of ``f(H)`` in the state, for any ``f`` that is finite on the walk's range.

        Its ``standard_error`` also counts the biases, and the terms of ``f``'s Chebyshev series
        that the moments do not reach.

        Raises:
            ValueError: ``f`` is not finite somewhere on that range.

        Example:
            >>> found = qsp.moments(np.diag([1.0, 2.0]), [1, 1], 8)
            >>> round(found.mean(np.square).value, 6)
            2.5
        """
        count = len(self.values)
        x = Span(self.centre, self.radius).at(chebyshev.nodes(max(4096, 8 * count)))
        samples = call_finite(f, x)
        coef = chebyshev.interpolate(samples)[:count]
        tail = np.abs(samples - chebyshev.sample(coef, len(x))).max()
        error = norm(coef * self.standard_errors) + np.abs(coef) @ self.biases + tail
        return as_expectation(coef @ self.values, error, 1.0)

    def density(self, energies: ArrayLike) -> np.ndarray:
        """The state's spectral density at these energies, smoothed by the Jackson kernel.

        It integrates to 1, and a level is about ``π radius / count`` wide.

        Raises:
            TypeError: The energies are not real numbers.

        Example:
            >>> found = qsp.moments(np.diag([0.0, 1.0, 3.0]), [0, 1, 0], 64)
            >>> at_level, between = found.density([1.0, 2.0])
            >>> bool(at_level > 1000 * between)
            True
        """
        x = (numeric_array(energies, "energies") - self.centre) / self.radius
        if np.iscomplexobj(x):
            raise TypeError("energies must be real numbers.")
        count, inside = len(self.values), np.abs(x) < 1 - 1e-12
        k, step = np.arange(count), np.pi / (count + 1)
        kernel = ((count - k + 1) * np.cos(k * step) + np.sin(k * step) / np.tan(step)) / (
            count + 1
        )
        density = np.zeros(x.shape)
        series = chebyshev.evaluate(np.where(k, 2, 1) * kernel * self.values, x[inside])
        density[inside] = series / (np.pi * self.radius * np.sqrt(1 - x[inside] ** 2))
        return density

    def levels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The energies that the state holds, lowest first, with their weights and errors.

        A level's error allows for four standard errors and for the biases, so noise does not put a
        level further than that below the ground state. It also estimates how far the level is from
        being resolved. A level may stand for several eigenvalues, and one on which the state has
        too little weight is missed.

        Example:
            >>> energies, weights, errors = qsp.moments(np.diag([1.0, 2.0]), [0.6, 0.8], 8).levels()
            >>> np.allclose([energies, weights], [[1, 2], [0.36, 0.64]])
            True
        """
        values, weights, errors = krylov_levels(self.values, self.standard_errors, self.biases)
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
        state: A vector, which is normalised, a circuit, or a result of :func:`amplify`.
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
    scaled = walk_oracle(H)
    gates = Qubitization(scaled.encoded.oracle)
    if sampler is None:
        values = exact_moments(scaled, state, count)
        errors = np.zeros(count)
        biases = np.zeros(count)
    else:
        preparation = prepared_unitarily(scaled.encoded, state)
        values, errors, biases = _sampled(gates, preparation, count, sampler, shots, backend)
    matrix_error = walk_error(scaled) + scaled.encoded.truncation_error
    return Moments(values, errors, *scaled.span, count // 2 * gates.queries, biases, matrix_error)


def exact_moments(scaled: ScaledOracle, state: State | None, count: int) -> np.ndarray:
    """The moments by the Chebyshev recurrence, which gives two for each product."""
    encoded = scaled.encoded
    if isinstance(state, QuantumCircuit):
        prepared_unitarily(encoded, state)
    vector = state_vector(encoded, state)[0][:, None]
    now = real_if_exact(vector / norm(vector))
    ahead, values = multiply(encoded.operator, now) / encoded.alpha, np.zeros(count + 1)
    first = np.vdot(now, ahead).real
    for k in range(0, count, 2):
        if k:
            now, ahead = ahead, 2 * (multiply(encoded.operator, ahead) / encoded.alpha) - now
        values[k : k + 2] = 2 * np.vdot(now, now).real - 1, 2 * np.vdot(now, ahead).real - first
    return np.r_[1, values[1:count]]


def _sampled(
    gates: Qubitization,
    preparation: Preparation,
    count: int,
    sampler: BaseSamplerV2,
    shots: int,
    backend: BackendV2 | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moments, their standard errors, and bounds on their biases."""
    size = count_gates(preparation.then(_walked(gates, 2))).total()
    if size * count**2 / 8 > MAX_TRANSPILED_GATES:
        raise ValueError(
            f"These circuits take about {size * count**2 / 8:,.0f} gates, past the limit of "
            f"{MAX_TRANSPILED_GATES:,}. Lower count, or leave the sampler out for exact moments."
        )
    half = max(1, count // 4)
    circuits = [_moment_circuit(gates, preparation, order) for order in range(1, count)]
    circuits += [_echo(gates, preparation, steps) for steps in (0, half)]
    circuits = [ready_to_run(circuit, backend) for circuit in circuits]
    *outcomes, short, long = sample(sampler, circuits, shots)
    # Each shot gives +1 if its bits are all zero, and otherwise -1.
    zeros, kept = np.array([((~o["sign"].any(axis=1)).sum(), len(o["sign"])) for o in outcomes]).T
    values, chance = 2 * zeros / kept - 1, (zeros + 1) / (kept + 2)
    # The chance of no error falls geometrically with the steps. A controlled one counts as two.
    start, end = (max(echo["sign"].all(axis=1).mean(), 1e-9) for echo in (short, long))
    orders = np.arange(1, count)
    intact = start * min(1, end / start) ** ((orders // 2 + 2 * (orders % 2)) / (2 * half))
    if backend is not None:  # Each circuit may be placed on other qubits than the echoes are.
        rated = [log_fidelity(circuit, backend.target) or 0 for circuit in circuits[:-2]]
        intact = np.minimum(intact, np.exp(rated).clip(1e-9))
    biases = (1 - intact) * (1 + np.minimum(1, np.abs(values) / intact))
    return np.r_[1, values], np.r_[0, 2 * np.sqrt(chance * (1 - chance) / kept)], np.r_[0, biases]


def _walked(gates: Qubitization, steps: int, **more: int) -> QuantumCircuit:
    """Some steps of the walk, but for the last sign."""
    circuit = gates.start("moment", **more)
    for step in range(steps):
        if step:
            gates.reflect(circuit)
        gates.query(circuit, step)
    return circuit


def _moment_circuit(gates: Qubitization, preparation: Preparation, order: int) -> QuantumCircuit:
    steps, is_odd = divmod(order, 2)
    circuit = _walked(gates, steps, control=1 if is_odd or not gates.oracle.flags else 0)
    sign = (
        list(gates.oracle.flags) if not is_odd and gates.oracle.flags else [circuit.num_qubits - 1]
    )
    if is_odd:
        if steps:
            gates.reflect(circuit)
        circuit.h(sign)
        gates.query(circuit, steps, sign[0])
        circuit.h(sign)
    whole = preparation.then(circuit)
    return with_measurements(whole, sign=sign, prepared=preparation.flags_after(circuit.num_qubits))


def _echo(gates: Qubitization, preparation: Preparation, steps: int) -> QuantumCircuit:
    """Some steps and their inverse, after which every qubit reads 1 unless an error occurred."""
    circuit = preparation.then(_walked(gates, steps))
    inverse = circuit.inverse()
    circuit.barrier()
    circuit.compose(inverse, inplace=True)
    circuit.x(circuit.qubits)  # Devices misread ones more often than zeros.
    return with_measurements(circuit, sign=circuit.qubits)
