"""Walker's alias table, in integers: equal bins, each shared by its own term and one other."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._checks import EPS, shown
from ..encoding.arrays import kept_within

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
