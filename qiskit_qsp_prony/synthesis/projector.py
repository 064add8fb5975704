"""The projector rotation, the paper's Figure 1(a), and its constructions."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit, Qubit

from ..gates.controls import flip_by_half
from ..gates.counting import count_entanglers
from ..gates.flags import merge_choices, merge_flags
from ..gates.multiplexors import parity_network, walsh
from ..gates.templates import AngleGate

# A multiplexor doubles with every control.
MAX_MULTIPLEXED_FLAGS = 12


class ProjectorRotation(AngleGate):
    """``exp(i φ Z ⊗ (2Π - 1))``, where ``Π`` projects on all flags being zero.

    The qubits are the signal, the select qubits whose value picks ``φ`` from ``angles``, the flags,
    and work qubits that must be zero. ``mirrored`` reverses the order of the gates, so that a CX
    from a select qubit cancels against the one that ends the previous rotation.
    """

    def __init__(
        self, angles: Sequence[float], num_flags: int, num_work: int = 0, mirrored: bool = False
    ) -> None:
        self.num_select = len(angles).bit_length() - 1
        self.num_flags, self.num_work, self.mirrored = num_flags, num_work, mirrored
        width = 1 + self.num_select + num_flags + num_work
        super().__init__("projector_rotation", width, list(angles), label="projector phase")

    def build_bound(self, method: str | None = None, extra_work: int = 0) -> QuantumCircuit:
        """The cheapest circuit, or the cheapest by ``method``, given more zeroed qubits."""
        sizes = self.num_select, self.num_flags, self.num_work + extra_work
        return _construct(self, *_cheapest_construction(*sizes, method))

    def append_lowered(self, circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> bool:
        if not self.num_flags or self.is_parameterized() or not any(self.params):
            return False
        if _cheapest_construction(self.num_select, self.num_flags, self.num_work, None) != (
            0,
            "multiplexor",
        ):
            return False
        signal, *rest = qubits
        select, flags = rest[: self.num_select], rest[self.num_select :][: self.num_flags]
        weights = np.outer(2 * walsh(self.params), _sign_weights(self.num_flags)).ravel()
        circuit.x(flags)
        parity_network(circuit, "z", weights, [*flags, *select], signal, mirrored=self.mirrored)
        circuit.x(flags[::-1])
        return True

    def structure(self) -> Hashable:
        return self.num_select, self.num_flags, self.num_work, self.mirrored

    def with_params(self, params: Sequence[float]) -> ProjectorRotation:
        return ProjectorRotation(params, self.num_flags, self.num_work, self.mirrored)

    def cost_key(self) -> Hashable:
        if self.is_parameterized():
            return self.structure()
        return self.num_flags, self.num_work, tuple(walsh(self.params) != 0)

    def inverse(self, annotated: bool = False) -> Gate:
        if annotated:
            return super().inverse(annotated=True)
        angles = [-angle for angle in self.params]
        return ProjectorRotation(angles, self.num_flags, self.num_work, not self.mirrored)


def _construct(gate: ProjectorRotation, merged: int, method: str) -> QuantumCircuit:
    first_flag = 1 + gate.num_select
    first_work = first_flag + gate.num_flags
    width = max(gate.num_qubits, first_work + (merged + 1) // 2)
    circuit = QuantumCircuit(width)
    select = range(1, first_flag)
    weights = 2 * walsh(gate.params)
    if not weights.any():
        return circuit
    if not gate.num_flags:
        parity_network(circuit, "z", -weights, select, 0, mirrored=gate.mirrored)
        return circuit
    flags = merge_flags(circuit, range(first_flag, first_work), range(first_work, width), merged)
    undo = circuit.inverse()
    METHODS[method](circuit, weights, select, flags, gate.mirrored)
    circuit.compose(undo, inplace=True, copy=False)
    return circuit


# Each method appends RZ on qubit 0 by the angle that has these Walsh weights, with the opposite
# sign where the flags are all one.


def _multiplexor(
    circuit: QuantumCircuit, weights: np.ndarray, select: range, flags: list[int], mirrored: bool
) -> None:
    parities = np.outer(weights, _sign_weights(len(flags))).ravel()
    parity_network(circuit, "z", parities, [*flags, *select], 0, mirrored=mirrored)


@cache
def _sign_weights(num_flags: int) -> np.ndarray:
    return walsh(np.append(np.ones(2**num_flags - 1), -1))


def _toffoli(
    circuit: QuantumCircuit, weights: np.ndarray, select: range, flags: list[int], mirrored: bool
) -> None:
    flip = circuit.copy_empty_like()
    if len(flags) <= 3:
        (flip.cx, flip.rccx, flip.rcccx)[len(flags) - 1](*flags, 0)
    else:
        flip.mcx(flags, 0)
    circuit.compose(flip, inplace=True)
    parity_network(circuit, "z", weights, select, 0)
    circuit.compose(flip.inverse(), inplace=True)


def _controlled_rz(
    circuit: QuantumCircuit, weights: np.ndarray, select: range, flags: list[int], mirrored: bool
) -> None:
    """Four flips by alternate halves of the flags, each half borrowing the other."""
    for step, sign in enumerate((1, -1, 1, 1)):
        flip_by_half(circuit, flags, step % 2, 0)
        parity_network(circuit, "z", sign / 2 * weights, select, 0)


METHODS: dict[str, Callable[[QuantumCircuit, np.ndarray, range, list[int], bool], None]] = {
    "multiplexor": _multiplexor,
    "toffoli": _toffoli,
    "controlled_rz": _controlled_rz,
}


@cache
def _cheapest_construction(
    num_select: int, num_flags: int, num_work: int, method: str | None
) -> tuple[int, str]:
    """How many flags to merge and which method to use, found by counting each candidate's CX."""
    generic = ProjectorRotation(
        np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][: 2**num_select]).tolist(), num_flags
    )
    merges = merge_choices(num_flags, num_work)
    candidates = [
        (merged, name)
        for merged in merges
        for name in ([method] if method else METHODS)
        if name != "multiplexor" or num_flags - merged <= (MAX_MULTIPLEXED_FLAGS if method else 6)
    ]
    if not candidates:
        raise ValueError(
            f"A multiplexor on {num_flags - merges[-1]} flags is past the limit of "
            f'{MAX_MULTIPLEXED_FLAGS}. Choose the "default" method.'
        )
    return min(
        candidates, key=lambda construction: count_entanglers(_construct(generic, *construction))
    )
