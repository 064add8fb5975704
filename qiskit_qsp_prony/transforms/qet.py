"""``qet`` and ``qsvt``: any function of the eigenvalues or of the singular values."""

from contextlib import suppress
from functools import partial

import numpy as np

from .._checks import DEFAULT_TOL, choice, tolerance_or_degree
from .._errors import ConvergenceError, a_domain
from ..block_encoding import Operand, unwrap
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.spectrum import Spectrum
from ..polynomials import chebyshev, intervals
from ..polynomials.intervals import Domain
from ..polynomials.user_functions import Function, call, call_finite, rounding_noise
from ..synthesis.lcu import LCU
from ..synthesis.signal_sequence import SequenceBuilder
from ..synthesis.two_signals import GQSP
from .budget import CompiledFit, with_added_error
from .claims import count_outside, count_skew, reject_claim, split_by
from .result import Transformed, draft_of, finish
from .selection import KnownValues
from .signal import real_signals, require_hermitian
from .target import EVERYWHERE, Target, fit_target

METHODS = {"lcu": LCU, "gqsp": GQSP}
PARITIES = ("even", "odd")
_MIXED = (
    'f has mixed parity, and singular values need one. Pass parity="odd" or "even", or use qet() '
    "for a Hermitian matrix."
)


def qet(
    A: Operand,
    f: Function,
    *,
    tol: float = DEFAULT_TOL,
    degree: int | None = None,
    domain: Domain | None = None,
    method: str = "lcu",
) -> Transformed:
    """Block-encode ``f(A)`` for a Hermitian ``A``, by quantum eigenvalue transformation.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`.
        f: A real or complex function, or a ``numpy.polynomial`` object, in the units of ``A``.
        tol: The spectral-norm error allowed, relative to the largest ``|f|`` between the ends of
            the spectrum, within ``domain``. Where the ends are not known, the encoding's range
            stands in for them.
        degree: In place of ``tol``, the highest degree, and so the most queries. The polynomial is
            close to the best of that degree, and the result's ``error`` says how close it is to
            ``f``.
        domain: ``(low, high)``, or a list of such intervals, that holds the spectrum. ``f`` is
            called and matched only there, so it may be singular or jump elsewhere.
        method: ``"lcu"`` is the paper's circuit, whose ``alpha`` adds up the peaks of the even,
            odd, real and imaginary parts of ``f``. ``"gqsp"`` makes two more queries, and its
            ``alpha`` is the peak of ``f`` itself.

    Raises:
        ValueError: ``A`` is not Hermitian, ``f`` is singular or jumps, or a limit is passed.
        ConvergenceError: ``tol`` is out of reach.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.qet(A, np.exp).to_matrix(), np.diag(np.exp([1, 2])))
        True
    """
    tol, degree = tolerance_or_degree(tol, degree)
    pairs = EVERYWHERE if domain is None else intervals.parse(domain)
    builder = METHODS[choice(method, "method", METHODS)]
    return finish(
        draft_of(fit_eigenvalues(require_hermitian(unwrap(A)), f, tol, pairs, builder, degree))
    )


def fit_eigenvalues(
    encoded: EncodedMatrix,
    f: Function,
    tol: float,
    domain: np.ndarray = EVERYWHERE,
    builder: SequenceBuilder = LCU,
    degree: int | None = None,
    oracle: Signal | None = None,
) -> CompiledFit:
    """Fit ``f`` for a Hermitian matrix, on the best of its oracles or on the given one."""
    spectrum = encoded.spectrum
    return _checked_fit(
        encoded, f, tol, domain, spectrum, spectrum.ends, None, builder, degree, oracle
    )


