"""SELECT as a list of steps, each a controlled Pauli term between gates that need no control."""

from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...gates.box import Box
from .controlled_terms import apply_term, apply_term_under_two
from .terms import Term


class ControlledPauli(NamedTuple):
    """The Clifford gate that applies a Pauli to ``target`` where a Pauli on ``control`` is -1."""

    control: int
    control_axis: str
    target: int
    target_axis: str

    def append_to(self, circuit: QuantumCircuit) -> None:
        if self.control_axis == "y":
            circuit.sdg(self.control)
        if self.control_axis != "z":
            circuit.h(self.control)
        getattr(circuit, "c" + self.target_axis)(self.control, self.target)
        if self.control_axis != "z":
            circuit.h(self.control)
        if self.control_axis == "y":
            circuit.s(self.control)


class Rotation(NamedTuple):
    """A rotation of one qubit."""

    qubit: int
    axis: str
    angle: float

    def append_to(self, circuit: QuantumCircuit) -> None:
        getattr(circuit, "r" + self.axis)(self.angle, self.qubit)


class SelectStep(NamedTuple):
    """One term of SELECT. Where its control is 0 the rotations cancel, and the Cliffords remain."""

    term: Term
    before: tuple[ControlledPauli | Rotation, ...] = ()
    after: tuple[ControlledPauli | Rotation, ...] = ()

    def append_to(self, circuit: QuantumCircuit, *controls: int) -> None:
        """Append the step, to fire where the controls, two at most, are 1."""
        for gate in self.before:
            gate.append_to(circuit)
        if len(controls) == 2:
            apply_term_under_two(circuit, self.term, *controls)
        else:
            apply_term(circuit, self.term, *controls)
        for gate in self.after:
            gate.append_to(circuit)


class Select(NamedTuple):
    """The steps of SELECT, their weights in PREPARE, and the Clifford frame that they leave."""

    steps: list[SelectStep]
    weights: np.ndarray
    frame: tuple[ControlledPauli, ...] = ()

    @property
    def num_system(self) -> int:
        return int(self.steps[0].term.pauli.num_qubits)

    def left(self) -> Box | None:
        """The gate that undoes the Clifford frame."""
        circuit = QuantumCircuit(self.num_system)
        for clifford in reversed(self.frame):
            clifford.append_to(circuit)
        return Box.of("qsp_frame", "Clifford frame", circuit) if self.frame else None
