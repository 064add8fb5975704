"""The states that users pass, and running an encoding's circuit on one."""

import copy
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import DensityMatrix, Statevector

from .._checks import numeric_array
from .._errors import warn
from .._limits import MAX_PREDICTED_QUBITS, MAX_STATE_QUBITS
from .._progress import Progress
from ..gates.multiplexors import basis_state, prepare
from ..gates.user_circuits import own_copy, placement
from ..simulation import aer
from ..simulation.limits import check_width
from . import sectors
from .arrays import norm
from .encoded_matrix import EncodedMatrix, Sector
from .labels import is_label
from .mixtures import Mixture
from .operators import multiply
from .preparation import Preparation
from .prepared_state import PreparedState, Runnable, environment_of

Vector: TypeAlias = ArrayLike | Statevector
# A state as ``block_encoding.unwrap_state`` returns it. ``None`` is all zeros, and the word
# "mixed" passes for a ``Vector``.
UnwrappedState: TypeAlias = Vector | QuantumCircuit | DensityMatrix | PreparedState | None

_BUILT_IN = "A result of amplify() has its state built in. Leave the state out."


class AppliedState(NamedTuple):
    """What :meth:`BlockEncoding.apply` returns.

    Attributes:
        state: The encoded matrix times the input, not normalised. For a mixed input ``V V†`` it is
            the matrix ``M V``, so that ``state @ state.conj().T`` is the new density matrix.
        success_probability: The chance that the ancillas all read zero.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> state, probability = qsp.BlockEncoding.from_matrix(A).apply([1, 0])
        >>> round(probability, 6)
        0.25
    """

    state: np.ndarray
    success_probability: float


class Amplitudes(NamedTuple):
    """A state on a matrix's columns.

    Attributes:
        columns: One column of norm 1, or those of a mixed state, whose squares add up to 1.
        norm: The norm that the user gave it.
        chance: The probability that its preparation succeeds.
    """

    columns: np.ndarray
    norm: float = 1.0
    chance: float = 1.0
    is_mixed: bool = False


