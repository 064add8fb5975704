"""Counting a circuit's Toffolis and rotation angles, without unrolling it."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .angles import ROTATIONS, as_rotation, is_multiple
from .box import Box
from .census import census
from .lowering import is_basic
from .templates import AngleGate, Template
from .toffolis import Toffoli, is_controlled_x, is_toffoli, toffolis_in


class NonCliffordCount(NamedTuple):
    """The Toffolis of a circuit, and the angles of its other gates with how often each occurs.

    Attributes:
        parts: The Toffolis, by the name of their box, which may be empty.
        by_measurement: Those among them that are a formula, for undoing a look-up by measurement.
        scratch: The further qubits that hold the ANDs of its widest controlled X.
        estimated: Whether a large unitary counted as a generic one.
    """

    parts: Counter[str]
    angles: np.ndarray
    repeats: np.ndarray
    by_measurement: int = 0
    scratch: int = 0
    estimated: bool = False

    @property
    def rotations(self) -> int:
        """How many of the angles are no multiple of π/4."""
        return int(self.repeats[~is_multiple(self.angles, math.pi / 4)].sum())


def count_non_clifford(circuit: QuantumCircuit) -> NonCliffordCount:
    """Count a circuit. Each box is opened once, and so is each structure of signal gate."""
    return _total(
        [
            (times, own._replace(parts=_named(own.parts, share.part), estimated=share.is_generic))
            for times, own, share in census(circuit, _is_leaf, _tally, Box)
        ]
    )


def _is_leaf(instruction: CircuitInstruction) -> bool:
    if is_basic(instruction):
        return True
    if isinstance(gate := instruction.operation, Box):
        return gate.body.measured_toffolis is not None
    return (isinstance(gate, AngleGate) and any(gate.params)) or is_toffoli(gate)


def _tally(leaves: list[CircuitInstruction]) -> NonCliffordCount:
    parts: Counter[str] = Counter()
    by_measurement, scratch, angles = 0, 0, []
    rows: defaultdict[Hashable, list[AngleGate]] = defaultdict(list)
    for instruction in leaves:
        if is_basic(instruction):
            if (angle := as_rotation(instruction)) is not None:
                angles.append(angle)
        elif isinstance(gate := instruction.operation, Box):
            parts[f"{gate.body.name}, undone by measurement"] += gate.body.measured_toffolis or 0
            by_measurement += gate.body.measured_toffolis or 0
        elif isinstance(gate, AngleGate):
            rows[gate.structure()].append(gate)
        else:
            parts[""] += gate.toffolis if isinstance(gate, Toffoli) else toffolis_in(gate)
            scratch = max(scratch, gate.num_qubits - 3 if is_controlled_x(gate) else 0)
    own = NonCliffordCount(parts, np.array(angles), np.ones(len(angles)), by_measurement, scratch)
    counts = [(1, own)]
    for gates in rows.values():
        template, params = Template.of(gates[0]), [gate.params for gate in gates]
        fixed = template.circuit.copy()
        fixed.data = [item for item in fixed.data if item.name not in ROTATIONS]
        signal = count_non_clifford(fixed)
        counts.append((len(params), signal._replace(parts=_named(signal.parts, "signal gates"))))
        turns = template.angles(np.array(params))[:, :-1].ravel()
        counts.append((1, NonCliffordCount(Counter(), turns, np.ones(len(turns)))))
    return _total(counts)


def _named(parts: Counter[str], name: str) -> Counter[str]:
    """Give a name to the Toffolis that have none."""
    named: Counter[str] = Counter()
    for own, count in parts.items():
        named[own or name] += count
    return named


def _total(counts: list[tuple[int, NonCliffordCount]]) -> NonCliffordCount:
    """Add up counts, each times a number. Equal angles merge."""
    angles, places = np.unique(
        np.concatenate([np.empty(0), *(own.angles for _, own in counts)]), return_inverse=True
    )
    repeats = np.concatenate([np.empty(0), *(times * own.repeats for times, own in counts)])
    parts: Counter[str] = Counter()
    for times, own in counts:
        parts.update({name: times * count for name, count in own.parts.items()})
    return NonCliffordCount(
        +parts,
        angles,
        np.bincount(places, repeats, len(angles)),
        sum(times * own.by_measurement for times, own in counts),
        max((own.scratch for _, own in counts), default=0),
        any(own.estimated for _, own in counts),
    )
