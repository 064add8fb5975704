"""The states that users pass, and running an encoding's circuit on one."""

import copy
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit, QuantumRegister, Qubit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Statevector

from .._checks import numeric_array
from .._errors import warn
from .._limits import MAX_PREDICTED_QUBITS, MAX_STATE_QUBITS
from .._progress import Progress
from ..gates.box import extend
from ..gates.multiplexors import basis_state, prepare
from ..gates.user_circuits import own_copy, placement
from ..simulation import aer
from . import sectors
from .arrays import norm
from .encoded_matrix import EncodedMatrix, Sector
from .operators import multiply

Vector: TypeAlias = ArrayLike | Statevector
# A state as ``block_encoding.unwrap_state`` returns it. ``None`` is all zeros, and an encoding of
# one column is an amplified state.
UnwrappedState: TypeAlias = Vector | QuantumCircuit | EncodedMatrix | None


class AppliedState(NamedTuple):
    """What :meth:`BlockEncoding.apply` returns.

    Attributes:
        state: The encoded matrix times the input, not normalised.
        success_probability: The chance that the ancillas all read zero.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> state, probability = qsp.BlockEncoding.from_matrix(A).apply([1, 0])
        >>> round(probability, 6)
        0.25
    """

    state: np.ndarray
    success_probability: float


