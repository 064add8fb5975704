"""Relative-phase Toffolis that say what they are for, so that a count of T gates sees them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal

import numpy as np
from qiskit.circuit import ControlledGate, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import CCZGate, CSwapGate, RC3XGate, RCCXGate, XGate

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
    """How many Toffolis one of Qiskit's own such gates stands for, or 0 for any other gate.

    An X under ``k`` controls is a ladder of ``k - 1``, whose ANDs a measurement undoes.
    """
    if isinstance(operation, ControlledGate) and not _has_closed_controls(operation):
        return 0
    if is_controlled_x(operation):
        return int(operation.num_qubits) - 2
    return 2 * isinstance(operation, RC3XGate) + isinstance(
        operation, CCZGate | CSwapGate | RCCXGate
    )


def is_controlled_x(operation: Operation) -> bool:
    """Whether this is an X under two or more controls, all on 1, and on no other qubit."""
    return (
        isinstance(operation, ControlledGate)
        and isinstance(operation.base_gate, XGate)
        and operation.num_qubits == operation.num_ctrl_qubits + 1 > 2
        and _has_closed_controls(operation)
    )


def _has_closed_controls(gate: ControlledGate) -> bool:
    return bool(gate.ctrl_state == 2**gate.num_ctrl_qubits - 1)


def is_toffoli(operation: Operation) -> bool:
    """Whether this is one of our Toffolis, or one of Qiskit's."""
    return isinstance(operation, Toffoli) or toffolis_in(operation) > 0
