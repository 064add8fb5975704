"""``qet`` and ``qsvt``: any function of the eigenvalues or of the singular values."""

from contextlib import suppress
from functools import partial

import numpy as np

from .._checks import choice, shown, tolerance
from .._errors import ConvergenceError
from .._limits import MAX_CIRCUIT_DEGREE
from ..encoding.block_encoding import Operand, inside
from ..encoding.encoded import Encoded
from ..polynomials import intervals
from ..polynomials.approximation import approximate_on
from ..polynomials.fitting import fit_on
from ..polynomials.functions import Function, call
from ..polynomials.intervals import Domain
from .pipeline import Design, build, design, hermitian_encoding
from .transformed import Transformed

PARITIES = ("even", "odd")

# How far, relative to alpha, rounding may put the spectrum outside the domain.
_EDGE = 1e-13


def qet(
    A: Operand, f: Function, *, tol: float = 1e-10, domain: Domain | None = None
) -> Transformed:
    """Block-encode ``f(A)`` for a Hermitian ``A``, by quantum eigenvalue transformation.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`.
        f: A real or complex function, or a ``numpy.polynomial`` object, in the units of ``A``.
        tol: The spectral-norm error allowed, relative to the largest ``|f|`` on the range that is
            approximated: ``[-alpha, alpha]`` of the encoding of ``A``, or its part in ``domain``.
        domain: ``(low, high)``, or a list of such intervals, that holds the spectrum. ``f`` is
            called and matched only there, so it may be singular or jump elsewhere.

    Raises:
        ValueError: ``A`` is not Hermitian, ``f`` is singular or jumps, or a limit is passed.
        ConvergenceError: ``tol`` is out of reach.
    """
    tol = tolerance(tol)
    encoding = hermitian_encoding(A)
    return transform_eigenvalues(
        encoding, f, tol, None if domain is None else intervals.parse(domain)
    )


def transform_eigenvalues(
    encoding: Encoded, f: Function, tol: float, domain: np.ndarray | None = None
) -> Transformed:
    """:func:`qet`, once its arguments are checked."""
    return build(encoding, _design(encoding, f, tol, domain, encoding.spectrum))


def qsvt(
    A: Operand,
    f: Function,
    *,
    tol: float = 1e-10,
    domain: Domain | None = None,
    parity: str | None = None,
) -> Transformed:
    """Transform the singular values of any ``A = W Σ V†``, square or not.

    An odd ``f`` gives ``W f(Σ) V†``, and an even one ``V f(Σ) V†``.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`.
        f: An even or odd function, in the units of ``A``.
        tol: As for :func:`qet`.
        domain: Intervals that hold the singular values. ``f`` then needs no parity of its own: it
            counts as odd unless it is even.
        parity: ``"even"`` or ``"odd"``, to continue ``f`` from ``x >= 0`` in that way.
    """
    tol = tolerance(tol)
    encoding = inside(A)
    spectrum = encoding.spectrum
    spectrum = None if spectrum is None else np.abs(spectrum)
    pairs = None
    if domain is not None:
        pairs = intervals.intersect(intervals.parse(domain), np.array([[0, np.inf]]))
        if not len(pairs):
            raise ValueError("domain is negative throughout, but singular values never are.")
        parity = parity or _guess_parity(f, np.minimum(pairs, encoding.alpha))
        pairs = intervals.merge(np.concatenate([intervals.mirror(pairs), pairs]))
    order = None
    if parity is not None:
        order = PARITIES.index(choice(parity, "parity", PARITIES))
        f = partial(_continued, f, order)
    if spectrum is not None and order == 0:  # The null space of a wide matrix gets f(0).
        spectrum = np.pad(spectrum, (0, encoding.shape[1] - len(spectrum)))
    plan = _design(encoding, f, tol, pairs, spectrum, order)
    if len({part.phases.degree % 2 for part in plan.parts}) > 1:
        raise ValueError(
            'f has mixed parity, and singular values need one. Pass parity="odd" or "even", or '
            "use qet() for a Hermitian matrix."
        )
    return build(encoding, plan, parity or PARITIES[plan.degree % 2])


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


def _design(
    encoding: Encoded,
    f: Function,
    tol: float,
    domain: np.ndarray | None,
    spectrum: np.ndarray | None,
    parity: int | None = None,
) -> Design:
    radius = encoding.alpha
    if domain is not None:
        if spectrum is not None:
            spectrum = _inside(domain, spectrum, radius)
        domain = _clipped(domain, radius)
    if domain is None or np.array_equal(domain, [[-radius, radius]]):
        plan = design(
            encoding, partial(approximate_on, f, radius, max_degree=MAX_CIRCUIT_DEGREE), tol
        )
    else:
        plan = design(encoding, partial(fit_on, f, radius, domain, parity=parity), tol)
    if spectrum is not None:
        # Samples can step over a narrow feature, but the known eigenvalues cannot.
        values = call(f, spectrum)
        missed = plan.misses(np.clip(spectrum / radius, -1, 1), values, tol)
        if missed.any():
            raise ConvergenceError(
                f"f has a feature at x = {spectrum[missed.argmax()]:.6g}, in the spectrum, that is "
                "too narrow for its samples to show. Widen it, or give a domain= around it."
            )
    return plan


def _inside(domain: np.ndarray, spectrum: np.ndarray, radius: float) -> np.ndarray:
    """The spectrum, moved into the domain if it is outside by no more than rounding."""
    closest = intervals.nearest(domain, spectrum)
    distance = np.abs(closest - spectrum)
    if distance.max() > _EDGE * radius:
        raise ValueError(
            f"The spectrum has a value at {spectrum[distance.argmax()]:.12g}, outside domain. "
            f"Widen domain: the spectrum spans [{shown(spectrum.min(), up=False)}, "
            f"{shown(spectrum.max(), up=True)}]."
        )
    return closest


def _clipped(domain: np.ndarray, radius: float) -> np.ndarray:
    """The part of the domain that the encoding can reach."""
    reach = radius * (1 + _EDGE)
    part = intervals.intersect(domain, np.array([[-reach, reach]]))
    if not len(part):
        raise ValueError(
            f"domain lies outside [{-radius:.6g}, {radius:.6g}], which holds the spectrum. "
            "Give it in the units of A."
        )
    return np.clip(part, -radius, radius)
