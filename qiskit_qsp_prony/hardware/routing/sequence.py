"""A sequence on a device: its few distinct pieces, routed and translated once each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    ParameterVector,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.transpiler import Layout, Target, TranspileLayout, generate_preset_pass_manager

from ...gates.angles import sum_of_phases
from ...gates.box import Box
from ...gates.lowering import DIRECTIVES
from ...gates.templates import AngleGate, Template
from ..calibration import Place, gates_by_place
from ..masking import run_masked
from ..placement import ANY_COUPLING, best_places, moved
from .emit import emit
from .periods import PeriodicCircuit
from .routes import Interaction, Route, Segment
from .search import Device, find_route

# The beam searches for the period, of which the two ends get half. A circuit with few queries is
# one that a device can run, so it gets more.
_SEARCHES, _SEARCHES_IF_SHORT, _SHORT = 10, 32, 64

T = TypeVar("T")


class RoutedLayer(NamedTuple):
    """A layer's gates with a parameter for each angle, and a row of angles for each of its uses.

    The last column of ``angles`` is the global phase.
    """

    circuit: QuantumCircuit
    parameters: ParameterVector
    angles: np.ndarray


class Pieces(NamedTuple, Generic[T]):
    """One thing for each distinct piece of a sequence, which also has the query's mirror image.

    Attributes:
        opening, ending: What comes before the first query, and after the last.
        after_query, after_inverse: The layers that follow ``U`` and ``U†``.
    """

    opening: T
    query: T
    after_query: T
    after_inverse: T
    ending: T


@dataclass(frozen=True)
class RoutedSequence:
    """The pieces of a sequence in a device's gates.

    Attributes:
        sequence: The circuit that they stand for.
        prefix, suffix: What comes before the first query, and after the last.
        queries: ``U`` and its mirror image.
        layers: The layers after each of the two.
        routes: How the pieces move the qubits.
    """

    sequence: PeriodicCircuit
    prefix: QuantumCircuit
    queries: list[QuantumCircuit]
    layers: list[RoutedLayer]
    suffix: QuantumCircuit
    routes: Pieces[Route]

    def moved(self, places: Sequence[int]) -> RoutedSequence:
        """The same sequence, with its physical qubit ``k`` on ``places[k]``."""
        return RoutedSequence(
            self.sequence,
            moved(self.prefix, places),
            [moved(query, places) for query in self.queries],
            [layer._replace(circuit=moved(layer.circuit, places)) for layer in self.layers],
            moved(self.suffix, places),
            Pieces(*(route.relabelled(places) for route in self.routes)),
        )

    def pieces(self) -> Iterator[QuantumCircuit]:
        """Every piece in order. The layers have parameters for their angles."""
        yield self.prefix
        for query in range(self.sequence.num_queries):
            if query:
                yield self.layers[(query - 1) % 2].circuit
            yield self.queries[query % 2]
        yield self.suffix

    def repeats(self) -> list[tuple[int, QuantumCircuit]]:
        """Each distinct piece, after how often it occurs."""
        count = self.sequence.num_queries
        return [
            (1, self.prefix),
            *zip(((count + 1) // 2, count // 2), self.queries, strict=True),
            *((len(layer.angles), layer.circuit) for layer in self.layers),
            (1, self.suffix),
        ]

    @property
    def two_qubit_gates(self) -> int:
        return sum(times * piece.num_nonlocal_gates() for times, piece in self.repeats())

    @property
    def gates_per_period(self) -> int:
        return sum(piece.num_nonlocal_gates() for _, piece in self.repeats()[1:-1])

    def depth(self) -> int:
        """The depth of the whole circuit. After a few periods each adds the same."""
        skipped = max(0, self.sequence.num_queries - 8) // 2
        pieces = list(islice(self.pieces(), 2 * (self.sequence.num_queries - 2 * skipped)))
        depths = []
        levels = dict.fromkeys(self.prefix.qubits, 0)
        for piece in [*pieces, self.suffix]:
            for gate in piece.data:
                levels.update(
                    dict.fromkeys(gate.qubits, 1 + max(map(levels.__getitem__, gate.qubits)))
                )
            depths.append(max(levels.values()))
        return depths[-1] + (skipped and skipped * (depths[-2] - depths[-6]))

    def unrolled(self) -> QuantumCircuit:
        """The whole circuit, with the layout that says where its qubits start and end."""
        circuit, phases = self.prefix.copy_empty_like(), []
        for position, piece in enumerate(self.pieces()):
            if position % 2 == 0 and 0 < position < 2 * self.sequence.num_queries:
                use, side = divmod(position // 2 - 1, 2)
                *angles, phase = self.layers[side].angles[use]
                values = dict(zip(self.layers[side].parameters, angles, strict=True))
                piece = piece.assign_parameters(values, flat_input=True, strict=False)
                phases.append(phase)
            circuit.global_phase = 0
            circuit.compose(piece, inplace=True, copy=False)
            phases.append(piece.global_phase)
        circuit.global_phase = sum_of_phases([self.sequence.whole.global_phase, *phases])
        circuit._layout = self._layout(circuit)  # Qiskit has no public way to set it.
        return circuit

    def _layout(self, circuit: QuantumCircuit) -> TranspileLayout:
        source, start = self.sequence.whole, self.routes.opening.start
        unused = sorted(set(range(circuit.num_qubits)).difference(start))
        name = next(
            n for n in ("ancilla", "spare", "unused") if n not in [r.name for r in source.qregs]
        )
        # Qiskit 2.1 cannot load a QPY file whose layout holds an AncillaRegister.
        padding = QuantumRegister(len(unused), name)
        virtual = [*source.qubits, *padding]
        initial = Layout(dict(zip(virtual, [*start, *unused], strict=True)))
        for register in (*source.qregs, padding):
            initial.add_register(register)
        # Each layer takes its swaps back, and each mirror image those of the query before it.
        unpaired = self.routes.query.steps if self.sequence.num_queries % 2 else []
        steps = [*self.routes.opening.steps, *unpaired, *self.routes.ending.steps]
        end = Route(list(range(circuit.num_qubits)), steps).end()
        final = Layout(dict(zip(circuit.qubits, end, strict=True)))
        indices = {qubit: index for index, qubit in enumerate(virtual)}
        return TranspileLayout(initial, indices, final, source.num_qubits, list(circuit.qubits))


def route_sequence(
    sequence: PeriodicCircuit, target: Target, level: int, seed: int
) -> RoutedSequence | None:
    """Route and translate a sequence's pieces, unless it does not fit the working qubits."""
    device = Device(target, seed)
    before, after = sequence.part(0, sequence.start), sequence.part(sequence.stop, None)
    # Lazy one-qubit gates could reorder the measurements that write one bit.
    written = [bit for part in (before, after) for gate in part.data for bit in gate.clbits]
    if sequence.whole.num_qubits > len(device.qubits) or len(set(written)) < len(written):
        return None
    one_hot, layers = _one_hot_qubits(sequence, before), [_layer(sequence, side) for side in (0, 1)]
    segments = Pieces(
        opening=Segment.of(before, one_hot),
        query=Segment.of(sequence.part(sequence.start, sequence.start + 1), one_hot),
        after_query=Segment.of(layers[0].circuit),
        after_inverse=Segment.of(layers[1].circuit),
        ending=Segment.of(after, one_hot if _keeps_one_hot(after, one_hot) else frozenset()),
    )
    routes = _routes(segments, sequence, device)
    blank = QuantumCircuit(QuantumRegister(target.num_qubits, "q"))
    blank.add_bits(sequence.whole.clbits)
    for register in sequence.whole.cregs:
        blank.add_register(register)
    circuits = Pieces(*(emit(*pair, blank) for pair in zip(segments, routes, strict=True)))
    places = best_places(_likely_gates(circuits, sequence.num_queries), target)
    circuits = Pieces(*(moved(circuit, places) for circuit in circuits))
    translated = _translator(target, level, seed)
    return RoutedSequence(
        sequence,
        prefix=translated(circuits.opening),
        queries=[translated(piece) for piece in (circuits.query, circuits.query.inverse())],
        layers=[
            layers[0]._replace(circuit=translated(circuits.after_query)),
            layers[1]._replace(circuit=translated(circuits.after_inverse)),
        ],
        suffix=translated(circuits.ending),
        routes=Pieces(*(route.relabelled(places) for route in routes)),
    )


