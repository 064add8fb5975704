"""What every way from a polynomial to a circuit provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..factorization.phase_factors import PhaseFactors
from ..oracles.oracle import Oracle


class Program(ABC):
    """The angles for one polynomial, which make a circuit on any oracle."""

    @property
    @abstractmethod
    def alpha(self) -> float:
        """The polynomial over the circuit's block."""

    @property
    @abstractmethod
    def calls(self) -> int:
        """The calls of the oracle or its inverse."""

    @property
    @abstractmethod
    def error(self) -> float:
        """How far the angles' polynomial lies from the one that was asked for."""

    @property
    def phases(self) -> tuple[PhaseFactors, ...] | None:
        """The phases of the polynomial's parts, if the circuit is made of those."""
        return None

    @abstractmethod
    def circuit(self, oracle: Oracle) -> tuple[QuantumCircuit, tuple[int, ...]]:
        """The circuit, and its flag qubits."""

    @abstractmethod
    def series(self, circuit: QuantumCircuit) -> np.ndarray:
        """The Chebyshev coefficients that the angles now in such a circuit encode, times ``alpha``.

        They leave out the circuit's global phase.
        """


class Method(NamedTuple):
    """From Chebyshev coefficients: the calls, ``alpha`` and added qubits; or the angles too."""

    estimate: Callable[[np.ndarray], tuple[int, float, int]]
    compile: Callable[[np.ndarray], Program]


def angles_in(circuit: QuantumCircuit, kind: type[Gate]) -> np.ndarray:
    """A row for each gate of this kind."""
    gates = (instruction.operation for instruction in circuit.data)
    return np.array([gate.params for gate in gates if isinstance(gate, kind)], dtype=float)
