"""The gates of a route: each interaction on its physical qubits, with its swap merged in."""

import math

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from ...gates.givens import OneHotGivens
from ...gates.lowering import lower
from .routes import Route, Segment

# The gates on the target, before and after a CX, that make each entangling gate.
_AROUND_CX = {"cx": ((), ()), "cy": (("sdg",), ("s",)), "cz": (("h",), ("h",))}


def emit(segment: Segment, route: Route, device: QuantumCircuit) -> QuantumCircuit:
    """The segment's gates and the route's swaps, on the qubits of an empty ``device`` circuit."""
    circuit = device.copy_empty_like()
    circuit.global_phase, wires, qubits = (
        segment.source.global_phase,
        circuit.qubits,
        segment.source.qubits,
    )
    places = {qubit: wires[place] for qubit, place in zip(qubits, route.start, strict=True)}

    def placed(gate: CircuitInstruction) -> CircuitInstruction:
        return gate.replace(qubits=[places[qubit] for qubit in gate.qubits])

    one_hot = segment.one_hot
    for (index, swap, via), holders in route.walk():
        if index is not None:
            one_hot = segment.interactions[index].one_hot_after(one_hot, segment.one_hot)
        gates = [] if index is None else list(map(placed, segment.interactions[index].gates))
        last = gates.pop() if gates and (swap or via is not None) else None
        for gate in gates:
            circuit._append(gate)
        if last is not None and via is not None:
            control, target = last.qubits
            across = [(control, wires[via]), (wires[via], target)] * 2
            _append_as_cx(circuit, last, across if via in holders else across[:3], target)
        elif last is not None:
            _append_with_swap(circuit, last)
        elif swap is not None:
            _append_swap(circuit, swap, [holders.get(place) for place in swap], one_hot)
        for at, to in (swap, swap[::-1]) if swap else ():
            if at in holders:
                places[qubits[holders[at]]] = wires[to]
    for gate in segment.trailing:
        circuit._append(placed(gate))
    return lower(circuit) if segment.one_hot else circuit


def _append_swap(
    circuit: QuantumCircuit, swap: tuple[int, int], held: list[int | None], one_hot: frozenset[int]
) -> None:
    first, second = swap[::-1] if held[0] is None else swap
    if one_hot.issuperset(held):
        _append_with_swap(
            circuit, CircuitInstruction(OneHotGivens(0.0), [circuit.qubits[q] for q in swap])
        )
        return
    # An unused qubit is zero, so a third CX would do nothing.
    for pair in [(first, second), (second, first), (first, second)][: 3 - (None in held)]:
        circuit.cx(*pair)


def _append_with_swap(circuit: QuantumCircuit, gate: CircuitInstruction) -> None:
    """Append an entangling gate and then a swap of its qubits, in two CX."""
    control, target = gate.qubits
    if gate.is_standard_gate():
        _append_as_cx(circuit, gate, [(target, control), (control, target)], control)
    else:  # Where the two are not both 1, a swap is a sign and a Givens rotation by π/2.
        circuit.z(target)
        circuit.append(OneHotGivens(math.pi / 2 - gate.params[0]), gate.qubits)


def _append_as_cx(
    circuit: QuantumCircuit,
    gate: CircuitInstruction,
    pairs: list[tuple[Qubit, Qubit]],
    moved: Qubit,
) -> None:
    """Append a gate whose CX is made by these ``pairs``, after which its target is ``moved``."""
    before, after = _AROUND_CX[gate.name]
    for name in before:
        getattr(circuit, name)(gate.qubits[1])
    for pair in pairs:
        circuit.cx(*pair)
    for name in after:
        getattr(circuit, name)(moved)
