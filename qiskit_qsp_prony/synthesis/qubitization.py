"""The qubitization walk ``W = R U`` of a self-inverse oracle, and its powers.

``R = 2Π - 1`` is the sign on the flags. The block of ``W**k`` is ``T_k`` of the oracle's (Low and
Chuang, arXiv:1610.06546).
"""

from dataclasses import replace
from functools import partial

from qiskit.circuit import QuantumCircuit

from ..encoding.oracle import Oracle, lazy_oracle
from ..gates.box import Box
from ..gates.flags import reflection


class Qubitization:
    """The gates of a walk, which act between the oracle's two changes of basis.

    Attributes:
        oracle: The self-inverse oracle.
        queries: The queries of the given oracle in one step.
    """

    def __init__(self, given: Oracle) -> None:
        self.oracle = oracle = given.self_inverse() if given.self_inverse else _doubled(given)
        self.queries = 1 if given.self_inverse else 2
        # A Clifford frame is undone after each query, and a change of basis only at the very end.
        self.frame = oracle.left if oracle.right is None else None
        self.basis = None if oracle.right is None else oracle.left
        self.qubits, self.system = range(oracle.num_qubits), range(oracle.num_system)
        self._powers: list[Box] = []

    def start(self, name: str, **more: int) -> QuantumCircuit:
        """A circuit on the oracle's registers and ``more``, with the first change of basis."""
        circuit = self.oracle.empty_circuit(name, **more)
        if self.oracle.right is not None:
            circuit.append(self.oracle.right, range(self.oracle.right.num_qubits))
        return circuit

    def finish(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Take the change of basis back."""
        if self.basis is not None:
            circuit.append(self.basis, range(self.basis.num_qubits))
        return circuit

    def reflect(self, circuit: QuantumCircuit, control: int | None = None) -> None:
        """Append ``R``, under a control or none."""
        flags = self.oracle.flags
        work = self.oracle.work
        controls = [] if control is None else [control]
        if flags:
            circuit.append(
                reflection(len(flags), len(work), bool(controls)), [*flags, *work, *controls]
            )

    def query(self, circuit: QuantumCircuit, number: int, control: int | None = None) -> None:
        """Append ``U`` for an even ``number`` and ``U†`` for an odd one, which spares the frame."""
        core = self.oracle.core if control is None else self.oracle.controlled_core
        circuit.append(
            core.inverse() if number % 2 else core,
            [*self.qubits, *([] if control is None else [control])],
        )

    def step(self, circuit: QuantumCircuit, control: int | None = None) -> None:
        """Append one ``W``. A control acts only on SELECT and on the sign."""
        self.query(circuit, 0, control)
        if self.frame is not None:
            circuit.append(self.frame, self.system)
        self.reflect(circuit, control)

    def append_steps(self, circuit: QuantumCircuit, count: int, forward: int) -> None:
        """Append ``W**count`` where the qubit ``forward`` is 1, and else its inverse.

        ``R W R`` is the inverse of ``W``, so the direction takes only two signs.
        """
        circuit.x(forward)
        self.reflect(circuit, forward)
        for exponent in range(count.bit_length()):
            if count >> exponent & 1:
                circuit.append(self.power(exponent), self.qubits)
        self.reflect(circuit, forward)
        circuit.x(forward)

    def power(self, exponent: int) -> Box:
        """``W**(2**exponent)`` as nested boxes, so that a million steps are twenty of them."""
        while len(self._powers) <= exponent:
            circuit = QuantumCircuit(len(self.qubits))
            if not self._powers:
                self.step(circuit)
            for number in range(2 * bool(self._powers)):
                if len(self._powers) == 1:
                    self.query(circuit, number)
                    self.reflect(circuit)
                else:
                    circuit.append(self._powers[-1], self.qubits)
            self._powers.append(Box.of("qsp_walk", f"W^{2 ** len(self._powers)}", circuit))
        return self._powers[exponent]


def _doubled(oracle: Oracle) -> Oracle:
    """``[[0, U], [U†, 0]]`` on one more flag, which starts as ``|+>``. It serves any oracle."""
    width = oracle.num_qubits + 1
    doubled = lazy_oracle(
        partial(_doubled_circuit, oracle),
        oracle.num_system,
        width,
        (*oracle.flags, width - 1),
        oracle.work,
    )
    return replace(doubled, right=oracle.right, left=oracle.right and oracle.right.inverse())


def _doubled_circuit(oracle: Oracle, controlled: bool) -> QuantumCircuit:
    """A flip of the new qubit, between a query under its control and that query's inverse."""
    flag = oracle.num_qubits
    circuit = QuantumCircuit(flag + 1 + controlled)
    circuit.h(flag)
    circuit.append(oracle.controlled_core, range(flag + 1))
    (circuit.cx if controlled else circuit.x)(*[flag + 1] * controlled, flag)
    circuit.append(oracle.controlled_core.inverse(), range(flag + 1))
    circuit.h(flag)
    return circuit
