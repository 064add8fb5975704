"""The states that users pass, and running an encoding's circuit on one."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Statevector

from .._checks import numeric_array
from .._errors import warn
from .._limits import MAX_PREDICTED_QUBITS, MAX_STATE_QUBITS
from .._progress import Progress
from ..gates.box import extend
from ..gates.multiplexors import prepare
from ..gates.user_circuits import own_copy, placement
from ..matrices.arrays import norm
from ..matrices.operators import multiply
from ..simulation import aer
from .encoded_matrix import EncodedMatrix

Vector: TypeAlias = ArrayLike | Statevector
State: TypeAlias = Vector | QuantumCircuit


class AppliedState(NamedTuple):
    """What :meth:`BlockEncoding.apply` returns.

    Attributes:
        state: The encoded matrix times the input, not normalised.
        success_probability: The chance that the ancillas all read zero.
    """

    state: np.ndarray
    success_probability: float


def after_state(
    encoded: EncodedMatrix,
    circuit: QuantumCircuit,
    state: State | None,
    *,
    parameters: bool = False,
) -> tuple[QuantumCircuit, float]:
    """An encoding's ``circuit`` after the preparation of ``state``, and the state's norm.

    With ``parameters``, the state's circuit may have free ones.
    """
    num_system = encoded.oracle.num_system
    preparation, size = _preparation(encoded, state, parameters)
    whole = circuit.copy_empty_like()
    whole.compose(preparation, range(num_system), inplace=True)
    return extend(whole, circuit), size


def simulate(
    encoded: EncodedMatrix,
    whole: QuantumCircuit,
    size: float,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> AppliedState:
    """Run what :func:`after_state` returned."""
    output = _amplitudes(whole, encoded.shape[0], backend, progress)
    return AppliedState(encoded.alpha * size * output, min(1.0, norm(output) ** 2))


def _amplitudes(
    circuit: QuantumCircuit,
    count: int,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    if "reset" in circuit.count_ops():
        warn(
            "The state's circuit resets a qubit that it has used, so this is one random outcome, "
            "with a random phase. Remove that reset, or sample measured_circuit()."
        )
    return aer.amplitudes(circuit, np.arange(count), backend, progress)


def predicted(encoded: EncodedMatrix, state: State | None) -> AppliedState:
    """What :func:`simulate` would give, from the encoding's classical action."""
    num_system, columns = encoded.oracle.num_system, encoded.shape[1]
    if num_system > MAX_PREDICTED_QUBITS:
        raise ValueError(
            f"A state on {num_system} qubits is past the limit of {MAX_PREDICTED_QUBITS} for "
            "predict(). Try a smaller system; estimate_resources() has no such limit."
        )
    if state is None or isinstance(state, QuantumCircuit):
        preparation, size = _preparation(encoded, state)
        vector = _amplitudes(preparation, columns)
    else:
        vector = as_vector(state, num_system, columns, "The state", MAX_PREDICTED_QUBITS)
        vector = vector / (size := norm(vector))
    output = multiply(encoded.operator, vector[:, None])[:, 0].astype(complex)
    return AppliedState(size * output, min(1.0, (norm(output) / encoded.alpha) ** 2))


def _preparation(
    encoded: EncodedMatrix, state: State | None, parameters: bool = False
) -> tuple[QuantumCircuit, float]:
    if encoded.amplified_uses and isinstance(state, QuantumCircuit) and state.size():
        raise ValueError("A result of amplify() has its state built in. Leave the state out.")
    return state_circuit(state, encoded.oracle.num_system, encoded.shape[1], parameters)


def state_circuit(
    state: State | None, num_qubits: int, length: int, parameters: bool = False
) -> tuple[QuantumCircuit, float]:
    """A circuit that prepares ``state`` from zero, and the state's norm."""
    if state is None:
        return QuantumCircuit(num_qubits), 1.0
    if isinstance(state, QuantumCircuit):
        if state.num_qubits != num_qubits:
            raise ValueError(
                f"The state has {state.num_qubits} qubits, but the system has {num_qubits}."
            )
        preparation = own_copy(state, "state", resets=True, parameters=parameters)
        end = placement(state)[1]
        if end != sorted(end):  # The transpiler has moved the qubits; they start as zeros anyway.
            places = np.argsort(end).tolist()
            preparation = QuantumCircuit(num_qubits).compose(preparation, places)
        return preparation, 1.0
    vector = as_vector(state, num_qubits, length, "The state")
    size = norm(vector)
    return prepare(np.pad(vector / size, (0, 2**num_qubits - len(vector)))), size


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
    vector = numeric_array(state.data if isinstance(state, Statevector) else state, name)
    if vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1:
        raise ValueError(f"{name} must be a vector of {length} entries, not shape {vector.shape}.")
    if len(vector) not in (length, 2**num_qubits) or vector[length:].any():
        raise ValueError(f"{name} has {len(vector)} entries, but the matrix has {length} columns.")
    if not vector.any():
        raise ValueError(f"{name} is zero, and no quantum state stands for the zero vector.")
    return vector[:length]


def may_reach_padding(state: State | None, columns: int) -> bool:
    """Whether this is a circuit whose state may have weight past the matrix's columns."""
    if not isinstance(state, QuantumCircuit) or columns == 2**state.num_qubits:
        return False
    if state.num_parameters:
        return True
    preparation, _ = state_circuit(state, state.num_qubits, columns)
    if state.num_qubits > MAX_PREDICTED_QUBITS or "reset" in preparation.count_ops():
        return True
    return norm(aer.amplitudes(preparation, np.arange(columns, 2**state.num_qubits))) > 1e-13
