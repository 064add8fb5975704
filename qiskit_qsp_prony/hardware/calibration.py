"""A device's error rates. The parts that are out of order stay in its target, with a high one."""

import inspect
import itertools
import math
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from .._lazy import Lazy

# A gate or a readout that fails this often is out of order.
_DEAD = 0.5

Place = tuple[str, tuple[int, ...]]


class Calibration:
    """A target's dead qubits, and the gates that a circuit must avoid.

    Those are the dead gates themselves, and every two-qubit gate on a dead qubit.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        self._rates = {
            (name, qubits): getattr(properties, "error", None)
            for name in target.operation_names
            for qubits, properties in target[name].items()
            if qubits is not None
        }
        self.dead = {place for place, rate in self._rates.items() if (rate or 0) >= _DEAD}
        dead_qubits = {qubits[0] for _, qubits in self.dead if len(qubits) == 1}
        self.dead |= {p for p in self._rates if len(p[1]) > 1 and not dead_qubits.isdisjoint(p[1])}
        self._working = Lazy(self.restricted, target.operation_names, self.dead)

    def log_fidelity(self, gates: Counter[Place], *, readout: bool = True) -> float | None:
        """The sum of ``log(1 - error)`` over the gates, or ``None`` if the device has no rates."""
        if all(rate is None for rate in self._rates.values()):
            return None
        return math.fsum(
            count * math.log(max(1 - (self._rates.get(place) or 0), 1e-300))
            for place, count in gates.items()
            if readout or place[0] != "measure"
        )

    def working_target(self) -> Target:
        """The target without its dead couplers, so that no layout or routing pass can use them."""
        return self._working() if self.dead else self.target

    def restricted(self, names: Collection[str], avoided: Collection[Place] = ()) -> Target:
        """The target with only these gates, and without the ``avoided`` ones on couplers."""
        given = self.target
        restricted = Target(
            given.description,
            given.num_qubits,
            given.dt,
            given.granularity,
            given.min_length,
            given.pulse_alignment,
            given.acquire_alignment,
            given.qubit_properties,
            given.concurrent_measurements,
        )
        for name in (name for name in given.operation_names if name in names):
            if inspect.isclass(operation := given.operation_from_name(name)):
                restricted.add_instruction(operation, name=name)
                continue
            kept: dict[Any, Any] = {
                qubits: properties
                for qubits, properties in given[name].items()
                if len(qubits or ()) < 2 or (name, qubits) not in avoided
            }
            if kept:
                restricted.add_instruction(operation, kept, name=name, **_angle_bounds(given, name))
        return restricted

    def dead_gates(self, circuit: QuantumCircuit) -> Counter[Place]:
        """How often a routed circuit uses each gate that it should avoid."""
        if not self.dead:
            return Counter()
        return Counter({p: n for p, n in gates_by_place(circuit).items() if p in self.dead})


def _angle_bounds(target: Target, name: str) -> dict[str, Any]:
    """The option that gives a copy of a fractional gate its range of angles.

    A target only answers whether given angles fit, so each end is found by bisection.
    """
    if not (hasattr(target, "gate_has_angle_bounds") and target.gate_has_angle_bounds(name)):
        return {}
    count = len(target.operation_from_name(name).params)
    tries = itertools.product(np.linspace(-2 * math.pi, 2 * math.pi, 65).tolist(), repeat=count)
    inside = list(next(angles for angles in tries if target.supported_angle_bound(name, angles)))

    def end(index: int, outside: float) -> float:
        fits = inside[index]
        while (middle := (fits + outside) / 2) not in (fits, outside):
            angles = [*inside[:index], middle, *inside[index + 1 :]]
            fits, outside = (
                (middle, outside) if target.supported_angle_bound(name, angles) else (fits, middle)
            )
        return fits

    return {"angle_bounds": [(end(index, -1e3), end(index, 1e3)) for index in range(count)]}


def gates_by_place(circuit: QuantumCircuit) -> Counter[Place]:
    """How often each gate acts on each tuple of qubits."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    counts = Counter((gate.name, gate.qubits) for gate in circuit.data)
    return Counter(
        {(name, tuple(index[q] for q in qubits)): n for (name, qubits), n in counts.items()}
    )
