"""``qet`` and ``qsvt``: any function of the eigenvalues or of the singular values."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._checks import DEFAULT_TOL, choice, tolerance_or_degree
from ..block_encoding import Operand, unwrap
from ..polynomials import intervals
from ..polynomials.chebyshev import PARITIES
from ..polynomials.intervals import Domain
from ..polynomials.user_functions import Function
from ..synthesis.lcu import LCU
from ..synthesis.two_signals import GQSP
from .parity import MIXED_PARITY, continued, guess_parity, own_parity
from .result import Transformed, draft_of, finish
from .signal import real_signals, require_hermitian
from .strategies import fit_target
from .target import EVERYWHERE, on_eigenvalues, on_singular_values

METHODS = {"lcu": LCU, "gqsp": GQSP}


def qet(
    A: Operand,
    f: Function,
    *,
    tol: float | None = DEFAULT_TOL,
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
        degree: In place of ``tol``, the highest degree, and so the most queries. For a real ``f``
            the polynomial is the best of that degree that stays within twice the largest ``|f|``,
            or else close to it. The result's ``error`` says how close it is to ``f``.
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
    encoded = require_hermitian(unwrap(A))
    target = on_eigenvalues(encoded, f, pairs, degree)
    compiled = fit_target(target, real_signals(encoded), tol, builder)
    return finish(draft_of(compiled))


def qsvt(
    A: Operand,
    f: Function,
    *,
    tol: float | None = DEFAULT_TOL,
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
    encoded, pairs = unwrap(A), EVERYWHERE
    if domain is not None:
        positive = intervals.intersect(intervals.parse(domain), np.array([[0, np.inf]]))
        if not len(positive):
            raise ValueError("domain is negative throughout, but singular values never are.")
        parity = parity or guess_parity(f, np.minimum(positive, encoded.alpha))
        pairs = intervals.with_mirror(positive)
    if parity is None:
        order = own_parity(f, encoded.alpha, tol)
    else:
        order = PARITIES.index(choice(parity, "parity", PARITIES))
        f = partial(continued, f, order)
    target = on_singular_values(encoded, f, pairs, degree, order)
    compiled = fit_target(target, real_signals(encoded), tol)
    if not encoded.hermitian and compiled.fit.coef[1 - order :: 2].any():
        raise ValueError(MIXED_PARITY)
    return finish(draft_of(compiled, PARITIES[order]))