def _routes(segments: Pieces[Segment], sequence: PeriodicCircuit, device: Device) -> Pieces[Route]:
    """Route the query between its layers, and then each end from where the query leaves it."""
    opening, query, after_query, after_inverse, ending = segments
    width = sequence.whole.num_qubits
    searches = _SEARCHES_IF_SHORT if sequence.num_queries <= _SHORT else _SEARCHES
    # A layer's swaps are taken back, so those at both ends of U count as often as U's own.
    half_before = _first_half(after_inverse.interactions)
    period = [half_before[::-1], query.interactions, _first_half(after_query.interactions)]
    whole = find_route(device, period, query.one_hot, width, searches)
    into_query, forward, out_of_query = whole.split(list(map(len, period)))
    backward = find_route(
        device, [opening.interactions[::-1]], opening.one_hot, width, searches // 2, forward.start
    )
    last = forward.end() if sequence.num_queries % 2 else forward.start
    return Pieces(
        opening=backward.reversed(len(opening.interactions)),
        query=forward,
        after_query=out_of_query.and_back(len(after_query.interactions)),
        after_inverse=into_query.reversed(len(half_before)).and_back(
            len(after_inverse.interactions)
        ),
        ending=find_route(
            device, [ending.interactions], ending.one_hot, width, searches // 2, last
        ),
    )


