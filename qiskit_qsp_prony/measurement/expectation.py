"""A measured mean, and the parts of its error bar."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .mitigation import NOISE_FACTORS

Reals: TypeAlias = float | np.ndarray


@dataclass(frozen=True)
class Expectation:
    """A measured mean, with its error.

    For a sweep or a list of encodings, rows of a state's parameters, and a list of observables, the
    fields are arrays with an axis for each of these, in that order.

    Attributes:
        value: The mean.
        standard_error: ``shot_error``, ``systematic_error`` and ``device_error``, added in
            quadrature. For a complex mean it is that of the modulus of the miss.
        success_probability: The estimated chance that a shot survives post-selection.
        systematic_error: The most that the ``total_error`` of the encoding and of a prepared state
            can do to the mean. More shots do not shrink it.
        shot_error: The standard deviation of the mean, from a finite number of shots and twirls.
        device_error: An estimate of the bias that noise has left. With mitigation it comes from the
            extrapolation, and without from the backend's error rates. An estimator may mitigate on
            its own, so there it is 0 unless the circuit is mostly noise.
        noise_factors: With mitigation, the multiples of the device's noise that were run.
        noisy_values, noisy_errors: With mitigation, the mean at each of those and its
            ``shot_error``, on a further last axis. The readout is corrected in them.
        job_ids: The jobs that it was read from.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> round(qsp.overlap(qsp.BlockEncoding.from_matrix(A), [0, 1]).value.real, 6)
        2.0
    """

    value: complex | np.ndarray
    standard_error: Reals
    success_probability: Reals
    systematic_error: Reals = 0.0
    shot_error: Reals = 0.0
    device_error: Reals = 0.0
    noise_factors: tuple[int, ...] = field(default=(), repr=False)
    noisy_values: np.ndarray | None = field(default=None, repr=False, compare=False)
    noisy_errors: np.ndarray | None = field(default=None, repr=False, compare=False)
    job_ids: tuple[str, ...] = field(default=(), repr=False, compare=False)


class Parts(NamedTuple):
    """What an :class:`Expectation` is made from, in the user's units."""

    value: Any
    probability: Any = 1.0
    systematic_error: Any = 0.0
    shot_error: Any = 0.0
    device_error: Any = 0.0
    noisy_values: Any = (0.0,)
    noisy_errors: Any = (0.0,)

    def as_expectation(self, job_ids: tuple[str, ...] = ()) -> Expectation:
        """Broadcast the fields, and give plain numbers where there is no axis."""
        errors = self.systematic_error, self.shot_error, self.device_error
        whole = np.hypot(np.hypot(*errors[:2]), errors[2])
        arrays = np.broadcast_arrays(self.value, whole, self.probability, *errors)
        fields: list[Any] = [np.array(array) if array.ndim else array.item() for array in arrays]
        if np.shape(self.noisy_values)[-1] > 1:
            fields += [NOISE_FACTORS, self.noisy_values, self.noisy_errors]
        return replace(Expectation(*fields), job_ids=job_ids)
