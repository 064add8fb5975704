"""``amplify``: from a matrix and a state to a circuit that nearly always prepares their product."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._checks import positive_number, tolerance
from .._errors import warn
from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, MAX_PREDICTED_QUBITS
from ..block_encoding import BlockEncoding, State, check_encoding, unwrap, unwrap_state, wrap
from ..encoding.arrays import norm, qubits_for
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.expressions import Lineage
from ..encoding.operators import LazyOperator
from ..encoding.oracle import Oracle, control_box, core_box
from ..encoding.spectrum import Spectrum
from ..encoding.states import UnwrappedState, predicted, prepared_unitarily, snapshot
from ..gates.box import extend
from ..synthesis import amplification
from ..transforms.result import Transformed

# A bound on the probability is checked by predict(), if that takes no more multiplications.
_CHECKED_WORK = 2e9


def amplify(
    encoding: BlockEncoding,
    state: State | None = None,
    *,
    probability: float | None = None,
    tol: float = 1e-3,
) -> BlockEncoding:
    """A circuit that prepares ``M|state>``, normalised, and fails with probability ``tol`` at most.

    The result has one column, and its state is built in: give none to ``apply``,
    :func:`measured_circuit` or :func:`expectation_value`. It can be passed wherever a state goes,
    but cannot be transformed or combined.

    Args:
        encoding: The encoding of ``M``.
        state: A vector, a ``Statevector``, or a circuit that prepares it. All zeros by default.
        probability: A lower bound on the encoding's own success probability, for fixed-point
            amplification. If the encoding is too large to predict quickly, the bound is trusted,
            and the state has a global phase that depends on the true value. Without a bound, the
            probability is found by :meth:`BlockEncoding.predict` and amplified exactly.
        tol: The failure probability allowed.

    Raises:
        ValueError: ``M|state>`` is zero, or the state cannot be prepared unitarily.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> qsp.amplify(a, [1, 0]).apply().success_probability > 0.999
        True
    """
    check_encoding(encoding)
    tol, encoded = tolerance(tol), unwrap(encoding)
    if probability is not None and positive_number(probability, "probability") > 1:
        raise ValueError(f"probability must be at most 1, not {probability}.")
    error = encoding.error * encoding.scale if isinstance(encoding, Transformed) else 0.0
    start = unwrap_state(state)
    return wrap(
        BlockEncoding, *amplified(encoded, encoding.circuit, error, start, probability, tol)
    )


def amplified(
    encoded: EncodedMatrix,
    query: QuantumCircuit,
    error: float,
    state: UnwrappedState,
    probability: float | None,
    tol: float,
) -> tuple[EncodedMatrix, QuantumCircuit]:
    """The state that :func:`amplify` returns, and its circuit.

    ``query`` is the circuit of ``encoded``, and ``error`` bounds its distance from the true matrix.
    """
    preparation = prepared_unitarily(encoded, state)
    step = preparation.then(query)
    # A state that is itself amplified brings ancillas, all of which must be zero.
    flags = (*encoded.oracle.flags, *range(query.num_qubits, step.num_qubits))
    predictable = encoded.num_system <= MAX_PREDICTED_QUBITS
    if probability is None and not predictable:
        raise ValueError(
            f"The success probability cannot be predicted on {encoded.num_system} qubits. Pass a "
            "lower bound on it as probability=."
        )
    amplitude = None
    if probability is None or (predictable and encoded.operator.work <= _CHECKED_WORK):
        amplitude = _amplitude(encoded, error, state)
    angles = _angles(amplitude, probability, tol)
    circuit = amplification.amplified(step, encoded.num_system, flags, encoded.oracle.work, angles)
    alpha = 1.0
    if amplitude is not None:
        final = amplification.final_amplitude(amplitude, angles)
        alpha, circuit.global_phase = 1 / abs(final), -float(np.angle(final))
        if abs(final) ** 2 < 1 - tol * (1 + 1e-9) - 1e-15 * len(angles):
            warn(
                f"probability={probability:g} is no lower bound: the true value is "
                f"{amplitude**2:.6g}. The result succeeds with probability {abs(final) ** 2:.3g}; "
                "lower the bound, or omit it."
            )
    core, oracle = core_box(extend(circuit.copy_empty_like(), circuit)), encoded.oracle
    gates = Oracle(oracle.num_system, core, control_box(core), flags, oracle.work)
    column = Lazy(
        _column,
        encoded,
        snapshot(state),
        angles,
        alpha * np.exp(1j * circuit.global_phase),
    )
    result = EncodedMatrix(
        lazy_oracle=Lazy.of(gates),
        alpha=alpha,
        shape=(encoded.shape[0], 1),
        hermitian=False,
        lazy_spectrum=Lazy.of(Spectrum.of(np.ones(1))),
        operator=LazyOperator(column, encoded.operator.work),
        surplus_qubits=encoded.num_system - qubits_for((encoded.shape[0],)),
        width_advice=encoded.width_advice,
        sectors=encoded.sectors,
        amplified_uses=len(angles) + 1,
        lineage=Lineage(
            queries=(len(angles) + 1) * (encoded.lineage.queries + preparation.queries)
        ),
    )
    return result, circuit


def _amplitude(encoded: EncodedMatrix, error: float, state: UnwrappedState) -> float:
    """The root of the success probability, unless that is all error."""
    amplitude = math.sqrt(predicted(encoded, state).success_probability)
    noise = error / encoded.alpha + encoded.oracle_error + 1e-14
    if amplitude <= noise:
        raise ValueError(
            "The matrix sends this state to zero: what is left, "
            f"{amplitude * encoded.alpha:.1e}, is within the encoding's own error. Choose "
            "another state, or build the encoding with a tighter tol."
        )
    return amplitude


def _angles(amplitude: float | None, probability: float | None, tol: float) -> np.ndarray:
    least = math.sqrt(probability) if probability else amplitude or 1.0
    if least**2 >= 1 - tol:
        return np.empty(0)
    uses = (
        amplification.fixed_point_uses(least, tol)
        if probability
        else amplification.exact_uses(least)
    )
    if uses > MAX_CIRCUIT_DEGREE:
        raise ValueError(
            f"A probability of {least**2:.1e} takes {uses:.1e} uses, above the limit of "
            f"{MAX_CIRCUIT_DEGREE:,}. Choose a state on which the matrix is larger."
        )
    if probability:
        return amplification.fixed_point_angles(int(uses), tol)
    return amplification.exact_angles(least, int(uses))


def _column(
    encoded: EncodedMatrix, state: UnwrappedState, angles: np.ndarray, factor: complex
) -> LinearOperator:
    vector, probability = predicted(encoded, state)
    final = amplification.final_amplitude(math.sqrt(probability), angles)
    return aslinearoperator(factor * final * vector[:, None] / (norm(vector) or 1))
