"""The gate between two calls of the sequence on two signal qubits."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..gates.box import LazyGate
from ..gates.controls import controlled_rz
from ..gates.lowering import count_entanglers
from ..gates.two_qubit import append_layer
from .projector import merge_flags


class SignalLayer(LazyGate):
    """A unitary ``L`` on ``(p, s)`` where the flags are zero, and ``-Z L Z`` elsewhere, Z on ``s``.

    The qubits are ``p``, ``s``, the flags, and work qubits that must be zero. ``angles`` are those
    of ``-Z L Z``. At the ``"start"`` of a sequence ``s`` comes in as 1, and at its ``"end"`` it
    counts only where it goes out as 0; either saves a gate.
    """

    def __init__(
        self,
        angles: Sequence[float],
        num_flags: int,
        num_work: int = 0,
        place: str = "",
        inverted: bool = False,
    ) -> None:
        self.num_flags, self.num_work, self.place, self.inverted = (
            num_flags,
            num_work,
            place,
            inverted,
        )
        name = "signal_layer_dg" if inverted else "signal_layer"
        super().__init__(
            name, 2 + num_flags + num_work, list(angles), label="L†" if inverted else "L"
        )

    def build(self) -> QuantumCircuit:
        circuit = _construct(self, _merges(self.num_flags, self.num_work))
        return circuit.inverse() if self.inverted else circuit

    def cost_key(self) -> Hashable:
        return self.name, len(self.params), self.num_flags, self.num_work, self.place

    def inverse(self, annotated: bool = False) -> Gate:
        if annotated:
            return super().inverse(annotated=True)
        return SignalLayer(
            self.params, self.num_flags, self.num_work, self.place, not self.inverted
        )


def _construct(gate: SignalLayer, merged: int) -> QuantumCircuit:
    """``iZ`` on ``s`` where the flags are zero, on each side of the two-qubit unitary."""
    circuit = QuantumCircuit(gate.num_qubits)
    first_work = 2 + gate.num_flags
    flags = merge_flags(circuit, range(2, first_work), range(first_work, gate.num_qubits), merged)
    undo = circuit.inverse()
    if len(flags) == 1:
        if gate.place != "start":  # There the sign on s = 1 and the two factors i cancel.
            circuit.z(*flags)
            circuit.cz(*flags, 1)
        append_layer(circuit, gate.params, 0, 1)
        if gate.place != "end":
            circuit.cz(*flags, 1)
    else:
        controlled_rz(circuit, -np.pi, flags, 1)
        append_layer(circuit, gate.params, 0, 1)
        controlled_rz(circuit, -np.pi, flags, 1)
    circuit.compose(undo, inplace=True, copy=False)
    return circuit


@cache
def _merges(num_flags: int, num_work: int) -> int:
    """How many flags to trade for ANDs, found by counting each candidate's CX."""
    gate, most = (
        SignalLayer([1.0] * 6, num_flags, num_work),
        max(0, min(2 * num_work, num_flags - 1)),
    )
    return min(
        range(max(0, most - 3), most + 1), key=lambda n: count_entanglers(_construct(gate, n))
    )
