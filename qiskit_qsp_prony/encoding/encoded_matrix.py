"""An encoding as the package's own layers see it, and the invariants that they rely on.

1. An encoding and its oracle agree on the number of system qubits, whatever the shape.
2. The oracle of a Hermitian matrix is fit for an eigenvalue transform.
3. A spectrum's bounds are proven, and a whole spectrum has as many values as the matrix.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._errors import require
from .._lazy import Lazy, lazy_property
from ..polynomials.intervals import Span
from ..polynomials.taylor import Disc
from .arrays import qubits_for
from .error_bounds import ErrorBounds
from .expressions import Lineage, new_key
from .lanczos import tighten
from .operators import LazyOperator
from .oracle import Oracle
from .spectrum import Spectrum, whole_spectrum


class Sector(NamedTuple):
    """The states in which ``electrons`` of the qubits ``modes`` are 1.

    ``constructor`` names the call that can do without that number, if any, for a warning's advice.
    """

    modes: range
    electrons: int
    constructor: str

    def moved(self, qubits: int) -> Sector:
        """The same sector, with this many qubits put before its modes."""
        return self._replace(modes=range(self.modes.start + qubits, self.modes.stop + qubits))


@dataclass(frozen=True)
class Expression:
    """How the algebra made an encoding. By default it is an atom, unlike any other.

    Attributes:
        key: Equal for expressions that are the same matrix by their structure alone.
        adjoint_key: The key of the adjoint. If the two are equal, the matrix is Hermitian.
        terms: The weights and terms of a sum, apart from its ``constant`` times the identity.
        factors: The factors of a product, from left to right.
        idle: The system qubits on which it is known to be the identity, as a bit mask.
    """

    key: bytes = field(default_factory=new_key)
    adjoint_key: bytes = field(default_factory=new_key)
    terms: tuple[tuple[complex, EncodedMatrix], ...] | None = None
    constant: complex = 0
    factors: tuple[EncodedMatrix, ...] = ()
    idle: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class EncodedMatrix:
    """An oracle, and all that is known of the matrix ``A`` that it encodes.

    This is the one interface between an encoding and the layers above it. They get it from
    ``block_encoding.unwrap``, and hand their results back through ``block_encoding.wrap``. The lazy
    parts are read through ``oracle``, ``spectrum`` and ``centred``, which check the invariants.

    Attributes:
        lazy_oracle: The oracle, whose block is ``A / alpha``.
        alpha: The subnormalisation.
        shape: The rows and columns of ``A``. The rest of the block never mixes with them.
        hermitian: Whether ``A`` is Hermitian, or ``None`` if that is not known.
        lazy_spectrum: Its eigenvalues if ``hermitian`` is true, and otherwise its singular values.
        operator: ``A`` as a classical linear operator.
        errors: How far the oracle's block may lie from what the user means.
        lazy_centred: ``A`` less a multiple of the identity, if that has a smaller ``alpha``.
        surplus_qubits: The system qubits beyond those that ``shape`` needs. A transform keeps all
            of its input's, even where its own shape is smaller.
        width_advice: A sentence on how to save qubits, for a simulation that is too wide.
        expression: How the algebra made it.
        lineage: What it inherits from the encodings that it is built on.
        hermitian_part: Takes a number ``w`` to a direct encoding of the Hermitian part of ``w A``,
            if the construction has one. It is of the matrix as given, with any skew.
        ground_error: For a fit, how far its ground energy lies from the one that the user means.
            Nothing that is built on it inherits this.
        sectors: ``A`` is what the user gave only on the states that lie in all of these.
    """

    lazy_oracle: Lazy[Oracle]
    alpha: float
    shape: tuple[int, int]
    hermitian: bool | None
    lazy_spectrum: Lazy[Spectrum]
    operator: LazyOperator
    errors: ErrorBounds = field(default_factory=ErrorBounds)
    lazy_centred: Lazy[Signal] | None = None
    surplus_qubits: int = 0
    width_advice: str = ""
    expression: Expression = field(default_factory=Expression)
    lineage: Lineage = field(default_factory=Lineage)
    hermitian_part: Callable[[complex], EncodedMatrix] | None = None
    sectors: frozenset[Sector] = frozenset()
    ground_error: float | None = None

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        require(self.surplus_qubits >= 0, "the system holds the matrix")
        square = self.shape[0] == self.shape[1]
        require(square or (self.hermitian is False and not self.lazy_centred), "it is square")

    @property
    def num_system(self) -> int:
        return qubits_for(self.shape) + self.surplus_qubits

    @lazy_property
    def oracle(self) -> Oracle:
        oracle = self.lazy_oracle()
        require(oracle.num_system == self.num_system, "an encoding and its oracle have one width")
        require(not self.hermitian or oracle.has_one_basis, "a Hermitian oracle has one basis")
        return oracle

    @lazy_property
    def spectrum(self) -> Spectrum:
        known = self.lazy_spectrum()
        if known.multiplicities is not None:
            require(known.multiplicities.sum() == min(self.shape), "values keep their multiplicity")
        if not (self.hermitian and known.is_loose):
            return known
        centre, rest = self.centred.centre, self.centred.rest
        if rest is None or rest is self:
            return tighten(known, self.operator, self.shape[0])
        # An offset would only add rounding to Lanczos' method.
        return rest.spectrum.affine(1, centre.real).within(known.low, known.high)

    @property
    def centred(self) -> Signal:
        """The centred form, or else the matrix itself about zero.

        That of a Hermitian matrix has a real centre and a Hermitian rest.
        """
        if (signal := self._centred_form) is None:
            return Signal(0.0, self)
        return signal if signal.rest else Signal(signal.centre, None, self)

    @lazy_property
    def _centred_form(self) -> Signal | None:
        if self.lazy_centred is None:
            return None
        signal = self.lazy_centred()
        if not self.hermitian:
            return signal
        if abs(signal.centre.imag) > max(1e-15 * self.alpha, self.errors.skew):
            return None
        skew = self.errors.skew + 3 * abs(signal.centre.imag)
        return Signal(
            signal.centre.real, signal.rest and signal.rest.as_hermitian().with_skew(skew)
        )

    @property
    def keys(self) -> tuple[bytes, bytes]:
        """The keys of the matrix and of its adjoint."""
        key = self.expression.key
        return key, key if self.hermitian else self.expression.adjoint_key

    @property
    def singular_values(self) -> Spectrum:
        return self.spectrum.moduli() if self.hermitian else self.spectrum

    @property
    def oracle_error(self) -> float:
        """How far the oracle's block may lie from ``A / alpha``. A steep ``f`` magnifies this."""
        return self.errors.rounding + self.errors.skew / self.alpha

    @property
    def errors_of_query(self) -> ErrorBounds:
        """The errors of one whole query, which includes the oracle's outer unitaries."""
        return self.errors.with_rounding(self.oracle.outer_rounding)

    @property
    def total_error(self) -> float:
        """How far ``alpha`` times the block lies from the matrix that the user means."""
        return self.errors_of_query.total(self.alpha)

    def with_approximation(self, distance: float) -> EncodedMatrix:
        """The same encoding, of a matrix that lies this far from the one that the user means."""
        if distance == self.errors.approximation:
            return self
        return replace(self, errors=replace(self.errors, approximation=distance))

    def with_skew(self, skew: float) -> EncodedMatrix:
        """The same encoding, with this bound on what its ignored anti-Hermitian part may cost."""
        return replace(self, errors=replace(self.errors, skew=skew))

    def counting_as(self, queries: int) -> EncodedMatrix:
        """The same encoding, whose use counts as this many queries of the user's oracle."""
        return replace(self, lineage=self.lineage._replace(queries=queries))

    def as_hermitian(self, skew: float = 0.0) -> EncodedMatrix:
        """The same encoding, once its anti-Hermitian part is known to be at most ``skew``."""
        if self.hermitian:
            return self
        encoded = self if self.oracle.has_one_basis else self._with_oracle(self.oracle.folded())
        # The circuit follows singular values, and f(A) eigenvalues; each moves by the skew part.
        return replace(
            encoded,
            hermitian=True,
            lazy_spectrum=Lazy(_eigenvalues, self),
            errors=replace(encoded.errors, skew=self.errors.skew + 3 * skew),
        )

    def narrowed(self) -> EncodedMatrix:
        """The same matrix with no surplus system qubits, which become flags."""
        if not self.surplus_qubits:
            return self
        narrow = self._with_oracle(self.oracle.narrowed(qubits_for(self.shape)))
        return replace(narrow, surplus_qubits=0, lazy_centred=None)

    def _with_oracle(self, folded: Oracle) -> EncodedMatrix:
        """Folding puts the outer unitaries, and so their rounding, into every query."""
        return replace(self, lazy_oracle=Lazy.of(folded), errors=self.errors_of_query)


