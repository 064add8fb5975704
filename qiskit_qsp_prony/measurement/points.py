"""The encodings that one call measures: one, a sweep's points, or a list."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._checks import choice
from ..block_encoding import BlockEncoding, Operand, as_encoding
from ..transforms.sweeps import Sweep
from .primitives import SAMPLER
from .tasks import Setting

Measured: TypeAlias = Operand | Sweep | Sequence[BlockEncoding]


class _EstimatorsDefault(str):
    """A default that can be told from the same word given on purpose, since a sampler's differs."""


DEFAULT_POSTSELECT: str = _EstimatorsDefault("flags")


class Points(NamedTuple):
    """What is measured.

    Attributes:
        circuits: Each needs a task of its own. A sweep is one, and a list has one for each point.
        is_list: Whether the tasks' answers go side by side, on a first axis.
    """

    circuits: list[BlockEncoding | Sweep]
    is_list: bool

    @staticmethod
    def of(given: Measured) -> "Points":
        if isinstance(given, list | tuple) and any(isinstance(a, BlockEncoding) for a in given):
            return Points([as_encoding(point) for point in given], True)
        return Points([as_measured(given)], False)  # type: ignore[arg-type]

    def joined(self, fields: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
        """Each field of the answer, from those of each task."""
        return [
            np.array(parts if self.is_list else parts[0]) for parts in zip(*fields, strict=True)
        ]


def as_measured(given: Operand | Sweep) -> BlockEncoding | Sweep:
    """A sweep or an encoding as it is, or the default encoding of a Pauli sum or a matrix."""
    if isinstance(given, list | tuple) and any(isinstance(a, BlockEncoding) for a in given):
        raise TypeError("Each encoding in a list has its own circuit. Call this once for each.")
    return given if isinstance(given, Sweep) else as_encoding(given)


def points_of(encoding: BlockEncoding | Sweep) -> np.ndarray:
    """The encodings as an array, which has an axis only for a sweep."""
    points = np.empty(len(encoding) if isinstance(encoding, Sweep) else (), dtype=object)
    points[...] = list(encoding) if isinstance(encoding, Sweep) else encoding
    return points


def first_point(encoding: BlockEncoding | Sweep) -> BlockEncoding:
    """An encoding, or one of a sweep's, which all have the same qubits and shape."""
    return encoding[0] if isinstance(encoding, Sweep) else encoding


def checked_postselect(postselect: str) -> str:
    """The user's choice of the qubits that must read zero, or the default."""
    return choice(postselect, "postselect", ("flags", "all"))


def on_all_ancillas(postselect: str, setting: Setting) -> bool:
    """Whether to post-select on all ancillas, or on the flags alone."""
    return setting.primitive == SAMPLER if postselect is DEFAULT_POSTSELECT else postselect == "all"
