"""The oracles through which a matrix can be queried: centred, or as it is."""

from typing import NamedTuple

from ..encoding.block_encoding import Operand, inside
from ..encoding.encoded import Encoded
from ..encoding.hermiticity import as_hermitian, examined
from ..polynomials.intervals import Span


class View(NamedTuple):
    """An oracle whose eigenvalue ``t`` stands for ``span.at(t)``. A constant has radius zero."""

    encoded: Encoded
    span: Span


def plain_view(encoded: Encoded) -> View:
    """The encoding's own oracle."""
    return View(encoded, Span(0.0, encoded.alpha))


def views(encoded: Encoded) -> list[View]:
    """The centred oracle of a Hermitian matrix, if it has one; then its own, which keeps parity."""
    if not encoded.hermitian or encoded.centred is None:
        return [plain_view(encoded)]
    centre, rest = encoded.centred()
    if abs(centre.imag) > 1e-15 * encoded.alpha:
        return [plain_view(encoded)]
    if rest is None:
        return [View(encoded, Span(centre.real, 0.0))]
    centred = View(as_hermitian(rest), Span(centre.real, rest.alpha))
    return [centred] if centred.span == plain_view(encoded).span else [centred, plain_view(encoded)]


def hermitian_encoding(A: Operand) -> Encoded:
    """The encoding of a matrix whose eigenvalues can be transformed."""
    encoded = inside(A)
    if encoded.shape[0] != encoded.shape[1]:
        problem = f"not square: its shape is {encoded.shape}"
    elif (encoded := examined(encoded)).hermitian:
        return encoded
    else:
        problem = "not Hermitian, beyond rounding"
    raise ValueError(
        f"The matrix is {problem}. Use qsvt() to transform its singular values, or pass its "
        "Hermitian part."
    )
