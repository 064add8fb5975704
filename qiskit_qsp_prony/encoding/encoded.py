"""An encoding as the package's own layers see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .._lazy import Lazy
from .oracle import Oracle
from .spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Encoded:
    """An oracle, and all that is known of the matrix ``A`` that it encodes.

    This is the one interface between an encoding and the layers above it. They get it from
    ``block_encoding.inside``, and hand their results back through ``block_encoding.wrap``.

    Attributes:
        gates: The oracle, whose block is ``A / alpha``. It is built only if it is used.
        alpha: The scale.
        shape: The rows and columns of ``A``. The rest of the block never mixes with them.
        hermitian: Whether ``A`` is Hermitian, or ``None`` if that is not known.
        spectrum: Its eigenvalues if ``hermitian`` is true, and otherwise its singular values.
        defect: How far the oracle's block may lie from ``A / alpha``: what rounding, and parts of
            the input that were put down to rounding, have changed. A steep ``f`` magnifies it.
        centred: ``A`` less a multiple of the identity, if that has a smaller ``alpha``.
        narrower: A sentence on how to save qubits, for a simulation that is too wide.
    """

    gates: Lazy[Oracle]
    alpha: float
    shape: tuple[int, int]
    hermitian: bool | None
    spectrum: Lazy[Spectrum]
    defect: float = 0.0
    centred: Lazy[Centred] | None = None
    narrower: str = ""

    @property
    def oracle(self) -> Oracle:
        return self.gates()

    @property
    def singular_values(self) -> Spectrum:
        return self.spectrum().moduli() if self.hermitian else self.spectrum()


class Centred(NamedTuple):
    """The matrix ``centre * I + rest``. Nothing may be left of it."""

    centre: complex
    rest: Encoded | None
