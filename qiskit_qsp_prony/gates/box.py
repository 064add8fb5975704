"""Gates that stay cheap when a circuit holds thousands of them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit, Qubit
from qiskit.quantum_info import Operator

from .._checks import EPS
from .._lazy import Lazy, lazy_property

Parts = list[tuple[int, QuantumCircuit]]


class LazyGate(Gate):
    """A gate of this package: exact by construction, and copied without its definition."""

    def build(self) -> QuantumCircuit:
        """The definition, which this call does not store on the gate."""
        raise NotImplementedError

    def cost_key(self) -> Hashable:
        """Equal for gates whose definitions hold the same gates, whatever their angles."""
        raise NotImplementedError

    def append_lowered(self, circuit: QuantumCircuit, qubits: Sequence[Qubit]) -> bool:
        """Append the basic gates directly if that is quicker than :meth:`build`; say whether."""
        return False

    def _define(self) -> None:
        self.definition = self.build()

    def __deepcopy__(self, memo: Any = None) -> LazyGate:
        twin = copy.copy(self)
        twin._params = list(self._params)
        twin._definition = None
        return twin


class Body:
    """A circuit that is built on first use, and shared by every copy of a :class:`Box`.

    ``native`` gives the same unitary in a few large instructions, for a simulator. ``parts`` gives
    small circuits, each with a number, that together have its gates: so a large table is counted
    without being built. ``toffolis_to_undo`` is what its inverse takes if measurements help.
    An estimate lists its Toffolis under its ``name``.
    """

    def __init__(
        self,
        build: Callable[[], QuantumCircuit],
        matrix: np.ndarray | None = None,
        native: Lazy[QuantumCircuit] | None = None,
        *,
        parts: Lazy[Parts] | None = None,
        name: str = "",
        toffolis_to_undo: int | None = None,
    ):
        self._build, self.matrix, self.native = build, matrix, native
        self.parts, self.name, self.toffolis_to_undo = parts, name, toffolis_to_undo
        self.measured_toffolis: int | None = None

    @lazy_property
    def circuit(self) -> QuantumCircuit:
        return self._build()

    @lazy_property
    def rounding(self) -> float:
        """How far the gates of a unitary lie from its ``matrix``, apart from a global phase."""
        if self.matrix is None:
            return 0.0
        if len(self.matrix) > 16:  # Measured up to 256 rows, where it is 4 eps for each.
            return 8 * EPS * len(self.matrix)
        return float(np.linalg.norm(Operator(self.circuit).data - self.matrix, 2))

    @lazy_property
    def inverse(self) -> Body:
        matrix = None if self.matrix is None else self.matrix.conj().T
        twin = Body(self._inverted, matrix, self.native and Lazy(_inverse_of, self.native))
        twin.parts, twin.name = self.parts and Lazy(_inverse_parts, self.parts), self.name
        vars(twin)["inverse"], twin.measured_toffolis = self, self.toffolis_to_undo
        return twin

    def _inverted(self) -> QuantumCircuit:
        return self.circuit.inverse()


class Box(LazyGate):
    """A circuit as one labelled gate. Aer dispatches by name, so the names are our own."""

    def __init__(self, name: str, label: str | None, num_qubits: int, body: Body) -> None:
        super().__init__(name, num_qubits, [], label=label)
        self.body = body

    @classmethod
    def of(cls, name: str, label: str, circuit: QuantumCircuit, *, part: str = "") -> Box:
        """Wrap a circuit that nobody changes afterwards. ``part`` names its Toffolis."""
        return cls(name, label, circuit.num_qubits, Body(Lazy.of(circuit), name=part))

    def build(self) -> QuantumCircuit:
        return self.body.circuit

    @property
    def definition(self) -> QuantumCircuit:
        """A fresh copy, since the body is shared with the encoding that the gate came from."""
        return self.body.circuit.copy()

    @definition.setter
    def definition(self, circuit: QuantumCircuit) -> None:
        self.body = Body(Lazy.of(circuit))

    def cost_key(self) -> Hashable:
        return self.body

    def inverse(self, annotated: bool = False) -> Gate:
        if annotated:
            return super().inverse(annotated=True)
        label = self.label and _toggle(self.label, "†")
        return Box(_toggle(self.name, "_dg"), label, self.num_qubits, self.body.inverse)


def _inverse_parts(parts: Lazy[Parts]) -> Parts:
    return [(times, circuit.inverse()) for times, circuit in parts()]


def _inverse_of(circuit: Lazy[QuantumCircuit]) -> QuantumCircuit:
    return circuit().inverse()


def extend(circuit: QuantumCircuit, more: QuantumCircuit) -> QuantumCircuit:
    """Append the gates of a circuit on the same qubits, and share them where a copy would not."""
    for instruction in more.data:
        circuit._append(instruction)
    return circuit


def _toggle(text: str, suffix: str) -> str:
    return text.removesuffix(suffix) if text.endswith(suffix) else text + suffix
