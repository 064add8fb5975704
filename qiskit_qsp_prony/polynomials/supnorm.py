"""The largest modulus of a Chebyshev series on [-1, 1]."""

import numpy as np
from numpy.polynomial import polynomial as monomial
from scipy import fft

from .._checks import EPS
from . import chebyshev
from .chebyshev import OVERSAMPLING, REACH, Curve, nodes

_BATCH = 2**15


def sampling_slack(degree: int, count: int) -> float:
    """By what factor a series can exceed its largest value at ``count > degree`` nodes."""
    return 1 / np.cos(np.pi * degree / (2 * count))


def sup_norm(coef: np.ndarray) -> float:
    """The maximum of ``|p|`` on [-1, 1], to rounding."""
    return find_peak(coef)[0]


def find_peak(coef: np.ndarray) -> tuple[float, float]:
    """The maximum of ``|p|`` on [-1, 1], and a point where it is taken.

    Samples alone are too low, so every sampled peak that could be the highest is refined on a
    local interpolant in ``t = arccos x``.
    """
    unit = float(np.abs(coef).max())
    if unit == 0 or len(coef) == 1:
        return unit, 1.0
    curve = Curve(coef / unit)
    best, position = _highest(curve.values, sampling_slack(len(coef) - 1, curve.count))
    return best * unit, round(float(np.cos((position + 0.5) * np.pi / curve.count)), 12) + 0.0


def peak_on_circle(coef: np.ndarray) -> float:
    """The maximum of ``|P|`` on the unit circle, from its monomial coefficients."""
    unit = float(np.abs(coef).max())
    if unit == 0 or len(coef) == 1:
        return unit
    count = fft.next_fast_len(OVERSAMPLING * (len(coef) + 1) + REACH)
    # With its powers centred on zero, P swings half as fast.
    centred = np.roll(np.pad(coef / unit, (0, count - len(coef))), -(len(coef) // 2))
    values = np.pad(fft.fft(centred), REACH, mode="wrap")
    return unit * _highest(values, sampling_slack(len(coef), count))[0]


def _highest(padded: np.ndarray, slack: float) -> tuple[float, float]:
    """The largest modulus between fine samples, and its place among them."""
    size = np.abs(padded[REACH - 1 : 1 - REACH])
    inner = size[1:-1]
    high = inner >= inner.max() / slack
    candidates = np.flatnonzero(high & (inner >= size[:-2]) & (inner >= size[2:]))
    best, position = 0.0, 0.0
    for start in range(0, len(candidates), _BATCH):
        batch = candidates[start : start + _BATCH]
        heights, offsets = _climb(chebyshev.taylor(padded, batch))
        top = heights.argmax()
        if heights[top] > best:
            best, position = float(heights[top]), batch[top] + offsets[top]
    return best, position


def _climb(taylor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Maximise each column's ``|p|**2`` over [-1, 1] by Newton's method from zero."""
    first = monomial.polyder(taylor)
    second = monomial.polyder(first)
    u = np.zeros(taylor.shape[1])
    for _ in range(40):  # A flat maximum takes many steps, an ordinary one three.
        p, dp, ddp = (monomial.polyval(u, c, tensor=False) for c in (taylor, first, second))
        slope = (p.conj() * dp).real
        bend = np.abs(dp) ** 2 + (p.conj() * ddp).real
        moved = np.clip(u + slope / np.maximum(np.abs(bend), 1e-300), -1, 1)
        gain, u = np.abs(slope * (moved - u)), moved
        if (gain <= EPS * np.abs(p) ** 2).all():
            break
    climbed = np.abs(monomial.polyval(u, taylor, tensor=False))
    start = np.abs(taylor[0])
    return np.maximum(climbed, start), np.where(climbed >= start, u, 0)


def slope(coef: np.ndarray, low: float = -1.0, high: float = 1.0) -> float:
    """About the largest ``|p'|`` on ``[low, high]``."""
    weighted = 2 * np.arange(len(coef)) * coef
    derivative = np.zeros_like(weighted)
    for parity in (0, 1):
        sums = np.cumsum(weighted[parity + 1 :: 2][::-1])[::-1]
        derivative[parity::2][: len(sums)] = sums
    derivative[0] /= 2
    return largest_between(derivative, low, high)


def largest_between(coef: np.ndarray, low: float, high: float) -> float:
    """The largest ``|p|`` on ``[low, high]``, or up to 2% less."""
    curve = Curve(coef)
    x = nodes(curve.count)
    inside = curve.values[REACH:-REACH][(low <= x) & (x <= high)]
    return float(np.abs(np.r_[inside, curve(np.array([low, high]))]).max())


def range_between(coef: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """Bound a real series from both sides on ``[low, high]``.

    In ``t = arccos x`` its second derivative is at most ``Σ k² |c_k|``, which limits how far it can
    pass its samples between them.
    """
    count = fft.next_fast_len(max(2**16, 16 * len(coef)), real=True)
    x = nodes(count)
    inside = chebyshev.sample(coef, count)[(low <= x) & (x <= high)]
    values = np.r_[inside, chebyshev.evaluate(coef, np.array([low, high]))]
    bend = float(np.arange(len(coef)) ** 2 @ np.abs(coef))
    margin = bend * (np.pi / count) ** 2 / 8 + 16 * EPS * float(np.abs(coef).sum())
    return float(values.min()) - margin, float(values.max()) + margin
