"""The sparse oracle of a molecule (Berry et al., arXiv:1902.02134; Lee et al., arXiv:2011.03494).

With ``Q_pq`` as ``i`` times two Majorana operators of one spin, the Hamiltonian is
``Σ T_pq Q_pq / 2 + Σ V_pqrs Q_pq Q_rs / 8``, summed over the spins. Alias sampling picks one of the
entries that symmetry leaves distinct, and controlled swaps restore the others.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ...gates.box import Box
from ...gates.iteration import iterate
from ...gates.registers import Registers
from ...gates.tables import bits_of
from ...gates.toffolis import AND, AND_DG
from ..alias_sampling import AliasSampler, AliasTable
from .integrals import Entries
from .rotations import orbital_rotation


def molecule_oracle(
    entries: Entries, table: AliasTable, orbitals: np.ndarray, max_qubits: float | None
) -> Oracle:
    """The oracle of entries in the basis whose orbitals are the columns of ``orbitals``."""
    size = len(orbitals)
    builder = _MoleculeCircuit(entries, table, size, max_qubits)
    flags, registers = [*builder.sampler.flags, *builder.coins], builder.registers
    work = [qubit for qubit in registers.all_but("system") if qubit not in flags]
    oracle = lazy_oracle(builder.build, 2 * size, registers.width, flags, work)
    if not np.array_equal(orbitals, np.eye(size)):
        basis = orbital_rotation(orbitals, orbitals)
        oracle = replace(oracle, left=basis, right=basis.inverse())
    return marked_self_inverse(oracle)


@cache
def swap_spins(size: int) -> Box:
    """Swap the modes of the two spins, under the control of one more qubit."""
    circuit = QuantumCircuit(2 * size + 1)
    for orbital in range(size):
        circuit.cswap(-1, orbital, size + orbital)
    return Box.of("qsp_swap_spins", "swap spins", circuit, part="spin swaps")


class _MoleculeCircuit:
    """The registers, and the circuit on them. The coins are uniform: three swaps and two spins."""

    def __init__(
        self, entries: Entries, table: AliasTable, size: int, max_qubits: float | None
    ) -> None:
        self.size, bits = size, (size - 1).bit_length()
        columns = [bits_of(column, bits) for column in entries.indices.T]
        labels = np.column_stack([*columns, entries.values < 0, entries.two_body])
        self.registers = registers = Registers(system=2 * size)
        self.sampler = AliasSampler(registers, "integral", [table], labels[None], needs_index=False)
        self.orbitals = [self.sampler.labels[k * bits : (k + 1) * bits] for k in range(4)]
        self.sign, self.two_body = self.sampler.labels[-2:]
        self.coins, self.held = registers.take("coins", 5), registers.take("ANDs", 4 * bits + 2)
        (self.active,), (self.string,) = registers.take("active", 1), registers.take("string", 1)
        more = registers.take("work", max(0, bits - len(self.sampler.index)))
        self.work = [*self.sampler.place_look_up(max_qubits), *more]

    def build(self, controlled: bool) -> QuantumCircuit:
        """One query. Flipping the coin that orders the two pairs makes it self-inverse."""
        width, prepare, swaps = self.registers.width, self.sampler.circuit(), self._swaps()
        prepare.h(self.coins)
        circuit = QuantumCircuit(width + controlled)
        circuit.compose(prepare, inplace=True)
        select = circuit.copy_empty_like()
        select.global_phase = 0
        self._select(select, width if controlled else None)
        circuit.append(swaps, range(width))
        circuit.append(Box.of("qsp_select", "select", select, part="select"), circuit.qubits)
        circuit.append(swaps.inverse(), range(width))
        (circuit.cx if controlled else circuit.x)(*[width] * controlled, self.coins[2])
        circuit.compose(prepare.inverse(), inplace=True)
        return circuit

    def _swaps(self) -> Box:
        circuit = QuantumCircuit(self.registers.width)
        fresh = iter(self.held)
        p, q, r, s = self.orbitals

        def swap(coin: int, firsts: Sequence[int], seconds: Sequence[int]) -> None:
            for first, second in zip(firsts, seconds, strict=True):
                circuit.cx(first, second)
                circuit.append(AND, [coin, second, held := next(fresh)])
                circuit.cx(held, first)
                circuit.cx(first, second)

        swap(self.coins[0], p, q)
        swap(self.coins[1], r, s)
        circuit.append(AND, [self.coins[2], self.two_body, both := next(fresh)])
        swap(both, [*p, *q, self.coins[3]], [*r, *s, self.coins[4]])
        return Box.of("qsp_symmetries", "symmetries", circuit, part="symmetry swaps")

    def _select(self, circuit: QuantumCircuit, control: int | None) -> None:
        """Each ``Q`` acts on the first half of the system, to which its spin's half is swapped."""
        first, second = self.coins[3:]
        self._swap_halves(circuit, first)
        if control is None:
            circuit.x(self.active)
        circuit.cz(active := self.active if control is None else control, self.sign)
        self._hop(circuit, self.orbitals[:2], active)
        if control is None:
            circuit.x(self.active)
        circuit.cx(second, first)
        self._swap_halves(circuit, first)
        circuit.cx(second, first)
        if control is not None:
            circuit.append(AND, [control, self.two_body, self.active])
        self._hop(circuit, self.orbitals[2:], self.two_body if control is None else self.active)
        if control is not None:
            circuit.append(AND_DG, [control, self.two_body, self.active])
        self._swap_halves(circuit, second)

    def _swap_halves(self, circuit: QuantumCircuit, spin: int) -> None:
        circuit.append(swap_spins(self.size), [*self.registers["system"], spin])

    def _hop(self, circuit: QuantumCircuit, pair: Sequence[range], control: int) -> None:
        """``Q_pq``.

        A qubit stays on until the iteration reaches the orbital, and writes the Z string.
        """

        def leaf(letter: str, orbital: int, active: int | None) -> None:
            circuit.cx(active, self.string)
            circuit.cz(self.string, orbital)
            getattr(circuit, "c" + letter)(active, orbital)

        circuit.s(control)
        for letter, address in (("y", pair[1]), ("x", pair[0])):
            circuit.cx(control, self.string)
            iterate(circuit, self.size, address, self.work, control, partial(leaf, letter))
