"""The checks that every circuit from a user gets, as an oracle or as a state."""

from qiskit.circuit import QuantumCircuit

from ..gates.box import LazyGate
from ..gates.lowering import lower
from .toffolis import toffolis_in


def placement(circuit: QuantumCircuit) -> tuple[list[int], list[int]]:
    """Where each qubit of the circuit before transpiling stands at the start, and at the end."""
    if not circuit.layout:
        return list(range(circuit.num_qubits)), list(range(circuit.num_qubits))
    # Qiskit 2.1's own filter for added ancillas fails on a layout from QPY.
    start, routing = circuit.layout.initial_index_layout(), circuit.layout.routing_permutation()
    return start, [routing[place] for place in start]


def own_copy(
    circuit: QuantumCircuit, name: str, *, resets: bool = False, parameters: bool = False
) -> QuantumCircuit:
    """The circuit in basic gates and Toffolis, since Aer would run a gate's namesake in its place.

    With ``resets`` those stay, but for the ones on qubits that are still zero. Free ``parameters``
    are refused unless they are allowed.
    """
    if circuit.num_parameters and not parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise ValueError(f"The {name} has unbound parameters ({names}). Call assign_parameters().")
    flat = lower(
        circuit, lambda operation: isinstance(operation, LazyGate) or toffolis_in(operation) > 0
    )
    body = QuantumCircuit(flat.qubits, global_phase=flat.global_phase)
    touched = set()
    for instruction in flat.data:
        if instruction.name == "measure" or (instruction.name == "reset" and not resets):
            raise ValueError(
                f"The {name} holds a {instruction.name} instruction, but must be unitary. Remove "
                "its measurements and resets; initialize() has a reset."
            )
        idle = instruction.name == "reset" and instruction.qubits[0] not in touched
        if not idle and instruction.name not in ("barrier", "delay"):
            body._append(instruction)
            touched.update(instruction.qubits)
    return body
