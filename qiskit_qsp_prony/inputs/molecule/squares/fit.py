"""``fit_squares``: from a molecule's integrals to a sum of squares that is cheap to encode."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...._checks import integer, positive_number, real_number
from ...._errors import ConvergenceError, warn
from ...._limits import MAX_SQUARES_VECTORS
from ...._progress import Progress
from ..descent import minimised
from ..integrals import Entries, Tensors, as_tensors, checked_electrons
from ..orbitals import shifted
from . import full_ci
from .determinants import MeanField, searches
from .judges import ByFullCI, ByPerturbation, Judge
from .loss import Factors, Loss
from .sum_of_squares import LEAST_BITS, MOST_BITS, SumOfSquares, sum_of_squares
from .tables import Tables, rounded
from .trees import angles_of, vectors_of


class _Schedule(NamedTuple):
    """The weight of the effective radius in each round, over ``tol``, and the steps of a round."""

    weights: tuple[float, ...]
    steps: int
    least_rounds: int


# An estimate may be small by luck, so it ends no fit early.
_WITH_FULL_CI = _Schedule((1.7, 0.6, 0.2, 0.07, 0.025, 0.008, 0.003, 0.001), 3_000, 1)
_WITH_ESTIMATE = _Schedule((1.7, 0.35, 0.35), 4_000, 3)
_STEPS_AFTER_ROUNDING, _STEPS_OF_A_START = 200, 50


def fit_squares(
    one_body: ArrayLike,
    two_body: ArrayLike,
    constant: float,
    electrons: int,
    *,
    tol: float,
    shape: tuple[int, int, int] | None = None,
    bits: int | None = None,
    progress: Progress | None = None,
    seed: int = 0,
) -> SumOfSquares:
    """Fit a molecule's Hamiltonian as a sum of squares, whose ground energy is cheap to estimate.

    For up to ten orbitals, both ground energies are found by full CI, and the fit is tightened
    until they are within ``tol``. For a larger molecule the error is estimated, with a warning.

    Args:
        one_body, two_body, constant: As for :meth:`BlockEncoding.from_integrals`.
        electrons: Their number, even or odd.
        tol: How far the ground energy may move, in the units of the integrals.
        shape: ``(R, B, C)``: the groups, and each group's vectors and squares. By default it starts
            small, and gains groups as ``tol`` needs them.
        bits: The bits of the most exact rotation angles. By default they are the fewest that meet
            ``tol``. With a ``shape`` or ``bits`` of your own, a missed ``tol`` is a warning.
        progress: Called with the steps that are done, and the most that there may be.
        seed: For the random starts.

    Raises:
        ValueError: The integrals are as :meth:`BlockEncoding.from_integrals` refuses them.
        ConvergenceError: No fit that was tried meets ``tol``.

    Example:
        >>> fit = qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3)
        >>> H = qsp.BlockEncoding.from_squares(fit)
        >>> estimation = qsp.phase_estimation(H, fit.state, precision=1e-3, energy=fit.energy)
        >>> qsp.estimate_t_cost(estimation).toffolis < 200_000
        True
    """
    given = as_tensors(one_body, two_body, real_number(constant, "constant"))
    electrons, tol = checked_electrons(electrons, len(given.one)), positive_number(tol, "tol")
    shape = None if shape is None else _checked_shape(shape)
    if bits is not None and integer(bits, "bits", LEAST_BITS) > MOST_BITS:
        raise ValueError(f"bits must be at most {MOST_BITS}, not {bits}.")
    fitter = _Fitter(given, electrons, tol, np.random.default_rng(integer(seed, "seed")), progress)
    fit = fitter.fitted(shape, None if bits is None else int(bits))
    if fit.is_estimate:
        warn(
            f"This molecule is too large for full CI, so energy_error={fit.energy_error:.1e} is an "
            f"estimate, which may be several times too small; tol is {tol:g}. Judge "
            "fit.unshifted(integrals) by your own method, and if need be fit again with a lower "
            "tol or more groups."
        )
    elif fit.energy_error > tol:
        finding = f"The fit moves the ground energy by {fit.energy_error:.1e}, above tol={tol:g}."
        if shape is None and bits is None:
            raise ConvergenceError(
                f"{finding} Raise tol, or use from_integrals().", fit.energy_error
            )
        warn(f"{finding} Give more groups or bits, or leave shape and bits out.")
    return fit


def _checked_shape(shape: tuple[int, int, int]) -> tuple[int, int, int]:
    if np.shape(shape) != (3,):
        raise ValueError(f"shape must be (groups, vectors, squares), not {shape!r:.40}.")
    groups, vectors, squares = (integer(count, "Each entry of shape", 1) for count in shape)
    if groups * max(vectors, squares) > MAX_SQUARES_VECTORS:
        raise ValueError(
            f"shape={shape} has more than the limit of {MAX_SQUARES_VECTORS:,} vectors or squares. "
            "About nine vectors for each orbital are usually enough."
        )
    return groups, vectors, squares


def _first_shape(size: int, is_small: bool) -> tuple[int, int, int]:
    """The cost grows slowly with the shape. A group's vectors and ``W`` fill a power of two."""
    if is_small:
        return min(3, size // 2 + 1), min(size, 15), min(size, 15)
    vectors = min(size, 15 if size < 32 else 31)
    return math.ceil(min(10, size / 2) * size / vectors), vectors, math.ceil(2 * vectors / 3)


class _Candidate(NamedTuple):
    """A rounded fit, in the user's units."""

    tables: Tables
    constant: float
    tensors: Tensors
    xi: np.ndarray


class _Fitter:
    """One fit. The loss is in units of a typical repulsion, so it serves any units alike."""

    def __init__(
        self,
        given: Tensors,
        electrons: int,
        tol: float,
        rng: np.random.Generator,
        progress: Progress | None,
    ) -> None:
        self._given, self._electrons, self._tol, self._rng = given, electrons, tol, rng
        self._is_small = full_ci.is_small(len(given.one), electrons)
        self._schedule = _WITH_FULL_CI if self._is_small else _WITH_ESTIMATE
        self._progress, self._done = progress, 0
        self._total = (
            searches(len(given.one)) * _STEPS_OF_A_START
            + len(self._schedule.weights) * self._schedule.steps
        )
        repulsion = np.abs(np.einsum("pppp->p", given.two)).mean()
        self._unit = float(repulsion or np.abs(given.two).max() or np.abs(given.one).max() or 1)
        integrals = given.as_integrals(electrons)
        field = MeanField(integrals)
        minima = field.lowest(rng, lambda: self._advance(_STEPS_OF_A_START))
        self._reference, densities = minima[0], minima[0].densities
        self._energy, fock = field.energy(densities), field.fock(densities).mean(axis=0)
        self._loss = Loss(given.two / self._unit, densities, fock / self._unit)
        self._judge: Judge = (
            ByFullCI(given, electrons, tol)
            if self._is_small
            else ByPerturbation(integrals, field, minima)
        )

    def fitted(self, shape: tuple[int, int, int] | None, bits: int | None) -> SumOfSquares:
        """Lower the weight, and add groups, until a rounded fit meets ``tol``; or give the best."""
        size, schedule = len(self._given.one), self._schedule
        first = shape or _first_shape(size, self._is_small)
        factors, best = Factors.random(first, size, self._rng), None
        for number, share in enumerate(schedule.weights, 1):
            if shape is None and number > max(2, schedule.least_rounds):
                factors = factors.with_groups(Factors.random((1, *first[1:]), size, self._rng))
            weight = share * self._tol / self._unit
            factors = self._minimised(factors, weight, schedule.steps)
            if number < schedule.least_rounds:
                continue
            is_last = number == len(schedule.weights)
            for candidate in self._candidates(factors, weight, bits, is_last):
                error = self._judge.error(candidate.tensors)
                best = min(best or (error, candidate), (error, candidate), key=lambda pair: pair[0])
                if error <= self._tol:
                    return self._finished(*best)
        assert best is not None, "The last round always has a candidate."
        return self._finished(*best)

    def _candidates(
        self, factors: Factors, weight: float, bits: int | None, is_last: bool
    ) -> Iterator[_Candidate]:
        """The roundings that are worth judging closely, the cheapest first."""
        likely = int(np.clip(math.ceil(math.log2(self._unit / self._tol)), LEAST_BITS, MOST_BITS))
        # An estimate may be small by luck, so it is not asked about fewer bits than are likely.
        fewer, more = (3, 3) if self._is_small else (0, 1)
        choices = range(max(LEAST_BITS, likely - fewer), min(likely + more, MOST_BITS) + 1)
        choices = choices if bits is None else range(bits, bits + 1)
        promising = 0
        for choice in choices:
            candidate = self._rounded(factors, weight, choice)
            is_final = is_last and choice == choices[-1]
            if is_final or (promising < 2 and self._judge.roughly(candidate.tensors) <= self._tol):
                promising += 1
                yield candidate

    def _minimised(
        self, factors: Factors, weight: float, steps: int, *, keeps_vectors: bool = False
    ) -> Factors:
        def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
            value, slopes = self._loss(factors.with_values(flat), weight)
            return value, slopes._replace(vectors=slopes.vectors * (not keeps_vectors)).flat()

        report = (lambda: None) if keeps_vectors else self._advance
        return factors.with_values(minimised(objective, factors.flat(), steps, report))

    def _rounded(self, factors: Factors, weight: float, bits: int) -> _Candidate:
        """Round the vectors, fit the weights again, and round those. The constant comes last."""
        factors = factors._replace(vectors=vectors_of(angles_of(factors.units, bits), bits))
        factors = self._minimised(factors, weight, _STEPS_AFTER_ROUNDING, keeps_vectors=True)
        tables = rounded(factors, bits, self._loss.one_body)
        tables = tables._replace(radius=self._unit * tables.radius)
        tensors = tables.tensors()
        field = MeanField(tensors.as_integrals(self._electrons))
        constant = self._energy - field.energy(self._reference.densities)
        tensors = tensors._replace(constant=tensors.constant + constant)
        return _Candidate(
            tables, constant, tensors, self._unit * self._loss.packing.unpacked(factors.xi)
        )

    def _finished(self, error: float, candidate: _Candidate) -> SumOfSquares:
        self._advance(self._total)
        return sum_of_squares(
            candidate.tables,
            candidate.constant,
            self._reference.orbitals,
            self._energy,
            electrons=self._electrons,
            energy_error=error,
            is_estimate=self._judge.is_estimate,
            truncation_error=self._change_in_norm(candidate),
        )

    def _change_in_norm(self, candidate: _Candidate) -> float:
        """The 1-norm of all that differs from the given Hamiltonian, after the best shift."""
        fitted = candidate.tensors
        given = self._given
        change = Tensors(
            given.constant - fitted.constant, given.one - fitted.one, given.two - fitted.two
        )
        excess = self._electrons - len(fitted.one)
        mu = float(np.median(np.diag(change.one + excess * candidate.xi)))
        change = shifted(change, self._electrons, candidate.xi, mu)
        return abs(change.constant) + float(np.abs(Entries.of(change).values).sum())

    def _advance(self, steps: int = 1) -> None:
        self._done = min(self._done + steps, self._total)
        if self._progress is not None:
            self._progress(self._done, self._total)
