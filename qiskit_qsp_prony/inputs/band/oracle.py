"""A band's oracle: an address picks a distance, a sign qubit its direction, and an adder moves.

Flipping every bit before and after an addition makes it a subtraction, so the two diagonals at one
distance share their adder. A carry out of the top bit is flagged, which gives Dirichlet ends.
For a Hermitian band, a last flip of the sign makes the next query undo the step.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..._lazy import Lazy
from ...encoding.oracle import Oracle, lazy_oracle
from ...gates.arithmetic import add, flag_from
from ...gates.box import Box
from ...gates.iteration import iterate
from ...gates.large import multiplexor
from ..pauli.binary import add_prepare
from .matrix import Band


def band_oracle(band: Band, hermitian: bool) -> Oracle:
    """The oracle of a band that has a diagonal. Its ``alpha`` is the sum of their peaks."""
    # A Hermitian band's is self-inverse for free, unless each offset needs an adder of its own.
    oracle = _oracle(band, hermitian and not _is_modular(band), False)
    return replace(oracle, self_inverse=Lazy(_oracle, band, True, True)) if hermitian else oracle


def _is_modular(band: Band) -> bool:
    """Whether the band goes round a size that is no power of two."""
    return band.periodic and band.size < 2**band.num_system


def _oracle(band: Band, self_inverse: bool, exact_control: bool) -> Oracle:
    builder = _BandCircuit(band, self_inverse, exact_control)
    flags = range(band.num_system, builder.work.start)
    return lazy_oracle(builder.build, band.num_system, builder.work.stop, flags, builder.work)


@dataclass(frozen=True)
class _Shift:
    """A distance from the diagonal, and the offsets that sign 0 and sign 1 select, if any."""

    distance: int
    offsets: tuple[int | None, int | None]


class _BandCircuit:
    """The registers of a band's oracle, and the circuit on them."""

    def __init__(self, band: Band, self_inverse: bool, exact_control: bool) -> None:
        self.self_inverse, self.exact_control = self_inverse, exact_control
        self.band, self.system = band, range(band.num_system)
        padded = band.size < 2**band.num_system
        self.modular, offsets = _is_modular(band), list(band.diagonals)
        distances = sorted(set(map(abs, offsets)))
        if self.modular:
            # To be self-inverse, opposite offsets stand side by side, and the address is the sign.
            listed = (
                [band.wrapped(k * way) for k in distances for way in (1, -1)]
                if self_inverse
                else offsets
            )
            self.shifts = [_Shift(-offset % band.size, (offset, None)) for offset in listed]
        elif self_inverse:
            self.shifts = [_Shift(k, (band.wrapped(-k), k or None)) for k in distances]
        else:
            self.shifts = [
                _Shift(k, (-k if -k in offsets else None, k if k and k in offsets else None))
                for k in distances
            ]
        has_shifts = any(offsets)
        has_constant_shift = any(
            offset and not values.ndim for offset, values in band.diagonals.items()
        )
        self.width = band.num_system
        self.sign = self._take(any(shift.offsets[1] is not None for shift in self.shifts))
        self.address = self._take((len(self.shifts) - 1).bit_length())
        self.amplitude_flag = self._take(any(values.ndim for values in band.diagonals.values()))
        # A diagonal that varies is zero wherever it would leave the matrix.
        self.overflow = self._take(
            has_shifts if self.modular else has_constant_shift and not band.periodic
        )
        self.crossing = self._take(has_constant_shift and padded and not band.periodic)
        for_adders = (band.num_system - 1 + self._needs_a_one(padded)) * has_shifts
        for_phases = self_inverse and any(
            v.ndim and np.iscomplexobj(v) for v in band.diagonals.values()
        )
        self.work = self._take(len(self.address) + max(for_adders, for_phases))

    def _take(self, count: int) -> range:
        self.width += count
        return range(self.width - count, self.width)

    def _needs_a_one(self, padded: bool) -> bool:
        """Whether a comparison or an addition has no control, and borrows a qubit for one."""
        alone = len(self.shifts) == 1
        return (padded and alone) or (alone and self.shifts[0].distance.bit_count() > 1)

    def build(self, controlled: bool) -> QuantumCircuit:
        circuit = QuantumCircuit(self.width + controlled)
        iteration_work, work = self.work[: len(self.address)], self.work[len(self.address) :]
        self._reflect_and_flag(circuit, closing=False)

        def leaf(index: int, active: int | None) -> None:
            self._load_entries(circuit, self.shifts[index], active)
            if distance := self.shifts[index].distance:
                self._shift(circuit, distance, active, work)

        iterate(
            circuit,
            len(self.shifts),
            self.address,
            iteration_work,
            self.width if controlled else None,
            leaf,
        )
        self._reflect_and_flag(circuit, closing=True)
        if self.self_inverse:
            control = [self.width] * (controlled and self.exact_control)
            for qubit in self.address[:1] if self.modular else self.sign:
                (circuit.cx if control else circuit.x)(*control, qubit)
            for qubit in self.amplitude_flag:  # This makes each rotation of it a reflection.
                (circuit.cz if control else circuit.z)(*control, qubit)
        add_prepare(circuit, self._weights(), range(self.sign.start, self.address.stop))
        return circuit

    def _weights(self) -> np.ndarray:
        listed = Counter(k for shift in self.shifts for k in shift.offsets)
        peaks = {offset: peak / listed[offset] for offset, peak in self.band.peaks.items()}
        table = np.array(
            [[0 if k is None else peaks[k] for k in shift.offsets] for shift in self.shifts]
        )
        if not self.sign:
            return table[:, 0]
        if self.shifts[0].distance == 0:  # It ignores the sign, so it may copy a neighbour's split.
            table[0] = table[0, 0] * (table[1] / table[1].sum())
        return table.ravel()

    def _reflect_and_flag(self, circuit: QuantumCircuit, *, closing: bool) -> None:
        """Flag states that cross into the padding, and reflect the system where the sign is 1."""
        for flag in () if closing else self.crossing:
            flag_from(circuit, self.band.size, self.system, self.work, None, flag)
        for sign in self.sign:
            circuit.cx(sign, self.system)
        for flag in self.crossing if closing else ():
            flag_from(circuit, self.band.size, self.system, self.work, None, flag)

    def _load_entries(self, circuit: QuantumCircuit, shift: _Shift, active: int | None) -> None:
        """Give each column the amplitude of its entry, divided by the diagonal's largest one."""
        offsets = [k for k in shift.offsets if k is not None]
        sides = (shift.offsets[0] if shift.offsets[0] is not None else offsets[0], offsets[-1])
        values = [self.band.diagonals[k] / self.band.peaks[k] for k in sides]
        controls = [] if active is None else [active]
        if not any(side.ndim for side in values):
            base = float(np.angle(values[0]))
            relative_phase = float(np.angle(values[1] / values[0]))
            if active is None:
                circuit.global_phase += base
            elif base:
                circuit.p(base, active)
            if (
                relative_phase and len(offsets) == 2
            ):  # A value over itself can round to a tiny angle.
                (circuit.cp if controls else circuit.p)(relative_phase, *controls, *self.sign)
            return
        full = 2 ** len(self.system)
        table = np.array(
            [
                np.pad(self.band.column_values(k) / self.band.peaks[k], (0, full - self.band.size))
                for k in sides
            ]
        )
        table[1] = table[1, ::-1]  # The sign has flipped the bits.
        by_sign = bool(self.sign) and (len(offsets) == 2 or shift.distance == 0)
        table = table.ravel() if by_sign else table[int(shift.offsets[0] is None)]
        controls = [*self.system, *(self.sign if by_sign else ()), *controls]
        idle = (len(table) * (active is not None), 0)
        rotations: list[tuple[Literal["y", "z"], np.ndarray, int]] = []
        (flag,) = self.amplitude_flag
        if np.iscomplexobj(table):
            # On a work qubit, which is zero, the phase is the same for both values of the flag.
            rotations.append(
                ("z", -2 * np.angle(table), self.work[-1] if self.self_inverse else flag)
            )
            table = np.abs(table)
        rotations.append(("y", 2 * np.arccos(table.clip(-1, 1)), flag))
        for axis, angles, target in rotations:
            body = multiplexor(axis, np.pad(angles, idle), range(len(controls)), len(controls))
            circuit.append(
                Box("qsp_diagonal", f"multiplexed R{axis.upper()}", len(controls) + 1, body),
                [*controls, target],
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
