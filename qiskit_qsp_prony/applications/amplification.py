"""``amplify``: from a matrix and a state to a circuit that nearly always prepares their product."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import positive_number, tolerance
from .._errors import warn
from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, MAX_MIXED_SIZE, MAX_PREDICTED_QUBITS
from ..block_encoding import BlockEncoding, Operand, State, as_encoding, unwrap, unwrap_state, wrap
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.error_bounds import state_error
from ..encoding.expressions import Lineage
from ..encoding.oracle import Oracle, control_box, core_box
from ..encoding.preparation import Preparation
from ..encoding.prepared_state import PreparedState
from ..encoding.states import (
    UnwrappedState,
    output_error,
    prepared_unitarily,
    snapshot,
    unit_output,
)
from ..gates.box import extend
from ..synthesis import amplification
from ..synthesis.amplification import ONCE, Schedule
from ..transforms.result import Transformed

# A bound on the probability is checked by predict(), if that takes no more multiplications.
_CHECKED_WORK = 2e9


def amplify(
    encoding: Operand,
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
        encoding: The encoding of ``M``, or an array or a Pauli sum.
        state: As for :meth:`BlockEncoding.apply`. All zeros by default. A mixed state stays mixed.
        probability: A lower bound on the encoding's own success probability, for fixed-point
            amplification. If the encoding is too large to predict quickly, the bound is trusted,
            and the state has a global phase that depends on the true value. Without a bound, the
            probability is found by :meth:`BlockEncoding.predict` and amplified exactly.
        tol: The failure probability allowed.

    Raises:
        ValueError: ``M|state>`` is zero and there is no ``probability``, or the state cannot be
            prepared unitarily.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> qsp.amplify(a, [1, 0]).apply().success_probability > 0.999
        True
    """
    encoding = as_encoding(encoding)
    tol, encoded, start = tolerance(tol), unwrap(encoding), unwrap_state(state)
    if probability is not None and positive_number(probability, "probability") > 1:
        raise ValueError(f"probability must be at most 1, not {probability}.")
    preparation = prepared_unitarily(encoded, start)
    rank = preparation.environment.rank if preparation.environment else 1
    is_predictable = encoded.num_system <= MAX_PREDICTED_QUBITS and rank <= MAX_MIXED_SIZE
    if probability is None and not is_predictable:
        raise ValueError(
            f"The success probability cannot be predicted on {encoded.num_system} qubits. Pass a "
            "lower bound on it as probability=."
        )
    amplitude = None
    if probability is None or (is_predictable and rank * encoded.operator.work <= _CHECKED_WORK):
        error = encoding.error * encoding.scale if isinstance(encoding, Transformed) else 0.0
        amplitude = _amplitude(encoded, error, start, probability)
    schedule = schedule_for(amplitude, probability, tol)
    final = 1.0 if amplitude is None else schedule.final(amplitude)
    if amplitude is not None and abs(final) ** 2 < 1 - tol * (1 + 1e-9) - 1e-15 * schedule.uses:
        warn(
            f"probability={probability:g} is no lower bound: the true value is "
            f"{amplitude**2:.6g}. The result succeeds with probability {abs(final) ** 2:.3g}; "
            "lower the bound, or omit it."
        )
    least = math.sqrt(probability or 0.0) if amplitude is None else amplitude
    error = state_error(output_error(encoded, start) / encoded.alpha, least)
    if error > 1:
        warn(
            f"The state may be all error: the matrix leaves {least * encoded.alpha:.1e} of it, and "
            f"their own errors reach {output_error(encoded, start):.1e}. Build them with a tighter "
            "tol."
        )
    result = amplified(encoded, encoding.circuit, start, preparation, schedule, final, error)
    return wrap(BlockEncoding, *result)


def amplified(
    encoded: EncodedMatrix,
    query: QuantumCircuit,
    state: UnwrappedState,
    preparation: Preparation,
    schedule: Schedule,
    final: complex,
    error: float,
) -> tuple[PreparedState, QuantumCircuit]:
    """The state ``M|state>``, normalised, and its circuit.

    Args:
        encoded, query: The encoding of ``M``, and its circuit.
        state, preparation: The state, and its own circuit.
        schedule: How to amplify.
        final: The amplitude of success that this is expected to give.
        error: A bound on the distance of the normalised state from the one that is meant.
    """
    oracle, width, alpha = encoded.oracle, query.num_qubits, 1 / abs(final)
    environment = preparation.environment_after(width)
    # A state that is itself amplified brings ancillas, all of which must be zero.
    flags = (*oracle.flags, *preparation.ancillas_after(width))
    circuit = amplification.amplified(
        preparation.then(query),
        encoded.num_system,
        flags,
        oracle.work,
        environment.qubits if environment else (),
        schedule,
    )
    circuit.global_phase = -float(np.angle(final))
    if schedule.outer is not None:
        flags = (*flags, circuit.num_qubits - 1)
    core = core_box(extend(circuit.copy_empty_like(), circuit))
    result = PreparedState(
        oracle=Oracle(oracle.num_system, core, control_box(core), flags, oracle.work),
        alpha=alpha,
        rows=encoded.shape[0],
        columns=Lazy(_columns, encoded, snapshot(state), schedule, 1 / final),
        work=encoded.operator.work,
        total_error=error,
        uses=schedule.uses,
        environment=environment,
        lineage=Lineage(queries=schedule.uses * (encoded.lineage.queries + preparation.queries)),
        sectors=encoded.sectors,
        width_advice=encoded.width_advice,
    )
    return result, circuit


def _amplitude(
    encoded: EncodedMatrix, error: float, state: UnwrappedState, probability: float | None
) -> float | None:
    """The root of the success probability, unless that is all error.

    With a bound, the circuit needs no amplitude, and a search may well ask whether it succeeds.
    """
    amplitude = unit_output(encoded, state)[1]
    if amplitude > error / encoded.alpha + encoded.oracle_error + 1e-14:
        return amplitude
    finding = (
        f"The matrix sends this state to zero: what is left, {amplitude * encoded.alpha:.1e}, is "
        "within the encoding's own error."
    )
    if probability is None:
        raise ValueError(
            f"{finding} Choose another state, or build the encoding with a tighter tol."
        )
    warn(
        f"{finding} So probability={probability:g} is no lower bound, and the result seldom "
        "succeeds."
    )
    return None


def schedule_for(amplitude: float | None, probability: float | None, tol: float) -> Schedule:
    """Fixed-point amplification for a bound on the probability, and else exact amplification."""
    least = math.sqrt(probability) if probability else amplitude or 1.0
    if least**2 >= 1 - tol:
        return ONCE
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
        return Schedule(amplification.fixed_point_angles(int(uses), tol))
    return Schedule(amplification.exact_angles(least, int(uses)))


def _columns(
    encoded: EncodedMatrix, state: UnwrappedState, schedule: Schedule, factor: complex
) -> np.ndarray:
    direction, amplitude = unit_output(encoded, state)
    return np.asarray(factor * schedule.final(amplitude) * direction)
