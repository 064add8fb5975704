"""The gate between two queries of the sequence on two signal qubits."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..gates.controls import controlled_phase, controlled_rz
from ..gates.counting import count_entanglers
from ..gates.flags import merge_choices, merge_flags
from ..gates.templates import AngleGate
from ..gates.two_qubit import append_layer


class LayerShape(NamedTuple):
    """All that sets a layer's gates, but for its angles."""

    num_flags: int
    num_work: int = 0
    place: str = ""
    inverted: bool = False
    controlled: bool = False


class SignalLayer(AngleGate):
    """A unitary ``L`` on ``(p, s)`` where the flags are zero, and ``-Z L Z`` elsewhere, Z on ``s``.

    The qubits are ``p``, ``s``, the flags, and work qubits that must be zero. ``angles`` are those
    of ``-Z L Z``. At the ``"start"`` of a sequence ``s`` comes in as 1, and at its ``"end"`` it
    counts only where it goes out as 0; either saves a gate.
    """

    def __init__(self, angles: Sequence[float], shape: LayerShape) -> None:
        self.shape = shape
        name, label = (
            ("signal_layer_dg", "signal rotation†")
            if shape.inverted
            else ("signal_layer", "signal rotation")
        )
        width = 2 + shape.num_flags + shape.num_work + shape.controlled
        super().__init__(name, width, list(angles), label=label)

    def build_bound(self) -> QuantumCircuit:
        circuit = _construct(self, _merges(self.shape))
        return circuit.inverse() if self.shape.inverted else circuit

    def structure(self) -> Hashable:
        return self.shape, len(self.params)

    cost_key = structure

    def with_params(self, params: Sequence[float]) -> SignalLayer:
        return SignalLayer(params, self.shape)

    def inverse(self, annotated: bool = False) -> Gate:
        if annotated:
            return super().inverse(annotated=True)
        return SignalLayer(self.params, self.shape._replace(inverted=not self.shape.inverted))

    def with_control(self) -> SignalLayer:
        """Under one more qubit, the last. Where that and ``s`` are 0 it does nothing."""
        return SignalLayer(self.params, self.shape._replace(controlled=True))


def _construct(gate: SignalLayer, merged: int) -> QuantumCircuit:
    """``iZ`` on ``s`` where the flags are zero, on each side of the two-qubit unitary."""
    circuit, shape = QuantumCircuit(gate.num_qubits), gate.shape
    first_work = 2 + shape.num_flags
    control = [gate.num_qubits - 1] * shape.controlled
    work = range(first_work, first_work + shape.num_work)
    flags = merge_flags(circuit, range(2, first_work), work, merged)
    undo = circuit.inverse()
    if len(flags) == 1:
        if shape.place != "start":  # There the sign on s = 1 and the two factors i cancel.
            (circuit.cz if control else circuit.z)(*control, *flags)
            circuit.cz(*flags, 1)
        append_layer(circuit, gate.params, 0, 1, *control)
        if shape.place != "end":
            circuit.cz(*flags, 1)
    else:
        controlled_rz(circuit, -np.pi, flags, 1)
        append_layer(circuit, gate.params, 0, 1, *control)
        controlled_rz(circuit, np.pi if control else -np.pi, flags, 1)
        if control:
            controlled_phase(circuit, np.pi, [*flags, *control])
    circuit.compose(undo, inplace=True, copy=False)
    return circuit


@cache
def _merges(shape: LayerShape) -> int:
    """How many flags to trade for ANDs, found by counting each candidate's CX.

    At the ends, one flag and several give different unitaries, so a control changes nothing here.
    """
    gate = SignalLayer([1.0] * 6, LayerShape(shape.num_flags, shape.num_work))
    choices = merge_choices(shape.num_flags, shape.num_work)[::-1][:4]
    return min(choices, key=lambda merged: count_entanglers(_construct(gate, merged)))
