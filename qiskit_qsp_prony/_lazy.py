"""Values that are computed on first use, and can be pickled before that."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from ._recursion import recursive

T = TypeVar("T")


class Lazy(Generic[T]):
    """Call it for ``compute(*arguments)``, which runs once."""

    _value: T

    def __init__(self, compute: Callable[..., T], *arguments: object) -> None:
        self._compute: Callable[[], T] | None = partial(compute, *arguments)

    @classmethod
    def of(cls, value: T) -> "Lazy[T]":
        """A value that is known already."""
        return cls(_itself, value)

    def __call__(self) -> T:
        if (compute := self._compute) is not None:
            self._value, self._compute = _run(compute), None
        return self._value


class lazy_property(Generic[T]):
    """``functools.cached_property`` without the lock that it has in Python 3.11.

    All instances share that lock, so a recursion that goes on in a new thread would wait for ever.
    """

    def __init__(self, method: Callable[[Any], T]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._name, _run(partial(self._method, instance)))


@recursive
def _run(compute: Callable[[], T]) -> T:
    return compute()


def _itself(value: T) -> T:
    return value
