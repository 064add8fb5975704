"""The block encoding of a molecule's Hamiltonian, from its integrals."""

import numpy as np

from ..._checks import EPS, integer, positive_number
from ..._lazy import Lazy
from ..._progress import Progress
from ...encoding.algebra import combination, identity
from ...encoding.arrays import norm
from ...encoding.encoded_matrix import EncodedMatrix, Sector
from ...encoding.error_bounds import ErrorBounds
from ...encoding.operators import LazyOperator
from ...encoding.spectrum import Spectrum, whole_spectrum
from ..alias_sampling import rounded_table
from .fermions import MoleculeOperator
from .integrals import Entries, Tensors
from .oracle import molecule_oracle
from .orbitals import optimised


def encode(
    tensors: Tensors, electrons: int | None, tol: float, optimize: bool, progress: Progress | None
) -> EncodedMatrix:
    """A multiple of the identity, plus the sparse oracle of the truncated rest."""
    size, tol = len(tensors.one), positive_number(tol, "tol")
    if electrons is not None and integer(electrons, "electrons") > 2 * size:
        raise ValueError(
            f"{size} orbitals hold at most {2 * size} electrons, not {electrons}. Count only the "
            "active ones."
        )
    tensors, orbitals = (
        optimised(tensors, electrons, tol, progress) if optimize else (tensors, np.eye(size))
    )
    constant, entries = (tensors.constant, identity(2 * size)), Entries.of(tensors)
    if not entries.values.any():
        return combination([constant])
    table, kept, weights, error = rounded_table(np.abs(entries.values), tol)
    entries = Entries(
        entries.indices[kept], np.sign(entries.values[kept]) * weights, entries.two_body[kept]
    )
    shape, alpha = (4**size, 4**size), float(weights.sum())
    operator = LazyOperator(Lazy(MoleculeOperator, entries, orbitals), 4.0**size * size**4 / 8)
    sectors = []
    if optimize and electrons is not None:
        sectors.append(Sector(range(2 * size), int(electrons), "from_integrals()"))
    rest = EncodedMatrix(
        lazy_oracle=Lazy(molecule_oracle, entries, table, orbitals),
        alpha=alpha,
        shape=shape,
        hermitian=True,
        lazy_spectrum=Lazy(_spectrum, operator, shape, weights),
        operator=operator,
        errors=ErrorBounds(EPS * (8 + size**2)).truncated(error),
        sectors=frozenset(sectors),
    )
    return combination([constant, (1, rest)])


def _spectrum(operator: LazyOperator, shape: tuple[int, int], weights: np.ndarray) -> Spectrum:
    return whole_spectrum(operator, shape, True) or Spectrum.unknown(
        float(weights.sum()), norm(weights) / 4
    )
