"""The oracle of a Pauli sum: sample a term's number, apply the term, and undo the sampling."""

from functools import partial

from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ...gates.iteration import iterate
from ..alias_sampling import AliasSampler, AliasTable, alias_table
from .controlled_terms import apply_term
from .select import Select


def alias_oracle(select: Select, table: AliasTable | None = None) -> Oracle:
    """The oracle of two or more terms. By default its table keeps the weights to rounding."""
    sampler = AliasSampler(table or alias_table(select.weights), select.num_system)
    work = range(sampler.flags.stop, sampler.width)
    return marked_self_inverse(
        lazy_oracle(
            partial(_circuit, select, sampler),
            select.num_system,
            sampler.width,
            sampler.flags,
            work,
        )
    )


def _circuit(select: Select, sampler: AliasSampler, controlled: bool) -> QuantumCircuit:
    circuit, prepare = QuantumCircuit(sampler.width + controlled), sampler.circuit()

    def leaf(index: int, active: int | None) -> None:
        apply_term(circuit, select.steps[index].term, active)

    circuit.compose(prepare, inplace=True)
    iterate(
        circuit,
        len(select.steps),
        sampler.index,
        sampler.iteration_work,
        sampler.width if controlled else None,
        leaf,
    )
    circuit.compose(prepare.inverse(), inplace=True)
    return circuit
