"""From a sampler's bits to means in the kept shots, with the readout corrected if that is known.

Each qubit's 2 x 2 matrix of readout errors is inverted on its own. A shot then counts towards each
true outcome with a product of one factor for each qubit, so nothing has ``2**k`` entries. A failure
that was misread as a success is taken back out in the same way as a misread outcome.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from .tasks import Task, norm_of


class Shots(NamedTuple):
    """All shots of one circuit, at one point and in one basis.

    Attributes:
        bits: A row for each shot, with the task's registers side by side.
        group_sizes: The shots come in groups of these sizes, each under one twirl.
    """

    bits: np.ndarray
    group_sizes: list[int]


class Readout(NamedTuple):
    """For each measured bit, the chances to misread a 0 and a 1, and their standard errors."""

    rates: np.ndarray
    errors: np.ndarray

    @staticmethod
    def perfect(num_bits: int) -> "Readout":
        return Readout(np.zeros((num_bits, 2)), np.zeros((num_bits, 2)))

    @staticmethod
    def measured(zeros: np.ndarray, ones: np.ndarray) -> "Readout":
        """From shots of all zeros and of all ones. A bit that is all noise cannot be inverted."""
        rates = np.c_[zeros.mean(axis=0), 1 - ones.mean(axis=0)]
        errors = np.sqrt(rates * (1 - rates) / [len(zeros), len(ones)])
        return Readout(rates * 0.9 / np.maximum(rates.sum(axis=1, keepdims=True), 0.9), errors)

    def of_bits(self, bits: Sequence[int]) -> "Readout":
        return Readout(self.rates[list(bits)], self.errors[list(bits)])

    def varied(self) -> Iterator[np.ndarray]:
        """The rates, with each in turn moved by its error."""
        for place in zip(*np.nonzero(self.errors), strict=True):
            rates = self.rates.copy()
            rates[place] -= self.errors[place]
            yield rates


class Estimate(NamedTuple):
    """A mean from shots, with all that the variance of a sum of such means needs.

    Attributes:
        pulls: How far each shot moves the mean.
        variance: From those, with each group of shots counted as one if that gives more.
        shifts: How far the error of each readout rate moves the mean.
        spread: The standard deviation of the observable itself.
        is_lost: Whether no shot was kept. The mean is then 0, with an error that spans its range.
    """

    value: float
    pulls: np.ndarray
    variance: float
    shifts: np.ndarray
    spread: float
    is_lost: bool = False


def zero_weights(bits: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """How much each bit that was read counts as a true 0. The rest of 1 counts as a true 1."""
    return np.asarray((1 - rates[:, 1] - bits) / (1 - rates.sum(axis=1)))


class Outcomes:
    """The distinct outcomes of some shots, from which each observable's mean is read."""

    def __init__(self, shots: Shots, task: Task, readout: Readout) -> None:
        packed = np.ascontiguousarray(np.packbits(shots.bits, axis=1))
        _, first, self._which, self._counts = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(), True, True, True
        )
        self._bits, self._readout, self._sizes = shots.bits[first], readout, shots.group_sizes
        self._cuts = np.cumsum([len(qubits) for qubits in task.registers.values()])[:-1]
        self._flag_value = task.flag_value
        self.kept = float(self._counts @ self._weights(0 * readout.rates)[0])

    @property
    def kept_share(self) -> float:
        return self.kept / max(1, len(self._which))

    def estimate(self, part: SparsePauliOp) -> Estimate:
        """The mean of terms that these shots' basis measures."""
        kept, readings = self._readings(part, self._readout.rates)
        total, size = float(self._counts @ kept), norm_of(part)
        if not self.kept or total <= 0.5 * np.sqrt(self._counts @ kept**2):
            nothing = np.zeros(np.count_nonzero(self._readout.errors))
            return Estimate(0.0, np.zeros(len(self._which)), size**2, nothing, size, is_lost=True)
        mean = float(self._counts @ readings) / total
        pulls = ((readings - mean * kept) / total)[self._which]
        variance = float(pulls @ pulls)
        spread = min(size, np.sqrt(variance * self.kept))
        if (groups := len(self._sizes)) > 1:
            by_group = np.add.reduceat(pulls, np.cumsum([0, *self._sizes[:-1]]))
            variance = max(variance, float(by_group @ by_group) * groups / (groups - 1))
        # Shots that all agree do not show that the next one would not lie at the range's far end.
        unseen = ((size + abs(mean)) / self.kept) ** 2
        others = (self._readings(part, rates) for rates in self._readout.varied())
        shifts = [self._counts @ (read - mean * weights) / total for weights, read in others]
        return Estimate(mean, pulls, variance + unseen, np.array(shifts), spread)

    def _weights(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How much each outcome counts as kept, and as a success; and each qubit's value of Z."""
        outcome, *zeros = np.split(zero_weights(self._bits, rates), self._cuts, axis=1)
        zeros[1] = 1 - zeros[1] if self._flag_value else zeros[1]
        heralds, flags, implied = (part.prod(axis=1) for part in zeros)
        return heralds * (1 - flags * (1 - implied)), heralds * flags * implied, 2 * outcome - 1

    def _readings(self, part: SparsePauliOp, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each outcome's share in the denominator of the mean, and in its numerator."""
        kept, success, signs = self._weights(rates)
        support = (part.paulis.x | part.paulis.z).T.astype(float)
        products = 1 - 2 * ((signs < 0) @ support % 2)
        if rates.any():
            products *= np.exp(np.log(np.maximum(np.abs(signs), 1e-300)) @ support)
        return kept, success * (products @ part.coeffs.real)


def combined(weights: Sequence[float], estimates: Sequence[Estimate]) -> tuple[float, float]:
    """A weighted sum of means from separate runs, and its standard error."""
    pairs = list(zip(weights, estimates, strict=True))
    shared = np.zeros(max(len(one.pulls) for one in estimates))
    for weight, one in pairs:
        shared[: len(one.pulls)] += weight * one.pulls
    # A seeded simulator may give every run the same random numbers, which correlates them.
    excess = shared @ shared - sum(weight**2 * (one.pulls @ one.pulls) for weight, one in pairs)
    variance = sum(weight**2 * one.variance for weight, one in pairs) + max(0.0, float(excess))
    by_readout = np.sum([weight * one.shifts for weight, one in pairs], axis=0)
    value = sum(weight * one.value for weight, one in pairs)
    return float(value), float(np.sqrt(variance + by_readout @ by_readout))
