"""Encodings of what users bring as gates: their own oracles, and the unitaries of ``gqsp``."""

from collections.abc import Iterable

import numpy as np
from qiskit.circuit import Instruction, Operation, QuantumCircuit
from qiskit.quantum_info import Pauli
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._checks import integer
from .._lazy import Lazy
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.expressions import Lineage
from ..encoding.operators import LazyOperator, MatrixFreeOperator
from ..encoding.oracle import Oracle, control_box, core_box
from ..encoding.probing import is_quick, probe
from ..encoding.spectrum import singular_values
from ..gates.lowering import check_circuit
from ..gates.user_circuits import own_copy, placement
from ..simulation import aer
from ..simulation.limits import check_width

_PROBE_ROUNDING = 1e-10
_BLOCK_QUBITS = 8


def encode(
    circuit: QuantumCircuit, num_system: int, alpha: float, flags: Iterable[int] | None
) -> EncodedMatrix:
    """A user's oracle. Whether it is Hermitian is left to ``with_hermiticity``."""
    oracle = black_box_oracle(circuit, num_system, flags)
    shape = (2**num_system,) * 2
    gates = aer.simulated_gates(oracle.circuit()) + 200  # Starting Aer costs about as many.
    operator = LazyOperator(
        Lazy(_operator, oracle, alpha), gates * 2.0 ** min(max(oracle.num_qubits, 8), 1000)
    )
    spectrum = Lazy(singular_values, operator, shape, alpha)
    return EncodedMatrix(
        lazy_oracle=Lazy.of(oracle),
        alpha=alpha,
        shape=shape,
        hermitian=None,
        lazy_spectrum=spectrum,
        operator=operator,
        lineage=Lineage(knows_padding=False),
    )


def _operator(oracle: Oracle, alpha: float) -> LinearOperator:
    """The whole block where that is quickly simulated, and otherwise a run for each vector."""
    query = oracle.circuit()
    if is_quick(query, oracle.num_system) and oracle.num_system <= _BLOCK_QUBITS:
        return aslinearoperator(alpha * aer.block(query, oracle.num_system))
    check_width(oracle.num_qubits)
    return _Runs(query, oracle.num_system, alpha)


class _Runs(MatrixFreeOperator):
    def __init__(self, query: QuantumCircuit, num_system: int, alpha: float) -> None:
        super().__init__((2**num_system,) * 2)
        self.queries, self.alpha = (query, query.inverse()), alpha

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        return self.alpha * aer.block_times(self.queries[adjoint], columns)


def encode_unitary(U: QuantumCircuit | Operation | Pauli) -> EncodedMatrix:
    """A circuit or a gate, all of whose qubits are the system."""
    if not isinstance(U, QuantumCircuit):
        circuit = QuantumCircuit(U.num_qubits, U.num_clbits if isinstance(U, Instruction) else 0)
        circuit.append(U, circuit.qubits, circuit.clbits)
        U = circuit
    if not U.num_qubits:
        raise ValueError("U acts on no qubits.")
    return encode(U, U.num_qubits, 1.0, None)


def black_box_oracle(
    circuit: QuantumCircuit, num_system: int, flags: Iterable[int] | None
) -> Oracle:
    """Wrap a unitary circuit."""
    check_circuit(circuit)
    if num_system > circuit.num_qubits:
        raise ValueError(
            f"num_system_qubits is {num_system}, but the circuit has only {circuit.num_qubits}."
        )
    order = list(range(circuit.num_qubits))
    ancillas = tuple(order[num_system:])
    watched = _check_flags(flags, ancillas)
    named = order[:num_system] + list(watched) * (flags is not None)
    if any(placed[qubit] != qubit for placed in placement(circuit) for qubit in named):
        raise ValueError(
            "The transpiler has moved this circuit's qubits, so the system is no longer qubits "
            "0..n-1. Pass the circuit from before transpiling."
        )
    core = core_box(own_copy(circuit, "oracle"))
    oracle = Oracle(num_system, core, control_box(core), watched)
    if len(oracle.flags) < len(ancillas):
        outputs = probe(oracle, [qubit for qubit in order if qubit not in oracle.flags])
        if outputs is not None and np.abs(outputs[:, 2**num_system :]).max() > _PROBE_ROUNDING:
            raise ValueError(
                f"flag_qubits={list(oracle.flags)} is not enough: the other ancillas are not "
                "always zero when these are. Declare more flags, or leave flag_qubits out."
            )
    return oracle


def _check_flags(flags: Iterable[int] | None, ancillas: tuple[int, ...]) -> tuple[int, ...]:
    if flags is None:
        return ancillas
    if not isinstance(flags, Iterable):
        raise TypeError(f"flag_qubits must be a list of qubit indices, not {flags!r}.")
    chosen = tuple(sorted(integer(flag, "A flag qubit") for flag in flags))
    if len(set(chosen)) < len(chosen) or not set(chosen) <= set(ancillas):
        raise ValueError(
            f"flag_qubits must be distinct ancillas, from {list(ancillas)}, not {list(chosen)}."
        )
    return chosen
