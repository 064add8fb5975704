"""The oracles through which a matrix can be queried: centred on its spectrum, or as given."""

from dataclasses import replace
from typing import NamedTuple

from .._errors import phrase
from ..block_encoding import Operand, unwrap
from ..encoding.algebra import zero
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.hermiticity import with_hermiticity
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
    plain = uncentred(encoded)
    if not encoded.hermitian or encoded.centred is None:
        return [plain]
    centre, rest = encoded.centred
    if encoded.skew_error > (rest.alpha if rest else 0):
        # Only error is left. A constant serves if f is flat that near the centre.
        radius = encoded.skew_error + (rest.alpha if rest else 0)
        rest = replace(zero(encoded.shape), alpha=radius, skew_error=radius, lazy_centred=None)
    if rest is None:
        return [ScaledOracle(encoded, Span(centre.real, 0.0))]
    centred = ScaledOracle(rest, Span(centre.real, rest.alpha))
    return [centred] if centred.span == plain.span else [centred, plain]


def hermitian_encoding(A: Operand, instead: str = "") -> EncodedMatrix:
    """Encode a matrix for an eigenvalue transform, or refuse it if it is not Hermitian.

    ``instead`` names the call that serves such a matrix, if that is not :func:`funm`.
    """
    encoded = unwrap(A)
    qsvt = phrase("qsvt()", "circuit --singular-values")
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(
            f"The matrix is not square: its shape is {encoded.shape}. Use {qsvt} to transform its "
            "singular values."
        )
    if not (encoded := with_hermiticity(encoded)).hermitian:
        instead = instead or phrase(
            "For f(A), call funm(A, f), or expm(A, time) for an exponential.",
            "For an exponential, use the command expm.",
        )
        raise ValueError(
            f"The matrix is not Hermitian, beyond rounding. {instead} Use {qsvt} to transform its "
            "singular values, or pass its Hermitian part."
        )
    return encoded
