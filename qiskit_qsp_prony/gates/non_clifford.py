"""Counting a circuit's Toffolis and rotation angles, without unrolling it."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._recursion import recursive
from .angles import ROTATIONS, as_rotation, is_multiple
from .box import Body, Box
from .counting import counts_as_generic, generic_parts
from .lowering import expand, is_basic
from .templates import AngleGate, Template
from .toffolis import Toffoli, is_controlled_x, is_toffoli, toffolis_in


class NonCliffordCount(NamedTuple):
    """The Toffolis of a circuit, and the angles of its other gates with how often each occurs.

    ``scratch`` is the number of further qubits that hold the ANDs of its widest controlled X.
    The count is ``estimated`` if a large unitary counted as a generic one.
    """

    toffolis: int
    angles: np.ndarray
    repeats: np.ndarray
    scratch: int = 0
    estimated: bool = False

    @property
    def rotations(self) -> int:
        """How many of the angles are no multiple of π/4."""
        return int(self.repeats[~is_multiple(self.angles, math.pi / 4)].sum())


def count_non_clifford(circuit: QuantumCircuit) -> NonCliffordCount:
    """Count a circuit. Each box is opened once, and so is each structure of signal gate."""
    return _count(circuit, {})


@recursive
def _count(
    circuit: QuantumCircuit,
    boxes: dict[Body, NonCliffordCount],
) -> NonCliffordCount:
    toffolis, scratch, angles = 0, 0, []
    parts: list[tuple[int, NonCliffordCount]] = []
    uses: Counter[Body] = Counter()
    rows: defaultdict[Hashable, list[AngleGate]] = defaultdict(list)
    for instruction in circuit.data:
        if is_basic(instruction):
            if (angle := as_rotation(instruction)) is not None:
                angles.append(angle)
        elif isinstance(gate := instruction.operation, Box):
            if gate.body.measured_toffolis is not None:
                boxes[gate.body] = _of_angles(gate.body.measured_toffolis, np.empty(0))
            elif gate.body not in boxes:
                boxes[gate.body] = _total(
                    [(times, _count(part, boxes)) for times, part in generic_parts(gate)]
                )
                if counts_as_generic(gate):
                    boxes[gate.body] = boxes[gate.body]._replace(estimated=True)
            uses[gate.body] += 1
        elif isinstance(gate, AngleGate) and any(gate.params):
            rows[gate.structure()].append(gate)
        elif is_toffoli(gate):
            toffolis += gate.toffolis if isinstance(gate, Toffoli) else toffolis_in(gate)
            scratch = max(scratch, gate.num_qubits - 3 if is_controlled_x(gate) else 0)
        else:
            parts.append((1, _count(expand(instruction), boxes)))
    parts += [(times, boxes[body]) for body, times in uses.items()]
    for gates in rows.values():
        template, params = Template.of(gates[0]), [gate.params for gate in gates]
        fixed = template.circuit.copy()
        fixed.data = [item for item in fixed.data if item.name not in ROTATIONS]
        parts.append((len(params), _count(fixed, boxes)))
        parts.append((1, _of_angles(0, template.angles(np.array(params))[:, :-1].ravel())))
    own = _of_angles(toffolis, np.array(angles))._replace(scratch=scratch)
    return _total([(1, own), *parts])


def _of_angles(toffolis: int, angles: np.ndarray) -> NonCliffordCount:
    return NonCliffordCount(toffolis, angles, np.ones(len(angles)))


def _total(parts: list[tuple[int, NonCliffordCount]]) -> NonCliffordCount:
    """Add up counts, each times a number. Equal angles merge, so nested boxes stay small."""
    angles, places = np.unique(
        np.concatenate([part.angles for _, part in parts]), return_inverse=True
    )
    repeats = np.concatenate([times * part.repeats for times, part in parts])
    toffolis = sum(times * part.toffolis for times, part in parts)
    scratch = max(part.scratch for _, part in parts)
    return NonCliffordCount(
        toffolis,
        angles,
        np.bincount(places, repeats, len(angles)),
        scratch,
        any(part.estimated for _, part in parts),
    )
