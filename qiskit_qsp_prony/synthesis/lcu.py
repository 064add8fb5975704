"""The paper's circuit for any polynomial: a sum of real parts that have one parity each."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.circuit import QuantumCircuit

from .._checks import EPS
from ..factorization.phase_factors import PhaseFactors
from ..factorization.solver import find_phases
from ..oracles.oracle import Oracle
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
    left_out: float

    @property
    def alpha(self) -> float:
        return float(sum(abs(part.weight) for part in self.parts))

    @property
    def calls(self) -> int:
        return max(part.phases.degree for part in self.parts)

    @property
    def error(self) -> float:
        return self.left_out + sum(
            abs(weight) * (phases.error or 0) for weight, phases in self.parts
        )

    @property
    def phases(self) -> tuple[PhaseFactors, ...]:
        return tuple(part.phases for part in self.parts)

    def circuit(self, oracle: Oracle) -> tuple[QuantumCircuit, tuple[int, ...]]:
        circuit = sequence(oracle, self.parts)
        return circuit, (*oracle.flags, *range(oracle.num_qubits, circuit.num_qubits))

    def series(self, circuit: QuantumCircuit) -> np.ndarray:
        return read_sequence(circuit, self.parts)


def _pieces(coef: np.ndarray) -> tuple[list[tuple[complex, np.ndarray, float]], float]:
    """Each part's unit, series and weight; and the size of what was left out as rounding.

    A common phase, such as centring gives to ``exp(-ix)``, is taken out if that saves parts.
    """

    def apart(turn: complex) -> list[tuple[complex, np.ndarray, float]]:
        turned = coef / turn
        return [
            (turn * unit, piece, sup_norm(piece) / PEAK)
            for unit, component in ((1, turned.real), (1j, turned.imag))
            for parity in (0, 1)
            if (piece := parity_part(component, parity)).any()
        ]

    plain = apart(1) or [(1, np.zeros(1), 1.0)]
    if len(plain) > 1 and np.iscomplexobj(coef):
        noise = EPS * (16 + len(coef) / 2) * max(weight for *_, weight in plain)
        turned = apart(np.sign(coef[np.abs(coef).argmax()]))
        kept = [part for part in turned if part[2] > noise]
        if len(kept) < len(plain):
            return kept, sum(weight for *_, weight in turned if weight <= noise)
    return plain, 0.0


def _estimate(coef: np.ndarray) -> tuple[int, float, int]:
    pieces, _ = _pieces(coef)
    return len(coef) - 1, sum(weight for *_, weight in pieces), 1 + (len(pieces) - 1).bit_length()


def split(coef: np.ndarray) -> Sum:
    """The nonzero parts of a series, weighted by their sup norms."""
    pieces, left_out = _pieces(coef)
    parts = [
        Part(unit * weight, replace(find_phases(Chebyshev(piece / weight)), scale=1 / weight))
        for unit, piece, weight in pieces
    ]
    return Sum(parts, left_out)


LCU = Method(_estimate, split)
