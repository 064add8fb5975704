"""The sparse oracle of a molecule (Berry et al., arXiv:1902.02134; Lee et al., arXiv:2011.03494).

With ``Q_pq`` as ``i`` times two Majorana operators of one spin, the Hamiltonian is
``Σ T_pq Q_pq / 2 + Σ V_pqrs Q_pq Q_rs / 8``, summed over the spins. Alias sampling picks one of the
entries that symmetry leaves distinct, and controlled swaps restore the others.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ...gates.box import Body, Box
from ...gates.givens import OneHotGivens
from ...gates.iteration import iterate
from ...gates.tables import bits_of
from ...gates.toffolis import AND, AND_DG
from ..alias_sampling import AliasSampler, AliasTable
from .integrals import Entries


def molecule_oracle(entries: Entries, table: AliasTable, orbitals: np.ndarray) -> Oracle:
    """The oracle of entries in the basis whose orbitals are the columns of ``orbitals``."""
    size = len(orbitals)
    builder = _MoleculeCircuit(entries, table, size)
    flags, width = [*builder.sampler.flags, *builder.coins], builder.sampler.width
    work = [
        qubit for qubit in range(builder.sampler.flags.stop, width) if qubit not in builder.coins
    ]
    oracle = lazy_oracle(builder.build, 2 * size, width, flags, work)
    if not np.array_equal(orbitals, np.eye(size)):
        basis = Box(
            "qsp_orbitals", "orbital rotation", 2 * size, Body(partial(_rotation, orbitals))
        )
        oracle = replace(oracle, left=basis, right=basis.inverse())
    return marked_self_inverse(oracle)


class _MoleculeCircuit:
    """The registers, and the circuit on them. The coins are uniform: three swaps and two spins."""

    def __init__(self, entries: Entries, table: AliasTable, size: int) -> None:
        self.size, bits = size, (size - 1).bit_length()
        columns = [bits_of(column, bits) for column in entries.indices.T]
        labels = np.column_stack([*columns, entries.values < 0, entries.two_body])
        self.sampler = sampler = AliasSampler(table, 2 * size, labels)
        self.orbitals = [sampler.sample[k * bits : (k + 1) * bits] for k in range(4)]
        self.sign, self.two_body = sampler.sample[-2:]
        self.coins, self.held = sampler.take(5), sampler.take(4 * bits + 2)
        self.active, self.string = sampler.take(2)
        self.work = [*sampler.iteration_work, *sampler.take(max(0, bits - len(sampler.index)))]

    def build(self, controlled: bool) -> QuantumCircuit:
        """One query. Flipping the coin that orders the two pairs makes it self-inverse."""
        width, prepare, swaps = self.sampler.width, self.sampler.circuit(), self._swaps()
        prepare.h(self.coins)
        circuit = QuantumCircuit(width + controlled)
        circuit.compose(prepare, inplace=True)
        circuit.compose(swaps, inplace=True)
        self._select(circuit, width if controlled else None)
        circuit.compose(swaps.inverse(), inplace=True)
        (circuit.cx if controlled else circuit.x)(*[width] * controlled, self.coins[2])
        circuit.compose(prepare.inverse(), inplace=True)
        return circuit

    def _swaps(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.sampler.width)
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
        return circuit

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
        for orbital in range(self.size):
            circuit.cswap(spin, orbital, self.size + orbital)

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


def _rotation(orbitals: np.ndarray) -> QuantumCircuit:
    """The Givens network that takes each mode to its column of ``orbitals``, for both spins."""
    size, rest, turns = len(orbitals), orbitals.copy(), []
    for column in range(size - 1):
        for row in reversed(range(column, size - 1)):
            if abs(angle := math.atan2(rest[row + 1, column], rest[row, column])) > 1e-15:
                cos, sin = math.cos(angle), math.sin(angle)
                rest[row : row + 2] = [[cos, sin], [-sin, cos]] @ rest[row : row + 2]
                turns.append((row, angle))
    circuit = QuantumCircuit(2 * size)
    for start in (0, size):
        if rest[-1, -1] < 0:
            circuit.z(start + size - 1)
        for row, angle in reversed(turns):
            # Both modes may be filled, so a router must not see the one-hot gate itself.
            OneHotGivens(angle).append_lowered(circuit, circuit.qubits[start + row :][:2])
    return circuit
