"""Hiding angles from the transpiler, whose optimisation passes would round the small ones."""

import math
from collections import Counter
from collections.abc import Callable, Collection

from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit, Qubit

from .._checks import EPS
from ..gates.angles import ROTATIONS, as_rotation, is_multiple, sum_of_phases

_PHASE_GATES = {"p", "u", "u1", "u3"}
_CONTINUOUS = _PHASE_GATES | {"r", "rx", "ry", "rz", "u2", "unitary"}
# So few T gates in a row cannot approximate an angle that is small enough to be rounded.
_T_RUN = 4
# The Clifford gates that turn an RZ into a rotation about another axis, before and after it.
_FRAMES = {"rx": (("h",), ("h",)), "ry": (("sx",), ("sxdg",))}


def is_continuous(basis: Collection[str]) -> bool:
    """Whether a basis has a gate that takes an angle."""
    return not _CONTINUOUS.isdisjoint(basis)


def run_masked(
    run: Callable[[QuantumCircuit], QuantumCircuit], flat: QuantumCircuit, basis: Collection[str]
) -> QuantumCircuit:
    """Transpile a lowered circuit by ``run``, with its angles and global phase out of reach."""
    values: dict[Parameter, float] = {}
    if is_continuous(basis):
        flat, values = _mask_angles(flat, "rz" not in basis and not _PHASE_GATES.isdisjoint(basis))
    phase, flat.global_phase = flat.global_phase, 0
    result = run(flat)
    result.global_phase = _without_drift(result) + phase
    result.assign_parameters(values, inplace=True, strict=False)
    return result


def _without_drift(result: QuantumCircuit) -> float | ParameterExpression:
    """The phase that the transpiler added, one rounded multiple of π/16 for each gate."""
    phase, unit = result.global_phase, math.pi / 16
    if isinstance(phase, ParameterExpression):
        return phase
    drift = math.remainder(phase, unit)
    return round(phase / unit) * unit if abs(drift) <= 16 * EPS * len(result.data) else phase


def _mask_angles(
    flat: QuantumCircuit, as_phase: bool
) -> tuple[QuantumCircuit, dict[Parameter, float]]:
    """Hide each angle in a ``Parameter``, which no pass can round or drop.

    Multiples of π/4 stay, so that the transpiler can still merge and cancel them, but a long run
    of T gates is broken up. All axes go through ``RZ``, or through ``P`` if ``as_phase``: whichever
    the basis has, since translating would put parameters into the global phase, whose expression
    would grow.
    """
    masked = flat.copy_empty_like()
    masks: dict[float, Parameter] = {}
    phases = []
    runs: Counter[Qubit] = Counter()
    for instruction in flat.data:
        angle = as_rotation(instruction)
        if angle is None and instruction.name in ROTATIONS:
            mask = angle = instruction.params[0]  # It is a parameter already.
        elif angle is None or is_multiple(angle, math.pi / 2):
            masked._append(instruction)
            continue
        elif runs[instruction.qubits[0]] < _T_RUN and is_multiple(angle, math.pi / 4):
            runs[instruction.qubits[0]] += 1
            masked._append(instruction)
            continue
        elif (mask := masks.get(angle)) is None:
            mask = masks[angle] = Parameter(f"_qsp_angle_{len(masks)}")
        (qubit,) = instruction.qubits
        runs[qubit] = 0
        before, after = _FRAMES.get(instruction.name, ((), ()))
        for name in before:
            getattr(masked, name)(qubit)
        (masked.p if as_phase else masked.rz)(mask, qubit)
        for name in after:
            getattr(masked, name)(qubit)
        if sign := (instruction.name[0] != "r") - as_phase:
            phases.append(angle / 2 * sign)
    masked.global_phase += sum_of_phases(phases)
    return masked, {mask: angle for angle, mask in masks.items()}
