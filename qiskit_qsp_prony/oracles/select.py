"""A SELECT as a list of steps, of which one fires: a term, among gates that need no control."""

from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..gates.box import Box
from ..matrices.paulis import Term
from .controlled_paulis import apply_term, apply_term_under_two


class Move(NamedTuple):
    """The Clifford gate that applies ``then`` to ``target`` where ``when`` is -1 on ``control``."""

    control: int
    when: str
    target: int
    then: str

    def append_to(self, circuit: QuantumCircuit) -> None:
        if self.when == "y":
            circuit.sdg(self.control)
        if self.when != "z":
            circuit.h(self.control)
        getattr(circuit, "c" + self.then)(self.control, self.target)
        if self.when != "z":
            circuit.h(self.control)
        if self.when == "y":
            circuit.s(self.control)


class Turn(NamedTuple):
    """A rotation of one qubit."""

    qubit: int
    axis: str
    angle: float

    def append_to(self, circuit: QuantumCircuit) -> None:
        getattr(circuit, "r" + self.axis)(self.angle, self.qubit)


class Step(NamedTuple):
    """Where it does not fire, its turns cancel, and only its moves are left."""

    term: Term
    before: tuple[Move | Turn, ...] = ()
    after: tuple[Move | Turn, ...] = ()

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


class Selection(NamedTuple):
    """Steps with their weights, and the moves of the frame that they leave behind."""

    steps: list[Step]
    weights: np.ndarray
    frame: tuple[Move, ...] = ()

    @property
    def num_system(self) -> int:
        return int(self.steps[0].term.pauli.num_qubits)

    def left(self) -> Box | None:
        """What takes the frame back."""
        circuit = QuantumCircuit(self.num_system)
        for move in reversed(self.frame):
            move.append_to(circuit)
        return Box.of("qsp_frame", "F†", circuit) if self.frame else None
