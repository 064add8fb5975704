"""Counting the gates that lowering would give, without doing it."""

from collections import Counter
from functools import partial

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .._limits import MAX_TRANSPILED_GATES
from .box import LazyGate
from .census import census
from .lowering import ENTANGLERS, Keep, keep_none, stays


class GateCounts(Counter[str]):
    """The number of each gate. It is ``estimated`` if a large unitary counted as a generic one."""

    estimated = False


def count_gates(circuit: QuantumCircuit, keep: Keep = keep_none) -> GateCounts:
    """The gate counts of ``lower``'s result. Gates that repeat are opened only once."""
    counts = GateCounts()
    for times, names, share in census(circuit, partial(stays, keep=keep), _names, LazyGate):
        counts.update({name: times * number for name, number in names.items()})
        counts.estimated |= share.is_generic
    return counts


def _names(leaves: list[CircuitInstruction]) -> Counter[str]:
    return Counter(leaf.name for leaf in leaves)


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
