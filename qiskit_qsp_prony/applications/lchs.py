"""``exp(-(L + iH))`` as a linear combination of Hamiltonian simulations.

For ``L`` positive semidefinite it is the integral of ``g(k) exp(-i (kL + H))``, with the kernel of
Low and Somma (arXiv:2508.19238). A register holds ``k``, so one evolution serves every ``k``. Its
grid is ``k = R cos θ`` with evenly spaced ``θ``, whose oracle takes one gate for each bit.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._checks import EPS
from .._lazy import Lazy
from ..encoding import algebra
from ..encoding.arrays import qubits_for
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.error_bounds import ErrorBounds
from ..encoding.expressions import Lineage
from ..encoding.operators import (
    LazyOperator,
    MatrixFreeOperator,
    multiply,
)
from ..encoding.oracle import Oracle, lazy_oracle
from ..encoding.spectrum import Spectrum, singular_values, whole_matrix
from ..gates.multiplexors import add_prepare, diagonal
from ..inputs.dense import rotation_oracle
from ..polynomials import chebyshev
from ..polynomials.intervals import Span
from ..transforms.result import Draft
from .evolution import evolution

# A grid has about as many points as the evolution has queries, so this reaches the degree limit.
_MAX_BITS = 20
# The 1-norm of the kernel, which is a factor of alpha, stays below this.
KERNEL_NORM = 2.5


class Quadrature(NamedTuple):
    """The points ``reach * cos(angles)``, their weights, and the error of the sum."""

    reach: float
    angles: np.ndarray
    weights: np.ndarray
    error: float

    @property
    def points(self) -> np.ndarray:
        return np.asarray(self.reach * np.cos(self.angles))


def kernel_reach(tol: float) -> float:
    """The ``R`` at which Low and Somma's bound on the cut integral is ``tol / 2``."""
    return 2 * (1 + math.log(2.32 / tol))


def quadrature(spread: float, tol: float) -> Quadrature | None:
    """The least grid whose sum is ``exp(-x)`` on ``[0, spread]``, or ``None`` past the limit."""
    reach = kernel_reach(tol)
    for bits in range(max(4, math.ceil(math.log2(1 + reach * spread / 2))), _MAX_BITS + 1):
        # A step of few digits keeps the angles exactly even.
        step = float(np.float32(math.pi / 2**bits))
        angles = step * (np.arange(2**bits) + 0.5)
        k = reach * np.cos(angles)
        kernel = np.exp(1 - 1j * k - (k**2 + 1) / (2 * reach)) / (math.pi * (1 + k**2))
        weights = kernel * reach * np.sin(angles) * step
        samples = np.linspace(0, spread, 16 + min(2_000, int(reach * spread), 2**23 >> bits))
        miss = max(abs(weights @ np.exp(-1j * k * x) - math.exp(-x)) for x in samples)
        if miss <= max(tol / 8, 16 * EPS * reach):
            return Quadrature(reach, angles, weights, tol / 2 + 2 * miss)
    return None


def combine_simulations(
    damping: Signal, hamiltonian: Signal, least: float, grid: Quadrature, tol: float
) -> Draft:
    """Block-encode ``exp(-(L + iH))``.

    ``least`` bounds the spectrum of ``L`` from below, and the error is relative to ``exp(-least)``.
    """
    assert damping.rest is not None
    assert hamiltonian.rest is not None
    shape, scale = damping.rest.shape, math.exp(-least)
    # The centres of the two parts are phases, which join the weights.
    phases = grid.points * (damping.centre.real - least) + hamiltonian.centre.real
    weights = grid.weights * np.exp(-1j * phases)
    total = float(np.abs(weights).sum())
    generator = _generator(damping.rest, hamiltonian.rest, grid)
    evolved = evolution(generator, 1.0, max(tol / total, EPS))
    inner, alpha = evolved.encoded, scale * total * evolved.encoded.alpha
    oracle, num_system = inner.oracle, qubits_for(shape)
    flags = (*range(num_system, oracle.num_system), *oracle.flags)
    build = partial(_weighted, oracle, weights, num_system)
    operator = LazyOperator(
        Lazy(_operator, damping.rest, hamiltonian.rest, grid, evolved, scale * weights),
        inner.operator.work,
    )
    rounding = EPS * (len(weights) + float(np.abs(phases).max()))
    encoded = EncodedMatrix(
        lazy_oracle=Lazy(lazy_oracle, build, num_system, oracle.num_qubits, flags, oracle.work),
        alpha=alpha,
        shape=shape,
        hermitian=None,
        lazy_spectrum=Lazy(singular_values, operator, shape, alpha),
        operator=operator,
        errors=ErrorBounds(inner.errors.rounding + rounding),
        sectors=hamiltonian.rest.sectors | damping.rest.sectors,
        lineage=Lineage.above([damping.rest.lineage, hamiltonian.rest.lineage]),
    )
    error = grid.error + total * (evolved.error + rounding)
    return replace(evolved, encoded=encoded, circuit=None, error=error, scale=scale)


