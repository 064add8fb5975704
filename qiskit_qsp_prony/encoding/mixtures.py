"""Mixed states, by purification.

A density matrix is ``V V†`` for some matrix ``V``. A circuit prepares ``V`` as one pure state, with
its columns numbered by further qubits, the *environment*, which nothing else touches. An encoded
matrix ``M`` then makes ``M V`` of it.
"""

import math
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from .._checks import EPS, numeric_array
from .._limits import MAX_MIXED_SIZE, MAX_STATE_QUBITS
from ..gates.lowering import lower
from ..gates.multiplexors import prepare, spread_evenly
from .arrays import hermitian_part, is_hermitian
from .preparation import Environment, Preparation

# How far a density matrix may be from Hermitian, from positive, and from a trace of 1.
_ROUNDING = 1e-8


class Mixture(NamedTuple):
    """A mixed state on ``size`` columns. ``factor`` is ``V``, or ``None`` for the uniform one."""

    size: int
    factor: np.ndarray | None = None

    @staticmethod
    def of(state: object, num_qubits: int, size: int) -> "Mixture | None":
        """The mixture that a user's state stands for, or ``None`` if that is a pure state."""
        if isinstance(state, DensityMatrix):
            return Mixture(size, _factor(state, num_qubits, size))
        return Mixture(size) if isinstance(state, str) and state == "mixed" else None

    def columns(self) -> np.ndarray:
        """``V``, for a prediction."""
        if self.factor is not None:
            return self.factor
        if self.size > MAX_MIXED_SIZE:
            raise ValueError(
                f'An exact answer for the state "mixed" on {self.size:,} rows is past the limit of '
                f"{MAX_MIXED_SIZE:,}, since it takes every column. Sample it instead, by passing a "
                "sampler; or average over a few random vectors."
            )
        return np.eye(self.size) / math.sqrt(self.size)

    def preparation(self, num_system: int) -> Preparation:
        """The circuit that prepares ``V``. On whole qubits, the uniform mixture is Bell pairs."""
        rank = self.size if self.factor is None else self.factor.shape[1]
        environment = range(num_system, num_system + (rank - 1).bit_length())
        if self.factor is None:
            circuit = QuantumCircuit(environment.stop)
            spread_evenly(circuit, rank, environment)
            for qubit, partner in enumerate(environment):
                circuit.cx(partner, qubit)
            circuit = lower(circuit)
        elif environment.stop > MAX_STATE_QUBITS:
            raise ValueError(
                f"A density matrix of rank {rank:,} on {num_system} qubits is a vector on "
                f"{environment.stop}, past the limit of {MAX_STATE_QUBITS}. Use predict(), or "
                'make it from the state "mixed" with a transform.'
            )
        else:
            padding = (0, 2 ** len(environment) - rank), (0, 2**num_system - self.size)
            circuit = prepare(np.pad(self.factor.T, padding).ravel())
        return Preparation(circuit, 1.0, num_system, environment=Environment(environment, rank))


def _factor(state: DensityMatrix, num_qubits: int, size: int) -> np.ndarray:
    """The eigenvectors times the roots of their weights, the heaviest first."""
    if len(state.data) > MAX_MIXED_SIZE:
        raise ValueError(
            f"A density matrix of {len(state.data):,} rows is past the limit of "
            f'{MAX_MIXED_SIZE:,}. Make it from the state "mixed" with a transform.'
        )
    matrix = numeric_array(state.data, "The density matrix")
    if len(matrix) not in (size, 2**num_qubits) or np.abs(matrix[size:]).max(initial=0) > EPS:
        raise ValueError(
            f"The density matrix has {len(matrix)} rows, but the matrix has {size} columns."
        )
    if not is_hermitian(matrix, _ROUNDING):
        raise ValueError("The state is no density matrix: it is not Hermitian.")
    weights, vectors = np.linalg.eigh(hermitian_part(matrix[:size, :size]))
    if weights[0] < -_ROUNDING * abs(weights[-1]):
        raise ValueError(
            f"The state is no density matrix: it has the negative eigenvalue {weights[0]:.3g}."
        )
    if abs(weights.sum() - 1) > _ROUNDING:
        raise ValueError(
            f"The state is no density matrix: its trace is {weights.sum():.10g}, not 1. Divide it "
            "by its trace."
        )
    kept = np.flatnonzero(weights > 4 * EPS * math.sqrt(size))[::-1]
    return np.asarray(vectors[:, kept] * np.sqrt(weights[kept] / weights[kept].sum()))
