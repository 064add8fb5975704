"""What ``fit_squares`` returns, and its file."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...._checks import integer, numeric_array, real_number
from ...._lazy import lazy_property
from ...._summary import Summarised
from ....factorization import storage
from ..integrals import Integrals, as_tensors, check_orbitals
from ..orbitals import shifted
from ..rotations import determinant_circuit
from .determinants import Determinant, MeanField, spin_counts
from .tables import Tables, bins_for
from .trees import tree

LEAST_BITS, MOST_BITS = 2, 40


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SumOfSquares(Summarised):
    """A molecule's Hamiltonian as a sum of squares, for :meth:`BlockEncoding.from_squares`.

    Attributes:
        shape: ``(R, B, C)``: there are ``R`` groups, each of ``B`` vectors and ``C`` squares.
        bits: The bits of the most exact rotation angles.
        electrons: Their number. The fit is right only on states with as many.
        energy: The energy of :attr:`state`, which is the same before and after the fit.
        energy_error: How far the fit moves the ground energy. It says nothing of other states.
        is_estimate: Whether that error is only an estimate, and not from full CI.
        truncation_error: A proven bound on the change in norm, on states with these electrons.
        radius: The radius of the walk.
        effective_radius: What phase estimation pays for in its place, if it starts from ``state``.

    Example:
        >>> fit = qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3)
        >>> fit.energy_error <= 1e-3, round(fit.energy, 4)
        (True, -1.1167)
    """

    shape: tuple[int, int, int]
    bits: int
    electrons: int
    energy: float
    energy_error: float
    is_estimate: bool
    truncation_error: float
    radius: float
    effective_radius: float
    _tables: Tables
    _constant: float
    _orbitals: np.ndarray

    def __init__(self) -> None:
        raise TypeError("Only fit_squares() and SumOfSquares.load() make this class.")

    @lazy_property
    def integrals(self) -> Integrals:
        """Exactly the encoded Hamiltonian, with its shift and its rounding, in your own orbitals.

        It has the form that :func:`read_integrals` returns, so full CI or CCSD can judge the
        fit. For perturbation theory, use :meth:`unshifted`.

        Example:
            >>> fit = qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3)
            >>> fit.integrals.two_body.shape
            (2, 2, 2, 2)
        """
        return self._tables.tensors(self._constant).as_integrals(self.electrons)

    def unshifted(self, given: Integrals) -> Integrals:
        """The fit less its shift, and so as near as it can be to the integrals that were fitted.

        On states with its electrons, this is the same operator as :attr:`integrals`. But the shift
        moves the orbital energies, on which MP2 and the triples of CCSD(T) depend.

        Raises:
            ValueError: The fit is of other integrals.

        Example:
            >>> given = qsp.read_integrals("h2.fcidump")
            >>> near = qsp.fit_squares(*given, tol=1e-3).unshifted(given)
            >>> np.allclose(near.two_body, given.two_body, atol=0.02)
            True
        """
        wanted, own = as_tensors(*given[:3]), self._tables.tensors(self._constant)
        if not is_fit_of(self, wanted.as_integrals(self.electrons)):
            raise ValueError("This is the fit of other integrals. Pass those that were fitted.")
        size, traced = len(own.one), np.einsum("pqrr->pq", own.two - wanted.two)
        xi = (traced - np.trace(traced) / (2 * size) * np.eye(size)) / size
        return shifted(own, self.electrons, xi, 0.0).as_integrals(self.electrons)

    @property
    def state(self) -> QuantumCircuit:
        """The circuit of the reference, which is the lowest unrestricted determinant found.

        Example:
            >>> qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3).state.num_qubits
            4
        """
        return determinant_circuit(self._orbitals, spin_counts(self.electrons))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, with a version and a checksum.

        Example:
            >>> qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3).save("h2.json")
        """
        own = {name: getattr(self, name) for name in storage.SQUARES.fields if name in vars(self)}
        tables = {name: getattr(self._tables, name) for name in Tables.__annotations__}
        more = {"constant": self._constant, "orbitals": self._orbitals}
        storage.write(path, storage.SQUARES, own | tables | more)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> SumOfSquares:
        """Read what :meth:`save` wrote.

        Raises:
            ValueError: The file is damaged, of another kind, or from a newer release.

        Example:
            >>> qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3).save("h2.json")
            >>> qsp.SumOfSquares.load("h2.json").electrons
            2
        """
        return storage.read(path, storage.SQUARES, _from_record)

    def _facts(self) -> dict[str, str]:
        return {
            "shape": str(self.shape),
            "bits": str(self.bits),
            "radius": f"{self.radius:.4g}",
            "effective_radius": f"{self.effective_radius:.4g}",
            "energy_error": f"{self.energy_error:.1e}" + " (estimate)" * self.is_estimate,
        }


