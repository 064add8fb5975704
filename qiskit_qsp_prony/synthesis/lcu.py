"""The paper's circuit for any polynomial: a sum of real parts that have one parity each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.circuit import QuantumCircuit

from .._checks import EPS
from ..encoding.oracle import Oracle
from ..factorization.phase_factors import PhaseFactors
from ..factorization.solver import find_phases
from ..polynomials.chebyshev import parity_part
from ..polynomials.supnorm import sup_norm
from .qet import Part, qet_sequence, read_sequence
from .signal_sequence import SequenceBuilder, SignalSequence

# Close enough to 1 to cost 2% of the success probability, and far enough for Prony's method.
PEAK = 0.99


@dataclass(frozen=True)
class LCUSequence(SignalSequence):
    """A linear combination of real polynomials of definite parity, which share their queries."""

    parts: list[Part]
    left_out: float
    padded: bool = False

    @property
    def alpha(self) -> float:
        return float(sum(abs(part.weight) for part in self.parts))

    @property
    def num_queries(self) -> int:
        return max(part.phases.degree for part in self.parts)

    @property
    def error(self) -> float:
        return self.left_out + sum(
            abs(weight) * (phases.error or 0) for weight, phases in self.parts
        )

    @property
    def phases(self) -> tuple[PhaseFactors, ...] | None:
        return None if self.padded else tuple(part.phases for part in self.parts)

    def circuit(self, oracle: Oracle) -> tuple[QuantumCircuit, tuple[int, ...]]:
        circuit = qet_sequence(oracle, self.parts, self.padded)
        return circuit, (*oracle.flags, *range(oracle.num_qubits, circuit.num_qubits))

    def series(self, circuit: QuantumCircuit) -> np.ndarray:
        return read_sequence(circuit, self.parts)


def parity_parts(
    coef: np.ndarray, negligible: float = 0.0
) -> tuple[list[tuple[complex, np.ndarray, float]], float]:
    """Split a series into parts, each with its phase factor, coefficients and weight.

    Also return the size of the parts that were dropped as rounding, or as ``negligible``. A common
    phase, such as centring gives to ``exp(-ix)``, is factored out if that saves parts.
    """

    def parts_of(phase: complex) -> list[tuple[complex, np.ndarray, float]]:
        rotated = coef / phase
        return [
            (phase * unit, piece, sup_norm(piece) / PEAK)
            for unit, component in ((1, rotated.real), (1j, rotated.imag))
            for parity in (0, 1)
            if (piece := parity_part(component, parity)).any()
        ]

    plain = parts_of(1) or [(1, np.zeros(1), 1.0)]
    if len(plain) > 1 and np.iscomplexobj(coef):
        noise = EPS * (16 + len(coef) / 2) * max(weight for *_, weight in plain)
        noise = max(noise, negligible)
        rotated = parts_of(np.sign(coef[np.abs(coef).argmax()]))
        kept = [part for part in rotated if part[2] > noise]
        if len(kept) < len(plain):
            return kept, sum(weight for *_, weight in rotated if weight <= noise)
    return plain, 0.0


def _estimate(coef: np.ndarray) -> tuple[int, float, int]:
    pieces, _ = parity_parts(coef)
    return len(coef) - 1, sum(weight for *_, weight in pieces), 1 + (len(pieces) - 1).bit_length()


def split(coef: np.ndarray, negligible: float = 0.0) -> LCUSequence:
    """The nonzero parts of a series, weighted by their sup norms."""
    pieces, left_out = parity_parts(coef, negligible)
    parts = [
        Part(unit * weight, replace(find_phases(Chebyshev(piece / weight)), scale=1 / weight))
        for unit, piece, weight in pieces
    ]
    return LCUSequence(parts, left_out)


def split_alike(series: Sequence[np.ndarray], negligible: Sequence[float]) -> list[SignalSequence]:
    """Sequences for several series, padded so that their circuits differ only in their angles."""
    sums = list(map(split, series, negligible))
    degree = max(one.num_queries for one in sums)
    padded: list[list[Part]] = [[] for _ in sums]
    for length in (degree + 1, degree):
        groups = [[p for p in one.parts if p.phases.degree % 2 != length % 2] for one in sums]
        count = max(map(len, groups))
        for parts, group in zip(padded, groups, strict=True):
            for weight, phases in group:  # Between zero angles, U and U† cancel.
                reflection = phases.to_convention("reflection")
                angles = np.pad(reflection.angles, (0, length - len(reflection.angles)))
                parts.append(Part(complex(weight), replace(reflection, angles=angles)))
            parts += [
                Part(0j, PhaseFactors(np.zeros(length), "reflection"))
                for _ in range(count - len(group))
            ]
    return [LCUSequence(parts, one.left_out, True) for parts, one in zip(padded, sums, strict=True)]


LCU = SequenceBuilder(_estimate, split, split_alike)
