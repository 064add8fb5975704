"""Reporting the progress of a long run."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

# It is called with the work that is done and the work in all, in any one unit.
Progress: TypeAlias = Callable[[int, int], object]
T = TypeVar("T")
_UNITS = 1_000


def tracked(items: Sequence[T], progress: Progress | None) -> Iterator[T]:
    """Iterate, and report each item once the loop has dealt with it."""
    for done, item in enumerate(items, 1):
        yield item
        if progress is not None:
            progress(done, len(items))


def share_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The callback for one of ``count`` equal stages of a run."""
    if progress is None:
        return None
    return lambda done, total: progress(index * _UNITS + done * _UNITS // total, count * _UNITS)
