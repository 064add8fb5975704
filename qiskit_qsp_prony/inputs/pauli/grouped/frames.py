"""A schedule of Clifford frames in which each anticommuting group in turn acts on one qubit.

Two-qubit Cliffords on the system lower the Pauli weight of a group until single-qubit rotations
merge its terms into one, which is then controlled. The next group starts from that frame. A Pauli
string is a row of codes here: 0 to 3 for I, X, Z and Y.
"""

from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli

from ..select import ControlledPauli, Rotation, Select, SelectStep
from ..terms import Term

_LETTERS = "ixzy"
_CLIFFORDS = list(product((1, 2, 3), repeat=2))
# A Clifford is sought among this many of a string's qubits.
_WIDTH = 8
# The power of i in the product of two letters.
_QUARTERS = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]])


class Heuristic(NamedTuple):
    """Settings of the greedy search: how fast distant groups are discounted, and the noise."""

    falloff: int = 2
    chance: int = 0
    seed: int = 0


class _Group(NamedTuple):
    """Its rows, and the rotations that merge its terms: each axis' row, and its angle."""

    rows: range
    rotations: list[tuple[int, float]]
    survivor: int
    phase: complex
    weight: float


class GroupTableau:
    """The Pauli strings of all groups as rows of a tableau, from which schedules start."""

    def __init__(self, terms: list[Term], weights: np.ndarray, groups: list[list[int]]) -> None:
        self.num_system = terms[0].pauli.num_qubits
        rows: list[np.ndarray] = []
        signs: list[bool] = []
        self.groups = [self._add(terms, weights, group, rows, signs) for group in groups]
        table = np.array(rows)
        self.qubits = np.flatnonzero(table.any(axis=0))
        self.table = np.ascontiguousarray(table[:, self.qubits].T)
        self.signs = np.array(signs)
        self.starts = np.array([group.rows.start for group in self.groups])
        self.sizes = np.array([len(group.rows) for group in self.groups])

    @staticmethod
    def _add(
        terms: list[Term],
        weights: np.ndarray,
        members: list[int],
        rows: list[np.ndarray],
        signs: list[bool],
    ) -> _Group:
        """``cos θ P + sin θ Q`` is ``P`` turned by ``θ`` about ``iQP``. The closest merge first."""
        start, phase = len(rows), terms[members[0]].phase
        left = {}
        for index in members:
            left[len(rows)] = float(weights[index])
            rows.append((terms[index].pauli.x + 2 * terms[index].pauli.z).astype(np.uint8))
            signs.append((terms[index].phase / phase).real < 0)
        rotations = []
        while len(left) > 1:
            p, q = min(
                combinations(left, 2), key=lambda pq: np.count_nonzero(rows[pq[0]] ^ rows[pq[1]])
            )
            if np.count_nonzero(rows[q]) < np.count_nonzero(rows[p]):
                p, q = q, p
            rotations.append((len(rows), float(np.arctan2(left[q], left[p]))))
            left[p] = float(np.hypot(left[p], left.pop(q)))
            signs.append(signs[p] ^ signs[q] ^ bool((1 + _QUARTERS[rows[q], rows[p]].sum()) % 4))
            rows.append(rows[p] ^ rows[q])
        ((survivor, weight),) = left.items()
        return _Group(range(start, len(rows)), rotations, survivor, phase, weight)


