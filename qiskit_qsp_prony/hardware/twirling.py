"""Folding and twirling a routed circuit, with no further transpiling.

*Folding* runs a circuit forward, backward and forward again, which triples its noise. *Twirling*
runs each gate under a random Pauli operator, the *frame*, so that coherent errors add up as random
ones do (Wallman and Emerson, arXiv:1512.01098). Only then does folding scale them too.

The frame takes no gates here. Its Z part is redrawn before every physical gate, as π added to a
virtual ``rz``, and each ``sx`` turns that into a fresh X part. So all randomisations are rows of
angles for one circuit, and run as one PUB.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, ParameterVector, QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.transpiler import Target

from .._limits import MAX_TWIRLED_ANGLES
from .calibration import Calibration

# Each of these is a Clifford gate, and its own inverse.
_COUPLINGS = ("cx", "cz", "ecr")


class RowsOfAngles(NamedTuple):
    """A circuit, and a row of values for its parameters in each run."""

    circuit: QuantumCircuit
    rows: np.ndarray


def twirlable_target(target: Target) -> Target | None:
    """The target with only the gates that can be twirled, or ``None`` if it has too few."""
    names = set(target.operation_names)
    if not {"rz", "sx"} <= names or (target.num_qubits != 1 and names.isdisjoint(_COUPLINGS)):
        return None
    return Calibration(target).restricted({"rz", "sx", "x", "measure", "delay", *_COUPLINGS})


def folded(runs: RowsOfAngles, passes: int, groups: int, rng: np.random.Generator) -> RowsOfAngles:
    """Run a circuit forward and backward in turn, in several randomisations of each of its rows.

    An odd number of ``passes`` does what the circuit does, and an even number does nothing. The
    circuit has only the gates of :func:`twirlable_target`, and measures last.
    """
    circuit, index = runs.circuit, {qubit: k for k, qubit in enumerate(runs.circuit.qubits)}
    if (size := passes * len(circuit.data) * len(runs.rows) * groups) > MAX_TWIRLED_ANGLES:
        raise ValueError(
            f"Twirling takes {size:,} angles here, past the limit of {MAX_TWIRLED_ANGLES:,}. "
            "Measure fewer points at a time, or a shorter circuit."
        )
    angles = iter(np.repeat(_rz_angles(runs), groups, axis=1))
    steps = [
        (gate.operation, [index[q] for q in gate.qubits], next(angles) if gate.name == "rz" else 0)
        for gate in circuit.data
        if gate.name not in ("measure", "barrier", "delay", "id")
    ]
    active = sorted({qubit for _, qubits, _ in steps for qubit in qubits})
    twirled = _FramedCircuit(circuit, len(runs.rows) * groups, rng)
    for number in range(passes):
        twirled.redraw(active)
        for gate, qubits, angle in steps[::-1] if number % 2 else steps:
            twirled.apply(gate, qubits, angle, inverse=number % 2 == 1)
    twirled.redraw(active, np.zeros(twirled.count, dtype=bool))
    for gate in circuit.data:
        if gate.name == "measure":
            twirled.circuit.measure(gate.qubits, gate.clbits)
    return twirled.finished()


def all_zeros_and_all_ones(
    start: QuantumCircuit, qubits: Sequence[int], groups: int
) -> RowsOfAngles:
    """Continue a circuit so that these qubits are zeros in some rows, and ones in as many more.

    It takes the gates that end a folded circuit, so their errors count as those of the readout.
    """
    framed = _FramedCircuit(start, 2 * groups, np.random.default_rng(0))
    framed.circuit.compose(start, inplace=True)
    framed.redraw(qubits, np.arange(2 * groups) >= groups)
    return framed.finished()


def _rz_angles(runs: RowsOfAngles) -> np.ndarray:
    """The angle of each ``rz``, with the rows on the last axis."""
    circuit = runs.circuit
    places = [place for place, gate in enumerate(circuit.data) if gate.name == "rz"]
    bound = (circuit.assign_parameters(row).data for row in runs.rows)
    return np.array([[float(data[place].params[0]) for place in places] for data in bound]).T


class _FramedCircuit:
    """A circuit under construction, whose state is ``X^x Z^z`` times the ideal one in each row."""

    def __init__(self, like: QuantumCircuit, count: int, rng: np.random.Generator) -> None:
        self.circuit, self.count, self._rng = like.copy_empty_like(), count, rng
        self.circuit.global_phase = 0
        self._x, self._z = np.zeros((2, like.num_qubits, count), dtype=bool)
        self._pending = np.zeros((like.num_qubits, count))
        self._parameters = ParameterVector("qsp_twirl", 0)
        self._columns: list[np.ndarray] = []
        self._tableaus: dict[str, np.ndarray] = {}

    def apply(
        self, gate: Gate, qubits: list[int], angle: np.ndarray | float, *, inverse: bool
    ) -> None:
        """Do what this ideal gate or its inverse does."""
        if gate.name == "rz":
            self._pending[qubits] += np.where(self._x[qubits] ^ inverse, -angle, angle)
        elif gate.name == "x":
            self._x[qubits] ^= True
        elif gate.name == "sx":
            self._sx(qubits[0], self._random(), inverse=inverse)
        else:
            for qubit in qubits:
                self._set_z(qubit, self._random())
            self.circuit.append(gate, qubits, copy=False)
            if gate.name not in self._tableaus:
                self._tableaus[gate.name] = Clifford(gate).symplectic_matrix.T.astype(int)
            frame = self._tableaus[gate.name] @ np.r_[self._x[qubits], self._z[qubits]] % 2
            self._x[qubits], self._z[qubits] = frame[:2], frame[2:]

    def redraw(self, qubits: Iterable[int], x: np.ndarray | None = None) -> None:
        """Give these qubits a random or a chosen X part, by an ``sx`` and its inverse."""
        for qubit in qubits:
            self._sx(qubit, self._random(), inverse=False)
            self._sx(qubit, self._random() if x is None else ~self._x[qubit] ^ x, inverse=True)

    def finished(self) -> RowsOfAngles:
        """The circuit and its rows. What is left of the Z part is only a phase."""
        return RowsOfAngles(self.circuit, np.reshape(self._columns, (-1, self.count)).T)

    def _sx(self, qubit: int, z: np.ndarray, *, inverse: bool) -> None:
        """An ``sx`` turns Z into Y, and it is its own inverse but for an X."""
        self._set_z(qubit, z)
        self.circuit.sx(qubit)
        self._x[qubit] ^= z ^ inverse

    def _set_z(self, qubit: int, z: np.ndarray) -> None:
        """Change the Z part, in one ``rz`` with all the ideal ones that are pending."""
        self._columns.append(self._pending[qubit] + math.pi * (self._z[qubit] ^ z))
        self._parameters.resize(len(self._columns))
        self.circuit.rz(self._parameters[-1], qubit)
        self._pending[qubit], self._z[qubit] = 0, z

    def _random(self) -> np.ndarray:
        return self._rng.random(self.count) < 0.5