def qsvt(
    A: Operand,
    f: Function,
    *,
    tol: float = DEFAULT_TOL,
    degree: int | None = None,
    domain: Domain | None = None,
    parity: str | None = None,
) -> Transformed:
    """Transform the singular values of any ``A = W Σ V†``, square or not.

    An odd ``f`` gives ``W f(Σ) V†``, and an even one ``V f(Σ) V†``.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`.
        f: An even or odd function, in the units of ``A``.
        tol, degree: As for :func:`qet`.
        domain: Intervals that hold the singular values. ``f`` then needs no parity of its own: it
            counts as odd unless it is even.
        parity: ``"even"`` or ``"odd"``, to continue ``f`` from ``x >= 0`` in that way.

    Raises:
        ValueError: ``f`` has mixed parity, is singular or jumps, or a limit is passed.
        ConvergenceError: ``tol`` is out of reach.

    Example:
        >>> np.allclose(qsp.qsvt([[3, 4]], lambda x: x**3).to_matrix(), [[75, 100]])
        True
    """
    tol, degree = tolerance_or_degree(tol, degree)
    encoded = unwrap(A)
    pairs = EVERYWHERE
    if domain is not None:
        pairs = intervals.intersect(intervals.parse(domain), np.array([[0, np.inf]]))
        if not len(pairs):
            raise ValueError("domain is negative throughout, but singular values never are.")
        parity = parity or _guess_parity(f, np.minimum(pairs, encoded.alpha))
        pairs = _with_mirror(pairs)
    if parity is None:
        order = _own_parity(f, encoded.alpha, tol)
    else:
        order = PARITIES.index(choice(parity, "parity", PARITIES))
        f = partial(_continued, f, order)
    spectrum = encoded.singular_values
    if order == 0:  # The null space of a wide matrix gets f(0).
        spectrum = spectrum.including(0, encoded.shape[1] - encoded.shape[0])
    support = _with_mirror(spectrum.ends)
    if encoded.hermitian:  # This transforms its eigenvalues too, so it may be centred.
        spectrum = encoded.spectrum
        support = intervals.intersect(support, spectrum.ends)
    compiled = _checked_fit(
        encoded,
        f,
        tol,
        pairs,
        spectrum,
        support,
        None if encoded.hermitian else order,
        degree=degree,
    )
    if not encoded.hermitian and compiled.fit.coef[1 - order :: 2].any():
        raise ValueError(_MIXED)
    return finish(draft_of(compiled, PARITIES[order]))


def _with_mirror(pairs: np.ndarray) -> np.ndarray:
    return intervals.merge(np.concatenate([intervals.mirror(pairs), pairs]))


def _own_parity(f: Function, alpha: float, tol: float) -> int:
    x = alpha * chebyshev.nodes(4096)
    values = call_finite(f, x)
    even, odd = (np.abs(values + sign * values[::-1]).max() / 2 for sign in (1, -1))
    if min(even, odd) > tol * max(even, odd) / 64 + 4 * rounding_noise(x, values):
        raise ValueError(_MIXED)
    return int(odd > even)


def _guess_parity(f: Function, domain: np.ndarray) -> str:
    x = np.linspace(domain[:, 0], domain[:, 1], 258)[1:-1].ravel()
    with suppress(ValueError), np.errstate(invalid="ignore"):
        values = call(f, x)
        if np.nanmax(np.abs(values), initial=0) and np.allclose(call(f, -x), values, 1e-12, 0):
            return "even"
    return "odd"


def _continued(f: Function, parity: int, x: np.ndarray) -> np.ndarray:
    x = np.asarray(x)
    return call(f, np.abs(x).ravel()).reshape(x.shape) * np.sign(x) ** parity


def _checked_fit(
    encoded: EncodedMatrix,
    f: Function,
    tol: float,
    domain: np.ndarray,
    spectrum: Spectrum,
    support: np.ndarray,
    parity: int | None = None,
    builder: SequenceBuilder = LCU,
    degree: int | None = None,
    oracle: Signal | None = None,
) -> CompiledFit:
    """Check ``domain`` against the spectrum, fit ``f``, and check the fit at the known values."""
    alpha = encoded.alpha
    reach = intervals.intersect(domain, np.array([[-alpha, alpha]]) * (1 + 1e-13))
    if not len(reach) and not spectrum.strict:
        raise ValueError(
            f"domain lies outside [{-alpha:.6g}, {alpha:.6g}], which holds the spectrum. "
            "Give it in the units of A."
        )
    within, outside = split_by(domain, spectrum, alpha)
    support = intervals.merge(np.r_[intervals.intersect(domain, support), np.c_[within, within]])
    known_values = KnownValues(within, call(f, within) if len(within) else within)
    target = Target(
        f, domain, support if len(support) else reach, spectrum, known_values, parity, degree
    )
    compiled = fit_target(
        target, real_signals(encoded) if oracle is None else [oracle], tol, builder
    )
    tol = tol if degree is None else compiled.error
    # Samples can step over a narrow feature, but the known eigenvalues cannot.
    misses = known_values.misses(compiled.signal, compiled.fit)
    if misses.max() > tol:
        message = (
            f"f has a feature at x = {within[misses.argmax()]:.6g}, in the spectrum, that is too "
            f"narrow for its samples to show. Widen it, or give {a_domain()} around it."
        )
        if spectrum.strict:
            raise ConvergenceError(message)
        reject_claim(spectrum, message)
        compiled = with_added_error(compiled, float(misses.max()))
    elif misses.max() > compiled.error:
        error = min(tol, float(misses.max()) + compiled.rounding)
        compiled = with_added_error(compiled, error - compiled.error)
    if encoded.errors.skew and len(compiled.fit.coef) == 1:
        compiled = count_skew(compiled, f, domain, within, encoded.errors.skew, tol)
    return count_outside(compiled, f, outside, domain, spectrum)
