"""Unrestricted Slater determinants: the lowest ones, and their second-order correlation energy.

The energy is minimised over the orbitals directly, from several starts, and then from excitations
of the best so far. Hartree-Fock iteration may stop far too high on a transition metal, and
perturbation theory on that would pass any fit. Random starts alone seldom align a metal's spins.
"""

from bisect import insort
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..descent import minimised
from ..integrals import Integrals
from .packing import Packing

_STARTS, _MOST_HOPS, _STEPS = 12, 60, 600


class Determinant(NamedTuple):
    """For each spin, orbitals as columns, of which the first ``counts`` are filled."""

    orbitals: np.ndarray
    counts: tuple[int, int]

    @property
    def densities(self) -> np.ndarray:
        pairs = zip(self.orbitals, self.counts, strict=True)
        return np.array([own[:, :count] @ own[:, :count].T for own, count in pairs])


def spin_counts(electrons: int) -> tuple[int, int]:
    """The electrons of each spin. Every multiplet has a state with these."""
    return (electrons + 1) // 2, electrons // 2


def searches(size: int) -> int:
    """How many local minima :meth:`MeanField.lowest` finds for this many orbitals."""
    return _STARTS + min(_MOST_HOPS, 3 * size)


class MeanField:
    """The energy and the Fock matrices of any determinant, under some integrals."""

    def __init__(self, integrals: Integrals) -> None:
        self._integrals, self._packing = integrals, Packing(len(integrals.one_body))
        exchange = integrals.two_body.transpose(0, 2, 1, 3)
        self._coulomb = self._packing.packed_pairs(integrals.two_body)
        self._exchange = self._packing.packed_pairs((exchange + exchange.swapaxes(2, 3)) / 2)

    def fock(self, densities: np.ndarray) -> np.ndarray:
        packed = self._packing.packed(densities)
        fields = packed.sum(axis=0) @ self._coulomb - packed @ self._exchange
        return np.asarray(self._integrals.one_body + self._packing.unpacked(fields))

    def energy(self, densities: np.ndarray, fock: np.ndarray | None = None) -> float:
        both = self._integrals.one_body + (self.fock(densities) if fock is None else fock)
        return self._integrals.constant + float(np.vdot(both, densities)) / 2

    def lowest(self, rng: np.random.Generator, report: Callable[[], object]) -> list[Determinant]:
        """The local minimum from each start, the lowest first. ``report`` follows each start."""
        size, counts = len(self._integrals.one_body), spin_counts(self._integrals.electrons)
        given = np.hstack([np.eye(size)[:, :count] for count in counts])
        found: list[tuple[float, Determinant]] = []
        for number in range(searches(size)):
            if number < _STARTS:
                # The first few start from the order of the given orbitals, the rest from anywhere.
                start, noise = given, (0.02, 0.1, 0.3, 10)[min(number, 3)]
            else:
                start, noise = _excited(found[0][1], rng), 0.02
            start = start + noise * rng.normal(size=given.shape)
            start = np.hstack([np.linalg.qr(own)[0] for own in np.split(start, counts[:1], axis=1)])
            filled = minimised(
                partial(self._objective, counts), start.ravel(), _STEPS, lambda: None
            )
            minimum = self._canonical(self._projectors(counts, filled)[0], counts)
            insort(found, (self.energy(minimum.densities), minimum), key=itemgetter(0))
            report()
        return [minimum for _, minimum in found]

    def _projectors(
        self, counts: tuple[int, int], filled: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The densities of orbitals that need not be orthonormal, and their dual orbitals."""
        both = filled.reshape(len(self._integrals.one_body), sum(counts))
        spins = np.split(both, counts[:1], axis=1)
        duals = [own @ np.linalg.inv(own.T @ own) for own in spins]
        return np.array([dual @ own.T for dual, own in zip(duals, spins, strict=True)]), duals

    def _objective(self, counts: tuple[int, int], filled: np.ndarray) -> tuple[float, np.ndarray]:
        densities, duals = self._projectors(counts, filled)
        focks = self.fock(densities)
        pulls = [fock @ dual for fock, dual in zip(focks, duals, strict=True)]
        slopes = [2 * (pull - own @ pull) for pull, own in zip(pulls, densities, strict=True)]
        # The constant would only hide the last digits from the search.
        return self.energy(densities, focks) - self._integrals.constant, np.hstack(slopes).ravel()

    def _canonical(self, densities: np.ndarray, counts: tuple[int, int]) -> Determinant:
        """The filled and the empty orbitals, each turned so that the Fock matrix is diagonal."""
        orbitals = []
        for density, fock, count in zip(densities, self.fock(densities), counts, strict=True):
            parts = np.split(np.linalg.eigh(-density)[1], [count], axis=1)
            orbitals.append(
                np.hstack([own @ np.linalg.eigh(own.T @ fock @ own)[1] for own in parts])
            )
        return Determinant(np.array(orbitals), counts)


def _excited(determinant: Determinant, rng: np.random.Generator) -> np.ndarray:
    """The filled orbitals, after one electron of each spin has moved to an empty one."""
    filled = []
    for orbitals, count in zip(determinant.orbitals, determinant.counts, strict=True):
        chosen = np.arange(count)
        if 0 < count < len(orbitals):
            chosen[rng.integers(count)] = rng.integers(count, len(orbitals))
        filled.append(orbitals[:, chosen])
    return np.hstack(filled)


def second_order_energy(two: np.ndarray, determinant: Determinant, focks: np.ndarray) -> float:
    """Møller and Plesset's correlation energy of ``(pq|rs)``, with levels from these matrices."""
    size, excitations, gaps = len(two), [], []
    for orbitals, fock, count in zip(determinant.orbitals, focks, determinant.counts, strict=True):
        levels, (filled, empty) = (
            np.diag(orbitals.T @ fock @ orbitals),
            np.split(orbitals, [count], 1),
        )
        excitations.append(np.einsum("pi,qa->pqia", filled, empty).reshape(size**2, -1))
        gaps.append(levels[None, count:] - levels[:count, None])
    floor, total = 1e-3 * np.abs(two).max() + 1e-300, 0.0
    for first, second in ((0, 0), (1, 1), (0, 1)):
        direct = excitations[first].T @ two.reshape(size**2, -1) @ excitations[second]
        direct = direct.reshape(*gaps[first].shape, *gaps[second].shape)
        couplings = (direct - direct.swapaxes(1, 3)) ** 2 / 4 if first == second else direct**2
        total -= float((couplings / np.add.outer(gaps[first], gaps[second]).clip(floor)).sum())
    return total
