"""A band's oracle: an address picks a distance, a sign qubit its direction, and an adder moves.

Flipping every bit before and after an addition makes it a subtraction, so the two diagonals at one
distance share their adder. A carry out of the top bit is flagged, which gives Dirichlet ends.
For a Hermitian band, a last flip of the sign makes the next query undo the step.

The registers stand in this order. Each but the system is there only if the band needs it.

    system          the column, which becomes the row
    sign            which of the two diagonals at one distance           ┐ PREPARE acts
    address         which distance                                       ┘ on these
    amplitude flag  takes what an entry lacks of its diagonal's peak     ┐
    overflow        marks a step off the end, or round the corner        │ flags, as sign
    crossing        marks a step into the padding                        ┘ and address are
    work            for the iteration over addresses, then for the adders
"""

from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..._lazy import Lazy
from ...encoding.oracle import Oracle, lazy_oracle
from ...gates.arithmetic import add, flag_from
from ...gates.box import Box
from ...gates.controls import append_phase
from ...gates.iteration import iterate
from ...gates.large import multiplexor
from ...gates.multiplexors import add_prepare
from ...gates.registers import Registers
from .matrix import Band


def band_oracle(band: Band, hermitian: bool) -> Oracle:
    """The oracle of a band that has a diagonal. Its ``alpha`` is the sum of their peaks."""
    if not hermitian:
        return _oracle(band, _Form.PLAIN)
    # Being self-inverse is free, unless each offset needs an adder of its own.
    oracle = _oracle(band, _Form.PLAIN if _is_modular(band) else _Form.SELF_INVERSE)
    return replace(oracle, self_inverse=Lazy(_oracle, band, _Form.FOR_A_WALK))


class _Form(Enum):
    """What the circuit must satisfy beside having the right block."""

    PLAIN = auto()
    SELF_INVERSE = auto()
    # Self-inverse, and under a control that is 0 the identity on every state.
    FOR_A_WALK = auto()


def _is_modular(band: Band) -> bool:
    """Whether the band goes round a size that is no power of two."""
    return band.periodic and _is_padded(band)


def _is_padded(band: Band) -> bool:
    return band.size < 2**band.num_system


def _oracle(band: Band, form: _Form) -> Oracle:
    builder = _BandCircuit(band, form)
    flags = range(band.num_system, builder.work.start)
    return lazy_oracle(builder.build, band.num_system, builder.work.stop, flags, builder.work)


@dataclass(frozen=True)
class _Shift:
    """A distance from the diagonal, and the offsets that sign 0 and sign 1 select, if any."""

    distance: int
    offsets: tuple[int | None, int | None]


def _shifts(band: Band, self_inverse: bool) -> list[_Shift]:
    """What each address does."""
    offsets = list(band.diagonals)
    distances = sorted(set(map(abs, offsets)))
    if _is_modular(band):
        if self_inverse:  # Opposite offsets stand side by side, so the address serves as the sign.
            offsets = [band.wrapped(k * way) for k in distances for way in (1, -1)]
        return [_Shift(-offset % band.size, (offset, None)) for offset in offsets]
    if self_inverse:
        return [_Shift(k, (band.wrapped(-k), k or None)) for k in distances]
    return [
        _Shift(k, (-k if -k in offsets else None, k if k and k in offsets else None))
        for k in distances
    ]


class _BandCircuit:
    """The registers of a band's oracle, and the circuit on them."""

    def __init__(self, band: Band, form: _Form) -> None:
        self.band, self.form, self.self_inverse = band, form, form is not _Form.PLAIN
        self.modular, self.shifts = _is_modular(band), _shifts(band, self.self_inverse)
        varying = [values for values in band.diagonals.values() if values.ndim]
        # A diagonal that varies is zero wherever it would leave the matrix, and needs no mark.
        can_step_off = not band.periodic and any(
            offset and not values.ndim for offset, values in band.diagonals.items()
        )
        goes_round = self.modular and any(band.diagonals)

        is_needed = {
            "sign": any(shift.offsets[1] is not None for shift in self.shifts),
            "amplitude flag": bool(varying),
            "overflow": can_step_off or goes_round,
            "crossing": can_step_off and _is_padded(band),
        }
        registers = Registers()

        def one_qubit(name: str) -> range:
            return registers.take(name, 1 if is_needed[name] else 0)

        self.system, self.sign = registers.take("system", band.num_system), one_qubit("sign")
        self.address = registers.take("address", (len(self.shifts) - 1).bit_length())
        self.amplitude_flag = one_qubit("amplitude flag")
        self.overflow, self.crossing = one_qubit("overflow"), one_qubit("crossing")
        for_phases = 1 if self.self_inverse and any(map(np.iscomplexobj, varying)) else 0
        self.work = registers.take(
            "work", len(self.address) + max(self._work_for_adders(), for_phases)
        )
        self.width = registers.width

    def _work_for_adders(self) -> int:
        """The carries, and a qubit that is 1 for a comparison or addition that has no control."""
        if not any(self.band.diagonals):
            return 0
        has_control = len(self.shifts) > 1
        is_increment = self.shifts[0].distance.bit_count() <= 1 and not _is_padded(self.band)
        return self.band.num_system - (1 if has_control or is_increment else 0)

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
            control = [self.width] * (controlled and self.form is _Form.FOR_A_WALK)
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
            append_phase(circuit, values[0], active)
            relative_phase = float(np.angle(values[1] / values[0]))
            # A value over itself can round to a tiny angle.
            if relative_phase and len(offsets) == 2:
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
