"""The block encodings of a molecule's Hamiltonian: from its integrals, and from a fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._checks import EPS, integer, positive_number
from ..._errors import phrase
from ..._lazy import Lazy
from ..._progress import Progress
from ...encoding.algebra import combination, identity
from ...encoding.arrays import norm
from ...encoding.encoded_matrix import EncodedMatrix, Sector
from ...encoding.error_bounds import ErrorBounds
from ...encoding.operators import LazyOperator
from ...encoding.oracle import Oracle
from ...encoding.spectrum import Spectrum, whole_spectrum
from ..alias_sampling import rounded_table
from .fermions import MoleculeOperator
from .integrals import Entries, Tensors, checked_electrons
from .oracle import molecule_oracle
from .orbitals import optimised
from .squares.oracle import squares_oracle
from .squares.sum_of_squares import SumOfSquares, contents
from .squares.tables import Tables


def encode(
    tensors: Tensors,
    electrons: int | None,
    tol: float,
    optimize: bool,
    max_qubits: int | None,
    progress: Progress | None,
) -> EncodedMatrix:
    """A multiple of the identity, plus the sparse oracle of the truncated rest."""
    size, tol = len(tensors.one), positive_number(tol, "tol")
    electrons = None if electrons is None else checked_electrons(electrons, size)
    tensors, orbitals = (
        optimised(tensors, electrons, tol, progress) if optimize else (tensors, np.eye(size))
    )
    entries, budget = Entries.of(tensors), _Budget.of(max_qubits, tensors.constant)
    if not entries.values.any():
        return combination([(tensors.constant, identity(2 * size))])
    table, kept, weights, error = rounded_table(np.abs(entries.values), tol)
    entries = Entries(
        entries.indices[kept], np.sign(entries.values[kept]) * weights, entries.two_body[kept]
    )
    sectors = []
    if optimize and electrons is not None:
        sectors.append(Sector(range(2 * size), electrons, "from_integrals()"))
    oracle = budget.checked(molecule_oracle(entries, table, orbitals, budget.for_oracle))
    operator = Lazy(MoleculeOperator, entries, orbitals)
    alpha, spread = float(weights.sum()), norm(weights) / 4
    return _encoded(tensors.constant, oracle, alpha, operator, spread, error, sectors)


def encode_squares(fit: SumOfSquares, max_qubits: int | None) -> EncodedMatrix:
    """The middle of the fit's range times the identity, plus the oracle of its squares."""
    tables, constant = contents(fit)
    size, centre = tables.angles.shape[2] + 1, constant + tables.centre
    budget = _Budget.of(max_qubits, centre)
    if not tables.radius:
        return combination([(centre, identity(2 * size))])
    oracle = budget.checked(squares_oracle(tables, budget.for_oracle))
    sectors = [Sector(range(2 * size), fit.electrons, "")]
    operator, radius = Lazy(_squares_operator, tables), tables.radius
    encoded = _encoded(centre, oracle, radius, operator, radius / 8, fit.truncation_error, sectors)
    return replace(encoded, ground_error=fit.energy_error)


class _Budget(NamedTuple):
    """The user's limit on the qubits, and those that the sum with the identity adds."""

    max_qubits: int | None
    for_sum: int

    @staticmethod
    def of(max_qubits: int | None, constant: float) -> "_Budget":
        limit = None if max_qubits is None else integer(max_qubits, "max_qubits", 1)
        return _Budget(limit, 2 if constant else 0)

    @property
    def for_oracle(self) -> int | None:
        return None if self.max_qubits is None else self.max_qubits - self.for_sum

    def checked(self, oracle: Oracle) -> Oracle:
        """An oracle that does not fit is the narrowest there is."""
        least = oracle.num_qubits + self.for_sum
        if self.max_qubits is not None and least > self.max_qubits:
            option = phrase("max_qubits=", "--max-qubits ")
            raise ValueError(
                f"{self.max_qubits:,} qubits are too few for this oracle. The least that works is "
                f"{option}{least}."
            )
        return oracle


def _encoded(
    constant: float,
    oracle: Oracle,
    alpha: float,
    operator: Lazy[LinearOperator],
    spread: float,
    truncation: float,
    sectors: list[Sector],
) -> EncodedMatrix:
    size = oracle.num_system // 2
    shape, rest = (4**size, 4**size), LazyOperator(operator, 4.0**size * size**4 / 8)
    encoded = EncodedMatrix(
        lazy_oracle=Lazy.of(oracle),
        alpha=alpha,
        shape=shape,
        hermitian=True,
        lazy_spectrum=Lazy(_spectrum, rest, shape, alpha, spread),
        operator=rest,
        errors=ErrorBounds(EPS * (8 + size**2)).truncated(truncation),
        sectors=frozenset(sectors),
    )
    return combination([(constant, identity(2 * size)), (1, encoded)])


def _squares_operator(tables: Tables) -> LinearOperator:
    tensors = tables.tensors(-tables.centre)
    return MoleculeOperator(Entries.of(tensors), np.eye(len(tensors.one)), tensors.constant)


def _spectrum(
    operator: LazyOperator, shape: tuple[int, int], alpha: float, spread: float
) -> Spectrum:
    return whole_spectrum(operator, shape, True) or Spectrum.unknown(alpha, spread)
