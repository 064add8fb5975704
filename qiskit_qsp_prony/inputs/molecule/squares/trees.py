"""Unit vectors as the angles of a binary tree of Givens rotations.

Each node turns the first mode of its left half toward the first mode of its right half. So the tree
takes mode 0 to the vector, with every angle in ``[-π/2, π/2)``. A node further down holds less of
the vector, so every second level takes one bit fewer.
"""

from typing import NamedTuple

import numpy as np


class Node(NamedTuple):
    """A rotation of two modes by ``π (k / 2**bits - 1/2)``, for a whole number ``k``."""

    first: int
    second: int
    bits: int


def tree(size: int, bits: int) -> list[Node]:
    """The nodes, each before those below it. The root has this many bits."""

    def below(start: int, stop: int, depth: int) -> list[Node]:
        if stop - start < 2:
            return []
        middle = (start + stop + 1) // 2
        node = Node(start, middle, max(1, bits - depth // 2))
        return [node, *below(start, middle, depth + 1), *below(middle, stop, depth + 1)]

    return below(0, size, 0)


def angles_of(vectors: np.ndarray, bits: int) -> np.ndarray:
    """The nearest ``k`` of each node, for each vector on the last axis, up to its sign."""
    rest, nodes = vectors.copy(), tree(vectors.shape[-1], bits)
    angles = np.zeros((*vectors.shape[:-1], len(nodes)), dtype=np.int64)
    for place, (first, second, own) in reversed(list(enumerate(nodes))):
        exact = np.arctan2(rest[..., second], rest[..., first]) / np.pi + 0.5
        angles[..., place] = np.rint(exact * 2**own).astype(np.int64) % 2**own
        turn = np.pi * (angles[..., place] / 2**own - 0.5)
        rest[..., first] = np.cos(turn) * rest[..., first] + np.sin(turn) * rest[..., second]
    return angles


def vectors_of(angles: np.ndarray, bits: int) -> np.ndarray:
    """The unit vectors that these trees make."""
    vectors = np.zeros((*angles.shape[:-1], angles.shape[-1] + 1))
    vectors[..., 0] = 1
    for place, (first, second, own) in enumerate(tree(vectors.shape[-1], bits)):
        turn = np.pi * (angles[..., place] / 2**own - 0.5)
        vectors[..., second] = np.sin(turn) * vectors[..., first]
        vectors[..., first] *= np.cos(turn)
    return vectors