def sum_of_squares(
    tables: Tables, constant: float, orbitals: np.ndarray, energy: float, **facts: object
) -> SumOfSquares:
    """Make the public object. ``facts`` are those of its attributes that the tables do not give."""
    fit, above_centre = SumOfSquares.__new__(SumOfSquares), energy - constant - tables.centre
    vars(fit).update(
        facts,
        shape=tables.shape,
        bits=tables.bits,
        energy=energy,
        radius=tables.radius,
        effective_radius=math.sqrt(max(0.0, tables.radius**2 - above_centre**2)),
        _tables=tables,
        _constant=constant,
        _orbitals=orbitals,
    )
    return fit


def contents(fit: SumOfSquares) -> tuple[Tables, float]:
    """The tables, and the constant beside them."""
    if not isinstance(fit, SumOfSquares):
        raise TypeError(
            f"Expected a SumOfSquares, not {type(fit).__name__}. Make one by "
            "fit_squares(*integrals, tol=...), or by SumOfSquares.load(path)."
        )
    return fit._tables, fit._constant


def is_fit_of(fit: SumOfSquares, integrals: Integrals) -> bool:
    """Whether these integrals give the reference determinant the energy that the fit recorded."""
    if (len(integrals.one_body), integrals.electrons) != (len(fit._orbitals[0]), fit.electrons):
        return False
    reference = Determinant(fit._orbitals, spin_counts(fit.electrons))
    return math.isclose(MeanField(integrals).energy(reference.densities), fit.energy, rel_tol=1e-11)


def _from_record(**record: object) -> SumOfSquares:
    """Check what a file holds. Its checksum covers the numbers, but not their arrangement."""
    bits, squares, electrons = (
        integer(record[key], key) for key in ("bits", "squares", "electrons")
    )
    angles, inner, outer = (np.array(record[key], np.int64) for key in ("angles", "inner", "outer"))
    reals = ("radius", "constant", "energy", "energy_error", "truncation_error")
    radius, constant, energy, energy_error, truncation = (real_number(record[k], k) for k in reals)
    orbitals = numeric_array(record["orbitals"], "orbitals")
    check_orbitals(size := len(orbitals[0]))
    tables = Tables(bits, angles, inner, outer, squares, radius)
    is_consistent = (
        LEAST_BITS <= bits <= MOST_BITS
        and (orbitals.shape, angles.shape[2:]) == ((2, size, size), (size - 1,))
        and (outer.shape, inner.shape) == (tables.groups.shape, (len(outer), angles.shape[1] + 1))
        and (angles >> np.array([node.bits for node in tree(size, bits)], dtype=int) == 0).all()
        and (np.abs(inner).sum(axis=1) == bins_for(inner.shape[1]) << bits - 1).all()
        and outer.sum() == np.abs(outer).sum() == bins_for(len(outer)) << bits + 1
        and electrons <= 2 * size
    )
    if not is_consistent:
        raise ValueError("its tables do not fit together")
    return sum_of_squares(
        tables,
        constant,
        orbitals,
        energy,
        electrons=electrons,
        energy_error=energy_error,
        is_estimate=bool(record["is_estimate"]),
        truncation_error=truncation,
    )