def simulate(
    encoded: Runnable,
    preparation: Preparation,
    whole: QuantumCircuit,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> AppliedState:
    """Run ``whole``, which is the preparation and then the encoding's circuit."""
    check_width(whole.num_qubits, backend, encoded.width_advice)
    indices = np.arange(encoded.shape[0])
    environment = environment_of(encoded) or preparation.environment_after(
        encoded.oracle.num_qubits
    )
    if environment:
        indices = np.add.outer(indices, np.arange(environment.rank) << environment.qubits.start)
    output = _amplitudes(whole, indices.ravel(), backend, progress).reshape(indices.shape)
    return AppliedState(encoded.alpha * preparation.norm * output, min(1.0, norm(output) ** 2))


def _amplitudes(
    circuit: QuantumCircuit,
    indices: np.ndarray,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    if "reset" in circuit.count_ops():
        warn(
            "The state's circuit resets a qubit that it has used, so this is one random outcome, "
            "with a random phase. Remove that reset, or sample measured_circuit()."
        )
    return aer.amplitudes(circuit, indices, backend, progress)


def predicted(encoded: Runnable, state: UnwrappedState) -> AppliedState:
    """What :func:`simulate` would give, from the encoding's classical operator."""
    columns, size, chance, is_mixed = state_amplitudes(encoded, state)
    if isinstance(encoded, PreparedState):
        output, is_mixed = encoded.columns() * columns.item(), encoded.environment is not None
    else:
        output = multiply(encoded.operator, columns)
    output = (output if is_mixed else output[:, 0]).astype(complex)
    return AppliedState(size * output, min(1.0, chance * (norm(output) / encoded.alpha) ** 2))


def unit_output(encoded: EncodedMatrix, state: UnwrappedState) -> tuple[np.ndarray, float]:
    """The columns of the matrix times the state, normalised, and the amplitude of success.

    The state's own norm stays out, since its product with the matrix may leave a double's range.
    """
    start = state_amplitudes(encoded, state)
    output = multiply(encoded.operator, start.columns)
    amplitude = math.sqrt(start.chance) * (norm(output) / encoded.alpha)
    return output / (norm(output) or 1), min(1.0, amplitude)


def state_amplitudes(
    encoded: Runnable, state: UnwrappedState, *, unitary: bool = False
) -> Amplitudes:
    """The amplitudes of any state, for a prediction.

    With ``unitary``, a circuit must be one that :func:`prepared_unitarily` accepts.
    """
    num_system, columns = encoded.num_system, encoded.shape[1]
    if num_system > MAX_PREDICTED_QUBITS:
        raise ValueError(
            f"A state on {num_system} qubits is past the limit of {MAX_PREDICTED_QUBITS} for "
            "predict(). Try a smaller system; estimate_resources() has no such limit."
        )
    if isinstance(state, PreparedState):
        _check_amplified(encoded, state)
        output, chance = predicted(state, None)
        return Amplitudes(output.reshape(columns, -1), 1.0, chance, output.ndim == 2)
    if mixture := _checked_mixture(encoded, state):
        return Amplitudes(mixture.columns(), is_mixed=True)
    if state is None or isinstance(state, QuantumCircuit):
        preparation = (prepared_unitarily if unitary else prepared)(encoded, state)
        return Amplitudes(_amplitudes(preparation.circuit, np.arange(columns))[:, None])
    vector = as_vector(state, num_system, columns, "The state", MAX_PREDICTED_QUBITS)
    sectors.check_vector(_required(encoded), vector)
    return Amplitudes(vector[:, None] / norm(vector), norm(vector))


def prepared(encoded: Runnable, state: UnwrappedState, *, parameters: bool = False) -> Preparation:
    """The preparation of a state for an encoding. With ``parameters``, it may have free ones."""
    num_system, columns = encoded.num_system, encoded.shape[1]
    if isinstance(state, PreparedState):
        _check_amplified(encoded, state)
        return state.preparation()
    if mixture := _checked_mixture(encoded, state):
        return mixture.preparation(num_system)
    if state is None:
        sectors.check_vector(_required(encoded), np.ones(1))
        return Preparation(QuantumCircuit(num_system), 1.0, num_system)
    if not isinstance(state, QuantumCircuit):
        vector = as_vector(state, num_system, columns, "The state")
        sectors.check_vector(_required(encoded), vector)
        padded = np.pad(vector / norm(vector), (0, 2**num_system - columns))
        if len(support := np.flatnonzero(padded)) > 1:
            return Preparation(prepare(padded), norm(vector), num_system)
        circuit = basis_state(int(support[0]), num_system)
        circuit.global_phase = float(np.angle(padded[support[0]]))
        return Preparation(circuit, norm(vector), num_system)
    if isinstance(encoded, PreparedState) and state.size():
        raise ValueError(_BUILT_IN)
    if state.num_qubits != num_system:
        raise ValueError(
            f"The state has {state.num_qubits} qubits, but the system has {num_system}."
        )
    circuit, end = own_copy(state, "state", resets=True, parameters=parameters), placement(state)[1]
    if end != sorted(end):  # The transpiler has moved the qubits; they start as zeros anyway.
        circuit = QuantumCircuit(num_system).compose(circuit, np.argsort(end).tolist())
    sectors.check_circuit(_required(encoded), circuit)
    return Preparation(circuit, 1.0, num_system, is_users_circuit=True)


def prepared_unitarily(encoded: Runnable, state: UnwrappedState) -> Preparation:
    """The preparation of a state that can be undone, and has no weight in the padding."""
    preparation = prepared(encoded, state)
    if "reset" in preparation.circuit.count_ops() or may_reach_padding(encoded, preparation):
        raise ValueError(
            "The state's circuit must be unitary, and stay within the matrix's "
            f"{encoded.shape[1]:,} columns. Pass the state as a vector."
        )
    return preparation


def _checked_mixture(encoded: Runnable, state: UnwrappedState) -> Mixture | None:
    mixture = Mixture.of(state, encoded.num_system, encoded.shape[1])
    if mixture is not None:
        if isinstance(encoded, PreparedState):
            raise ValueError(_BUILT_IN)
        sectors.check_mixture(encoded.sectors, mixture)
    return mixture


def _check_amplified(encoded: Runnable, amplified: PreparedState) -> None:
    """Refuse an amplified state that does not fit the matrix."""
    if (amplified.shape[0], amplified.num_system) != (encoded.shape[1], encoded.num_system):
        raise ValueError(
            f"The state has {amplified.shape[0]} entries on {amplified.num_system} qubits, but the "
            f"matrix has {encoded.shape[1]} columns on {encoded.num_system}."
        )
    sectors.check_prepared(encoded.sectors, amplified)


def _required(encoded: Runnable) -> frozenset[Sector]:
    """The sectors in which the input must lie. An amplified state's own input was checked."""
    return frozenset() if isinstance(encoded, PreparedState) else encoded.sectors


def may_reach_padding(encoded: Runnable, preparation: Preparation) -> bool:
    """Whether this is a circuit whose state may have weight past the matrix's columns."""
    columns, size = encoded.shape[1], 2**encoded.num_system
    if not preparation.is_users_circuit or columns == size:
        return False
    circuit = preparation.circuit
    if (
        circuit.num_parameters
        or circuit.num_qubits > MAX_PREDICTED_QUBITS
        or "reset" in circuit.count_ops()
    ):
        return True
    return norm(aer.amplitudes(circuit, np.arange(columns, size))) > 1e-13


def as_vector(
    state: Vector, num_qubits: int, length: int, name: str, limit: int = MAX_STATE_QUBITS
) -> np.ndarray:
    """A nonzero vector of ``length`` entries. It may come padded to ``2**num_qubits``."""
    if num_qubits > limit:
        raise ValueError(
            f"A vector on {num_qubits} qubits is past the limit of {limit}. "
            "Give apply() or measured_circuit() a circuit that prepares the state, or use "
            "predict()."
        )
    if isinstance(state, DensityMatrix) or (isinstance(state, str) and state == "mixed"):
        raise TypeError(f"{name} must be a pure state, such as a vector, and not a mixed one.")
    if is_label(state) and len(str(state)) == num_qubits:
        state = Statevector.from_label(state)
    if isinstance(state, str):
        raise TypeError(
            f"{name} is the text {state!r:.40}, but a label has one of 0, 1, +, -, r and l for "
            f"each of the {num_qubits} qubits."
        )
    vector = numeric_array(state.data if isinstance(state, Statevector) else state, name)
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1:
        may_be_mixed = vector.shape == (length, length) and name == "The state"
        hint = " For a mixed state, pass DensityMatrix(matrix)." if may_be_mixed else ""
        raise ValueError(
            f"{name} must be a vector of {length} entries, not shape {vector.shape}.{hint}"
        )
    if len(vector) not in (length, 2**num_qubits) or vector[length:].any():
        raise ValueError(f"{name} has {len(vector)} entries, but the matrix has {length} columns.")
    if not vector.any():
        raise ValueError(f"{name} is zero, and no quantum state stands for the zero vector.")
    return vector[:length]


def snapshot(state: UnwrappedState) -> UnwrappedState:
    """A state that later changes by the user cannot reach, for a result that reads it lazily."""
    return state if isinstance(state, PreparedState) else copy.deepcopy(state)


def error_of(state: UnwrappedState) -> float:
    """How far a state may lie from the one that the user means. Only a prepared one can."""
    return state.total_error if isinstance(state, PreparedState) else 0.0


def output_error(encoded: EncodedMatrix, state: UnwrappedState) -> float:
    """How far the matrix times the normalised state may lie from what the user means."""
    return encoded.total_error + encoded.alpha * error_of(state)
