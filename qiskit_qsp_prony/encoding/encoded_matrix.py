"""An encoding as the package's own layers see it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from .._lazy import Lazy
from ..matrices.arrays import qubits_for
from ..matrices.operators import LazyOperator
from ..matrices.spectrum import Spectrum
from ..oracles.oracle import Oracle


@dataclass(frozen=True)
class Expression:
    """The expression behind an encoding. By default it is an atom, unlike any other.

    Attributes:
        key: Equal for expressions that are the same matrix by their structure alone.
        adjoint_key: The key of the adjoint. If the two are equal, the matrix is Hermitian.
        terms: The weights and terms of a sum, whose ``constant`` multiple of the identity is apart.
        idle: The system qubits on which it is known to be the identity, as a bit mask.
        users: Whether it is a user's own oracle, which is probed or trusted.
    """

    key: Hashable = field(default_factory=object)
    adjoint_key: Hashable = field(default_factory=object)
    terms: tuple[tuple[complex, EncodedMatrix], ...] | None = None
    constant: complex = 0
    idle: int = 0
    black_box: bool = False


@dataclass(frozen=True, eq=False)
class EncodedMatrix:
    """An oracle, and all that is known of the matrix ``A`` that it encodes.

    This is the one interface between an encoding and the layers above it. They get it from
    ``block_encoding.unwrap``, and hand their results back through ``block_encoding.wrap``.

    Attributes:
        gates: The oracle, whose block is ``A / alpha``. It is built only if it is used.
        alpha: The scale.
        shape: The rows and columns of ``A``. The rest of the block never mixes with them.
        hermitian: Whether ``A`` is Hermitian, or ``None`` if that is not known.
        spectrum: Its eigenvalues if ``hermitian`` is true, and otherwise its singular values.
        action: ``A`` as a classical map.
        defect: How far the oracle's block may lie from ``A / alpha``: what rounding, and parts of
            the input that were put down to rounding, have changed. A steep ``f`` magnifies it.
        centred: ``A`` less a multiple of the identity, if that has a smaller ``alpha``.
        narrower: A sentence on how to save qubits, for a simulation that is too wide.
        form: How the algebra made it.
        uses: If it only prepares a state, how often it uses the encoding that it amplifies. Its
            other columns then do mix with the first, so nothing may be built on it.
    """

    gates: Lazy[Oracle]
    alpha: float
    shape: tuple[int, int]
    hermitian: bool | None
    spectrum: Lazy[Spectrum]
    operator: LazyOperator
    defect: float = 0.0
    centred: Lazy[Centred] | None = None
    width_advice: str = ""
    expression: Expression = field(default_factory=Expression)
    amplified_uses: int = 0

    @property
    def oracle(self) -> Oracle:
        return self.gates()

    @property
    def num_system(self) -> int:
        return qubits_for(self.shape)

    @property
    def keys(self) -> tuple[Hashable, Hashable]:
        """The keys of the matrix and of its adjoint."""
        return (
            self.expression.key,
            self.expression.key if self.hermitian else self.expression.adjoint_key,
        )

    @property
    def singular_values(self) -> Spectrum:
        return self.spectrum().moduli() if self.hermitian else self.spectrum()


class Centred(NamedTuple):
    """The matrix ``centre * I + rest``. Nothing may be left of it."""

    centre: complex
    rest: EncodedMatrix | None
