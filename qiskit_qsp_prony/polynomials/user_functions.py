"""Calling a user's function, and finding out why it resists approximation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import ndimage

from .._checks import EPS, real_if_exact
from .._errors import a_domain
from .chebyshev import evaluate, not_a_polynomial

Function = Callable[[Any], Any]

_MAX_SPOTS = 64
# NumPy's own evaluation takes a pass over the points for each term.
_LONG_SERIES = 512


def call(f: Function, x: np.ndarray) -> np.ndarray:
    """Return ``f`` at each of ``x``, with NaN where it is undefined. ``f`` may be scalar-only."""
    if not callable(f):
        raise not_a_polynomial(f, "a function or a numpy.polynomial object")
    if (
        np.isrealobj(x)
        and isinstance(f, Chebyshev)
        and len(f.coef) > _LONG_SERIES
        and np.isfinite(f.coef).all()
    ):
        offset, factor = f.mapparms()
        if np.abs(unit := offset + factor * x).max(initial=0) <= 1 + 4 * EPS:
            return evaluate(real_if_exact(f.coef), np.clip(unit, -1, 1))
    if x.size == 1:  # Older NumPy would let a scalar function take one element, with a warning.
        return call(f, np.repeat(x, 2))[:1]
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(f(x.copy()))
        except Exception:  # Whatever is not about arrays comes up again point by point.
            values = np.empty(0)
    if values.shape != x.shape:
        with np.errstate(all="ignore"):
            values = np.asarray([_call_scalar(f, point) for point in x.tolist()])
    if values.dtype.kind == "O" and not any(value is None for value in values.flat):
        values = values.astype(complex)
    if values.shape != x.shape or values.dtype.kind not in "biufc":
        raise TypeError(f"f must return one number for each x, but returned {values[0]!r:.60}.")
    return real_if_exact(values.astype(complex if values.dtype.kind == "c" else float))


def _call_scalar(f: Function, x: complex) -> Any:
    try:
        return f(x)
    except ZeroDivisionError:
        return np.nan
    except OverflowError:
        return np.inf
    except TypeError as error:
        if not isinstance(x, complex):
            raise
        raise TypeError(
            f"f fails at the complex number {x:.6g} ({error}). Write it with numpy or cmath, not "
            "with math."
        ) from error
    except ValueError as error:
        raise ValueError(f"f fails at x = {x:.6g} ({error}). {_advice()}") from error


def call_finite(f: Function, x: np.ndarray) -> np.ndarray:
    """Return ``f`` at each of ``x``, where it must be finite."""
    values = call(f, x)
    bad = ~(np.abs(values) < 1e290)  # Leaves room for sums over a grid.
    if bad.any():
        raise ValueError(
            f"f is not finite at x = {x[bad.argmax()]:.6g}: it is singular, undefined or overflows "
            f"there, and is needed on [{x.min():.4g}, {x.max():.4g}]. {_advice()}"
        )
    return values


def rounding_noise(x: np.ndarray, values: np.ndarray) -> float:
    """How far rounding ``x``, and then ``f``, can move a sample: about ``eps * max|x f'|``."""
    steps = np.abs(np.diff(x))
    leverage = np.divide(np.abs(x[1:]), steps, out=np.zeros(len(steps)), where=steps > 0)
    swing = np.max(np.abs(np.diff(values)) * leverage, initial=0)
    return float(EPS * (2 * swing + 8 * np.abs(values).max()))


def reject_discontinuity(f: Function, x: np.ndarray, values: np.ndarray, budget: float) -> None:
    """Zoom in on the steepest step between samples, and raise if it does not shrink."""
    span, largest = np.abs(x).max(), np.abs(values).max()
    steps = []
    while True:
        rises = np.abs(np.diff(values))
        index = int(rises.argmax())
        steps.append(rises[index])
        if abs(x[index + 1] - x[index]) <= 16 * EPS * span:
            break
        # The neighbours stay in, since a pole can hide between two samples of equal height.
        x = np.linspace(x[max(index - 1, 0)], x[min(index + 2, len(x) - 1)], 16)
        values = call(f, x)
        if not np.isfinite(values).all():
            return  # Possibly a removable singularity, as in sin(x)/x.
    if len(steps) < 5 or steps[-1] <= max(2 * budget, steps[-5] / 4, min(steps[:3]) / 4):
        return
    where = round(float(x[index] / span), 12) * span + 0.0
    if np.abs(values).max() > 2 * largest + steps[0]:
        raise ValueError(f"f is singular at x = {where:.6g}; no polynomial follows it. {_advice()}")
    raise ValueError(
        f"f jumps by {steps[-1]:.3g} at x = {where:.6g}; no polynomial follows a jump. {_advice()}"
    )


def rough_spots(f: Function, x: np.ndarray, values: np.ndarray, budget: float) -> np.ndarray:
    """The points between the samples where ``f`` has a cusp or a kink, as deep as ``budget`` feels.

    There an error peaks more sharply than any grid shows. Fourth differences lead to them.
    """
    least = max(budget / 256, 32 * rounding_noise(x, values))
    rough = np.abs(np.diff(values, 4))
    peaks = np.flatnonzero((rough > least) & (rough == ndimage.maximum_filter1d(rough, 7)))
    peaks = peaks[np.argsort(rough[peaks])[-_MAX_SPOTS:]]
    low, high, found = x[peaks], x[peaks + 4], [np.empty(0)]
    before = rough[peaks]
    for depth in range(24):
        if not len(low):
            break
        fine = np.linspace(low, high, 33, axis=1)
        samples = call(f, fine.ravel()).reshape(fine.shape)
        with np.errstate(invalid="ignore"):
            rough = np.nan_to_num(np.abs(np.diff(samples, 4)), posinf=0)
        rows = np.arange(len(low))[:, None]
        around = rows, rough.argmax(axis=1)[:, None] + np.arange(5)
        now = rough.max(axis=1)
        smooth = now < before / 256  # Eight times closer, a smooth f has 4,096 times less.
        deeper = ~smooth & (now > least) & (np.abs(high - low) > EPS * np.abs(x).max())
        arrived = ~deeper & ~(smooth & (depth == 0))
        found.append(fine[around][np.isfinite(samples[around]) & arrived[:, None]])
        low, high, before = fine[around][deeper, 0], fine[around][deeper, -1], now[deeper]
    return np.concatenate(found)


def _advice() -> str:
    return f"Give {a_domain()} that leaves this point out, or smooth f there."