def _likely_gates(circuits: Pieces[QuantumCircuit], queries: int) -> Counter[Place]:
    """The gates that the pieces will have on the device, in the whole sequence.

    Translation leaves about one ``sx`` on each qubit of each two-qubit gate.
    """
    gates: Counter[Place] = Counter()
    uses = Pieces(1, queries, queries // 2, (queries - 1) // 2, 1)
    for circuit, times in zip(circuits, uses, strict=True):
        for (name, qubits), count in gates_by_place(circuit).items():
            if len(qubits) == 2:
                gates[ANY_COUPLING, qubits] += times * count
                gates.update({("sx", (qubit,)): times * count for qubit in qubits})
            else:
                gates[name if name in ("measure", "reset") else "rz", qubits] += times * count
    return gates


def _translator(
    target: Target, level: int, seed: int
) -> Callable[[QuantumCircuit], QuantumCircuit]:
    """Takes a routed circuit to the device's own gates, and moves no qubit."""
    manager = generate_preset_pass_manager(
        level,
        target=target,
        initial_layout=range(target.num_qubits),
        routing_method="none",
        seed_transpiler=seed,
    )
    manager.init = manager.layout = manager.routing = None
    return partial(run_masked, manager.run, basis=target.operation_names)


def _layer(sequence: PeriodicCircuit, side: int) -> RoutedLayer:
    """The layers on one side of ``U`` as one template, not yet routed."""
    uses, circuit = sequence.layers(side), sequence.part(0, 0)
    if not uses:
        return RoutedLayer(circuit, ParameterVector("_qsp_layer", 0), np.empty((0, 1)))
    template = Template.of(uses[0].operation)
    angles = template.angles(np.array([use.operation.params for use in uses]))
    varying = np.flatnonzero(template.slopes[:, :-1].any(axis=0))
    parameters, generic = ParameterVector("_qsp_layer", len(varying)), [*template.offsets[:-1], 0]
    for column, parameter in zip(varying, parameters, strict=True):
        generic[column] = parameter
    circuit.compose(template.with_angles(generic), uses[0].qubits, inplace=True)
    return RoutedLayer(circuit, parameters, angles[:, [*varying, -1]])


def _first_half(interactions: list[Interaction]) -> list[Interaction]:
    """The first half of a layer whose pairs form a palindrome, or else the whole layer."""
    pairs = [(set(interaction.pair), interaction.can_bridge) for interaction in interactions]
    return interactions[: (len(pairs) + 1) // 2] if pairs == pairs[::-1] else interactions


def _ladder(instruction: CircuitInstruction, circuit: QuantumCircuit) -> set[int]:
    """The qubits on which a box has one-hot Givens rotations at its top level."""
    if not isinstance(box := instruction.operation, Box) or box.body.matrix is not None:
        return set()
    body = box.build()
    rungs = (gate for gate in body.data if gate.name == "one_hot_givens")
    return {
        circuit.find_bit(instruction.qubits[body.find_bit(q).index]).index
        for gate in rungs
        for q in gate.qubits
    }


def _one_hot_qubits(sequence: PeriodicCircuit, prefix: QuantumCircuit) -> frozenset[int]:
    """The ancillas of a unary oracle, but for its flag, if nothing can have excited two of them."""
    whole = sequence.whole
    query, layer = whole.data[sequence.start : sequence.start + 2]
    register = frozenset(_ladder(query, whole))
    others = register.difference(whole.find_bit(qubit).index for qubit in layer.qubits)
    return (
        others
        if len(others) == len(register) - 1 and _keeps_one_hot(prefix, register)
        else frozenset()
    )


def _keeps_one_hot(circuit: QuantumCircuit, register: frozenset[int]) -> bool:
    """Whether only signal gates, and a few queries of the same ladder, act on a register."""
    queries = []
    for gate in circuit.data:
        touches = not register.isdisjoint(circuit.find_bit(qubit).index for qubit in gate.qubits)
        if touches and gate.name not in DIRECTIVES and not isinstance(gate.operation, AngleGate):
            if not _ladder(gate, circuit) >= register:
                return False
            queries.append(gate.name)
    return sum(name.startswith("qsp_controlled") for name in queries) <= 1 and len(queries) <= 3
