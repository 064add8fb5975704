"""Validation of the numbers and arrays that users pass."""

import decimal
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from ._errors import ConvergenceError, phrase
from ._limits import MAX_CIRCUIT_DEGREE, check_degree

EPS = float(np.finfo(float).eps)


def real_number(value: Any, name: str) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def positive_number(value: Any, name: str) -> float:
    """Return ``value`` as a finite float above zero."""
    number = real_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return number


def integer(value: Any, name: str, least: int = 0) -> int:
    """Return ``value`` as an int of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def tolerance(value: Any) -> float:
    """Return a tolerance that double precision can resolve."""
    tol = positive_number(value, "tol")
    if tol >= 1:
        raise ValueError(f"tol must be below 1, not {value}: zero would meet it.")
    if tol < EPS:
        raise ConvergenceError(
            f"tol={tol:g} is out of reach: double precision ends at {EPS:.1e}. Raise tol.", EPS
        )
    return tol


def choice(value: Any, name: str, allowed: Collection[str]) -> str:
    """Return ``value`` if it is one of the ``allowed`` names."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"Unknown {name} {value!r}. Use one of {', '.join(map(repr, allowed))}.")
    return value


def numeric_array(value: Any, name: str, *, infinite: bool = False) -> np.ndarray:
    """Return a double-precision copy of ``value``, real unless it has an imaginary part."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Fill them first.")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths.") from None
    try:
        if array.dtype.kind not in "biufcO" or value is None:
            raise TypeError
        array = array.astype(complex if array.dtype.kind in "cO" else float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers, but is {value!r:.60}.") from None
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        index = np.argwhere(np.atleast_1d(bad))[0].tolist()
        raise ValueError(f"{name} holds NaN or infinity at index {index}. Replace that entry.")
    return real_if_exact(array)


def real_if_exact(array: np.ndarray) -> np.ndarray:
    """Drop an imaginary part that is exactly zero."""
    return array.real.copy() if np.iscomplexobj(array) and not array.imag.any() else array


def shown(value: float, *, up: bool, digits: int = 6) -> str:
    """Some digits of a bound, rounded outward, so that a user who copies them is not refused."""
    context = decimal.Context(digits, decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR)
    # The first rounding keeps 10.000000000000002 from showing as 10.0001.
    return f"{float(context.create_decimal(f'{value:.14g}')):.6g}"


def pass_tol(error: float) -> str:
    """Advise the least round tolerance that admits an error."""
    return f"pass {phrase('tol=', '--tol ')}{shown(error, up=True, digits=2)}"


class _Default(float):
    """A default value, which can be told from the same number given on purpose."""


DEFAULT_TOL: float = _Default(1e-10)
DEFAULT_PHASES_TOL: float = _Default(1e-12)


def is_default(tol: float) -> bool:
    """Whether the user left a tolerance out."""
    return isinstance(tol, _Default)


def tolerance_or_degree(tol: float | None, degree: int | None) -> tuple[float, int | None]:
    """Check the two ways to ask for an accuracy, of which only one may be used."""
    tol = DEFAULT_TOL if tol is None else tol
    if degree is not None and not is_default(tol):
        raise ValueError(
            "Give tol or degree, not both. With a degree, the result's error says what it reaches."
        )
    if degree is not None:
        degree = integer(degree, "degree")
        check_degree(degree, MAX_CIRCUIT_DEGREE, "Ask for a lower degree.")
    return tolerance(tol), degree