class Preparation(NamedTuple):
    """A circuit that prepares a state on its first qubits. A result of ``amplify`` has more.

    Attributes:
        norm: The state over the circuit's amplitudes, where those further qubits are zero.
        flags: The further qubits that tell whether all of them are.
        num_environment: How many of the last qubits purify a mixed state, and may read anything.
        is_users_circuit: Whether the user gave it as gates, so that its amplitudes are not known.
        queries: The queries of the user's oracles that it makes.
    """

    circuit: QuantumCircuit
    norm: float
    num_system: int
    flags: tuple[int, ...] = ()
    num_environment: int = 0
    is_users_circuit: bool = False
    queries: int = 0

    @property
    def num_ancillas(self) -> int:
        return int(self.circuit.num_qubits) - self.num_system

    def then(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """This preparation, and then a circuit on the system. Its own ancillas come last."""
        whole = circuit.copy_empty_like()
        if self.num_ancillas:
            taken = {register.name for register in whole.qregs}
            name = min({f"state{k}" for k in range(len(taken) + 1)} - taken)
            whole.add_register(QuantumRegister(self.num_ancillas, name))
        qubits = [*range(self.num_system), *range(circuit.num_qubits, whole.num_qubits)]
        whole.compose(self.circuit, qubits, inplace=True)
        return extend(whole, circuit)

    def flags_after(self, width: int) -> list[int]:
        """Where the flags stand behind a circuit of this width."""
        return [flag - self.num_system + width for flag in self.flags]

    def ancillas_after(self, width: int) -> list[int]:
        """Where the qubits that must read zero stand behind a circuit of this width."""
        return list(range(width, width + self.num_ancillas - self.num_environment))

    def without_resets(self) -> "Preparation":
        """The same mixed state by a unitary: each reset swaps with a new qubit."""
        count = self.circuit.count_ops().get("reset", 0)
        if not count:
            return self
        circuit = self.circuit.copy_empty_like()
        circuit.add_bits(fresh := [Qubit() for _ in range(count)])
        for instruction in self.circuit.data:
            if instruction.name == "reset":
                pair = instruction.qubits[0], fresh.pop()
                circuit.cx(*pair)
                circuit.cx(*pair[::-1])
            else:
                circuit._append(instruction)
        return self._replace(circuit=circuit, num_environment=self.num_environment + count)


def simulate(
    encoded: EncodedMatrix,
    whole: QuantumCircuit,
    size: float,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> AppliedState:
    """Run what ``Preparation.then`` returned, for a state of norm ``size``."""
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


def predicted(encoded: EncodedMatrix, state: UnwrappedState) -> AppliedState:
    """What :func:`simulate` would give, from the encoding's classical operator."""
    vector, size, chance = state_vector(encoded, state)
    output = multiply(encoded.operator, vector[:, None])[:, 0].astype(complex)
    return AppliedState(size * output, min(1.0, chance * (norm(output) / encoded.alpha) ** 2))


def state_vector(
    encoded: EncodedMatrix, state: UnwrappedState, *, unitary: bool = False
) -> tuple[np.ndarray, float, float]:
    """A state's amplitudes on the matrix's columns, its norm, and the chance of preparing it.

    With ``unitary``, a circuit must be one that :func:`prepared_unitarily` accepts.
    """
    num_system, columns = encoded.num_system, encoded.shape[1]
    if num_system > MAX_PREDICTED_QUBITS:
        raise ValueError(
            f"A state on {num_system} qubits is past the limit of {MAX_PREDICTED_QUBITS} for "
            "predict(). Try a smaller system; estimate_resources() has no such limit."
        )
    if isinstance(state, EncodedMatrix):
        _check_amplified(encoded, state)
        vector, chance = predicted(state, None)
        return vector, 1.0, chance
    if state is None or isinstance(state, QuantumCircuit):
        preparation = (prepared_unitarily if unitary else prepared)(encoded, state)
        return _amplitudes(preparation.circuit, columns), 1.0, 1.0
    vector = as_vector(state, num_system, columns, "The state", MAX_PREDICTED_QUBITS)
    sectors.check_vector(_required(encoded), vector)
    return vector / norm(vector), norm(vector), 1.0


def prepared(
    encoded: EncodedMatrix, state: UnwrappedState, *, parameters: bool = False
) -> Preparation:
    """The preparation of a state for an encoding. With ``parameters``, it may have free ones."""
    num_system, columns = encoded.num_system, encoded.shape[1]
    if isinstance(state, EncodedMatrix):
        _check_amplified(encoded, state)
        return Preparation(
            state.oracle.circuit(),
            state.alpha,
            num_system,
            state.oracle.flags,
            queries=state.lineage.queries,
        )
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
    if encoded.amplified_uses and state.size():
        raise ValueError("A result of amplify() has its state built in. Leave the state out.")
    if state.num_qubits != num_system:
        raise ValueError(
            f"The state has {state.num_qubits} qubits, but the system has {num_system}."
        )
    circuit, end = own_copy(state, "state", resets=True, parameters=parameters), placement(state)[1]
    if end != sorted(end):  # The transpiler has moved the qubits; they start as zeros anyway.
        circuit = QuantumCircuit(num_system).compose(circuit, np.argsort(end).tolist())
    sectors.check_circuit(_required(encoded), circuit)
    return Preparation(circuit, 1.0, num_system, is_users_circuit=True)


def prepared_unitarily(encoded: EncodedMatrix, state: UnwrappedState) -> Preparation:
    """The preparation of a state that can be undone, and has no weight in the padding."""
    preparation = prepared(encoded, state)
    if "reset" in preparation.circuit.count_ops() or may_reach_padding(encoded, preparation):
        raise ValueError(
            "The state's circuit must be unitary, and stay within the matrix's "
            f"{encoded.shape[1]:,} columns. Pass the state as a vector."
        )
    return preparation


def _check_amplified(encoded: EncodedMatrix, amplified: EncodedMatrix) -> None:
    """Refuse an amplified state that does not fit the matrix."""
    if (amplified.shape[0], amplified.num_system) != (encoded.shape[1], encoded.num_system):
        raise ValueError(
            f"The state has {amplified.shape[0]} entries on {amplified.num_system} qubits, but the "
            f"matrix has {encoded.shape[1]} columns on {encoded.num_system}."
        )
    sectors.check_amplified(encoded.sectors, amplified)


def _required(encoded: EncodedMatrix) -> frozenset[Sector]:
    """The sectors in which the input must lie. An amplified state's own input was checked."""
    return frozenset() if encoded.amplified_uses else encoded.sectors


def may_reach_padding(encoded: EncodedMatrix, preparation: Preparation) -> bool:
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
    if isinstance(state, str):
        raise TypeError(f"{name} is text. For bits, pass Statevector.from_label({state!r:.40}).")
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


def snapshot(state: UnwrappedState) -> UnwrappedState:
    """A state that later changes by the user cannot reach, for a result that reads it lazily."""
    return state if isinstance(state, EncodedMatrix) else copy.deepcopy(state)
