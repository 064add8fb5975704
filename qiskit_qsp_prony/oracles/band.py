"""A band's oracle: an address picks a distance, a sign qubit its direction, and an adder moves.

Flipping every bit before and after an addition makes it a subtraction, so the two diagonals at one
distance share their adder. A carry out of the top bit is flagged, which gives Dirichlet ends.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..gates.arithmetic import add, flag_from
from ..gates.box import Box
from ..gates.iteration import iterate
from ..gates.large import multiplexor
from ..matrices.band import Band
from .binary import surround
from .oracle import Oracle, lazy_oracle


def band_oracle(band: Band) -> Oracle:
    """The oracle of a band that has a diagonal. Its ``alpha`` is the sum of their peaks."""
    plan = _Plan(band)
    return lazy_oracle(
        plan.build,
        band.num_system,
        plan.work.stop,
        range(band.num_system, plan.work.start),
        plan.work,
    )


@dataclass(frozen=True)
class _Move:
    """The offsets that a sign qubit of 0 and of 1 selects. One may be missing."""

    distance: int
    offsets: tuple[int | None, int | None]


class _Plan:
    def __init__(self, band: Band) -> None:
        self.band, self.system = band, range(band.num_system)
        padded = band.size < 2**band.num_system
        # Round a size that is no power of two, each offset needs an adder of its own.
        self.modular = band.periodic and padded
        offsets = list(band.diagonals)
        if self.modular:
            self.moves = [_Move(-offset % band.size, (offset, None)) for offset in offsets]
        else:
            self.moves = [
                _Move(k, (-k if -k in offsets else None, k if k and k in offsets else None))
                for k in sorted(set(map(abs, offsets)))
            ]
        shifts = any(offsets)
        steady = any(offset and not values.ndim for offset, values in band.diagonals.items())
        self.width = band.num_system
        self.sign = self._take(any(move.offsets[1] is not None for move in self.moves))
        self.address = self._take((len(self.moves) - 1).bit_length())
        self.damper = self._take(any(values.ndim for values in band.diagonals.values()))
        # A diagonal that varies is zero wherever it would leave the matrix.
        self.overflow = self._take(shifts if self.modular else steady and not band.periodic)
        self.crossing = self._take(steady and padded and not band.periodic)
        self.work = self._take(
            len(self.address) + (band.num_system - 1 + self._needs_a_one(padded)) * shifts
        )

    def _take(self, count: int) -> range:
        self.width += count
        return range(self.width - count, self.width)

    def _needs_a_one(self, padded: bool) -> bool:
        """Whether a comparison or an addition has no control, and borrows a qubit for one."""
        alone = len(self.moves) == 1
        return (padded and alone) or (alone and self.moves[0].distance.bit_count() > 1)

    def build(self, controlled: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(self.width + controlled)
        steering, work = self.work[: len(self.address)], self.work[len(self.address) :]
        self._frame(circuit, closing=False)

        def leaf(index: int, active: int | None) -> None:
            self._weigh(circuit, self.moves[index], active)
            if distance := self.moves[index].distance:
                self._shift(circuit, distance, active, work)

        iterate(
            circuit,
            len(self.moves),
            self.address,
            steering,
            self.width if controlled else None,
            leaf,
        )
        self._frame(circuit, closing=True)
        surround(circuit, self._weights(), range(self.sign.start, self.address.stop))
        return circuit

    def _weights(self) -> np.ndarray:
        peaks = self.band.peaks
        table = np.array(
            [[0 if k is None else peaks[k] for k in move.offsets] for move in self.moves]
        )
        if not self.sign:
            return table[:, 0]
        if self.moves[0].distance == 0:  # It ignores the sign, so it may copy a neighbour's split.
            table[0] = table[0, 0] * table[1] / table[1].sum()
        return table.ravel()

    def _frame(self, circuit: QuantumCircuit, *, closing: bool) -> None:
        """Flag a state that enters or leaves the padding, and turn additions round by the sign."""
        for flag in () if closing else self.crossing:
            flag_from(circuit, self.band.size, self.system, self.work, None, flag)
        for sign in self.sign:
            circuit.cx(sign, self.system)
        for flag in self.crossing if closing else ():
            flag_from(circuit, self.band.size, self.system, self.work, None, flag)

    def _weigh(self, circuit: QuantumCircuit, move: _Move, active: int | None) -> None:
        """Give each column its value over the diagonal's peak."""
        offsets = [k for k in move.offsets if k is not None]
        sides = (move.offsets[0] if move.offsets[0] is not None else offsets[0], offsets[-1])
        values = [self.band.diagonals[k] / self.band.peaks[k] for k in sides]
        controls = [] if active is None else [active]
        if not any(side.ndim for side in values):
            base, turn = float(np.angle(values[0])), float(np.angle(values[1] / values[0]))
            if active is None:
                circuit.global_phase += base
            elif base:
                circuit.p(base, active)
            if turn and len(offsets) == 2:  # A value over itself can round to a tiny angle.
                (circuit.cp if controls else circuit.p)(turn, *controls, *self.sign)
            return
        full = 2 ** len(self.system)
        table = np.array(
            [
                np.pad(self.band.column_values(k) / self.band.peaks[k], (0, full - self.band.size))
                for k in sides
            ]
        )
        table[1] = table[1, ::-1]  # The sign has flipped the bits.
        by_sign = bool(self.sign) and (len(offsets) == 2 or move.distance == 0)
        table = table.ravel() if by_sign else table[int(move.offsets[0] is None)]
        controls = [*self.system, *(self.sign if by_sign else ()), *controls]
        idle = (len(table) * (active is not None), 0)
        rotations: list[tuple[Literal["y", "z"], np.ndarray]] = []
        if np.iscomplexobj(table):
            rotations.append(("z", -2 * np.angle(table)))
            table = np.abs(table)
        rotations.append(("y", 2 * np.arccos(table.clip(-1, 1))))
        for axis, angles in rotations:
            body = multiplexor(axis, np.pad(angles, idle), range(len(controls)), len(controls))
            circuit.append(
                Box("qsp_diagonal", None, len(controls) + 1, body), [*controls, *self.damper]
            )

    def _shift(
        self, circuit: QuantumCircuit, distance: int, active: int | None, work: range
    ) -> None:
        if not self.modular:
            add(circuit, distance, self.system, work, active, *self.overflow)
            return
        # Mark the columns that go round, skip the padding for them, and unmark them by their rows.
        size, (mark,) = self.band.size, self.overflow
        flag_from(circuit, size - distance, self.system, work, active, mark)
        add(circuit, distance, self.system, work, active)
        add(circuit, 2 ** len(self.system) - size, self.system, work, mark)
        flag_from(circuit, distance, self.system, work, active, mark)
        if active is None:
            circuit.x(mark)
        else:
            circuit.cx(active, mark)
