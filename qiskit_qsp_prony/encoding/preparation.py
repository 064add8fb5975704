"""A circuit that prepares a state, and where its qubits stand once an encoding follows it."""

from __future__ import annotations

from typing import NamedTuple

from qiskit.circuit import QuantumCircuit, QuantumRegister, Qubit

from ..gates.box import extend


class Environment(NamedTuple):
    """The qubits that number the columns of a mixed state, and how many columns there are."""

    qubits: range
    rank: int

    def moved(self, qubits: int) -> Environment:
        """The same environment, with this many qubits put before it."""
        return self._replace(qubits=range(self.qubits.start + qubits, self.qubits.stop + qubits))


class Preparation(NamedTuple):
    """A circuit that prepares a state on its first qubits. An amplified or mixed one has more.

    Attributes:
        norm: The state over the circuit's amplitudes, where its ancillas are zero.
        flags: The ancillas that tell whether all of them are.
        environment: For a mixed state, the further qubits that may read anything.
        is_users_circuit: Whether the user gave it as gates, so that its amplitudes are not known.
        queries: The queries of the user's oracles that it makes.
    """

    circuit: QuantumCircuit
    norm: float
    num_system: int
    flags: tuple[int, ...] = ()
    environment: Environment | None = None
    is_users_circuit: bool = False
    queries: int = 0

    def then(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """This preparation, and then a circuit on the system. Its own further qubits come last."""
        whole = circuit.copy_empty_like()
        if further := self.circuit.num_qubits - self.num_system:
            taken = {register.name for register in whole.qregs}
            name = min({f"state{k}" for k in range(len(taken) + 1)} - taken)
            whole.add_register(QuantumRegister(further, name))
        qubits = [*range(self.num_system), *range(circuit.num_qubits, whole.num_qubits)]
        whole.compose(self.circuit, qubits, inplace=True)
        return extend(whole, circuit)

    def flags_after(self, width: int) -> list[int]:
        """Where the flags stand behind a circuit of this width."""
        return [flag - self.num_system + width for flag in self.flags]

    def ancillas_after(self, width: int) -> list[int]:
        """Where the qubits that must read zero stand behind a circuit of this width."""
        free = self.environment.qubits if self.environment else ()
        further = range(self.num_system, self.circuit.num_qubits)
        return [qubit - self.num_system + width for qubit in further if qubit not in free]

    def environment_after(self, width: int) -> Environment | None:
        """Where the environment stands behind a circuit of this width."""
        return self.environment and self.environment.moved(width - self.num_system)

    def without_resets(self) -> Preparation:
        """The same mixed state by a unitary: each reset swaps with a new qubit."""
        count, width = self.circuit.count_ops().get("reset", 0), self.circuit.num_qubits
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
        environment = Environment(range(width, width + count), 2**count)
        return self._replace(circuit=circuit, environment=environment)
