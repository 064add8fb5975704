"""What a polynomial's variable is: the matrix as it is encoded, or less a centre."""

from dataclasses import replace

from .._errors import phrase
from ..encoding.algebra import zero
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.hermiticity import with_hermiticity


def own_signal(encoded: EncodedMatrix) -> Signal:
    """The encoding's own oracle, of ``A / alpha``."""
    return Signal(0.0, encoded)


def real_signals(encoded: EncodedMatrix) -> list[Signal]:
    """List the signals for a polynomial on an interval: the centred one, and then its own.

    The centred one has the shorter range, and its own preserves the parity of ``f``. Singular
    values cannot be centred.
    """
    own = own_signal(encoded)
    if not encoded.hermitian or encoded.centred.rest is encoded:
        return [own]
    centred, skew = encoded.centred, encoded.errors.skew
    if skew > centred.radius:
        # Only error is left. A constant serves if f is flat that near the centre.
        centred = Signal(centred.centre, _only_skew(encoded.shape, skew + centred.radius))
    return [centred] if centred.rest is None or centred.span == own.span else [centred, own]


def disc_signal(encoded: EncodedMatrix) -> Signal:
    """The signal for a polynomial on a disc. Centring does not shrink the matrix's skew."""
    centred, skew = encoded.centred, encoded.errors.skew
    if centred.rest is None and skew:
        centred = Signal(centred.centre, _only_skew(encoded.shape, skew))
    elif centred.rest is not None and centred.rest.errors.skew < skew:
        centred = Signal(centred.centre, centred.rest.with_skew(skew))
    return centred.narrowed()


def _only_skew(shape: tuple[int, int], radius: float) -> EncodedMatrix:
    """A rest of which only a bound is known: the zero matrix, whose whole ``alpha`` is error."""
    return replace(zero(shape), alpha=radius, lazy_centred=None).with_skew(radius)


def require_square(encoded: EncodedMatrix) -> EncodedMatrix:
    """Return the matrix, or refuse it if it has no eigenvalues."""
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(f"The matrix is not square: its shape is {encoded.shape}. {_use_qsvt()}.")
    return encoded


def require_hermitian(encoded: EncodedMatrix, instead: str = "") -> EncodedMatrix:
    """Return the matrix fit for an eigenvalue transform, or refuse it if it is not Hermitian.

    ``instead`` names the call that serves such a matrix, if that is not :func:`funm`.
    """
    encoded = with_hermiticity(require_square(encoded))
    if not encoded.hermitian:
        instead = instead or phrase(
            "For f(A), call funm(A, f), or expm(A, time) for an exponential.",
            "For an exponential, use the command expm.",
        )
        raise ValueError(
            f"The matrix is not Hermitian, beyond rounding. {instead} {_use_qsvt()}, or pass its "
            "Hermitian part."
        )
    return encoded


def _use_qsvt() -> str:
    qsvt = phrase("qsvt()", "circuit --singular-values")
    return f"Use {qsvt} to transform its singular values"
