"""An encoding as the package's own layers see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .oracle import Oracle


@dataclass(frozen=True, eq=False)
class Encoded:
    """An oracle, and all that is known of the matrix ``A`` that it encodes.

    This is the one interface between an encoding and the layers above it. They get it from
    ``block_encoding.inside``, and hand their results back through ``block_encoding.wrap``.

    Attributes:
        oracle: The gates, whose block is ``A / alpha``.
        alpha: The scale.
        shape: The rows and columns of ``A``. The rest of the block never mixes with them.
        hermitian: Whether ``A`` is Hermitian, or ``None`` if that is not known.
        spectrum: The eigenvalues of a Hermitian ``A``, or the singular values of any other, where
            building the oracle produced them. They serve checks alone.
        defect: How far the oracle's block may lie from ``A / alpha``: what rounding, and parts of
            the input that were put down to rounding, have changed. A steep ``f`` magnifies it.
        narrower: A sentence on how to save qubits, for a simulation that is too wide.
    """

    oracle: Oracle
    alpha: float
    shape: tuple[int, int]
    hermitian: bool | None = None
    spectrum: np.ndarray | None = None
    defect: float = 0.0
    narrower: str = ""
