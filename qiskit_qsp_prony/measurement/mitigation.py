"""Extrapolating a mean to zero noise, and estimating the bias that a device leaves in it.

The mean is measured with the noise tripled and quintupled, and a line is drawn through the first
two points. An exponential, the usual choice, overshoots, since post-selection takes the first
errors out. The third point shows how far the line can be trusted.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

NOISE_FACTORS = (1, 3, 5)
# A circuit and then its inverse. The chance that all reads zero is the square of the fidelity.
ECHO = 2
# Below this fidelity, a run is mostly noise even once it is post-selected.
LEAST_FIDELITY = 0.1

_LINE = (1.5, -0.5, 0.0)
_SHIFT = (0.5, -0.5, 0.0)
# The parabola through all three points, less the line.
_BEND = (0.375, -0.75, 0.375)
# The share of the line's shift by which it typically misses, besides its bend.
_SHARE_OF_SHIFT = 0.4

# Takes a weight for each noise factor to that sum of the means, and its standard error.
Combine = Callable[[Sequence[float]], tuple[float, float]]


class Extrapolated(NamedTuple):
    """A mean, its two errors, and whether the method that gave them can be trusted."""

    value: float
    shot_error: float
    device_error: float
    is_trusted: bool


def extrapolated(combine: Combine, size: float, fidelity: float) -> Extrapolated:
    """The mean at zero noise, of an observable whose values lie within ``size`` of zero."""
    value, error = combine(_LINE)
    shift, bend = (_above_noise(*combine(weights)) for weights in (_SHIFT, _BEND))
    bias = math.hypot(_SHARE_OF_SHIFT * shift, bend)
    if fidelity < LEAST_FIDELITY:  # All three points may lie on the floor that noise leaves.
        bias = max(bias, unmitigated_bias(value, size, fidelity))
    is_bent = _above_noise(*combine(_BEND), sigmas=3) > 0.1 * size
    is_outside = abs(value) - size > 3 * math.hypot(error, bias)
    is_trusted = fidelity >= LEAST_FIDELITY and not (is_bent or is_outside)
    return Extrapolated(value, error, bias, is_trusted)


def unmitigated_bias(value: float, size: float, fidelity: float) -> float:
    """Estimate the bias of a mean from the chance that its circuit ran without an error.

    A few errors shrink the mean by about that chance, and many may leave it anywhere in its range.
    """
    return (1 - fidelity) * math.hypot(value, (1 - fidelity) * size)


def fidelity_from_echo(zeros: np.ndarray) -> float:
    """``zeros`` is how much each bit of each shot counts as 0. Pure noise gives some too."""
    by_chance = 2.0 ** -zeros.shape[1]
    returned = (float(zeros.prod(axis=1).mean()) - by_chance) / (1 - by_chance)
    error = float(zeros.prod(axis=1).std()) / math.sqrt(len(zeros)) / (1 - by_chance)
    return math.sqrt(min(1.0, max(0.0, returned - error)))


def _above_noise(value: float, error: float, sigmas: float = 1) -> float:
    return math.sqrt(max(0.0, value**2 - (sigmas * error) ** 2))
