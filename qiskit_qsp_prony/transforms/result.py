"""The block encoding that a transform returns, and the one function that builds it.

Inside the package a result is a :class:`Draft`, whose account of its error may still be revised.
A public call ends with :func:`finish`, and nothing in the package changes the result after that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from qiskit.circuit import QuantumCircuit

from .._errors import warn
from .._lazy import Lazy
from ..block_encoding import BlockEncoding, wrap
from ..encoding.arrays import qubits_for
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.error_bounds import ErrorBounds
from ..encoding.expressions import Lineage
from ..encoding.operators import LazyOperator
from ..encoding.oracle import Oracle, control_box, core_box
from ..encoding.spectrum import Spectrum, singular_values
from ..factorization.gqsp_phases import GQSPPhases
from ..factorization.phase_factors import PhaseFactors
from ..gates.box import Body, extend
from ..polynomials import chebyshev
from ..polynomials.supnorm import range_between
from ..synthesis.control import control_sequence
from ..synthesis.lcu import split
from .budget import CompiledFit
from .prediction import STEP_WORK, ChebyshevOperator


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Transformed(BlockEncoding):
    """A :class:`BlockEncoding` of ``f(A)``, with how it was made. It can be transformed again.

    Attributes:
        polynomial: What stands in for ``f``, in the units of ``A``. Where :func:`expm` combines
            Hamiltonian simulations, it is the polynomial of the one evolution that serves them all.
        num_queries: The queries of the oracle or its inverse.
        error: A bound on the spectral-norm error relative to ``scale``. It is at most ``tol``,
            unless a warning said otherwise. It counts from the input as that is encoded, and
            :attr:`~BlockEncoding.total_error` adds what the input's own error may do.
        scale: The largest ``|f|`` between the spectrum's ends, or on the range that stood in for
            them.
        kind: ``"eigenvalues"`` for ``f(A)``. With ``A = W Σ V†``, ``"odd"`` is ``W f(Σ) V†``,
            ``"even"`` is ``V f(Σ) V†``, and ``"inverse"`` is ``V f(Σ) W†``. ``"unitary"`` is ``f``
            of the complex eigenvalues of a unitary.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.qet(A, np.exp, tol=1e-6).error <= 1e-6
        True
    """

    polynomial: Chebyshev | Polynomial
    num_queries: int
    error: float
    scale: float
    kind: str
    _phases: Lazy[tuple[PhaseFactors, ...] | tuple[GQSPPhases]]

    def __init__(self) -> None:
        raise TypeError("Only transforms make this class. To wrap a circuit, use BlockEncoding.")

    @property
    def phases(self) -> tuple[PhaseFactors, ...] | tuple[GQSPPhases]:
        """The phases of each nonzero part of ``polynomial``: even or odd, real or imaginary.

        A common phase is taken out first, if that saves parts. A circuit on two signal qubits is
        not made of them, so there they are found on first use. A polynomial on the circle or on
        a disc, from :func:`gqsp` or :func:`funm`, has its one :class:`GQSPPhases` instead.

        Example:
            >>> len(qsp.qet(np.diag([-1.0, 1.0]), np.exp).phases)  # One even part, and one odd.
            2
        """
        return self._phases()

    def _facts(self) -> dict[str, str]:
        length = {"degree": str(self.polynomial.degree()), "queries": str(self.num_queries)}
        return length | super()._facts() | {"error": f"{self.error:.1e}"}


@dataclass(frozen=True, kw_only=True)
class Draft:
    """All that makes a :class:`Transformed`, whose attributes have the same names.

    Attributes:
        encoded: The encoding of the function of the matrix.
        circuit: Its circuit, if that is to show more than one query of ``encoded`` does.
        inherited: What the function makes of its input's own error, from ``sensitivity.py``.
    """

    encoded: EncodedMatrix
    circuit: QuantumCircuit | None = None
    polynomial: Chebyshev | Polynomial
    phases: Lazy[tuple[PhaseFactors, ...] | tuple[GQSPPhases]]
    num_queries: int
    error: float
    scale: float
    kind: str = "eigenvalues"
    inherited: float = 0.0

    @property
    def absolute_error(self) -> float:
        """The bound on the spectral-norm error, in the units of the function."""
        return self.error * self.scale


def finish(draft: Draft) -> Transformed:
    """Make the public result, whose encoding takes the draft's error along."""
    if math.isinf(draft.inherited):
        warn(
            "The input's own error may reach a point where the function is singular, so the "
            "result may be all error, and its total_error is infinite. Build the input with a "
            "tighter tol."
        )
    encoded = draft.encoded.with_approximation(0.0)
    beyond_rounding = max(0.0, draft.absolute_error - encoded.total_error)
    return wrap(
        Transformed,
        encoded.with_approximation(beyond_rounding + draft.inherited),
        draft.circuit,
        polynomial=draft.polynomial,
        _phases=draft.phases,
        num_queries=draft.num_queries,
        error=draft.error,
        scale=draft.scale,
        kind=draft.kind,
    )


