"""From a design to its circuit, as an encoding that can be transformed in its turn."""

from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.circuit import QuantumCircuit

from .._lazy import Lazy
from ..encoding.block_encoding import wrap
from ..encoding.encoded import Encoded
from ..factorization.phase_factors import PhaseFactors
from ..gates.box import Body, extend
from ..matrices.operators import Action
from ..matrices.spectrum import Spectrum
from ..oracles.oracle import Oracle, control_box, core_box
from ..polynomials import chebyshev
from ..synthesis.control import control_sequence
from ..synthesis.lcu import split
from .budget import Design
from .series_map import SeriesMap
from .transformed import Transformed


def build(plan: Design, kind: str = "eigenvalues", *, phase: float = 0.0) -> Transformed:
    """The circuit of ``plan``.

    Args:
        plan: The view, the polynomial and its phases.
        kind: As in :class:`Transformed`.
        phase: A global phase on the result.
    """
    inner, span = plan.view
    oracle = inner.oracle.adjoint() if kind == "inverse" and not inner.hermitian else inner.oracle
    circuit, flags = plan.program.circuit(oracle)
    circuit.global_phase += phase
    coef = plan.fit.coef * np.exp(1j * phase) if phase else plan.fit.coef
    alpha, (rows, columns) = plan.program.alpha, inner.shape
    hermitian = False if np.iscomplexobj(coef) else kind == "even" or inner.hermitian
    shape = {"even": (columns, columns), "inverse": (columns, rows)}.get(kind, (rows, columns))
    encoded = Encoded(
        as_oracle(circuit, oracle, flags),
        alpha,
        shape,
        hermitian,
        Lazy(_spectrum, inner, coef, kind, bool(hermitian), alpha),
        Action(
            Lazy(SeriesMap, shape, inner, plan.program, circuit, kind),
            len(coef) * (inner.action.work + 3000),
        ),
        defect=plan.rounding * plan.fit.scale / alpha,
        narrower=inner.narrower,
    )
    centre = span.centre
    radius = max(span.radius, 2 * np.spacing(abs(centre))) if span.radius else max(1.0, abs(centre))
    return wrap(
        Transformed,
        encoded,
        circuit,
        polynomial=Chebyshev(coef, [centre - radius, centre + radius]),
        _phases=Lazy(_phases, plan.program.phases, plan.fit.coef),
        num_queries=plan.program.calls,
        error=plan.error,
        scale=plan.fit.scale,
        kind=kind,
    )


def _phases(known: tuple[PhaseFactors, ...] | None, coef: np.ndarray) -> tuple[PhaseFactors, ...]:
    return known or split(coef).phases


def as_oracle(circuit: QuantumCircuit, inner: Oracle, flags: tuple[int, ...]) -> Lazy[Oracle]:
    """A circuit that calls ``inner``, as an oracle in its turn."""
    return Lazy(_as_oracle, extend(circuit.copy_empty_like(), circuit), inner, flags)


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
    inner: Encoded, coef: np.ndarray, kind: str, hermitian: bool, alpha: float
) -> Spectrum:
    """The image of the inner spectrum, for choosing the range of an outer transform."""
    known = inner.spectrum()
    values = known.values
    if kind == "even" and known.complete and not inner.hermitian:
        values = np.pad(values, (0, inner.shape[1] - len(values)))
    if not known.complete:
        values = np.linspace(*(known.core or (known.low, known.high)), 257)
    image = chebyshev.evaluate(coef, np.clip(values / inner.alpha, -1, 1))
    image = image.real if hermitian else np.abs(image)
    if known.complete:
        return Spectrum.of(image)
    return Spectrum(-alpha * hermitian, alpha, core=(float(image.min()), float(image.max())))
