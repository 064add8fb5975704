"""Sorting the terms of a Pauli sum into groups that anticommute, by seeded annealing.

Such a group, ``Σ w P``, is ``sqrt(Σ w²)`` times a Hermitian unitary. It needs one ancilla, and adds
less to ``alpha`` than its terms would.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from ..terms import Term

# A circuit costs about its CX for each query, times alpha to this power.
ALPHA_POWER = 0.75


class CostModel(NamedTuple):
    """Rough CX counts for a group, and the most terms that it may have.

    They are for its ancilla, each qubit that it touches, each on which its terms differ, and each
    term past the second.
    """

    ancilla: float
    qubit: float
    difference: float
    member: float
    largest: int


class Grouping:
    """Terms in groups, which start as one group each."""

    def __init__(self, terms: list[Term], weights: np.ndarray, cost_model: CostModel) -> None:
        self.cost_model = cost_model
        self.x, self.z = ([_mask(getattr(term.pauli, part)) for term in terms] for part in "xz")
        # Terms share a group only if their phases agree up to a sign.
        self.kinds = [term.phase * term.phase for term in terms]
        self.squares = np.square(weights / weights.sum()).tolist()
        on_qubit: dict[int, list[int]] = {}
        self.neighbours = []
        for index, term in enumerate(terms):
            self.neighbours.append([on_qubit.setdefault(qubit, []) for qubit, _ in term.letters])
            for sharing in self.neighbours[-1]:
                sharing.append(index)
        self.group_of: list[tuple[int, ...]] = [(index,) for index in range(len(terms))]
        # What alpha is worth in CX, for a typical result: pairs, at four fifths of the sum.
        self.rate = ALPHA_POWER * len(terms) * (cost_model.ancilla / 2 + 1.5) / 0.8

    @property
    def groups(self) -> list[list[int]]:
        """The indices of each group's terms."""
        return sorted(map(list, set(self.group_of)))

    def anneal(self, rng: random.Random, steps: int, heat: float = 0.6) -> None:
        """Move terms at random, and accept fewer and fewer of the moves that cost more."""
        for step in range(steps):
            index = rng.randrange(len(self.group_of))
            allowance = -heat * (1 - step / steps) ** 3 * math.log(1 - rng.random())
            self.propose(index, rng.choice(rng.choice(self.neighbours[index])), allowance)

    def cost(self, group: tuple[int, ...]) -> float:
        if not group:
            return 0.0
        support, differ, square = 0, 0, 0.0
        x, z = self.x[group[0]], self.z[group[0]]
        for index in group:
            support |= self.x[index] | self.z[index]
            differ |= (self.x[index] ^ x) | (self.z[index] ^ z)
            square += self.squares[index]
        ancilla, qubit, difference, member, _ = self.cost_model
        return (
            ancilla
            + qubit * support.bit_count()
            + difference * differ.bit_count()
            + member * max(0, len(group) - 2)
            + self.rate * math.sqrt(square)
        )

    def fit(self, first: int, second: int) -> bool:
        """Whether two terms may share a group."""
        differ = (self.x[first] & self.z[second]) ^ (self.z[first] & self.x[second])
        return differ.bit_count() % 2 == 1 and self.kinds[first] == self.kinds[second]

    def propose(self, index: int, partner: int, allowance: float) -> None:
        """Move a term to its partner's group, or off on its own if it is there already."""
        source, target = self.group_of[index], self.group_of[partner]
        rest = tuple(member for member in source if member != index)
        if source is target:
            old, new = [source], [rest, (index,)]
        elif not self.fit(index, partner):
            return
        else:
            others = [member for member in target if member != partner and self.fit(index, member)]
            joined = (index, partner, *others[: self.cost_model.largest - 2])
            ousted = tuple(member for member in target if member not in joined)
            new = [joined, rest, ousted]
            if len(rest + ousted) <= self.cost_model.largest and all(
                self.fit(a, b) for a in rest for b in ousted
            ):
                new = [joined, rest + ousted]
            old = [source, target]
        if sum(map(self.cost, new)) - sum(map(self.cost, old)) <= allowance:
            for group in map(tuple, map(sorted, new)):
                for member in group:
                    self.group_of[member] = group


def _mask(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits).tobytes())
