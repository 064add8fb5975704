"""Counting the gates that lowering would give, without doing it."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._limits import MAX_TRANSPILED_GATES
from .._recursion import recursive
from .box import Box, LazyGate
from .large import multiplexor
from .lowering import ENTANGLERS, Keep, expand, keep_none, stays
from .unitaries import generic_unitary, synthesize

_FORMULA_QUBITS = 8


class GateCounts(Counter[str]):
    """The number of each gate. It is ``estimated`` if a large unitary counted as a generic one."""

    estimated = False


def count_gates(circuit: QuantumCircuit, keep: Keep = keep_none) -> GateCounts:
    """The gate counts of ``lower``'s result. Gates that repeat are opened only once."""
    known: dict[Hashable, Counter[str]] = {}
    counts = GateCounts()

    def count_gate(gate: LazyGate) -> Counter[str]:
        counts.estimated |= counts_as_generic(gate)
        total: Counter[str] = Counter()
        for times, part in generic_parts(gate):
            total.update({name: times * number for name, number in count(part).items()})
        return total

    @recursive
    def count(circuit: QuantumCircuit) -> Counter[str]:
        total: Counter[str] = Counter()
        for instruction in circuit.data:
            if stays(instruction, keep):
                total[instruction.name] += 1
            elif isinstance(operation := instruction.operation, LazyGate):
                if (key := operation.cost_key()) not in known:
                    known[key] = count_gate(operation)
                total.update(known[key])
            else:
                total.update(count(expand(instruction)))
        return total

    counts.update(count(circuit))
    return counts


def counts_as_generic(gate: LazyGate) -> bool:
    """Whether this is a unitary so large and dense that a formula stands in for its synthesis.

    One that is mostly zeros, as the basis of a diagonal matrix is, may take far fewer gates.
    """
    if not isinstance(gate, Box) or gate.body.matrix is None or gate.num_qubits < _FORMULA_QUBITS:
        return False
    return bool(8 * np.count_nonzero(gate.body.matrix) > gate.body.matrix.size)


def generic_parts(gate: LazyGate) -> list[tuple[int, QuantumCircuit]]:
    """Circuits, and how often each counts, that together have a gate's gates."""
    if isinstance(gate, Box) and gate.body.parts is not None:
        return gate.body.parts()
    if not counts_as_generic(gate):
        return [(1, gate.build())]
    parts = [(4 ** (gate.num_qubits - 4), synthesize(generic_unitary(4)))]
    for controls in range(4, gate.num_qubits):  # Four smaller unitaries, and three multiplexors.
        angles = np.random.default_rng(0).uniform(0, np.pi, 2**controls)
        part = multiplexor("z", angles, range(controls), controls).circuit
        parts.append((3 * 4 ** (gate.num_qubits - 1 - controls), part))
    return parts


def count_entanglers(circuit: QuantumCircuit) -> int:
    """The CX count of a circuit before any optimisation."""
    counts = count_gates(circuit)
    return sum(counts[name] for name in ENTANGLERS)


def check_unrolled_size(circuit: QuantumCircuit, job: str, advice: str) -> None:
    """Refuse a circuit that has too many gates to hold in memory one by one."""
    if (gates := count_gates(circuit).total()) > MAX_TRANSPILED_GATES:
        raise ValueError(
            f"{job} {gates:,} gates is past the limit of {MAX_TRANSPILED_GATES:,}. {advice}"
        )
