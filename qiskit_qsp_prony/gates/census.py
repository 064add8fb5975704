"""The one walk over a circuit's nested gates, for whatever counts them without unrolling."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .._recursion import recursive
from .box import Box, LazyGate, Parts
from .large import multiplexor
from .lowering import expand
from .unitaries import generic_unitary, synthesize

T = TypeVar("T")
_FORMULA_QUBITS = 8


class Share(NamedTuple):
    """Where a piece stands in the whole circuit.

    Attributes:
        part: The name of the innermost box around it that has one, or else the empty string.
        is_generic: Whether it stands in for a large unitary, which was not synthesised.
    """

    piece: int
    part: str = ""
    is_generic: bool = False


def census(
    circuit: QuantumCircuit,
    is_leaf: Callable[[CircuitInstruction], bool],
    tally: Callable[[list[CircuitInstruction]], T],
    shared: type[LazyGate],
) -> list[tuple[int, T, Share]]:
    """Cut a circuit into pieces of leaves, and give each piece's uses, tally and share.

    A gate of the type ``shared`` is opened only once, however often it occurs.
    """
    tallies: list[T] = []
    known: dict[Hashable, Counter[Share]] = {}

    @recursive
    def visit(circuit: QuantumCircuit, leaves: list[CircuitInstruction]) -> Counter[Hashable]:
        """Collect a circuit's own leaves, and count its uses of shared gates."""
        uses: Counter[Hashable] = Counter()
        for instruction in circuit.data:
            if is_leaf(instruction):
                leaves.append(instruction)
            elif isinstance(gate := instruction.operation, shared):
                if (key := gate.cost_key()) not in known:
                    known[key] = shares_of_gate(gate)
                uses[key] += 1
            else:
                uses.update(visit(expand(instruction), leaves))
        return uses

    def shares_of(circuit: QuantumCircuit) -> Iterator[tuple[Share, int]]:
        leaves: list[CircuitInstruction] = []
        for key, times in visit(circuit, leaves).items():
            yield from ((share, times * count) for share, count in known[key].items())
        if leaves:
            tallies.append(tally(leaves))
            yield Share(len(tallies) - 1), 1

    def shares_of_gate(gate: LazyGate) -> Counter[Share]:
        name, is_generic = gate.body.name if isinstance(gate, Box) else "", _is_generic(gate)
        shares: Counter[Share] = Counter()
        for times, part in _generic_parts(gate) if is_generic else _own_parts(gate):
            for share, count in shares_of(part):
                shares[Share(share.piece, share.part or name, share.is_generic or is_generic)] += (
                    times * count
                )
        return shares

    return [(count, tallies[share.piece], share) for share, count in list(shares_of(circuit))]


def _own_parts(gate: LazyGate) -> Parts:
    if isinstance(gate, Box) and gate.body.parts is not None:
        return gate.body.parts()
    return [(1, gate.build())]


def _is_generic(gate: LazyGate) -> bool:
    """Whether this is a unitary so large and dense that a formula stands in for its synthesis.

    One that is mostly zeros, as the basis of a diagonal matrix is, may take far fewer gates.
    """
    if not isinstance(gate, Box) or gate.body.matrix is None or gate.num_qubits < _FORMULA_QUBITS:
        return False
    return bool(8 * np.count_nonzero(gate.body.matrix) > gate.body.matrix.size)


def _generic_parts(gate: LazyGate) -> Parts:
    """Circuits, and how often each counts, that together have a generic unitary's gates."""
    parts = [(4 ** (gate.num_qubits - 4), synthesize(generic_unitary(4)))]
    for controls in range(4, gate.num_qubits):  # Four smaller unitaries, and three multiplexors.
        angles = np.random.default_rng(0).uniform(0, np.pi, 2**controls)
        part = multiplexor("z", angles, range(controls), controls).circuit
        parts.append((3 * 4 ** (gate.num_qubits - 1 - controls), part))
    return parts
