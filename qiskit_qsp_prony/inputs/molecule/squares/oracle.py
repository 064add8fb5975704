"""The oracle of a sum of squares (Lee et al., arXiv:2011.03494, appendix C, with shared vectors).

An outer table draws a row. The oracle ``U`` of that row's operator is these steps and their
inverse, around a Z on the first mode:

1. An inner table draws one of the row's vectors, or its constant, and a coin draws a spin.
2. Controlled swaps bring that spin's modes to the front.
3. A look-up loads the vector's angles, and a tree of Givens rotations takes it to the first mode.

For a square, a reflection about the inner registers and ``U`` again follow. That makes ``T₂`` of
the row, and leaves the whole oracle its own inverse.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qiskit.circuit import QuantumCircuit

from ....encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ....gates.box import Box
from ....gates.flags import merge_flags
from ....gates.look_up import LookUp
from ....gates.phase_gradient import gradient_state, loaded_rotation
from ....gates.registers import Registers
from ....gates.tables import bits_of
from ....gates.toffolis import AND, AND_DG
from ...alias_sampling import AliasSampler, paired
from ..oracle import swap_spins
from .tables import Tables, bins_for
from .trees import Node, tree


def squares_oracle(tables: Tables, max_qubits: int | None) -> Oracle:
    """The oracle with the fewest Toffolis on at most so many qubits, or else the narrowest.

    Its outer unitaries prepare the phase gradient and take it back, so that is no flag.
    """
    builder = _SquaresCircuit(tables, math.inf if max_qubits is None else max_qubits)
    registers = builder.registers
    system, gradient = registers["system"], registers["gradient"]
    flags = [*builder.outer.flags, *builder.inner_flags]
    work = [qubit for qubit in registers.all_but("system", "gradient") if qubit not in flags]
    oracle = lazy_oracle(builder.build, len(system), registers.width, flags, work)
    if gradient:
        start = QuantumCircuit(gradient.stop).compose(gradient_state(len(gradient)), gradient)
        catalyst = Box.of("qsp_gradient", "phase gradient", start)
        oracle = replace(oracle, left=catalyst.inverse(), right=catalyst)
    return marked_self_inverse(oracle)


class _SquaresCircuit:
    """The registers, and the circuit on them."""

    def __init__(self, tables: Tables, max_qubits: float) -> None:
        self.tables, self.size = tables, tables.angles.shape[2] + 1
        nodes = tree(self.size, tables.bits)
        self.registers = registers = Registers(
            system=2 * self.size, gradient=tables.bits + 1 if nodes else 0, spin=1, active=1
        )
        group_bits = (len(tables.angles) - 1).bit_length()
        self.outer = AliasSampler(
            registers,
            "outer",
            [paired(tables.outer.tolist(), bins_for(len(tables.outer)), 2 << tables.bits)],
            np.c_[bits_of(tables.groups, group_bits), tables.is_square][None],
            gives_back=True,
        )
        *self.group, self.is_square = self.outer.labels
        bins, capacity = bins_for(tables.inner.shape[1]), 1 << tables.bits - 1
        self.inner = AliasSampler(
            registers,
            "inner",
            [paired(row, bins, capacity) for row in np.abs(tables.inner).tolist()],
            (tables.inner < 0)[..., None],
            chosen_by=self.outer.index,
            gives_back=True,
        )
        self.inner_flags = [*self.inner.flags, *registers["spin"]]
        for sampler in (self.outer, self.inner):
            with registers.borrowing():
                sampler.place_look_up(max_qubits)
        # The iteration of a look-up, an addition's carries and the reflection take turns on these.
        work = max(group_bits + len(self.inner.index), tables.bits)
        self.batches = _batches(nodes, max_qubits - registers.in_use - work - 1)
        registers.take("is_vector", 1)
        registers.take("angles", max(sum(node.bits for node in batch) for _, batch in self.batches))
        self.work = registers.take("work", work)

    def build(self, controlled: bool) -> QuantumCircuit:
        """One query. Only the signs between the changes of basis take a control."""
        width, (active,) = self.registers.width, self.registers["active"]
        circuit, control = QuantumCircuit(width + controlled), width if controlled else None
        prepare, there = (
            self.outer.circuit(),
            Box.of("qsp_to_mode", "to mode 0", self._to_first_mode()),
        )

        def row_oracle(switch: int | None) -> None:
            circuit.append(there, range(width))
            self._apply_term(circuit, switch)
            circuit.append(there.inverse(), range(width))

        circuit.compose(prepare, inplace=True)
        row_oracle(control)
        if controlled:
            circuit.append(AND, [control, self.is_square, active])
        self._reflect(circuit, active if controlled else self.is_square)
        row_oracle(active if controlled else self.is_square)
        if controlled:
            circuit.append(AND_DG, [control, self.is_square, active])
        circuit.compose(prepare.inverse(), inplace=True)
        return circuit

    def _to_first_mode(self) -> QuantumCircuit:
        """Draw a term of the row, and turn its vector into the first mode."""
        circuit, (spin,) = self.inner.circuit(), self.registers["spin"]
        circuit.h(spin)
        circuit.append(swap_spins(self.size), [*self.registers["system"], spin])
        for number, (places, nodes) in enumerate(self.batches, 1):
            look_up, qubits = self._angle_look_up(places, nodes, number == len(self.batches))
            circuit.append(look_up, qubits)
            circuit.append(self._rotations(nodes), circuit.qubits)
            if number < len(self.batches):
                circuit.append(look_up.inverse(), qubits)
        return circuit

    def _angle_look_up(
        self, places: list[int], nodes: list[Node], is_last: bool
    ) -> tuple[Box, list[int]]:
        """The angles of some nodes. The last batch also says whether the term is no constant."""
        angles = np.pad(self.tables.angles, ((0, 0), (0, 1), (0, 0)))
        groups, terms = np.indices(angles.shape[:2]).reshape(2, -1)
        columns = [
            bits_of(angles[..., k].ravel(), node.bits)
            for k, node in zip(places, nodes, strict=True)
        ]
        targets = list(self.registers["angles"][: sum(node.bits for node in nodes)])
        if is_last:
            columns.append(terms < terms.max())
            targets += self.registers["is_vector"]
        keys = (groups << len(self.inner.index) | terms).tolist()
        look_up = LookUp(np.column_stack(columns), keys)
        qubits = [*self.inner.index, *self.group, *targets, *self.work[: look_up.scratch]]
        return look_up.box("angle look-up"), qubits

    def _rotations(self, nodes: list[Node]) -> Box:
        """Each node's inverse Givens rotation, as two rotations about Y between Cliffords."""
        circuit, angles = QuantumCircuit(self.registers.width), iter(self.registers["angles"])
        for first, second, bits in nodes:
            others = [
                *(next(angles) for _ in range(bits)),
                *self.registers["gradient"][-bits - 1 :],
            ]
            frame = QuantumCircuit(second - first + 1)
            for between in range(1, second - first):  # This is Jordan and Wigner's string.
                frame.cz(between, -1)
            frame.h(0)
            frame.cx(0, -1)
            frame.sx([0, -1])
            circuit.compose(frame, range(first, second + 1), inplace=True)
            for mode in (first, second):
                circuit.append(loaded_rotation(bits), [mode, *others, *self.work[:bits]])
                circuit.rz(math.pi / 2, mode)  # The angles count from -π/2.
            circuit.compose(frame.inverse(), range(first, second + 1), inplace=True)
        return Box.of("qsp_rotations", "Givens tree", circuit, part="rotations")

    def _apply_term(self, circuit: QuantumCircuit, control: int | None) -> None:
        """The term's sign, and for a vector ``-Z``, whose mean over the spins is ``F``."""
        (sign,), (is_vector,) = self.inner.labels, self.registers["is_vector"]
        acts = is_vector if control is None else self.work[0]
        if control is None:
            circuit.z(sign)
        else:
            circuit.cz(control, sign)
            circuit.append(AND, [control, is_vector, acts])
        circuit.z(acts)
        circuit.cz(acts, 0)
        if control is not None:
            circuit.append(AND_DG, [control, is_vector, acts])

    def _reflect(self, circuit: QuantumCircuit, control: int) -> None:
        """``2Π - 1`` on the inner flags. All of the inner table's work is zero meanwhile."""
        flags, reflection = self.inner_flags, QuantumCircuit(circuit.num_qubits)
        spare = [*self.inner.work, *self.work]
        (all_zero,) = merge_flags(reflection, flags, spare, len(flags) - 1, widest=1)
        undo = reflection.inverse()
        reflection.z(control)
        reflection.cz(control, all_zero)
        reflection.compose(undo, inplace=True)
        circuit.append(
            Box.of("qsp_inner_reflection", "reflection", reflection, part="reflections"),
            circuit.qubits,
        )


def _batches(nodes: Sequence[Node], budget: float) -> list[tuple[list[int], list[Node]]]:
    """The nodes from the leaves up, with their places, in the fewest batches within budget."""
    batches: list[tuple[list[int], list[Node]]] = [([], [])]
    for place, node in reversed(list(enumerate(nodes))):
        if batches[-1][1] and sum(other.bits for other in batches[-1][1]) + node.bits > budget:
            batches.append(([], []))
        batches[-1][0].append(place)
        batches[-1][1].append(node)
    return batches