class FrameSchedule:
    """An order of the groups, with the Cliffords between them.

    It begins with the groups of ``route``, and ``cost`` counts its two-qubit gates.
    """

    def __init__(
        self, tableau: GroupTableau, heuristic: Heuristic, route: tuple[int, ...] = ()
    ) -> None:
        self.tableau, self.heuristic = tableau, heuristic
        self.rng = np.random.default_rng(heuristic.seed)
        self.table, self.signs = tableau.table.copy(), tableau.signs.copy()
        self.lengths = np.count_nonzero(self.table, axis=0)
        self.waiting = np.ones(len(tableau.groups), dtype=bool)
        self.linked = np.zeros((len(self.table),) * 2, dtype=np.float32)
        self.frame: list[ControlledPauli] = []
        self.route: list[int] = []
        self.visits: list[
            tuple[
                list[ControlledPauli | Rotation],
                np.ndarray,
                complex,
                list[ControlledPauli | Rotation],
            ]
        ] = []
        self.cost, self.last = 0, 0
        for position in range(len(tableau.groups)):
            self._visit(route[position] if position < len(route) else self._nearest())

    def select(self) -> Select:
        """The schedule as the steps of SELECT."""
        steps = []
        for before, codes, phase, after in self.visits:
            row = np.zeros(self.tableau.num_system, dtype=np.uint8)
            row[self.tableau.qubits] = codes
            steps.append(
                SelectStep(
                    Term(Pauli((row >= 2, row % 2 == 1)), phase), tuple(before), tuple(after)
                )
            )
        weights = np.array([self.tableau.groups[index].weight for index in self.route])
        return Select(steps, weights, tuple(self.frame))

    def _distances(self) -> np.ndarray:
        """Estimate twice the Cliffords that would bring each group onto one qubit."""
        sizes = self.tableau.sizes
        extra = (
            np.add.reduceat(self.lengths, self.tableau.starts) - sizes - np.maximum(sizes - 3, 0)
        )
        return np.maximum(extra * np.where(sizes == 1, 2, 1), 0)

    def _nearest(self) -> int:
        # Among equals, one on the qubit that was just used keeps the ladder close to the system.
        apart = np.add.reduceat(self.table[self.last], self.tableau.starts, dtype=int) == 0
        noise = self.rng.integers(self.heuristic.chance + 1, size=len(apart))
        return int(np.where(self.waiting, 4 * self._distances() + apart + noise, 2**30).argmin())

    def _visit(self, index: int) -> None:
        group = self.tableau.groups[index]
        self.route.append(index)
        self.waiting[index] = False
        before: list[ControlledPauli | Rotation] = []
        after: list[ControlledPauli | Rotation] = []
        axes = [row for row, _ in group.rotations]
        for done, (row, angle) in enumerate(group.rotations):
            self._rotate(row, -angle, before, [*axes[done:], group.survivor, *axes[:-1]])
        # A Clifford costs what controlling one more letter does, so it is made only if it helps
        # later.
        while self.lengths[group.survivor] > 1 and self._shorten(
            group.survivor, before, 2 * axes, optional=True
        ):
            pass
        codes = self.table[:, group.survivor].copy()
        self.cost += int(self.lengths[group.survivor])
        self.last = int(codes.argmax())
        phase = group.phase * (-1 if self.signs[group.survivor] else 1)
        for done, (row, angle) in reversed(list(enumerate(group.rotations))):
            self._rotate(row, angle, after, axes[:done])
        self.visits.append((before, codes, phase, after))

    def _rotate(
        self, row: int, angle: float, gates: list[ControlledPauli | Rotation], soon: list[int]
    ) -> None:
        while self.lengths[row] > 1:
            self._shorten(row, gates, soon)
        qubit = int(self.table[:, row].argmax())
        axis = _LETTERS[self.table[qubit, row]]
        gates.append(
            Rotation(int(self.tableau.qubits[qubit]), axis, -angle if self.signs[row] else angle)
        )

    def _shorten(
        self,
        row: int,
        gates: list[ControlledPauli | Rotation],
        soon: list[int],
        optional: bool = False,
    ) -> bool:
        """Apply the Clifford that lowers this row's Pauli weight, and that of the others most."""
        images, flips, changes = _tables()
        # All weights are small integers, so the sums are exact and every machine decides alike.
        interest = (
            64 * 2**self.heuristic.falloff // (self._distances() // 2 + 2) ** self.heuristic.falloff
        )
        weights = np.repeat(
            self.waiting * (interest + 1) * np.where(self.tableau.sizes == 1, 2, 1),
            self.tableau.sizes,
        )
        np.add.at(weights, soon, 256)
        support = np.flatnonzero(self.table[:, row])[:_WIDTH]
        count, codes = len(support), self.table[support]
        marks = (
            (codes[:, None] == np.arange(4, dtype=np.uint8)[:, None])
            .reshape(4 * count, -1)
            .astype(np.float32)
        )
        pairs = ((marks * weights.astype(np.float32)) @ marks.T).reshape(count, 4, count, 4)
        gains = pairs.transpose(0, 2, 1, 3).reshape(count, count, 16) @ changes
        own = changes[4 * codes[:, row, None] + codes[:, row]]
        scores = gains - 8 * self.linked[support][:, support, None]
        if self.heuristic.chance:
            scores += self.rng.integers(16 * self.heuristic.chance, size=scores.shape)
        scores[(own >= 0) | np.tri(count, dtype=bool)[:, :, None]] = np.inf
        first, second, kind = np.unravel_index(scores.argmin(), scores.shape)
        if optional and gains[first, second, kind] >= 0:
            return False
        a, b = support[first], support[second]
        both = 4 * codes[first] + codes[second]
        self.table[a], self.table[b] = np.divmod(images[kind][both], 4)
        self.signs ^= flips[kind][both]
        self.lengths += changes[:, kind].astype(int)[both]
        self.linked[a, b] = 1
        control_axis, target_axis = (_LETTERS[code] for code in _CLIFFORDS[kind])
        gates.append(
            clifford := ControlledPauli(
                int(self.tableau.qubits[a]), control_axis, int(self.tableau.qubits[b]), target_axis
            )
        )
        self.frame.append(clifford)
        self.cost += 1
        return True


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tabulate how each Clifford maps a two-qubit Pauli: its image, sign and change in weight."""
    letters = [Pauli(letter.upper()).to_matrix() for letter in _LETTERS]
    strings = np.array([np.kron(a, b) for a in letters for b in letters])
    gates = (
        np.array(
            [strings[0] + strings[4 * a] + strings[b] - strings[4 * a + b] for a, b in _CLIFFORDS]
        )
        / 2
    )
    overlaps = np.einsum("gij,sjk,gkl,tli->gst", gates, strings, gates, strings).real
    images = np.abs(overlaps).argmax(axis=2)
    lengths = np.count_nonzero(np.divmod(np.arange(16), 4), axis=0)
    return (
        images.astype(np.uint8),
        overlaps.sum(axis=2) < 0,
        (lengths[images] - lengths).T.astype(np.float32),
    )
