"""A beam search over placements and swaps, which prices what each swap can merge with.

The interactions are taken in a fixed order. A qubit is placed when it is first needed, and the two
qubits of an interaction step toward each other. All states of the beam advance together, as rows of
arrays, and the cheapest by cost plus look-ahead survive.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from .routes import BRIDGE, CHEAP_BRIDGE, CHEAP_SWAP, SWAP, Interaction, Route, Step

_UNPLACED = -1
# Unused qubits are cheap to pass through, but each widens a simulation. This breaks ties.
_DETOUR = 0.02
# The first qubit tries this many central sites, and a state looks this many interactions ahead.
_FIRST_SITES = 12
_HORIZON = 48


@dataclass(frozen=True)
class Region:
    """Connected physical qubits: their numbers, distances, and neighbours padded with -1."""

    qubits: np.ndarray
    distances: np.ndarray
    neighbours: np.ndarray

    @staticmethod
    def around(graph: np.ndarray, qubits: np.ndarray) -> Region:
        """The part of an adjacency matrix on these qubits, the most central first."""
        adjacent = graph[np.ix_(qubits, qubits)]
        order = np.argsort(~adjacent, axis=1, kind="stable")[:, : adjacent.sum(axis=1).max()]
        neighbours = np.where(np.take_along_axis(adjacent, order, 1), order, -1)
        return Region(qubits, csgraph.shortest_path(adjacent, unweighted=True), neighbours)


class Lookahead(NamedTuple):
    """The states that are kept, and how much a later interaction's distance counts."""

    width: int
    weight: float
    decay: float


