"""The package's one exception, and its warnings."""

import inspect
import warnings


class ConvergenceError(RuntimeError):
    """A tolerance is out of reach.

    Attributes:
        reached: The smallest error attained, in the units of the call's ``tol``.
    """

    def __init__(self, message: str, reached: float = float("inf")) -> None:
        super().__init__(message)
        self.reached = float(reached)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(
        (f"{__package__}.", "functools")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def require(holds: object, invariant: str) -> None:
    """Check one of the package's own invariants, so that a fault in it is never silent."""
    if not holds:
        raise AssertionError(f"An invariant is broken: {invariant}. Please report this fault.")
