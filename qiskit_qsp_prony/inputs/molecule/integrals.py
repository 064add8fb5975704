"""A molecule's integrals: their validation, and the form in which the oracle takes them.

With ``F_pq = E_pq - δ_pq`` summed over spin, the Hamiltonian is
``constant + Σ T_pq F_pq + Σ V_pqrs F_pq F_rs / 2``.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import integer, numeric_array
from ..._errors import warn
from ..._limits import MAX_ORBITALS

# Programs print their integrals to about this share of the largest.
SYMMETRY_ROUNDING = 1e-8
# With the identity, these make up the eightfold symmetry.
SYMMETRIES = ((1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1))
# Real integrals over complex orbitals, such as plane waves, have only these.
FOURFOLD = ((1, 0, 3, 2), (2, 3, 0, 1))
_OTHER_ORDERS = {(0, 2, 1, 3): "physicists'", (0, 3, 1, 2): "OpenFermion's"}


class Integrals(NamedTuple):
    """What :func:`read_integrals` returns, in the order that ``from_integrals`` takes.

    Attributes:
        one_body: The matrix ``h_pq``.
        two_body: The array ``(pq|rs)``, in chemists' order.
        constant: The energy of the nuclei and of any frozen core.
        electrons: The number of electrons.

    Example:
        >>> qsp.read_integrals("h2.fcidump").two_body.shape
        (2, 2, 2, 2)
    """

    one_body: np.ndarray
    two_body: np.ndarray
    constant: float
    electrons: int


class Tensors(NamedTuple):
    """The constant, ``T`` and ``V``."""

    constant: float
    one: np.ndarray
    two: np.ndarray

    def as_integrals(self, electrons: int) -> Integrals:
        """The same operator in the chemists' form, which :func:`as_tensors` takes."""
        coulomb = np.einsum("pqrr->pq", self.two)
        constant = self.constant - float(np.trace(self.one - coulomb / 2))
        one_body = self.one - coulomb + np.einsum("prrq->pq", self.two) / 2
        return Integrals(one_body, self.two, constant, electrons)

    def rotated(self, orbitals: np.ndarray) -> Tensors:
        """The same operator, in the orbitals that are the columns of this matrix."""
        two = self.two
        for _ in range(4):
            two = two.reshape(len(orbitals), -1).T @ orbitals
        return Tensors(self.constant, orbitals.T @ self.one @ orbitals, two.reshape(self.two.shape))


class Entries(NamedTuple):
    """The entries that symmetry leaves distinct. Each value counts all of its equals.

    The moduli of the values add up to ``Σ |T| + Σ |V| / 2``.
    """

    indices: np.ndarray
    values: np.ndarray
    two_body: np.ndarray

    @staticmethod
    def of(tensors: Tensors) -> Entries:
        p, q = np.triu_indices(len(tensors.one))
        first, second = np.triu_indices(len(p))
        indices = np.r_[np.c_[p, q, 0 * p, 0 * p], np.c_[p[first], q[first], p[second], q[second]]]
        pairs = 2 - (p == q)
        shares = pairs[first] * pairs[second] * (2 - (first == second)) / 2
        values = np.r_[pairs * tensors.one[p, q], shares * tensors.two[tuple(indices[len(p) :].T)]]
        return Entries(indices, values, np.arange(len(values)) >= len(p))

    def tensors(self, size: int) -> Tensors:
        one, two = np.zeros((size,) * 2), np.zeros((size,) * 4)
        one[tuple(self.indices[~self.two_body, :2].T)] = self.values[~self.two_body]
        two[tuple(self.indices[self.two_body].T)] = 2 * self.values[self.two_body]
        return Tensors(0.0, (one + one.T) / 2, _symmetrised(two))


def check_orbitals(count: int) -> None:
    """Refuse more orbitals than the limit."""
    if count > MAX_ORBITALS:
        raise ValueError(
            f"{count:,} orbitals are past the limit of {MAX_ORBITALS}. Choose an active space."
        )


def checked_electrons(electrons: int, size: int) -> int:
    """Refuse more electrons than so many orbitals hold."""
    if integer(electrons, "electrons") > 2 * size:
        raise ValueError(
            f"{size} orbitals hold at most {2 * size} electrons, not {electrons}. Count only the "
            "active ones."
        )
    return int(electrons)


