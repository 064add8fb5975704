"""How far a fit moves the ground energy: by full CI where that is quick, and else an estimate."""

from typing import Protocol

from ..integrals import Integrals, Tensors
from .determinants import Determinant, MeanField, second_order_energy
from .full_ci import Sector


class Judge(Protocol):
    """Takes a fitted Hamiltonian to the modulus of its error."""

    is_estimate: bool

    def roughly(self, fitted: Tensors) -> float:
        """Quickly, to tell whether it is worth a closer look."""

    def error(self, fitted: Tensors) -> float:
        """As well as it can be known."""


class ByFullCI:
    """Finds both ground energies."""

    is_estimate = False

    def __init__(self, given: Tensors, electrons: int, tol: float) -> None:
        self._sector, self._tol = Sector(len(given.one), electrons), tol
        self._energy, self._state = self._sector.ground(given, tol)

    def roughly(self, fitted: Tensors) -> float:
        """To first order, from the true ground state."""
        return abs(self._sector.energy(fitted, self._state) - self._energy)

    def error(self, fitted: Tensors) -> float:
        energy = self._sector.ground(fitted, self._tol, self._state)[0]
        # The margin is for the convergence and the rounding of both energies.
        return abs(energy - self._energy) + self._tol / 200 + 1e-14 * abs(energy)


class ByPerturbation:
    """Takes the change in the MP2 energy, or in that of a rival determinant if that is larger.

    A rival is another local minimum, within the correlation energy of the reference. Where there is
    one, as in a stretched bond, MP2 alone may be far too small.
    """

    is_estimate = True

    def __init__(self, given: Integrals, field: MeanField, minima: list[Determinant]) -> None:
        self._given, self._reference = given, minima[0]
        self._focks = field.fock(self._reference.densities)
        self._correlation = second_order_energy(given.two_body, self._reference, self._focks)
        energies = [field.energy(minimum.densities) for minimum in minima]
        self._rivals = [
            (minimum, energy)
            for minimum, energy in zip(minima, energies, strict=True)
            if 1e-4 < (energies[0] - energy) / (self._correlation or -1) < 1
        ][:1]

    def roughly(self, fitted: Tensors) -> float:
        return self.error(fitted)

    def error(self, fitted: Tensors) -> float:
        changes = [
            second_order_energy(fitted.two, self._reference, self._focks) - self._correlation
        ]
        for rival, energy in self._rivals:
            field = MeanField(fitted.as_integrals(self._given.electrons))
            changes.append(field.energy(rival.densities) - energy)
        return max(map(abs, changes))
