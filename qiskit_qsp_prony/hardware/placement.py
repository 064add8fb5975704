"""Moving a routed circuit as a whole to where the device fails least, readout included.

Qiskit's layout passes average the error rates of a qubit's gates, so a qubit that is often misread
looks as good as its neighbours. Here every gate counts with its own rate.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Layout, Target, TranspileLayout

from .calibration import Place

# A route on up to about 15 qubits has fewer placements than this, so the search tries them all.
_BEAM = 20_000
# The name that stands for whichever two-qubit gate a coupler has, in either direction.
ANY_COUPLING = "any coupling"


def best_places(gates: Counter[Place], target: Target) -> list[int]:
    """A permutation of the physical qubits under which these gates are least likely to fail.

    The qubits are placed one by one, each beside a neighbour, and the best partial placements are
    kept. Nothing moves unless that is a gain.
    """
    size, losses = target.num_qubits, _losses(gates, target)
    order, stay = _neighbours_first(losses), list(range(size))
    placed, totals = np.zeros((1, 0), dtype=int), np.zeros(1)
    for count, qubit in enumerate(order):
        links = [(k, losses[pair]) for k in range(count) if (pair := (order[k], qubit)) in losses]
        if links:
            rows, places = np.nonzero(np.isfinite(links[0][1])[placed[:, links[0][0]]])
        else:
            rows, places = np.divmod(np.arange(min(len(placed), _BEAM // 10) * size), size)
        ahead = totals[rows] + losses[qubit,][places]
        for k, loss in links:
            ahead += loss[placed[rows, k], places]
        ahead[(placed[rows] == places[:, None]).any(axis=1)] = np.inf
        kept = np.argsort(ahead, kind="stable")[: min(_BEAM, np.isfinite(ahead).sum())]
        placed, totals = np.c_[placed[rows[kept]], places[kept]], ahead[kept]
    now = sum(loss[key] for key, loss in losses.items() if key == tuple(sorted(key)))
    if not len(totals) or not totals[0] < now - 1e-9:
        return stay
    chosen = dict(zip(order, placed[0].tolist(), strict=True))
    free = iter(sorted(set(stay).difference(chosen.values())))
    return [chosen[qubit] if qubit in chosen else next(free) for qubit in stay]


def _losses(gates: Counter[Place], target: Target) -> dict[tuple[int, ...], np.ndarray]:
    """For each qubit and each ordered pair, ``-log(fidelity)`` of its gates at each place."""
    size = target.num_qubits
    losses: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(size))
    tables = {kind: _table(*kind, target) for kind in {(n, len(qubits)) for n, qubits in gates}}
    for (name, qubits), count in gates.items():
        if name == "barrier" or not count:
            continue
        for qubit in qubits:
            losses[qubit,] += 0
        loss = count * tables[name, len(qubits)]
        for key, part in {qubits: loss, qubits[::-1]: loss.T}.items():
            losses[key] = losses.get(key, 0) + part
    return dict(losses)


def _table(name: str, width: int, target: Target) -> np.ndarray:
    """The loss of one such gate at each place. It is infinite where the device lacks the gate."""
    if name not in target.operation_names and name != ANY_COUPLING:
        return np.zeros((target.num_qubits,) * min(width, 2))
    table = np.full((target.num_qubits,) * width, np.inf)
    for own in target.operation_names if name == ANY_COUPLING else [name]:
        for qubits, properties in target[own].items():
            loss = -math.log(max(1 - (getattr(properties, "error", None) or 0), 1e-300))
            if qubits is None and name != ANY_COUPLING:
                table[...] = loss
            elif len(qubits or ()) == width:
                table[qubits] = min(table[qubits], loss)
    return np.minimum(table, table.T) if name == ANY_COUPLING else table


def _neighbours_first(losses: dict[tuple[int, ...], np.ndarray]) -> list[int]:
    """The qubits, each after a neighbour if it has one, and the busiest first."""
    weights: Counter[int] = Counter()
    for key, loss in losses.items():
        weights[key[0]] += loss[np.isfinite(loss)].mean()
    order: list[int] = []
    left = [qubit for qubit, _ in weights.most_common()]
    while left:
        beside = (qubit for qubit in left if any((other, qubit) in losses for other in order))
        order.append(next(beside, left[0]))
        left.remove(order[-1])
    return order


def moved(circuit: QuantumCircuit, places: Sequence[int]) -> QuantumCircuit:
    """The circuit with its qubit ``k`` on ``places[k]``, and a layout that says so."""
    if list(places) == list(range(circuit.num_qubits)):
        return circuit
    result = circuit.copy_empty_like()
    result.global_phase = 0
    result.compose(circuit, list(places), inplace=True, copy=False)
    if (old := circuit.layout) is not None:
        # Older releases of Qiskit read a layout in its order, which must be that of the input.
        inputs = sorted(old.input_qubit_mapping, key=old.input_qubit_mapping.__getitem__)
        initial = Layout({bit: places[old.initial_layout[bit]] for bit in inputs})
        for register in old.initial_layout.get_registers():
            initial.add_register(register)
        ends = enumerate(old.routing_permutation())
        final = Layout({result.qubits[places[start]]: places[end] for start, end in ends})
        count = len(old.initial_virtual_layout(filter_ancillas=True))
        # Qiskit has no public way to set it.
        result._layout = TranspileLayout(
            initial, old.input_qubit_mapping, final, count, list(result.qubits)
        )
    return result
