"""The oracles through which a matrix can be queried: centred on its spectrum, or as given."""

from typing import NamedTuple

from ..encoding.block_encoding import Operand, unwrap
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.hermiticity import as_hermitian, with_hermiticity
from ..polynomials.intervals import Span


class ScaledOracle(NamedTuple):
    """An oracle of ``(A - span.centre) / span.radius``. A multiple of the identity has radius 0."""

    encoded: EncodedMatrix
    span: Span


def uncentred(encoded: EncodedMatrix) -> ScaledOracle:
    """The encoding's own oracle, of ``A / alpha``."""
    return ScaledOracle(encoded, Span(0.0, encoded.alpha))


def scaled_oracles(encoded: EncodedMatrix) -> list[ScaledOracle]:
    """List the oracles of a matrix: the centred one if there is one, and then its own.

    Its own preserves the parity of ``f``.
    """
    if not encoded.hermitian or encoded.centred is None:
        return [uncentred(encoded)]
    centre, rest = encoded.centred()
    if abs(centre.imag) > 1e-15 * encoded.alpha:
        return [uncentred(encoded)]
    if rest is None:
        return [ScaledOracle(encoded, Span(centre.real, 0.0))]
    centred = ScaledOracle(as_hermitian(rest), Span(centre.real, rest.alpha))
    return [centred] if centred.span == uncentred(encoded).span else [centred, uncentred(encoded)]


def hermitian_encoding(A: Operand) -> EncodedMatrix:
    """Encode a matrix for an eigenvalue transform, or refuse it if it is not Hermitian."""
    encoded = unwrap(A)
    if encoded.shape[0] != encoded.shape[1]:
        problem = f"not square: its shape is {encoded.shape}"
    elif (encoded := with_hermiticity(encoded)).hermitian:
        return encoded
    else:
        problem = "not Hermitian, beyond rounding"
    raise ValueError(
        f"The matrix is {problem}. Use qsvt() to transform its singular values, or pass its "
        "Hermitian part."
    )
