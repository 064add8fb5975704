"""Tables that act by unary iteration over their keys. They are counted without being built."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import CXGate, CZGate, PhaseGate, RYGate, XGate

from .._lazy import Lazy
from .._limits import MAX_TRANSPILED_GATES
from .angles import is_multiple
from .box import Body, Box, Parts
from .iteration import iterate
from .multiplexors import gray_masks, walsh
from .toffolis import AND, AND_DG

_SAMPLED_ANGLES = 256


@dataclass(frozen=True, eq=False)
class Table:
    """What to do where an address reads each key. Any other address is left alone.

    The qubits are the address, the targets, a control, and a zeroed work qubit for each bit of the
    address.

    Attributes:
        keys: Distinct addresses, in increasing order.
        bits: The width of the address.
        words: For each key, the targets to flip.
        angles: For each key, an angle of ``kind``: a phase, or a rotation of the first target.
    """

    keys: np.ndarray
    bits: int
    words: np.ndarray
    angles: np.ndarray | None = None
    kind: Literal["phase", "y"] = "phase"

    def box(self, label: str) -> Box:
        width = 2 * self.bits + self.words.shape[1] + 1
        return Box(
            "qsp_table", label, width, Body(self._build, parts=Lazy(self._parts), name="tables")
        )

    def _build(self) -> QuantumCircuit:
        check_table_size(sum(times * len(part.data) for times, part in self._parts()))
        control = self.bits + self.words.shape[1]
        circuit = QuantumCircuit(control + 1 + self.bits)
        work, leaf = range(control + 1, circuit.num_qubits), partial(self._leaf, circuit)
        iterate(circuit, self.keys.tolist(), range(self.bits), work, control, leaf, exact=True)
        return circuit

    def _leaf(self, circuit: QuantumCircuit, row: int, active: int | None) -> None:
        for target in np.flatnonzero(self.words[row]).tolist():
            circuit.cx(active, self.bits + target)
        if self.angles is None or not (angle := float(self.angles[row])):
            return
        if self.kind == "phase":
            circuit.p(angle, active)
            return
        for sign in (1, -1):
            circuit.ry(sign * angle / 2, self.bits)
            circuit.cx(active, self.bits)

    def _parts(self) -> Parts:
        nodes = forks = flips = 0
        for level in range(self.bits):
            children = _distinct(self.keys >> level)
            parents, lows = len(_distinct(children >> 1)), int((children & 1 == 0).sum())
            nodes, forks = nodes + parents, forks + len(children) - parents
            flips += 2 * (lows + parents - (len(children) - lows))
        angles = np.empty(0) if self.angles is None else self.angles[self.angles != 0]
        turning = self.kind == "y"
        gates = [
            (nodes, AND),
            (nodes, AND_DG),
            (flips, XGate()),
            (forks + int(self.words.sum()) + 2 * turning * len(angles), CXGate()),
        ]
        turns = (
            _rotations(RYGate, np.repeat(angles / 2, 2))
            if turning
            else _rotations(PhaseGate, angles)
        )
        return _as_parts([*gates, *turns])


def multiplexor_parts(angles: np.ndarray) -> Parts:
    """The gates of a multiplexed rotation about the y axis, without building it."""
    weights = walsh(angles)
    masks = gray_masks(weights)
    entanglers = int(np.bitwise_count(np.r_[0, masks] ^ np.r_[masks, 0]).sum())
    return _as_parts([(entanglers, CZGate()), *_rotations(RYGate, weights[masks])])


def _rotations(kind: type[Gate], angles: np.ndarray) -> list[tuple[int, Gate]]:
    """Rotations with their numbers. Among many generic angles, each stands for its neighbours."""
    exact = is_multiple(angles, np.pi / 4)
    values, counts = np.unique(angles[exact], return_counts=True)
    groups = np.array_split(np.sort(angles[~exact]), _SAMPLED_ANGLES)
    pairs = [
        *zip(counts, values, strict=True),
        *((len(g), g[len(g) // 2]) for g in groups if len(g)),
    ]
    return [(int(count), kind(float(angle))) for count, angle in pairs]


def _as_parts(gates: list[tuple[int, Gate]]) -> Parts:
    parts: defaultdict[int, QuantumCircuit] = defaultdict(lambda: QuantumCircuit(3))
    for times, gate in gates:
        parts[times].append(gate, range(gate.num_qubits))
    return list(parts.items())


def _distinct(ordered: np.ndarray) -> np.ndarray:
    return np.asarray(ordered[np.diff(ordered, prepend=-1) != 0])


def check_table_size(gates: int) -> None:
    """Refuse to build a table that would not fit in memory."""
    if gates > MAX_TRANSPILED_GATES:
        raise ValueError(
            f"A table of {gates:,} gates is past the limit of {MAX_TRANSPILED_GATES:,}. Use "
            "estimate_t_cost(), estimate_resources() or predict(), which do not build it."
        )


def bits_of(numbers: np.ndarray, count: int) -> np.ndarray:
    """A row of ``count`` bits for each number, lowest first."""
    octets = np.ascontiguousarray(numbers, dtype="<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little").astype(bool)
