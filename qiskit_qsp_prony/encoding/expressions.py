"""How an encoding was made: its place in an expression, and what it inherits from its parts."""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Iterable
from typing import NamedTuple

from .._limits import MAX_NESTING


class Lineage(NamedTuple):
    """What an encoding inherits from those that it is built on.

    Attributes:
        depth: The levels of sums, products, controls and transforms above its deepest input.
        knows_padding: Whether its ``shape`` is the matrix's own. A user's oracle does not say how
            much of its block is padding.
        queries: How often one use of it queries the oracles of its inputs, through every level.
    """

    depth: int = 0
    knows_padding: bool = True
    queries: int = 1

    @staticmethod
    def above(parts: Iterable[Lineage], levels: int = 1, uses: int = 1) -> Lineage:
        """The lineage of an encoding that is built on these, and ``uses`` each so many times."""
        parts = list(parts)
        depth = levels + max((part.depth for part in parts), default=0)
        if depth > MAX_NESTING:
            raise ValueError(
                f"The expression is nested past the limit of {MAX_NESTING:,} levels. For a "
                "polynomial of one matrix, call qet() or funm() with a numpy.polynomial object. "
                "Otherwise multiply it out: a sum of products has two levels, however long it is."
            )
        queries = uses * sum(part.queries for part in parts)
        return Lineage(depth, all(part.knows_padding for part in parts), queries)


def new_key() -> bytes:
    """The key of a matrix that is unlike any other."""
    return uuid.uuid4().bytes


def key_of(operation: object, parts: Iterable[bytes]) -> bytes:
    """The key of an operation on matrices. It is a digest, so comparing keys never recurses."""
    return hashlib.blake2b(repr(operation).encode() + b"".join(parts), digest_size=16).digest()


def key_of_sum(
    shape: tuple[int, int], constant: complex, terms: Iterable[tuple[complex, bytes]]
) -> bytes:
    """The key of a weighted sum, whatever the order of its terms."""
    # Adding zero takes the sign off a zero.
    parts = sorted(key_of(weight + 0j, [key]) for weight, key in terms)
    return key_of(("+", shape, constant + 0j), parts)
