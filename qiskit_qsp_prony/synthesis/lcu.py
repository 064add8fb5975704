"""The paper's circuit for any polynomial: a sum of real parts that have one parity each."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.circuit import QuantumCircuit

from ..encoding.oracle import Oracle
from ..factorization.phase_factors import PhaseFactors
from ..factorization.solver import find_phases
from ..polynomials.chebyshev import parity_part
from ..polynomials.supnorm import sup_norm
from .program import Method, Program
from .sequence import Part, read_sequence, sequence

# Close enough to 1 to cost 2% of the success probability, and far enough for Prony's method.
PEAK = 0.99


@dataclass(frozen=True)
class Sum(Program):
    """Weighted parts that share their oracle calls."""

    parts: list[Part]

    @property
    def alpha(self) -> float:
        return float(sum(abs(part.weight) for part in self.parts))

    @property
    def calls(self) -> int:
        return max(part.phases.degree for part in self.parts)

    @property
    def error(self) -> float:
        return sum(abs(weight) * (phases.error or 0) for weight, phases in self.parts)

    @property
    def phases(self) -> tuple[PhaseFactors, ...]:
        return tuple(part.phases for part in self.parts)

    def circuit(self, oracle: Oracle) -> tuple[QuantumCircuit, tuple[int, ...]]:
        circuit = sequence(oracle, self.parts)
        return circuit, (*oracle.flags, *range(oracle.num_qubits, circuit.num_qubits))

    def series(self, circuit: QuantumCircuit) -> np.ndarray:
        return read_sequence(circuit, self.parts)


def _pieces(coef: np.ndarray) -> list[tuple[complex, np.ndarray, float]]:
    return [
        (unit, piece, sup_norm(piece) / PEAK)
        for unit, component in ((1, coef.real), (1j, coef.imag))
        for parity in (0, 1)
        if (piece := parity_part(component, parity)).any()
    ] or [(1, np.zeros(1), 1.0)]


def _estimate(coef: np.ndarray) -> tuple[int, float, int]:
    pieces = _pieces(coef)
    return len(coef) - 1, sum(weight for *_, weight in pieces), 1 + (len(pieces) - 1).bit_length()


def split(coef: np.ndarray) -> Sum:
    """The nonzero parts of a series, weighted by their sup norms."""
    return Sum(
        [
            Part(unit * weight, replace(find_phases(Chebyshev(piece / weight)), scale=1 / weight))
            for unit, piece, weight in _pieces(coef)
        ]
    )


LCU = Method(_estimate, split)
