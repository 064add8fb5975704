"""The package's one public exception, its warnings, and the wording of advice."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_COMMAND_LINE = ContextVar("command_line", default=False)
_QUIET = ContextVar("quiet", default=False)


class ConvergenceError(RuntimeError):
    """A tolerance is out of reach.

    Attributes:
        reached: The smallest error attained, in the units of the call's ``tol``.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> try:
        ...     qsp.qet(A, np.exp, tol=1e-15)
        ... except qsp.ConvergenceError as error:
        ...     print(error.reached > 1e-15)
        True
    """

    def __init__(self, message: str, reached: float = float("inf")) -> None:
        super().__init__(message)
        self.reached = float(reached)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` at the first line outside this package."""
    if _QUIET.get():
        return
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


@contextmanager
def _switched_on(switch: ContextVar[bool]) -> Iterator[None]:
    token = switch.set(True)
    try:
        yield
    finally:
        switch.reset(token)


def on_command_line() -> AbstractContextManager[None]:
    """Have messages advise the command's options, in place of the library's arguments."""
    return _switched_on(_COMMAND_LINE)


def quietly() -> AbstractContextManager[None]:
    """Hold back the warnings of drafts, for a caller that judges the final result itself."""
    return _switched_on(_QUIET)


def phrase(in_python: str, in_command: str) -> str:
    """Choose the words that suit the interface in use."""
    return in_command if _COMMAND_LINE.get() else in_python


def a_domain() -> str:
    """Name the argument that many messages advise."""
    return phrase("qet() or qsvt() a domain=", "the circuit command a --domain")
