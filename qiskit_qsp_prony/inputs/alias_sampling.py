"""PREPARE by alias sampling: a uniform bin and slot, a look-up, and a comparison.

Walker's alias table has equal bins, each shared by its own term and one other, in whole numbers.
After the superpositions all is classical. So the table's bits are work qubits, and every AND stays
computed until the way back, where undoing it is free.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import EPS, shown
from ..gates.box import Box
from ..gates.look_up import look_up, words_at_once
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
            return _paired([n * best[0] * best[1] // total for n in whole], *best)
    shares = [Fraction(weight) for weight in weights.tolist()]
    scale = bins * capacity / sum(shares)
    slots = [round(share * scale) for share in shares]
    slots[int(weights.argmax())] += bins * capacity - sum(slots)
    return _paired(slots, bins, capacity)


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
        exact = shares / total * (bins << bits)
        slots = np.floor(exact).astype(np.int64)
        # The slots that are left go to the largest remainders.
        slots[np.argsort(slots - exact, kind="stable")[: (bins << bits) - slots.sum()]] += 1
        rounded = slots * (total / (bins << bits))
        if (error := dropped + float(np.abs(rounded - shares).sum())) <= tol:
            return Rounded(_paired(slots.tolist(), bins, 2**bits), kept, rounded, error)
    raise ValueError(
        f"tol={tol:g} is below the rounding of the weights. Raise it to "
        f"{shown(3 * error, up=True)} or more."
    )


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


def _paired(slots: list[int], bins: int, capacity: int) -> AliasTable:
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


class AliasSampler(Registers):
    """The registers from qubit ``start`` on, and the circuit that leaves a sample in ``sample``.

    That is a term's number, or its row of ``labels`` if those are given. A word of the table holds
    ``keep``, the bits in which the alias differs from the bin, and the bin's own label.
    """

    def __init__(self, table: AliasTable, start: int, labels: np.ndarray | None = None) -> None:
        super().__init__(start)
        self.table, bins = table, len(table.keep)
        self.index = self.take((bins - 1).bit_length())
        self.slot = self.take((table.capacity - 1).bit_length())
        self.flags = range(start, self.width)
        self.iteration_work = self.take(len(self.index))
        own = (
            bits_of(np.arange(bins), len(self.index))
            if labels is None
            else np.pad(labels, ((0, bins - len(labels)), (0, 0)))
        )
        columns = [bits_of(np.array(table.keep), len(self.slot)), own ^ own[table.alias]]
        self.words = np.hstack(columns if labels is None else [*columns, own])
        size = self.words.shape[1] * bool(labels is not None or self.words.any())
        self.copies = words_at_once(bins, size) if size else 0
        self.loaded = self.take(size * self.copies)
        self.differences = self.loaded[len(self.slot) :][: own.shape[1]]
        self.sample = self.index if labels is None else self.loaded[size - own.shape[1] : size]
        self.carries = self.take(len(self.slot) * bool(size))
        self.held = self.take(len(self.sample) * bool(labels is not None and self.slot))

    def circuit(self) -> QuantumCircuit:
        """PREPARE, on all the qubits that have been allocated."""
        circuit = QuantumCircuit(self.width)
        for register, count in ((self.index, len(self.words)), (self.slot, self.table.capacity)):
            spread_evenly(circuit, count, register)
        circuit = lower(circuit)
        if self.copies:
            circuit.append(
                look_up(self.words, self.copies), [*self.index, *self.loaded, *self.iteration_work]
            )
            circuit.append(Box.of("qsp_compare", "compare", self._compare()), range(self.width))
        return circuit

    def _compare(self) -> QuantumCircuit:
        """Replace the sample by its alias unless ``slot < keep``, the carry of ``keep + ~slot``."""
        circuit, carry = QuantumCircuit(self.width), None
        for first, second, out in zip(self.loaded, self.slot, self.carries, strict=False):
            circuit.x(second)
            if carry is not None:
                circuit.cx(carry, [first, second])
            circuit.append(AND, [first, second, out])
            if carry is not None:
                circuit.cx(carry, out)
            carry = out
        if carry is not None:
            circuit.x(carry)
        for place, (difference, bit) in enumerate(zip(self.differences, self.sample, strict=True)):
            if carry is None:
                circuit.cx(difference, bit)
            elif self.held:
                circuit.append(AND, [carry, difference, self.held[place]])
                circuit.cx(self.held[place], bit)
            else:
                circuit.append(TOGGLE, [carry, difference, bit])
        return circuit


def kept_within(weights: np.ndarray, budget: float) -> np.ndarray:
    """The places that remain once the least weights are dropped up to ``budget``.

    One always does.
    """
    order = np.argsort(weights, kind="stable")
    return np.sort(order[np.searchsorted(np.cumsum(weights[order])[:-1], budget, "right") :])