class BeamSearch:
    """One search. ``start`` fixes the placement, and otherwise the search chooses it."""

    def __init__(
        self,
        region: Region,
        interactions: Sequence[Interaction],
        one_hot: frozenset[int],
        num_qubits: int,
        lookahead: Lookahead,
        start: Sequence[int] | None = None,
    ) -> None:
        self.region, self.interactions = region, interactions
        self.pairs = np.array([interaction.pair for interaction in interactions])
        self.one_hot, self.always_one_hot, self.lookahead = one_hot, one_hot, lookahead
        self.places = np.full((1, num_qubits), _UNPLACED, dtype=np.int16)
        # A site holds a qubit's number. An empty one holds -1 less the times that it was passed,
        # each of which turns out to be a full swap if a qubit is placed there later.
        self.holders = np.full((1, len(region.qubits) + 1), -1, dtype=np.int16)
        self.holders[0, -1] = 0  # The padding of the neighbours is never empty.
        self.costs = np.zeros(1)
        if start is not None:
            self.places[0] = np.argmax(region.qubits == np.array(start)[:, None], axis=1)
            self.holders[0, self.places[0]] = range(len(start))
        self.salt = np.random.default_rng(0).integers(2**50, size=num_qubits)
        # For each round: every state's parent, its swap, and the interaction that came before it.
        # A swap from -1 to a site stands for a bridge across that site.
        self.history: list[tuple[np.ndarray, np.ndarray, int | None]] = []

    def run(self) -> Route:
        """Route all interactions, and trace the cheapest state back."""
        for index, (first, second) in enumerate(self.pairs.tolist()):
            for qubit in sorted((first, second), key=lambda qubit: -self.places[0, qubit]):
                if self.places[0, qubit] == _UNPLACED:
                    self._place(qubit, first + second - qubit, index)
            while self._approach(first, second, index, 2, stay=2):
                pass
            self._approach(first, second, index, 1, stay=1 + self.interactions[index].can_bridge)
            self._interact(first, second, index)
            self.one_hot = self.interactions[index].one_hot_after(self.one_hot, self.always_one_hot)
        return self._traced(int(self.costs.argmin()))

    def _place(self, qubit: int, partner: int, index: int) -> None:
        distances, empty = self.region.distances, self.holders[:, :-1] < 0
        anchors = [partner] if self.places[0, partner] >= 0 else np.flatnonzero(self.places[0] >= 0)
        if len(anchors):
            away = np.where(empty, distances[self.places[:, anchors]].min(axis=1), np.inf)
            parents, sites = np.nonzero(away <= away.min(axis=1, keepdims=True) + 1)
        else:
            parents, sites = np.nonzero(empty[:, :_FIRST_SITES])
        places = self.places[parents]
        places[:, qubit] = sites
        costs = self.costs[parents] + (SWAP - CHEAP_SWAP) * (-1 - self.holders[parents, sites])
        holders = self.holders[parents]
        holders[np.arange(len(parents)), sites] = qubit
        self._keep(parents, places, holders, costs, np.full((len(parents), 2), -1), index, None)

    def _approach(self, first: int, second: int, index: int, near: int, stay: int) -> bool:
        """Move two qubits a step closer where they are not ``near``.

        Up to ``stay`` they may also wait.
        """
        distances, ends = self.region.distances, self.places[:, [first, second]]
        apart = distances[ends[:, 0], ends[:, 1]]
        if apart.max() <= near:
            return False
        onward = self.region.neighbours[ends]
        closer = distances[onward, ends[:, ::-1, None]] < apart[:, None, None]
        parents, side, way = np.nonzero(closer & (onward >= 0) & (apart > near)[:, None, None])
        swaps = np.c_[ends[parents, side], onward[parents, side, way]]
        mover, other = self.holders[parents[:, None], swaps].T
        one_hot = np.bincount(list(self.one_hot), minlength=len(self.salt)) > 0
        costs = np.where(one_hot[mover] & one_hot[other.clip(0)], CHEAP_SWAP, SWAP)
        costs = np.where(other < 0, CHEAP_SWAP + _DETOUR, costs)
        self._branch(np.flatnonzero(apart <= stay), parents, swaps, costs, index, None)
        return True

    def _interact(self, first: int, second: int, index: int) -> None:
        """Carry the interaction out: across a bridge, or with a merged swap and without."""
        states, ends = np.arange(len(self.costs)), self.places[:, [first, second]]
        apart = self.region.distances[ends[:, 0], ends[:, 1]] > 1
        onward = self.region.neighbours[ends[:, 0]]
        between = (self.region.distances[onward, ends[:, 1:]] == 1) & (onward >= 0)
        empty = self.holders[states[:, None], onward] < 0
        choice = np.argmax(between * (1 + empty), axis=1)
        via, is_empty = np.where(apart, onward[states, choice], -1), apart & empty[states, choice]
        self.costs += apart * np.where(is_empty, CHEAP_BRIDGE + _DETOUR, BRIDGE)
        self.holders[states[is_empty], via[is_empty]] -= 1
        cost = self.interactions[index].swap_cost + _DETOUR / 2
        bridges = np.c_[np.full(len(via), -1), via]
        self._branch(states, states[~apart], ends[~apart], cost, index + 1, index, bridges)

    def _branch(
        self,
        staying: np.ndarray,
        moving: np.ndarray,
        swaps: np.ndarray,
        swap_costs: np.ndarray | float,
        ahead: int,
        interaction: int | None,
        bridges: np.ndarray | None = None,
    ) -> None:
        parents = np.r_[staying, moving]
        places, holders, costs = self.places[parents], self.holders[parents], self.costs[parents]
        rows = np.arange(len(staying), len(parents))
        costs[rows] += swap_costs
        moved = holders[rows[:, None], swaps]
        holders[rows[:, None], swaps[:, ::-1]] = moved - (moved < 0)
        for qubits, sites in zip(moved.T, swaps.T[::-1], strict=True):
            places[rows[qubits >= 0], qubits[qubits >= 0]] = sites[qubits >= 0]
        swaps = np.r_[np.full((len(staying), 2), -1) if bridges is None else bridges, swaps]
        self._keep(parents, places, holders, costs, swaps, ahead, interaction)

    def _keep(
        self,
        parents: np.ndarray,
        places: np.ndarray,
        holders: np.ndarray,
        costs: np.ndarray,
        swaps: np.ndarray,
        ahead: int,
        interaction: int | None,
    ) -> None:
        """Keep the cheapest state of each placement, and of those the most promising."""
        order = np.argsort(costs, kind="stable")
        kept = order[np.unique((places @ self.salt)[order], return_index=True)[1]]
        if len(kept) > self.lookahead.width:
            scores = costs[kept] + self._still_to_pay(places[kept], holders[kept], ahead)
            kept = kept[np.argsort(scores.round(6), kind="stable")[: self.lookahead.width]]
        self.places, self.holders, self.costs = places[kept], holders[kept], costs[kept]
        self.history.append((parents[kept], swaps[kept], interaction))

    def _still_to_pay(self, places: np.ndarray, holders: np.ndarray, ahead: int) -> np.ndarray:
        pairs = self.pairs[ahead : ahead + _HORIZON]
        weights = self.lookahead.weight * self.lookahead.decay ** np.arange(len(pairs))
        weights[:1] = 2.5
        known = places[0][pairs] >= 0
        both, one = known.all(axis=1), known[:, 0] != known[:, 1]
        apart = self.region.distances[places[:, pairs[both, 0]], places[:, pairs[both, 1]]] - 1
        # A qubit that is still to be placed needs an empty site beside its partner.
        beside = self.region.neighbours[places[:, pairs[one][known[one]]]]
        crowded = (holders[np.arange(len(places))[:, None, None], beside] >= 0).all(axis=2)
        return np.asarray(apart @ weights[both] + crowded @ weights[one])

    def _traced(self, state: int) -> Route:
        end, empty = self.places[state].copy(), self.holders[state, :-1]
        idle = end == _UNPLACED
        end[idle] = np.argsort(np.where(empty < 0, -empty, np.inf), kind="stable")[: idle.sum()]
        steps = []
        for parents, swaps, interaction in reversed(self.history):
            first, second = swaps[state].tolist()
            if first >= 0 or interaction is not None:
                via = second if first < 0 <= second else None
                steps.append(Step(interaction, (first, second) if first >= 0 else None, via))
            state = parents[state]
        route = Route(Route(end.tolist(), steps).end(), steps[::-1])
        return route.relabelled(self.region.qubits.tolist())
