"""The unitary of a block encoding, in the form that circuit synthesis needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from qiskit.circuit import CircuitInstruction, QuantumCircuit, QuantumRegister

from .._checks import EPS
from .._errors import require
from .._lazy import Lazy
from ..gates.box import Body, Box
from ..gates.lowering import controlled


@dataclass(frozen=True, eq=False)
class Oracle:
    """The unitary ``U = left · core · right``, whose block is ``A / alpha``.

    Attributes:
        num_system: The number of system qubits, which come first.
        core: The part that every query repeats.
        controlled_core: ``core`` under the control of one more qubit, the last. Where that is 0
            its block is the identity, but for any frame that ``left`` takes back, and on
            any other state it leaves zero flags zero and others not.
        flags: The ancillas that the projector looks at. The others are zero whenever those are.
        work: Ancillas that are zero between queries, and so are free for borrowing.
        left, right: Unitaries on the system, and on any catalyst in the qubits right after it. They
            commute with the projector, so a sequence needs them only at its ends.
        opening: A cheaper ``controlled_core``, if there is one, that is right only where every
            ancilla is zero: before it, or after it.
        balance: Where ``left`` does not undo ``right``: the gate on the system and a control that
            undoes both if the control is 0.
        self_inverse: For a Hermitian matrix, an oracle of the same cost whose square is the
            identity, and whose ``controlled_core`` leaves *every* state alone if the control is 0.
    """

    num_system: int
    core: Box
    controlled_core: Box
    flags: tuple[int, ...]
    work: tuple[int, ...] = ()
    left: Box | None = None
    right: Box | None = None
    opening: Box | None = None
    balance: Box | None = None
    self_inverse: Lazy[Oracle] | None = None

    def __post_init__(self) -> None:
        ancillas = range(self.num_system, self.num_qubits)
        require(all(q in ancillas for q in (*self.flags, *self.work)), "flags are ancillas")

    @property
    def num_qubits(self) -> int:
        return int(self.core.num_qubits)

    @property
    def outer_rounding(self) -> float:
        """What the gates of ``left`` and ``right`` add to the error of a whole sequence."""
        if self.left is None or self.left.body.matrix is None or self.right is None:
            return 0.0
        if self.right.body is self.left.body.inverse:
            return 2 * self.left.body.rounding
        # Each of the gates rounds the global phase, which here no inverse takes back.
        return self.left.body.rounding + self.right.body.rounding + EPS * 4**self.num_system / 4

    @property
    def has_one_basis(self) -> bool:
        """Whether ``left`` takes back ``right``, as an eigenvalue transform needs.

        Otherwise a sequence acts on the singular values between two different bases, even if the
        matrix is Hermitian.
        """
        return self.balance is None

    @property
    def is_conjugated(self) -> bool:
        """Whether ``left`` is the inverse of ``right``, so that powers repeat only the core.

        A Clifford frame stands on one side alone. It cancels between a query and its inverse, but
        not between two queries.
        """
        if self.left is None or self.right is None:
            return self.left is self.right
        return self.right.body is self.left.body.inverse

    def folded(self) -> Oracle:
        """The same unitary, with ``left`` and ``right`` inside the core."""
        if self.left is None and self.right is None:
            return self
        return lazy_oracle(self._whole, self.num_system, self.num_qubits, self.flags, self.work)

    def narrowed(self, num_system: int) -> Oracle:
        """The same unitary, with the system qubits from ``num_system`` on as more flags."""
        flags = (*range(num_system, self.num_system), *self.flags)
        return replace(self.folded(), num_system=num_system, flags=flags, self_inverse=None)

    def _whole(self, controlled: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits + controlled)
        self.append_to(circuit, range(self.num_qubits), self.num_qubits if controlled else None)
        return circuit

    def adjoint(self) -> Oracle:
        """The oracle of ``A†``."""
        left, right, opening, balance = (
            None if box is None else box.inverse()
            for box in (self.right, self.left, self.opening, self.balance)
        )
        core, controlled_form = self.core.inverse(), self.controlled_core.inverse()
        return Oracle(
            self.num_system,
            core,
            controlled_form,
            self.flags,
            self.work,
            left,
            right,
            opening,
            balance,
        )

    def add_ends(
        self, circuit: QuantumCircuit, num_queries: int, *, inverse_first: bool = False
    ) -> None:
        """Put the outer unitaries, once each, around a circuit that queries only the core."""
        if not num_queries:
            return
        first = self.adjoint() if inverse_first else self
        last = first if num_queries % 2 else first.adjoint()
        if first.right is not None:
            circuit.data.insert(
                0, CircuitInstruction(first.right, circuit.qubits[: first.right.num_qubits])
            )
        if last.left is not None:
            circuit.append(last.left, range(last.left.num_qubits))

    def empty_circuit(self, name: str, **more: int) -> QuantumCircuit:
        """A circuit on this oracle's named registers, followed by ``more``."""
        sizes = {"system": self.num_system, "ancilla": self.num_qubits - self.num_system} | more
        registers = (QuantumRegister(size, label) for label, size in sizes.items() if size)
        return QuantumCircuit(*registers, name=name)

    def circuit(self) -> QuantumCircuit:
        """The circuit of one query."""
        circuit = self.empty_circuit("block_encoding")
        self.append_to(circuit, range(self.num_qubits))
        return circuit

    def append_to(
        self, circuit: QuantumCircuit, qubits: Sequence[int], control: int | None = None
    ) -> None:
        """Append one whole query on these qubits, under a control or none."""
        if self.right is not None:
            circuit.append(self.right, list(qubits[: self.right.num_qubits]))
        if control is None:
            circuit.append(self.core, list(qubits))
        else:
            circuit.append(self.controlled_core, [*qubits, control])
        if self.left is not None:
            circuit.append(self.left, list(qubits[: self.left.num_qubits]))
        if control is not None and self.balance is not None:
            circuit.append(self.balance, [*qubits[: self.num_system], control])


def lazy_oracle(
    build: Callable[[bool], QuantumCircuit],
    num_system: int,
    width: int,
    flags: Iterable[int],
    work: Iterable[int] = (),
) -> Oracle:
    """An oracle whose core is ``build(False)``, and ``build(True)`` under a control."""
    core = Box("qsp_oracle", "U_A", width, Body(partial(build, False)))
    return Oracle(
        num_system, core, control_box(core, Body(partial(build, True))), tuple(flags), tuple(work)
    )


def marked_self_inverse(oracle: Oracle) -> Oracle:
    """Mark an oracle that is its own self-inverse form whenever its matrix is Hermitian."""
    return replace(oracle, self_inverse=Lazy.of(oracle))


def core_box(circuit: QuantumCircuit) -> Box:
    """An oracle's core as one gate."""
    return Box.of("qsp_oracle", "U_A", circuit)


def control_box(core: Box, body: Body | None = None) -> Box:
    """The controlled core: ``body`` if a construction has its own, or else gate by gate."""
    body = body or Body(partial(_control, core.body))
    return Box("qsp_controlled_oracle", "controlled U_A", core.num_qubits + 1, body)


def _control(body: Body) -> QuantumCircuit:
    return controlled(body.circuit)
