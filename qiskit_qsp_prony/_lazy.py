"""A value that is computed on first use, and can be pickled before that."""

from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

T = TypeVar("T")


class Lazy(Generic[T]):
    """Call it for ``compute(*arguments)``, which runs once."""

    def __init__(self, compute: Callable[..., T], *arguments: object) -> None:
        self._compute: Callable[[], T] = partial(compute, *arguments)

    @classmethod
    def of(cls, value: T) -> "Lazy[T]":
        """A value that is known already."""
        return cls(_itself, value)

    def __call__(self) -> T:
        value = self._compute()
        self._compute = partial(_itself, value)
        return value


def _itself(value: T) -> T:
    return value