def as_tensors(one_body: ArrayLike, two_body: ArrayLike, constant: float) -> Tensors:
    """Check real integrals in chemists' order."""
    check_orbitals(max(getattr(two_body, "shape", ()), default=0) if np.ndim(two_body) == 4 else 0)
    one, two = numeric_array(one_body, "one_body"), numeric_array(two_body, "two_body")
    size = len(one) if one.ndim else 0
    if not size or (one.shape, two.shape) != ((size,) * 2, (size,) * 4):
        has_spin_blocks = one.ndim == 3 or two.ndim == 5
        advice = (
            "These seem to be blocks by spin. For restricted orbitals pass one_body[0] and the "
            "block of opposite spins; unrestricted ones need a Pauli sum and from_operator()."
            if has_spin_blocks
            else "Unpack PySCF's packed integrals by ao2mo.restore(1, two_body, n)."
        )
        raise ValueError(
            f"one_body and two_body must have the shapes (n, n) and (n, n, n, n), not {one.shape} "
            f"and {two.shape}. {advice}"
        )
    if np.iscomplexobj(one) or np.iscomplexobj(two):
        raise ValueError(
            "The integrals are complex. Use real orbitals, or pass the Pauli sum to "
            "from_operator()."
        )
    if not _has_symmetries(one, [(1, 0)]):
        raise ValueError("one_body is not symmetric. Fill in both of its triangles.")
    if not _has_symmetries(two, SYMMETRIES):
        raise ValueError(_spin_orbitals(one, two) or _why_not_eightfold(two))
    if doubt := _spin_orbitals(one, two):
        warn(f"{doubt} As they stand, each is taken for a spatial orbital that holds both spins.")
    two = _symmetrised(two)
    one, coulomb = (one + one.T - np.einsum("prrq->pq", two)) / 2, np.einsum("pqrr->pq", two)
    return Tensors(constant + float(np.trace(one + coulomb / 2)), one + coulomb, two)


def _spin_orbitals(one: np.ndarray, two: np.ndarray) -> str:
    """Say so if the integrals are those of half as many orbitals, repeated for each spin."""
    half, same_spin = len(one) // 2, np.eye(2)
    if len(one) % 2 or not two.any():
        return ""
    allowed, both_pairs = (
        SYMMETRY_ROUNDING * np.abs(two).max(),
        np.multiply.outer(same_spin, same_spin),
    )
    for text, up, repeated in (
        ("::2", slice(None, None, 2), np.kron),
        (f":{half}", slice(half), lambda spatial, spins: np.kron(spins, spatial)),
    ):
        if (
            np.abs(one - repeated(one[up, up], same_spin)).max()
            > SYMMETRY_ROUNDING * np.abs(one).max()
        ):
            continue
        for order in ((0, 1, 2, 3), *_OTHER_ORDERS):
            ordered = two.transpose(order)
            if np.abs(ordered - repeated(ordered[up, up, up, up], both_pairs)).max() <= allowed:
                turn = f".transpose{order}" * (order in _OTHER_ORDERS)
                return (
                    "The integrals seem to be over spin orbitals, and spatial ones are needed. "
                    f"Pass one_body[{text}, {text}] and two_body[{', '.join([text] * 4)}]{turn}, "
                    "doubled if it holds a factor of 1/2, as OpenFermion's tensor does."
                )
    return ""


def _why_not_eightfold(two: np.ndarray) -> str:
    """Name the likely cause. The symmetries alone do not always tell it from another order."""
    other_order = next(
        (
            f"in {name} order, pass two_body.transpose{order}."
            for order, name in _OTHER_ORDERS.items()
            if _has_symmetries(two.transpose(order), SYMMETRIES)
        ),
        None,
    )
    if has_complex_orbitals(two):
        return (
            "two_body has only the fourfold symmetry of complex orbitals, such as plane waves, "
            "and the sparse oracle needs the eightfold one. Use real orbitals, or pass the Pauli "
            "sum from read_operator(path) to from_operator()."
        ) + (f" If the orbitals are real and the indices {other_order}" if other_order else "")
    return "two_body lacks the eightfold symmetry of (pq|rs) in chemists' order. " + (
        f"Since it is {other_order}"
        if other_order
        else "Fill in all of its entries, for real and restricted orbitals."
    )


def has_complex_orbitals(two: np.ndarray) -> bool:
    """Whether integrals without the eightfold symmetry are those of complex orbitals.

    Real orbitals in another order of indices have the fourfold symmetry too. But in chemists' order
    a repulsion obeys ``|(pq|pq)| <= (pq|qp) <= (pp|qq)``, and the other orders permute these.
    """
    if not _has_symmetries(two, FOURFOLD):
        return False
    if not any(_has_symmetries(two.transpose(order), SYMMETRIES) for order in _OTHER_ORDERS):
        return True
    sizes = [np.abs(np.einsum(f"{indices}->pq", two)) for indices in ("pqpq", "pqqp", "ppqq")]
    return bool(np.diff(sizes, axis=0).min() >= -SYMMETRY_ROUNDING * np.abs(two).max())


def _has_symmetries(array: np.ndarray, orders: Iterable[tuple[int, ...]]) -> bool:
    allowed = SYMMETRY_ROUNDING * np.abs(array).max()
    return all(np.abs(array - array.transpose(order)).max() <= allowed for order in orders)


def _symmetrised(two: np.ndarray) -> np.ndarray:
    for order in SYMMETRIES:
        two = (two + two.transpose(order)) / 2
    return two
