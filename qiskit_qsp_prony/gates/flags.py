"""Gates that depend on whether some flag qubits are all zero."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from qiskit.circuit import QuantumCircuit

from .box import Box
from .controls import controlled_phase
from .counting import count_entanglers
from .toffolis import Toffoli


def merge_flags(
    circuit: QuantumCircuit,
    flags: Sequence[int],
    work: Sequence[int],
    count: int,
    widest: int | None = None,
) -> list[int]:
    """Invert the flags, and trade ``count`` of them for ANDs in work qubits, at 3 CX each.

    Returns the qubits that are now all one where the flags were all zero. The Toffolis' relative
    phases cancel when the circuit is undone around anything diagonal in these qubits. One AND
    takes up to ``widest`` flags off.
    """
    remaining, free = list(flags), iter(work)
    for flag in flags:
        circuit.x(flag)
    # An AND of three saves a qubit, but a measurement cannot undo it without a Toffoli.
    widest = widest or (1 if _is_fault_tolerant(len(flags), len(work)) else 2)
    while count:
        step, target = min(count, widest), next(free)
        circuit.append(Toffoli("and", step + 1), [*remaining[: step + 1], target])
        remaining = [*remaining[step + 1 :], target]
        count -= step
    return remaining


def _is_fault_tolerant(num_flags: int, num_work: int) -> bool:
    """An oracle with many flags, and room for them all, is meant for a fault-tolerant machine."""
    return num_work >= num_flags > 12


def merge_choices(num_flags: int, num_work: int) -> range:
    """How many flags are worth merging.

    Merging one takes fewer CX than keeping it until only a few are left. On a fault-tolerant
    machine all are merged, since each flag that is left would double the rotations.
    """
    most = max(0, min(2 * num_work, num_flags - 1))
    return range(
        most if _is_fault_tolerant(num_flags, num_work) else max(0, min(most, num_flags - 5)),
        most + 1,
    )


@cache
def reflection(num_flags: int, num_work: int, controlled: bool = False) -> Box:
    """``2Π - 1`` on the flags, then zeroed work qubits, then a control if there is one."""
    merges = merge_choices(num_flags + controlled, num_work)
    circuits = [_reflection(num_flags, num_work, controlled, merged) for merged in merges]
    name = "qsp_controlled_reflection" if controlled else "qsp_reflection"
    return Box.of(name, "reflection", min(circuits, key=count_entanglers), part="reflections")


def _reflection(num_flags: int, num_work: int, controlled: bool, merged: int) -> QuantumCircuit:
    circuit = QuantumCircuit(num_flags + num_work + controlled)
    if not num_flags:
        return circuit
    control = [circuit.num_qubits - 1] * controlled
    for qubit in control:  # It then counts as one more flag.
        circuit.x(qubit)
    ones = merge_flags(
        circuit, [*range(num_flags), *control], range(num_flags, num_flags + num_work), merged
    )
    undo = circuit.inverse()
    if len(ones) <= 2:
        (circuit.z, circuit.cz)[len(ones) - 1](*ones)
    else:
        controlled_phase(circuit, np.pi, ones)
    circuit.compose(undo, inplace=True)
    if controlled:
        circuit.z(control)
    else:
        circuit.global_phase += np.pi
    return circuit


@cache
def failure_counter(num_flags: int, bits: int, num_work: int) -> Box:
    """Add 1 to a counter unless the flags are zero. The qubits are the flags, counter and work.

    The counter is held in the Fourier basis, where zero is ``|+…+>`` and adding 1 is a phase on
    each qubit. This takes a work qubit for every two flags past the first.
    """
    circuit = QuantumCircuit(num_flags + bits + num_work)
    if num_flags:
        work = range(num_flags + bits, circuit.num_qubits)
        (success,) = merge_flags(circuit, range(num_flags), work, num_flags - 1)
        circuit.x(success)
        undo = circuit.inverse()
        circuit.cz(success, num_flags)
        for bit in range(1, bits):
            circuit.cp(np.pi / 2**bit, success, num_flags + bit)
        circuit.compose(undo, inplace=True)
    return Box.of("qsp_count", "count failure", circuit)
