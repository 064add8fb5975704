"""PREPARE by alias sampling: a uniform bin and slot, a look-up, and a comparison.

Walker's alias table has equal bins, each shared by its own term and one other, in whole numbers.
After the superpositions all is classical. So the table's bits are work qubits, and every AND stays
computed until the way back, where undoing it is free.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import EPS, shown
from ..gates.box import Box
from ..gates.look_up import LookUp
from ..gates.lowering import lower
from ..gates.multiplexors import spread_evenly
from ..gates.registers import Registers
from ..gates.tables import bits_of
from ..gates.toffolis import AND, TOGGLE

# With this many bits in a bin, all weights together are off by about an eps.
_BITS = 50


class AliasTable(NamedTuple):
    """Of the slots in bin ``i``, ``keep[i]`` go to term ``i``, and the rest to ``alias[i]``."""

    capacity: int
    keep: list[int]
    alias: list[int]


def alias_table(weights: np.ndarray) -> AliasTable:
    """The table with the fewest bits that keeps the weights to rounding."""
    count = len(weights)
    bins, capacity = _bins(count), 2**_BITS
    if (whole := _as_integers(weights)) is not None:
        total = sum(whole)
        choices = [
            (n, total // math.gcd(total, n)) for n in (count, bins, 1 << (count - 1).bit_length())
        ]
        best = min(
            choices, key=lambda pair: ((pair[1] - 1).bit_length(), pair[0].bit_count(), pair[0])
        )
        if best[1] < capacity:
            return paired([n * best[0] * best[1] // total for n in whole], *best)
    shares = [Fraction(weight) for weight in weights.tolist()]
    scale = bins * capacity / sum(shares)
    slots = [round(share * scale) for share in shares]
    slots[int(weights.argmax())] += bins * capacity - sum(slots)
    return paired(slots, bins, capacity)


class Rounded(NamedTuple):
    """The table of the weights that are ``kept``, their new values, and the change in 1-norm."""

    table: AliasTable
    kept: np.ndarray
    weights: np.ndarray
    error: float


def rounded_table(weights: np.ndarray, tol: float) -> Rounded:
    """Drop the least weights up to half of ``tol``, and round the others to the fewest bits."""
    kept = kept_within(weights, tol / 2)
    dropped, shares = float(np.delete(weights, kept).sum()), weights[kept]
    bins, total = _bins(max(2, len(kept))), float(shares.sum())
    for bits in range(_BITS - bins.bit_length()):
        slots = apportioned(shares, bins << bits)
        rounded = slots * (total / (bins << bits))
        if (error := dropped + float(np.abs(rounded - shares).sum())) <= tol:
            return Rounded(paired(slots.tolist(), bins, 2**bits), kept, rounded, error)
    raise ValueError(
        f"tol={tol:g} is below the rounding of the weights. Raise it to "
        f"{shown(3 * error, up=True)} or more."
    )


def apportioned(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers in nearly these ratios, of this sum. The largest remainders round up."""
    exact = weights / weights.sum() * total
    slots = np.floor(exact).astype(np.int64)
    slots[np.argsort(slots - exact, kind="stable")[: total - slots.sum()]] += 1
    return slots