@dataclass(frozen=True)
class Signal:
    """A matrix as a centre plus a scaled rest: ``A = centre * I + radius * X``.

    ``X`` is the block of the oracle that a sequence queries, and so the variable of its polynomial.

    Attributes:
        centre: The multiple of the identity that is taken out.
        rest: The encoding of ``A - centre * I``, or ``None`` if nothing is left.
        whole: If nothing is left, the encoding of ``A`` itself, whose registers a sequence takes.
    """

    centre: complex
    rest: EncodedMatrix | None
    whole: EncodedMatrix | None = None

    @property
    def radius(self) -> float:
        return self.rest.alpha if self.rest else 0.0

    @property
    def encoded(self) -> EncodedMatrix:
        """The encoding on whose oracle a sequence is built."""
        encoded = self.rest or self.whole
        assert encoded is not None, "EncodedMatrix.centred gives a constant its registers."
        return encoded

    @property
    def span(self) -> Span:
        """The interval that holds the eigenvalues of a Hermitian matrix."""
        return Span(self.centre.real, self.radius)

    @property
    def disc(self) -> Disc:
        """The disc that holds the numerical range of any matrix."""
        return Disc(complex(self.centre), self.radius)

    def narrowed(self) -> Signal:
        """The same signal with no surplus system qubits."""
        rest, whole = (part and part.narrowed() for part in (self.rest, self.whole))
        return Signal(self.centre, rest, whole)


def check_alpha(alpha: float) -> None:
    """Refuse a subnormalisation that has overflowed or underflowed."""
    if not 0 < alpha < float("inf"):
        raise ValueError(
            f"The encoding's alpha would be {alpha}, outside the range of a double. "
            "Rescale the matrix or the function by a constant."
        )


def _eigenvalues(encoded: EncodedMatrix) -> Spectrum:
    return whole_spectrum(encoded.operator, encoded.shape, True) or Spectrum.unknown(encoded.alpha)