def _generator(
    damping: EncodedMatrix, hamiltonian: EncodedMatrix, grid: Quadrature
) -> EncodedMatrix:
    """``K ⊗ L + I ⊗ H``, where ``K`` is the diagonal matrix of the grid's points."""
    count = len(grid.angles)
    points = EncodedMatrix(
        lazy_oracle=Lazy(rotation_oracle, 2 * grid.angles, (None, None)),
        alpha=grid.reach,
        shape=(count, count),
        hermitian=True,
        lazy_spectrum=Lazy(Spectrum.of, grid.points),
        operator=LazyOperator.of(sparse.diags_array(grid.points)),
    )
    terms = (
        algebra.tensor(points, algebra.padded(damping)),
        algebra.tensor(algebra.identity(points.num_system), algebra.padded(hamiltonian)),
    )
    # Each point has its own mixture of the two parts, so the worse of their errors counts.
    worse = max(part.oracle_error + part.oracle.outer_rounding for part in (damping, hamiltonian))
    total = algebra.combination((1, term) for term in terms)
    return replace(total, errors=ErrorBounds(EPS + worse))


def _weighted(
    oracle: Oracle, weights: np.ndarray, num_system: int, controlled: bool
) -> QuantumCircuit:
    circuit = QuantumCircuit(oracle.num_qubits + controlled)
    register = range(num_system, oracle.num_system)
    control = [oracle.num_qubits] * controlled
    oracle.append_to(circuit, range(oracle.num_qubits), *control)
    diagonal(
        circuit, np.pad(np.angle(weights), (len(weights) * controlled, 0)), [*register, *control]
    )
    add_prepare(circuit, np.abs(weights), register)
    return circuit


def _operator(
    damping: EncodedMatrix,
    hamiltonian: EncodedMatrix,
    grid: Quadrature,
    evolved: Draft,
    weights: np.ndarray,
) -> LinearOperator:
    """The weighted sum of the evolution's polynomial of every ``kL + H``, for a prediction.

    Its recurrence takes the queries times the points, and so the square of the time. For a small
    matrix it is quicker to take the polynomial at each point's eigenvalues.
    """
    shape, blocks = damping.shape, evolved.encoded.operator
    L, H = (whole_matrix(part.operator, shape) for part in (damping, hamiltonian))
    if L is None or H is None or 10 * shape[0] ** 3 * len(weights) > blocks.work:
        return _WeightedSum(shape, blocks, weights)
    coef, (low, high) = blocks.build().coef, evolved.polynomial.domain
    span, total = Span(low / 2 + high / 2, high / 2 - low / 2), np.zeros(shape, dtype=complex)
    for batch in np.array_split(np.arange(len(weights)), 1 + len(weights) * L.size // 2**20):
        values, vectors = np.linalg.eigh(np.multiply.outer(grid.points[batch], L) + H)
        images = chebyshev.evaluate(coef, span.unit(values.ravel())).reshape(values.shape)
        weighted = vectors * (weights[batch, None] * images)[:, None]
        total += np.tensordot(weighted, vectors.conj(), ([0, 2], [0, 2]))
    return aslinearoperator(total)


class _WeightedSum(MatrixFreeOperator):
    """The weighted sum of the blocks of a block-diagonal operator, without their padding."""

    def __init__(self, shape: tuple[int, int], blocks: LazyOperator, weights: np.ndarray) -> None:
        super().__init__(shape)
        self.blocks, self.weights = blocks, weights

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        count, size = len(self.weights), len(columns)
        padded = np.pad(columns, ((0, 2 ** qubits_for(self.shape) - size), (0, 0)))
        stacked = multiply(self.blocks, np.tile(padded, (count, 1)), adjoint)
        weights = self.weights.conj() if adjoint else self.weights
        return np.tensordot(weights, stacked.reshape(count, *padded.shape)[:, :size], 1)
