"""Relative-phase Toffolis that say what they are for, so that a count of T gates sees them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal

import numpy as np
from qiskit.circuit import Gate, Operation, QuantumCircuit
from qiskit.circuit.library import CCXGate, CCZGate, CSwapGate, RC3XGate, RCCXGate

from .box import LazyGate

Role = Literal["and", "and_dg", "toggle"]


class Toffoli(LazyGate):
    """X on the last qubit where the two or three others are 1, up to some phases.

    An ``"and"`` starts from a zeroed target, and an ``"and_dg"`` leaves one, which a measurement
    could do instead. A ``"toggle"`` has any target. With two controls it is Margolus' gate, in 3
    CX, whose one wrong sign needs a target that is 1 both before and after.
    """

    def __init__(self, role: Role, num_controls: int = 2) -> None:
        self.role = role
        super().__init__(
            f"qsp_{role}{num_controls}", num_controls + 1, [], label=role.replace("_dg", "†")
        )

    @property
    def toffolis(self) -> int:
        """Undoing an AND by measurement leaves a CZ, or with three controls a CCZ."""
        return self.num_qubits - 2 - (self.role == "and_dg")

    def build(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits)
        if self.num_qubits == 4:
            circuit.compose(RC3XGate().definition, inplace=True)
            return circuit.inverse() if self.role == "and_dg" else circuit
        for angle, control in ((1, 1), (1, 0), (-1, 1)):
            circuit.ry(angle * np.pi / 4, 2)
            circuit.cx(control, 2)
        circuit.ry(-np.pi / 4, 2)
        return circuit

    def cost_key(self) -> Hashable:
        return self.name

    def inverse(self, annotated: bool = False) -> Gate:
        if annotated:
            return super().inverse(annotated=True)
        opposite: dict[Role, Role] = {"and": "and_dg", "and_dg": "and", "toggle": "toggle"}
        return Toffoli(opposite[self.role], self.num_qubits - 1)


AND, AND_DG, TOGGLE = Toffoli("and"), Toffoli("and_dg"), Toffoli("toggle")


def toffolis_in(operation: Operation) -> int:
    """How many Toffolis one of Qiskit's own such gates stands for, or 0 for any other gate."""
    if getattr(operation, "ctrl_state", None) not in (
        None,
        2 ** getattr(operation, "num_ctrl_qubits", 0) - 1,
    ):
        return 0
    return (
        2
        if isinstance(operation, RC3XGate)
        else int(isinstance(operation, CCXGate | CCZGate | CSwapGate | RCCXGate))
    )


def is_toffoli(operation: Operation) -> bool:
    """Whether this is one of our Toffolis, or one of Qiskit's."""
    return isinstance(operation, Toffoli) or toffolis_in(operation) > 0