def _bins(count: int) -> int:
    """A uniform superposition takes a rotation or two for each 1 in the binary number of bins."""
    unit = 1 << max(0, count.bit_length() - 3)
    return -(-count // unit) * unit


def _as_integers(weights: np.ndarray) -> list[int] | None:
    """Integers in the same ratios, to rounding, if there are short ones."""
    distinct, places = np.unique(weights, return_inverse=True)
    ratios, common = [], 1
    for weight in distinct.tolist():
        exact = Fraction(weight) / Fraction(distinct[-1])
        near = exact.limit_denominator(2**20)
        ratios.append(near if abs(near - exact) <= EPS * exact else exact)
        if (common := math.lcm(common, ratios[-1].denominator)) > 2**_BITS:
            return None
    return [int(ratios[place] * common) for place in places.tolist()]


def paired(slots: list[int], bins: int, capacity: int) -> AliasTable:
    """Vose's pairing: each bin that is short is filled from one that has too much."""
    slots = slots + [0] * (bins - len(slots))
    keep, alias = [0] * bins, list(range(bins))  # A full bin is its own alias.
    short = [index for index, held in enumerate(slots) if held < capacity]
    surplus = [index for index, held in enumerate(slots) if held > capacity]
    while short:
        index, donor = short.pop(), surplus[-1]
        keep[index], alias[index] = slots[index], donor
        slots[donor] -= capacity - slots[index]
        if slots[donor] <= capacity:
            surplus.pop()
            short += [donor] * (slots[donor] < capacity)
    return AliasTable(capacity, keep, alias)


class AliasSampler:
    """Registers, and the circuit that draws a term's number into ``index``, with its ``labels``.

    A word of the look-up holds ``keep``, the bits in which the alias differs from the bin, and the
    bin's own label. Call :meth:`place_look_up` once all flags of the construction are taken.

    Args:
        tables: One table, or several with a power of two of bins, of which the qubits ``chosen_by``
            pick one.
        labels: For each table, a row of bits for each term.
        needs_index: Whether ``index`` must hold the term. Otherwise only the labels are its own.
        gives_back: As for a ``LookUp``.
    """

    def __init__(
        self,
        registers: Registers,
        name: str,
        tables: Sequence[AliasTable],
        labels: np.ndarray | None = None,
        *,
        chosen_by: Sequence[int] = (),
        needs_index: bool = True,
        gives_back: bool = False,
    ) -> None:
        self._registers, self._name, self._chosen_by = registers, name, chosen_by
        self._counts = bins, capacity = len(tables[0].keep), tables[0].capacity
        self.index = registers.take(f"{name} index", (bins - 1).bit_length())
        self.slot = registers.take(f"{name} slot", (capacity - 1).bit_length())
        self.flags = range(self.index.start, self.slot.stop)
        given = np.zeros((len(tables), bins, 0), dtype=bool) if labels is None else labels
        numbers = bits_of(np.arange(bins), len(self.index))[:, : len(self.index) * needs_index]
        words = []
        for table, own in zip(
            tables, np.pad(given, ((0, 0), (0, bins - given.shape[1]), (0, 0))), strict=True
        ):
            sample = np.hstack([numbers, own])
            keep = bits_of(np.array(table.keep), len(self.slot))
            words.append(np.hstack([keep, sample ^ sample[table.alias], own]))
        self._look_up = LookUp(np.vstack(words), gives_back=gives_back)
        # Equal weights need no table at all.
        size = (
            self._look_up.words.shape[1] if labels is not None or self._look_up.words.any() else 0
        )
        self._loaded = registers.take(f"{name} word", size)
        self.labels = self._loaded[size - given.shape[2] :]
        self._sample = [*self.index[: numbers.shape[1]], *self.labels]
        self._carries = registers.take(f"{name} carries", len(self.slot) if size else 0)
        is_held = labels is not None and self.slot
        self._held = registers.take(f"{name} ANDs", len(self._sample) if is_held else 0)
        self.work = range(self._loaded.start, self._held.stop)

    def place_look_up(self, max_qubits: float | None = None) -> range:
        """Take the look-up's scratch, within a budget for the whole circuit.

        Returns:
            The qubits of its iteration, which are zero again whether or not the others are.
        """
        if max_qubits is None:
            self._look_up = self._look_up.thrifty()
        else:
            self._look_up = self._look_up.within(max_qubits - self._registers.in_use)
        count = self._look_up.scratch if self._loaded else len(self.index)
        self._scratch = self._registers.take(f"{self._name} scratch", count)
        return self._scratch[-len(self.index) :]

    def circuit(self) -> QuantumCircuit:
        """PREPARE, on all the qubits that have been allocated."""
        circuit = QuantumCircuit(self._registers.width)
        for register, count in zip((self.index, self.slot), self._counts, strict=True):
            spread_evenly(circuit, count, register)
        circuit = lower(circuit)
        if self._loaded:
            address = [*self.index, *self._chosen_by][: self._look_up.address_bits]
            look_up = self._look_up.box(f"{self._name} look-up")
            circuit.append(look_up, [*address, *self._loaded, *self._scratch])
            compare = Box.of("qsp_compare", "compare", self._compare(), part="comparisons")
            circuit.append(compare, circuit.qubits)
        return circuit

    def _compare(self) -> QuantumCircuit:
        """Replace the sample by its alias unless ``slot < keep``, the carry of ``keep + ~slot``."""
        circuit, carry = QuantumCircuit(self._registers.width), None
        for first, second, out in zip(self._loaded, self.slot, self._carries, strict=False):
            circuit.x(second)
            if carry is not None:
                circuit.cx(carry, [first, second])
            circuit.append(AND, [first, second, out])
            if carry is not None:
                circuit.cx(carry, out)
            carry = out
        if carry is not None:
            circuit.x(carry)
        differences = self._loaded[len(self.slot) :]
        for place, (difference, bit) in enumerate(zip(differences, self._sample, strict=False)):
            if carry is None:
                circuit.cx(difference, bit)
            elif self._held:
                circuit.append(AND, [carry, difference, self._held[place]])
                circuit.cx(self._held[place], bit)
            else:
                circuit.append(TOGGLE, [carry, difference, bit])
        return circuit


def kept_within(weights: np.ndarray, budget: float) -> np.ndarray:
    """The places that remain once the least weights are dropped up to ``budget``.

    One always does.
    """
    order = np.argsort(weights, kind="stable")
    return np.sort(order[np.searchsorted(np.cumsum(weights[order])[:-1], budget, "right") :])
