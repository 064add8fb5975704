"""Finding the cheapest route for some interactions: by beam searches, and by Qiskit's SABRE."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes import SabreLayout, SabreSwap
from scipy.sparse import csgraph

from .beam import BeamSearch, Lookahead, Region
from .routes import Interaction, Route, Step

# A beam's width times its interactions. Past _FULL_SEARCH of those there are fewer searches, and
# past _MAX_BEAM_INTERACTIONS only SABRE runs.
_BEAM_WORK, _MAX_WIDTH = 12_000, 250
_FULL_SEARCH, _MAX_BEAM_INTERACTIONS = 100, 1_000
_LOOKAHEADS = [(1.5, 0.9), (0.8, 0.95), (1.2, 0.95), (1.0, 0.85)]
# How many places an interaction typically moves in a shuffled order. The first two are not
# shuffled.
_SHUFFLE = 8
# The routes of this many searches are kept, if each has no more steps than this.
_KEPT_ROUTES, _KEPT_STEPS = 64, 20_000
_ROUTES: dict[bytes, Route] = {}


class Device:
    """The couplers of a target, as an adjacency matrix of its largest connected part."""

    def __init__(self, target: Target, seed: int) -> None:
        self.seed, self.graph = seed, np.zeros((target.num_qubits,) * 2, dtype=bool)
        for qubits in target.qargs or ():
            if len(qubits or ()) == 2:
                self.graph[qubits] = self.graph[qubits[::-1]] = True
        self.distances = csgraph.shortest_path(self.graph, unweighted=True)
        reached = np.isfinite(self.distances)
        self.qubits = np.flatnonzero(reached[reached.sum(axis=1).argmax()])
        self.coupling = CouplingMap(
            np.argwhere(self.graph[np.ix_(self.qubits, self.qubits)]).tolist()
        )

    def region(self, count: int, start: Sequence[int] | None) -> Region:
        """Enough qubits for a search: around ``start``, or else where the device is densest."""
        distances = self.distances[np.ix_(self.qubits, self.qubits)]
        size = min(len(self.qubits), 3 * count + 24)
        if start is None:
            away = distances[np.sort(distances, axis=1)[:, :size].sum(axis=1).argmin()]
        else:  # The smallest ball that holds them is connected.
            among = np.isin(self.qubits, start)
            away = distances[distances[:, among].max(axis=1).argmin()]
            size = max(size, int((away <= away[among].max() + 1).sum()))
        return Region.around(self.graph, self.qubits[np.argsort(away, kind="stable")[:size]])


def find_route(
    device: Device,
    parts: Sequence[Sequence[Interaction]],
    one_hot: frozenset[int],
    num_qubits: int,
    searches: int,
    start: Sequence[int] | None = None,
) -> Route:
    """Route the parts' interactions, one part after the other, from ``start`` or from anywhere.

    Each of the beam ``searches`` takes the interactions in another order that their qubits allow.
    The latest results are kept, under a digest of all that a search reads. Error rates are not
    among that: they place the route afterwards, so a new calibration always counts.
    """
    shapes = [[interaction.shape for interaction in part] for part in parts]
    inputs = device.seed, shapes, sorted(one_hot), num_qubits, searches, start and list(start)
    key = hashlib.blake2b(device.graph.tobytes() + repr(inputs).encode()).digest()
    route = _ROUTES.pop(key, None) or _searched(device, parts, one_hot, num_qubits, searches, start)
    if len(route.steps) <= _KEPT_STEPS:
        _ROUTES[key] = route
    for oldest in list(_ROUTES)[:-_KEPT_ROUTES]:
        _ROUTES.pop(oldest, None)
    return route


def _searched(
    device: Device,
    parts: Sequence[Sequence[Interaction]],
    one_hot: frozenset[int],
    num_qubits: int,
    searches: int,
    start: Sequence[int] | None,
) -> Route:
    interactions = [interaction for part in parts for interaction in part]
    if not interactions:
        return Route(device.qubits[:num_qubits].tolist() if start is None else list(start))
    best = _by_sabre(device, parts, num_qubits, start)
    least = best.cost(interactions, one_hot)
    if len(interactions) > _MAX_BEAM_INTERACTIONS:
        return best
    region, rng = device.region(num_qubits, start), np.random.default_rng(device.seed)
    width = min(_MAX_WIDTH, _BEAM_WORK // len(interactions))
    for number in range(min(searches, searches * _FULL_SEARCH // len(interactions) + 1)):
        if not least:
            break
        backward = start is None and number % 2 == 1
        order = _shuffled(
            [part[::-1] for part in parts[::-1]] if backward else parts,
            rng,
            _SHUFFLE * (number > 1),
        )
        ordered = [interactions[-1 - k if backward else k] for k in order]
        lookahead = Lookahead(width, *_LOOKAHEADS[number // 2 % len(_LOOKAHEADS)])
        found = BeamSearch(region, ordered, one_hot, num_qubits, lookahead, start).run()
        route = Route(found.start, [step.renumbered(order.__getitem__) for step in found.steps])
        route = route.reversed(len(order)) if backward else route
        if (cost := route.cost(interactions, one_hot)) < least:
            best, least = route, cost
    return best


def _shuffled(
    parts: Sequence[Sequence[Interaction]], rng: np.random.Generator, spread: float
) -> list[int]:
    """A random order that keeps the order on each qubit, and the parts apart.

    A Givens rotation waits until another interaction needs its qubits. A ladder is then placed
    along with the gates that it controls, and not before they are seen.
    """
    order: list[int] = []
    for part in parts:
        offset, earlier = len(order), []
        latest: dict[int, int] = {}
        for index, interaction in enumerate(part):
            earlier.append([latest[qubit] for qubit in interaction.pair if qubit in latest])
            latest.update(dict.fromkeys(interaction.pair, index))
        waits = np.array([interaction.swap_cost == 0 for interaction in part])
        keys = np.arange(len(part)) + rng.normal(0, spread, len(part)) + 4 * len(part) * waits
        stack = np.argsort(-keys).tolist()
        done: set[int] = set()
        while stack:
            if missing := [index for index in earlier[stack[-1]] if index not in done]:
                stack.append(min(missing, key=keys.__getitem__))
            elif (index := stack.pop()) not in done:
                done.add(index)
                order.append(offset + index)
    return order


def _by_sabre(
    device: Device,
    parts: Sequence[Sequence[Interaction]],
    num_qubits: int,
    start: Sequence[int] | None,
) -> Route:
    """Route a skeleton of numbered gates, and merge each swap that follows a gate on its pair."""
    size, physical = len(device.qubits), device.qubits.tolist()
    wires = list(range(num_qubits)) if start is None else [physical.index(place) for place in start]
    skeleton = QuantumCircuit(QuantumRegister(num_qubits if start is None else size, "q"))
    number = 0
    for part in parts:
        for interaction in part:
            skeleton.rzz(number, *(wires[qubit] for qubit in interaction.pair))
            number += 1
        skeleton.barrier(wires)
    # A fixed number of trials gives every machine the same route.
    if start is None:
        router = SabreLayout(
            device.coupling, seed=device.seed, max_iterations=2, swap_trials=8, layout_trials=8
        )
    else:
        router = SabreSwap(device.coupling, "decay", seed=device.seed, trials=8)
    routed = router(skeleton)
    if start is None:
        wires = [routed.layout.initial_layout[qubit] for qubit in skeleton.qubits]
    steps: list[Step] = []
    latest: list[int | None] = [None] * size
    index = {qubit: place for place, qubit in enumerate(routed.qubits)}
    for gate in routed.data:
        if gate.name == "barrier":
            latest = [None] * size
            continue
        first, second = (index[qubit] for qubit in gate.qubits)
        previous, current = latest[first], None
        if gate.name != "swap":
            current = len(steps)
            steps.append(Step(round(gate.params[0]), None))
        elif previous is not None and previous == latest[second]:
            steps[previous] = steps[previous]._replace(swap=(first, second))
        else:
            steps.append(Step(None, (first, second)))
        latest[first] = latest[second] = current
    return Route(wires, steps).relabelled(physical)
