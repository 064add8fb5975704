"""One round of oblivious amplitude amplification."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..encoding.oracle import Oracle
from ..gates.box import Box
from .lcu import Sum
from .projector import merge_flags
from .sequence import change_basis, sequence


@dataclass(frozen=True)
class Amplified(Sum):
    """A sum of modulus 1 and weight 2, with one round of amplification."""

    @property
    def alpha(self) -> float:
        return 1 / gain(1 / super().alpha)

    @property
    def calls(self) -> int:
        return 3 * super().calls

    def circuit(self, oracle: Oracle) -> tuple[QuantumCircuit, tuple[int, ...]]:
        circuit = sequence(oracle, self.parts)
        flags = (*oracle.flags, *range(oracle.num_qubits, circuit.num_qubits))
        circuit = amplified(circuit, flags, oracle.work)
        change_basis(circuit, oracle, self.calls)
        return circuit, flags


def amplified(circuit: QuantumCircuit, flags: Sequence[int], work: Sequence[int]) -> QuantumCircuit:
    """``-C R C† R C``, which turns the block ``M`` of ``C`` into ``3M - 4 M M† M``."""
    step = Box.of("qsp_sequence", "QET", circuit)
    reflection = Box.of("qsp_reflection", "1-2Π", _reflection(len(flags), len(work)))
    result = circuit.copy_empty_like()
    result.global_phase = np.pi
    for box in (step, reflection, step.inverse(), reflection, step):
        result.append(box, [*flags, *work] if box is reflection else result.qubits)
    return result


def gain(amplitude: float) -> float:
    """What :func:`amplified` makes of a block that is ``amplitude`` times a unitary."""
    return 3 * amplitude - 4 * amplitude**3


def _reflection(num_flags: int, num_work: int) -> QuantumCircuit:
    """A sign on the states whose flags are all zero."""
    circuit = QuantumCircuit(num_flags + num_work)
    merged = max(0, min(2 * num_work, num_flags - 3))
    work = range(num_flags, circuit.num_qubits)
    target, *controls = merge_flags(circuit, range(num_flags), work, merged)
    undo = circuit.inverse()
    circuit.h(target)
    if controls:
        circuit.mcx(controls, target)
    else:
        circuit.x(target)
    circuit.h(target)
    circuit.compose(undo, inplace=True)
    return circuit
