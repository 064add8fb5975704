"""Amplitude amplification of one state: exact for a known amplitude, or else fixed-point."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, QuantumRegister

from ..gates.box import Box
from .projector import ProjectorRotation


class Schedule(NamedTuple):
    """The phase angles between the uses of a step.

    With an ``outer`` angle, the sum of a first and a last one, they are the phases of a real
    polynomial of the amplitude. They then run with both signs, which takes the real part.
    """

    angles: np.ndarray
    outer: float | None = None

    @property
    def uses(self) -> int:
        return len(self.angles) + 1

    def final(self, amplitude: float) -> complex:
        """The amplitude of success after amplification."""
        rest = math.sqrt(max(0.0, 1 - amplitude**2))
        good, bad = complex(amplitude), complex(rest)
        for phase in np.exp(1j * self.angles).tolist():
            good, bad = good * phase, bad / phase
            good, bad = amplitude * good + rest * bad, rest * good - amplitude * bad
        return good if self.outer is None else complex((np.exp(1j * self.outer) * good).real)


ONCE = Schedule(np.empty(0))


def exact_uses(amplitude: float) -> float:
    """The least odd number of uses that can bring this amplitude to 1."""
    return 2 * np.ceil(math.pi / (4 * math.asin(amplitude)) - 0.5 - 1e-12) + 1


def exact_angles(amplitude: float, uses: int) -> np.ndarray:
    """The equal phase angles of exact amplification (Long, quant-ph/0106071)."""
    return np.full(uses - 1, math.asin(min(1.0, math.sin(math.pi / (2 * uses)) / amplitude)))


def fixed_point_uses(least: float, tol: float) -> float:
    """The least odd number that fails within ``tol``, for any amplitude from ``least`` up."""
    return 2 * np.ceil(math.acosh(tol**-0.5) / math.atanh(least) / 2 - 0.5) + 1


def fixed_point_angles(uses: int, tol: float) -> np.ndarray:
    """Equation (11) of Yoder, Low and Chuang (arXiv:1409.3305), halved."""
    spread = math.tanh(math.acosh(tol**-0.5) / uses)
    halves = np.arctan2(1, np.tan(2 * np.pi * np.arange(1, uses // 2 + 1) / uses) * spread)
    return np.c_[halves[::-1], halves].ravel()


def amplified(
    step: QuantumCircuit,
    num_system: int,
    flags: Sequence[int],
    work: Sequence[int],
    environment: Sequence[int],
    schedule: Schedule,
) -> QuantumCircuit:
    """Alternate ``step`` and its inverse, with projector rotations about success and the start.

    The system and the ``environment`` of a mixed state are zero at the start, and free at the end.
    """
    circuit = QuantumCircuit(*step.qregs, name="amplified")
    box, inner = Box.of("qsp_step", "prepare M|ψ⟩", step), list(circuit.qubits)
    uses = [CircuitInstruction(gate, inner) for gate in (box.inverse(), box)]
    circuit._append(uses[1])
    if schedule.uses > 1:
        circuit.add_register(QuantumRegister(1, "amplifier"))
    if schedule.outer is not None:
        circuit.h(-1)
        circuit.rz(-2 * schedule.outer, -1)
    for index, angle in enumerate(schedule.angles.tolist()):
        watched = [*range(num_system), *environment, *flags] if index % 2 else flags
        rotation = ProjectorRotation([angle], len(watched), len(work))
        circuit._append(
            CircuitInstruction(rotation, [circuit.qubits[q] for q in (-1, *watched, *work)])
        )
        circuit._append(uses[index % 2])
    if schedule.outer is not None:
        circuit.h(-1)
    return circuit