def draft_of(compiled: CompiledFit, kind: str = "eigenvalues", *, phase: float = 0.0) -> Draft:
    """Make the circuit of a polynomial on an interval.

    Args:
        compiled: The signal, the polynomial and its angles.
        kind: As in :class:`Transformed`.
        phase: A global phase on the result.
    """
    inner, (centre, radius) = compiled.signal.encoded, compiled.signal.span
    oracle = inner.oracle.adjoint() if kind == "inverse" and not inner.hermitian else inner.oracle
    circuit, flags = compiled.sequence.circuit(oracle)
    circuit.global_phase += phase
    coef = compiled.fit.coef * np.exp(1j * phase) if phase else compiled.fit.coef
    alpha, (rows, columns) = compiled.sequence.alpha, inner.shape
    hermitian = False if np.iscomplexobj(coef) else kind == "even" or inner.hermitian
    shape = {"even": (columns, columns), "inverse": (columns, rows)}.get(kind, (rows, columns))
    encoded = encode_sequence(
        inner,
        as_oracle(circuit, oracle, flags),
        num_queries=compiled.sequence.num_queries,
        alpha=alpha,
        operator=LazyOperator(
            Lazy(ChebyshevOperator, shape, inner, compiled.sequence, circuit, kind),
            len(coef) * (inner.operator.work + STEP_WORK),
        ),
        rounding=compiled.rounding * compiled.fit.scale / alpha,
        shape=shape,
        hermitian=hermitian,
        spectrum=Lazy(_spectrum, inner, coef, kind, bool(hermitian), alpha),
    )
    # NumPy needs a domain whose ends differ, even for a constant.
    radius = max(radius, 2 * np.spacing(abs(centre))) if radius else max(1.0, abs(centre))
    return Draft(
        encoded=encoded,
        circuit=circuit,
        polynomial=Chebyshev(coef, [centre - radius, centre + radius]),
        phases=Lazy(_phases, compiled.sequence.phases, compiled.fit.coef),
        num_queries=compiled.sequence.num_queries,
        error=compiled.error,
        scale=compiled.fit.scale,
        kind=kind,
        inherited=compiled.inherited,
    )


def encode_sequence(
    inner: EncodedMatrix,
    gates: Lazy[Oracle],
    *,
    num_queries: int,
    alpha: float,
    operator: LazyOperator,
    rounding: float,
    shape: tuple[int, int] | None = None,
    hermitian: bool | None = None,
    spectrum: Lazy[Spectrum] | None = None,
) -> EncodedMatrix:
    """The encoding of a circuit that queries ``inner``, with all that it inherits from that.

    By default it has the same shape, and nothing is known of its spectrum.
    """
    shape = shape or inner.shape
    return EncodedMatrix(
        lazy_oracle=gates,
        alpha=alpha,
        shape=shape,
        hermitian=hermitian,
        lazy_spectrum=spectrum or Lazy(singular_values, operator, shape, alpha),
        operator=operator,
        errors=ErrorBounds(rounding),
        surplus_qubits=inner.num_system - qubits_for(shape),
        width_advice=inner.width_advice,
        sectors=inner.sectors,
        lineage=Lineage.above([inner.lineage], uses=num_queries),
    )


def as_oracle(circuit: QuantumCircuit, inner: Oracle, flags: tuple[int, ...]) -> Lazy[Oracle]:
    """Wrap a circuit that queries ``inner`` as an oracle, so that it can be transformed again."""
    return Lazy(_as_oracle, extend(circuit.copy_empty_like(), circuit), inner, flags)


def _phases(known: tuple[PhaseFactors, ...] | None, coef: np.ndarray) -> tuple[PhaseFactors, ...]:
    return known or tuple(part.phases for part in split(coef).parts)


def _as_oracle(circuit: QuantumCircuit, inner: Oracle, flags: tuple[int, ...]) -> Oracle:
    core = core_box(circuit)
    return Oracle(
        inner.num_system,
        core,
        control_box(core, Body(partial(control_sequence, circuit, inner))),
        flags,
        inner.work,
    )


def _spectrum(
    inner: EncodedMatrix, coef: np.ndarray, kind: str, hermitian: bool, alpha: float
) -> Spectrum:
    """The image of the inner spectrum, for choosing the range of an outer transform."""
    known = inner.spectrum
    if kind == "even":
        known = known.including(0, inner.shape[1] - inner.shape[0])
    # The spectrum may have gaps, so only its ends are likely to be mapped to eigenvalues.
    values = known.values if known.complete else np.array(known.estimate or known.ends[0])
    image = chebyshev.evaluate(coef, np.clip(values / inner.alpha, -1, 1))
    image = image.real if hermitian else np.abs(image)
    if known.multiplicities is not None:
        return Spectrum.of(image, known.multiplicities)
    low, high = 0.0, alpha
    if hermitian:
        low, high = range_between(coef, *np.clip(known.ends[0] / inner.alpha, -1, 1))
    estimate = float(image.min()), float(image.max())
    return Spectrum(max(low, -alpha), min(high, alpha), estimate=estimate)
