"""Arithmetic on angles that keeps their last digits."""

import cmath
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import CircuitInstruction, ParameterExpression

from .._checks import EPS

ROTATIONS = frozenset({"rx", "ry", "rz", "p"})
_T_ANGLES = {"t": math.pi / 4, "tdg": -math.pi / 4}
# What the double nearest to 2π lacks.
_TURN_REMAINDER = 2.4492935982947064e-16


def distance_to_multiple(angles: ArrayLike, unit: float) -> np.ndarray:
    """How far each angle lies from the nearest multiple of ``unit``."""
    remainder = np.fmod(np.abs(angles), unit)
    return np.minimum(remainder, unit - remainder)


def is_multiple(angle: Any, unit: float) -> Any:
    """Whether an angle, or each of an array of them, is a multiple of ``unit`` to rounding."""
    if isinstance(angle, float):
        return abs(math.remainder(angle, unit)) <= 4 * EPS
    return distance_to_multiple(angle, unit) <= 4 * EPS


def sum_of_phases(phases: Iterable[Any]) -> Any:
    """The sum less its whole turns, as exact as one double can be however long the sum is.

    Phases with free parameters are added as they are.
    """
    terms: list[float] = []
    symbolic: list[ParameterExpression] = []
    for phase in phases:
        (symbolic if isinstance(phase, ParameterExpression) else terms).append(phase)
    coarse = math.fsum(terms)
    reduced = math.remainder(coarse, math.tau)
    turns = round((coarse - reduced) / math.tau)
    return sum(symbolic, reduced + (math.fsum([*terms, -coarse]) - turns * _TURN_REMAINDER))


def as_rotation(instruction: CircuitInstruction) -> float | None:
    """The angle of a basic gate that is a rotation or a T gate, unless it is a free parameter."""
    if (name := instruction.name) not in ROTATIONS:
        return _T_ANGLES.get(name)
    return None if instruction.is_parameterized() else float(instruction.params[0])


def exact_phase(first: float, second: float) -> float:
    """The product less its whole turns. A rounded product would lose the digits of a large one."""
    rounded = first * second
    lost = float(Fraction(first) * Fraction(second) - Fraction(rounded))
    return cmath.phase(cmath.exp(1j * rounded) * cmath.exp(1j * lost))
