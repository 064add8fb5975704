"""The oracle of a Pauli sum: sample a term's number, apply the term, and undo the sampling."""

from functools import partial

from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ...gates.iteration import iterate
from ...gates.registers import Registers
from ..alias_sampling import AliasSampler, AliasTable, alias_table
from .controlled_terms import apply_term
from .select import Select


def alias_oracle(select: Select, table: AliasTable | None = None) -> Oracle:
    """The oracle of two or more terms. By default its table keeps the weights to rounding."""
    registers = Registers(system=select.num_system)
    sampler = AliasSampler(registers, "term", [table or alias_table(select.weights)])
    build = partial(_circuit, select, sampler, sampler.place_look_up())
    work = range(sampler.flags.stop, registers.width)
    return marked_self_inverse(
        lazy_oracle(build, select.num_system, registers.width, sampler.flags, work)
    )


def _circuit(
    select: Select, sampler: AliasSampler, work: range, controlled: bool
) -> QuantumCircuit:
    prepare = sampler.circuit()
    circuit = QuantumCircuit(prepare.num_qubits + controlled)

    def leaf(index: int, active: int | None) -> None:
        apply_term(circuit, select.steps[index].term, active)

    circuit.compose(prepare, inplace=True)
    iterate(
        circuit,
        len(select.steps),
        sampler.index,
        work,
        prepare.num_qubits if controlled else None,
        leaf,
    )
    circuit.compose(prepare.inverse(), inplace=True)
    return circuit
