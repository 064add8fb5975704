"""Gates that differ only in their angles, lowered once for all of them.

A long sequence holds thousands of signal gates of one structure. The angles of their basic gates
are affine functions of their parameters, so one matrix product gives them all.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Parameter, ParameterVector, QuantumCircuit

from .._errors import require
from .angles import ROTATIONS
from .box import LazyGate
from .lowering import lower
from .toffolis import is_toffoli

# The slopes are fractions with a power of two below, up to that of a multiplexor's weights.
_GRID = 2**16
_STEP = 2.0**-12
_TEMPLATES: dict[tuple[type, Hashable], Template] = {}


class AngleGate(LazyGate):
    """A gate whose definition has the same gates for all generic values of its parameters."""

    def build(self) -> QuantumCircuit:
        if not self.is_parameterized():
            return self.build_bound()
        template = Template.of(self)
        return template.with_angles(template.angles(np.array([self.params], dtype=object))[0])

    def build_bound(self) -> QuantumCircuit:
        """The definition, for parameters that are numbers."""
        raise NotImplementedError

    def structure(self) -> Hashable:
        """Equal for gates that differ only in their parameters."""
        raise NotImplementedError

    def with_params(self, params: Sequence[float]) -> AngleGate:
        """The gate of the same structure with these parameters."""
        raise NotImplementedError


@dataclass(frozen=True)
class Template:
    """The lowered form of all gates of one structure. Toffolis stay whole.

    Attributes:
        circuit: The gates, at generic parameters.
        positions: Where its rotations stand.
        slopes, offsets: The affine map from parameters to those angles and then the global phase.
    """

    circuit: QuantumCircuit
    positions: list[int]
    slopes: np.ndarray
    offsets: np.ndarray

    @staticmethod
    def of(gate: AngleGate) -> Template:
        """The template of a gate's structure."""
        if (key := (type(gate), gate.structure())) not in _TEMPLATES:
            _TEMPLATES[key] = Template._measured(gate)
        return _TEMPLATES[key]

    @staticmethod
    def _measured(gate: AngleGate) -> Template:
        """Find the affine map by moving one parameter at a time."""
        start = np.random.default_rng(0).uniform(0.2, 1.2, len(gate.params))
        points = [start, *(start + _STEP * np.eye(len(start)))]
        circuits = [lower(gate.with_params(p.tolist()).build(), is_toffoli) for p in points]
        positions = [i for i, item in enumerate(circuits[0].data) if item.name in ROTATIONS]
        base, *moved = np.array(
            [[*(c.data[i].params[0] for i in positions), c.global_phase] for c in circuits]
        )
        slopes = np.round((moved - base) / _STEP * _GRID) / _GRID
        offsets = base - start @ slopes
        offsets = np.round(offsets / math.pi * _GRID) * math.pi / _GRID
        require(np.abs(start @ slopes + offsets - base).max() < 1e-12, "the angles are affine")
        return Template(circuits[0], positions, slopes, offsets)

    def angles(self, params: np.ndarray) -> np.ndarray:
        """For each row of parameters, the angles of the rotations and then the global phase."""
        if params.dtype != object:
            return params @ self.slopes + self.offsets
        # Sums of Qiskit's parameters are slow, and would keep the terms whose slope is zero.
        angles = np.tile(self.offsets.astype(object), (len(params), 1))
        for source, column in np.argwhere(self.slopes).tolist():
            angles[:, column] += params[:, source] * float(self.slopes[source, column])
        return angles

    def with_angles(self, angles: Sequence[Any]) -> QuantumCircuit:
        """The gates with one row of :meth:`angles`."""
        circuit = self.circuit.copy()
        for position, angle in zip(self.positions, angles[:-1], strict=True):
            circuit.data[position] = _with_params(circuit.data[position], [angle])
        circuit.global_phase = angles[-1]
        return circuit


def with_parameters(circuits: Sequence[QuantumCircuit]) -> tuple[QuantumCircuit, np.ndarray]:
    """Merge circuits that differ only in their angles into one, and a row of values for each.

    The global phase is the last parameter.
    """
    merged, parameters, columns = circuits[0].copy_empty_like(), ParameterVector("qsp", 0), []

    def parameter(values: Sequence[float]) -> Parameter:
        columns.append(values)
        parameters.resize(len(columns))
        return parameters[-1]

    for first, *others in zip(*(circuit.data for circuit in circuits), strict=True):
        require(all(other.name == first.name for other in others), "the circuits are alike")
        angles = [
            parameter(column) if len(set(column)) > 1 else column[0]
            for column in zip(first.params, *(other.params for other in others), strict=True)
        ]
        merged._append(_with_params(first, angles) if angles else first)
    merged.global_phase = parameter([circuit.global_phase for circuit in circuits])
    return merged, np.array(columns, dtype=float).T


def _with_params(instruction: CircuitInstruction, params: Sequence[Any]) -> CircuitInstruction:
    """Qiskit's ``replace(params=...)`` would keep a cached gate that has the old ones."""
    gate = instruction.operation
    new = gate.with_params(params) if isinstance(gate, AngleGate) else gate.base_class(*params)
    return instruction.replace(operation=new)
