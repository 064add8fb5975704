"""Circuits as lists of two-qubit interactions, and routes that place them on a device."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit

from ...gates.givens import OneHotGivens
from ...gates.lowering import lower

# The two-qubit gates that a swap takes: on its own; after a CX on the same pair; and with an unused
# qubit, or between two qubits that are never both 1.
SWAP, SWAP_AFTER_CX, CHEAP_SWAP = 3, 1, 2
# What a CX adds if it acts across a qubit in between: any qubit, or an unused one.
BRIDGE, CHEAP_BRIDGE = 3, 2


class Interaction(NamedTuple):
    """Consecutive entangling gates on one pair, with the one-qubit gates before each.

    ``swap_cost`` is what a swap of the pair adds, right after the last of them.
    """

    pair: tuple[int, int]
    gates: list[CircuitInstruction]
    swap_cost: int

    def one_hot_after(self, current: frozenset[int], always: frozenset[int]) -> frozenset[int]:
        """The flag, which is not ``always`` one-hot, is so between its two Givens rotations."""
        if self.swap_cost or sum(len(gate.qubits) == 2 for gate in self.gates) % 2 == 0:
            return current
        return current ^ (frozenset(self.pair) - always)

    @property
    def shape(self) -> tuple[tuple[int, int], int, int]:
        """All that a search reads: the pair, the cost of a swap, and the entangling gates."""
        return self.pair, self.swap_cost, sum(len(gate.qubits) == 2 for gate in self.gates)

    @property
    def can_bridge(self) -> bool:
        """Whether it is one CX, which can act across a qubit in between."""
        return self.swap_cost > 0 and sum(len(gate.qubits) == 2 for gate in self.gates) == 1


class Segment(NamedTuple):
    """A part of a circuit: its interactions, the one-qubit gates after them, and its phase.

    ``one_hot`` are qubits of which at most one is 1 between the interactions.
    """

    interactions: list[Interaction]
    trailing: list[CircuitInstruction]
    source: QuantumCircuit
    one_hot: frozenset[int]

    @staticmethod
    def of(circuit: QuantumCircuit, one_hot: frozenset[int] = frozenset()) -> Segment:
        """Lower a circuit. Its Givens rotations stay whole if ``one_hot`` qubits are given."""
        flat = lower(circuit, lambda gate: bool(one_hot) and isinstance(gate, OneHotGivens))
        trusted = {flat.qubits[qubit] for qubit in one_hot}
        if any(g.name == "one_hot_givens" and trusted.isdisjoint(g.qubits) for g in flat.data):
            return Segment.of(circuit)  # Another oracle's ladder may hold anything.
        index = {qubit: number for number, qubit in enumerate(flat.qubits)}
        pending: list[list[CircuitInstruction]] = [[] for _ in flat.qubits]
        latest: list[Interaction | None] = [None] * flat.num_qubits
        interactions = []
        for gate in flat.data:
            qubits = [index[qubit] for qubit in gate.qubits]
            if len(qubits) == 1 or gate.name == "barrier":
                for qubit in qubits:  # A barrier holds each wire, but no longer joins them.
                    alone = (
                        gate
                        if len(qubits) == 1
                        else CircuitInstruction(Barrier(1), [flat.qubits[qubit]])
                    )
                    pending[qubit].append(alone)
                continue
            first, second = qubits
            cost = SWAP_AFTER_CX if gate.is_standard_gate() else 0
            current = latest[first]
            if current is None or current is not latest[second] or current.swap_cost != cost:
                current = latest[first] = latest[second] = Interaction((first, second), [], cost)
                interactions.append(current)
            current.gates.extend([*pending[first], *pending[second], gate])
            pending[first], pending[second] = [], []
        return Segment(interactions, [gate for wire in pending for gate in wire], flat, one_hot)


class Step(NamedTuple):
    """An interaction, or none; and then a swap of two physical qubits, or none.

    ``via`` is the physical qubit across which the interaction acts, if its own are not neighbours.
    """

    interaction: int | None
    swap: tuple[int, int] | None
    via: int | None = None

    def renumbered(self, number: Callable[[int], int]) -> Step:
        """The same step, with another number for its interaction."""
        return (
            self
            if self.interaction is None
            else self._replace(interaction=number(self.interaction))
        )


@dataclass
class Route:
    """Where each qubit starts, and the steps that carry out some interactions from there."""

    start: list[int]
    steps: list[Step] = field(default_factory=list)

    def end(self) -> list[int]:
        """Where each qubit ends."""
        return _moved(self.start, self.steps)

    def reversed(self, count: int) -> Route:
        """The mirror image, which routes the ``count`` interactions in the opposite order."""
        steps = [step.renumbered(lambda k: count - 1 - k) for step in self.steps[::-1]]
        return Route(self.end(), steps)

    def cost(self, interactions: Sequence[Interaction], one_hot: frozenset[int]) -> int:
        """The two-qubit gates that its swaps and bridges add."""
        total, current = 0, one_hot
        for (index, swap, via), holders in self.walk():
            if index is not None:
                current = interactions[index].one_hot_after(current, one_hot)
            if via is not None:
                total += BRIDGE if via in holders else CHEAP_BRIDGE
            elif swap is not None and index is not None:
                total += interactions[index].swap_cost
            elif swap is not None:
                pair = [holders.get(place) for place in swap]
                total += CHEAP_SWAP if None in pair or current.issuperset(pair) else SWAP
        return total

    def walk(self) -> Iterator[tuple[Step, dict[int, int]]]:
        """Each step, and the qubit that each occupied physical one holds before it."""
        holders = {place: qubit for qubit, place in enumerate(self.start)}
        for step in self.steps:
            yield step, holders
            if step.swap is not None:
                moved = [
                    (to, holders.pop(at))
                    for at, to in (step.swap, step.swap[::-1])
                    if at in holders
                ]
                holders.update(moved)

    def split(self, counts: Sequence[int]) -> list[Route]:
        """Cut a route of three segments' interactions, giving the middle one the swaps between."""
        first, last = counts[0], counts[0] + counts[1]
        numbered = [(place, k) for place, (k, *_) in enumerate(self.steps) if k is not None]
        cuts = [
            max((place + 1 for place, k in numbered if k < first), default=0),
            min((place for place, k in numbered if k >= last), default=len(self.steps)),
        ]
        routes, start = [], self.start
        for begin, end, offset in zip([0, *cuts], [*cuts, None], (0, first, last), strict=True):
            steps = [
                step.renumbered(partial(operator.add, -offset)) for step in self.steps[begin:end]
            ]
            routes.append(Route(start, steps))
            start = routes[-1].end()
        return routes

    def and_back(self, count: int) -> Route:
        """Continue with the mirror image, so that every qubit ends where it started.

        Of ``count`` interactions, the mirror image carries out those that this route has not. If
        there are any, their pairs must mirror this route's.
        """
        steps = list(self.steps)
        done = {step.interaction for step in steps}
        if steps and steps[-1].interaction is not None:  # Its swap would only be undone.
            steps[-1] = steps[-1]._replace(swap=None)
        for step in Route(self.start, steps).reversed(count).steps:
            if step.interaction is not None and step.interaction not in done:
                steps.append(step)
            elif step.swap is not None:
                steps.append(Step(None, step.swap))
        return Route(self.start, steps)

    def relabelled(self, places: Sequence[int]) -> Route:
        """The same route on other physical qubits."""
        steps = [
            Step(
                index,
                swap and (places[swap[0]], places[swap[1]]),
                None if via is None else places[via],
            )
            for index, swap, via in self.steps
        ]
        return Route([places[place] for place in self.start], steps)


def _moved(places: Sequence[int], steps: Sequence[Step]) -> list[int]:
    origins: dict[int, int] = {}
    for _, swap, _ in steps:
        if swap is not None:
            first, second = swap
            origins[first], origins[second] = origins.get(second, second), origins.get(first, first)
    now = {origin: place for place, origin in origins.items()}
    return [now.get(place, place) for place in places]
