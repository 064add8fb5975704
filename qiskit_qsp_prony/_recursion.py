"""Recursion that follows a user's nesting, however far Python's own limit is.

Python counts frames for each thread, and raising its limit would change the whole process. So a
deep recursion goes on in a new thread now and then, while the old one waits.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from functools import partial, wraps
from typing import ParamSpec, TypeVar

from ._limits import MAX_NESTING

P = ParamSpec("P")
T = TypeVar("T")

# One level takes up to a dozen frames, and Python allows a thousand.
_LEVELS_PER_THREAD = 32
# One level of an expression takes a few of these. Only a definition without an end gets this far.
_MOST_LEVELS = 16 * MAX_NESTING
_LEVEL = ContextVar("level", default=0)


def recursive(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a function that is called once for each level of a nested expression."""

    @wraps(function)
    def one_level_down(*arguments: P.args, **options: P.kwargs) -> T:
        level = _LEVEL.get() + 1
        if level > _MOST_LEVELS:
            raise ValueError(
                f"The circuit's gates are nested more than {_MOST_LEVELS:,} deep. Check that no "
                "gate is defined in terms of itself."
            )
        token = _LEVEL.set(level)
        try:
            if level % _LEVELS_PER_THREAD:
                return function(*arguments, **options)
            with ThreadPoolExecutor(1) as thread:
                call = partial(function, *arguments, **options)
                return thread.submit(copy_context().run, call).result()
        finally:
            _LEVEL.reset(token)

    return one_level_down
