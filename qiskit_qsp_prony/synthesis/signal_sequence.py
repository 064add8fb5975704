"""The interface between a polynomial and the signal-processing circuits that can apply it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from ..encoding.oracle import Oracle
from ..factorization.phase_factors import PhaseFactors


class SignalSequence(ABC):
    """The angles that encode one polynomial. They make a circuit on any oracle."""

    @property
    @abstractmethod
    def alpha(self) -> float:
        """The subnormalisation: the circuit's block is the polynomial divided by this."""

    @property
    @abstractmethod
    def num_queries(self) -> int:
        """The queries of the oracle or its inverse."""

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


class SequenceBuilder(NamedTuple):
    """One kind of sequence, as functions of Chebyshev coefficients.

    Attributes:
        estimate: Quickly returns the queries, ``alpha`` and the added qubits.
        compile: Finds the angles.
        compile_alike: Finds them for several series, whose circuits then differ only in their
            angles. It may drop a part of each series up to a given size.
    """

    estimate: Callable[[np.ndarray], tuple[int, float, int]]
    compile: Callable[[np.ndarray], SignalSequence]
    compile_alike: Callable[[Sequence[np.ndarray], Sequence[float]], list[SignalSequence]]


def angles_in(circuit: QuantumCircuit, kind: type[Gate]) -> np.ndarray:
    """Read the angles of each gate of this class in a circuit, as one row for each gate."""
    gates = (instruction.operation for instruction in circuit.data)
    return np.array([gate.params for gate in gates if isinstance(gate, kind)], dtype=float)
