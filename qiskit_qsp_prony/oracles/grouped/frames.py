"""A walk through Clifford frames that visits every group, and never comes back.

Two-qubit Cliffords on the system shorten a group until rotations of single qubits merge its terms
into one, which is then controlled. The next group starts from that frame. A Pauli string is a row
of codes here: 0 to 3 for I, X, Z and Y.
"""

from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli

from ...matrices.paulis import Term
from ..select import Move, Selection, Step, Turn

_LETTERS = "ixzy"
_MOVES = list(product((1, 2, 3), repeat=2))
# A move is sought among this many of a string's qubits.
_WIDTH = 8
# The power of i in the product of two letters.
_QUARTERS = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]])


class Style(NamedTuple):
    """How fast a walk's interest falls with a group's distance, and how much is left to chance."""

    falloff: int = 2
    chance: int = 0
    seed: int = 0


class _Group(NamedTuple):
    """Its rows, and the rotations that merge its terms: each axis' row, and its angle."""

    rows: range
    turns: list[tuple[int, float]]
    survivor: int
    phase: complex
    weight: float


class Plan:
    """The groups of a sum as rows, from which any number of walks can start."""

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
        turns = []
        while len(left) > 1:
            p, q = min(
                combinations(left, 2), key=lambda pq: np.count_nonzero(rows[pq[0]] ^ rows[pq[1]])
            )
            if np.count_nonzero(rows[q]) < np.count_nonzero(rows[p]):
                p, q = q, p
            turns.append((len(rows), float(np.arctan2(left[q], left[p]))))
            left[p] = float(np.hypot(left[p], left.pop(q)))
            signs.append(signs[p] ^ signs[q] ^ bool((1 + _QUARTERS[rows[q], rows[p]].sum()) % 4))
            rows.append(rows[p] ^ rows[q])
        ((survivor, weight),) = left.items()
        return _Group(range(start, len(rows)), turns, survivor, phase, weight)


class Walk:
    """One walk. ``cost`` is its two-qubit gates. It begins with the groups of ``route``."""

    def __init__(self, plan: Plan, style: Style, route: tuple[int, ...] = ()) -> None:
        self.plan, self.style = plan, style
        self.rng = np.random.default_rng(style.seed)
        self.table, self.signs = plan.table.copy(), plan.signs.copy()
        self.lengths = np.count_nonzero(self.table, axis=0)
        self.waiting = np.ones(len(plan.groups), dtype=bool)
        self.linked = np.zeros((len(self.table),) * 2, dtype=np.float32)
        self.frame: list[Move] = []
        self.route: list[int] = []
        self.visits: list[tuple[list[Move | Turn], np.ndarray, complex, list[Move | Turn]]] = []
        self.cost, self.last = 0, 0
        for position in range(len(plan.groups)):
            self._visit(route[position] if position < len(route) else self._nearest())

    def selection(self) -> Selection:
        """The walk as steps."""
        steps = []
        for before, codes, phase, after in self.visits:
            row = np.zeros(self.plan.num_system, dtype=np.uint8)
            row[self.plan.qubits] = codes
            steps.append(
                Step(Term(Pauli((row >= 2, row % 2 == 1)), phase), tuple(before), tuple(after))
            )
        weights = np.array([self.plan.groups[index].weight for index in self.route])
        return Selection(steps, weights, tuple(self.frame))

    def _distances(self) -> np.ndarray:
        """About the moves that each group is away, in halves. For a pair: its qubits less one."""
        sizes = self.plan.sizes
        extra = np.add.reduceat(self.lengths, self.plan.starts) - sizes - np.maximum(sizes - 3, 0)
        return np.maximum(extra * np.where(sizes == 1, 2, 1), 0)

    def _nearest(self) -> int:
        # Among equals, one on the qubit that was just used keeps the ladder close to the system.
        apart = np.add.reduceat(self.table[self.last], self.plan.starts, dtype=int) == 0
        noise = self.rng.integers(self.style.chance + 1, size=len(apart))
        return int(np.where(self.waiting, 4 * self._distances() + apart + noise, 2**30).argmin())

    def _visit(self, index: int) -> None:
        group = self.plan.groups[index]
        self.route.append(index)
        self.waiting[index] = False
        before: list[Move | Turn] = []
        after: list[Move | Turn] = []
        axes = [row for row, _ in group.turns]
        for done, (row, angle) in enumerate(group.turns):
            self._turn(row, -angle, before, [*axes[done:], group.survivor, *axes[:-1]])
        # A move costs what controlling one more letter does, so it is made only if it helps later.
        while self.lengths[group.survivor] > 1 and self._shorten(
            group.survivor, before, 2 * axes, optional=True
        ):
            pass
        codes = self.table[:, group.survivor].copy()
        self.cost += int(self.lengths[group.survivor])
        self.last = int(codes.argmax())
        phase = group.phase * (-1 if self.signs[group.survivor] else 1)
        for done, (row, angle) in reversed(list(enumerate(group.turns))):
            self._turn(row, angle, after, axes[:done])
        self.visits.append((before, codes, phase, after))

    def _turn(self, row: int, angle: float, gates: list[Move | Turn], soon: list[int]) -> None:
        while self.lengths[row] > 1:
            self._shorten(row, gates, soon)
        qubit = int(self.table[:, row].argmax())
        axis = _LETTERS[self.table[qubit, row]]
        gates.append(Turn(int(self.plan.qubits[qubit]), axis, -angle if self.signs[row] else angle))

    def _shorten(
        self, row: int, gates: list[Move | Turn], soon: list[int], optional: bool = False
    ) -> bool:
        """Make the move that takes a letter off this row, and the most off the others."""
        images, flips, changes = _tables()
        # All weights are small integers, so the sums are exact and every machine decides alike.
        interest = 64 * 2**self.style.falloff // (self._distances() // 2 + 2) ** self.style.falloff
        weights = np.repeat(
            self.waiting * (interest + 1) * np.where(self.plan.sizes == 1, 2, 1), self.plan.sizes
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
        if self.style.chance:
            scores += self.rng.integers(16 * self.style.chance, size=scores.shape)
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
        when, then = (_LETTERS[code] for code in _MOVES[kind])
        gates.append(move := Move(int(self.plan.qubits[a]), when, int(self.plan.qubits[b]), then))
        self.frame.append(move)
        self.cost += 1
        return True


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each move and two letters: their image, if its sign flips, and the change in length."""
    letters = [Pauli(letter.upper()).to_matrix() for letter in _LETTERS]
    strings = np.array([np.kron(a, b) for a in letters for b in letters])
    gates = (
        np.array([strings[0] + strings[4 * a] + strings[b] - strings[4 * a + b] for a, b in _MOVES])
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
