"""Hamiltonian simulation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Complex, Real
from typing import Any, overload

import numpy as np
from qiskit.circuit import Operation, ParameterExpression
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp

from .._checks import DEFAULT_TOL, real_number, tolerance_or_degree
from .._errors import phrase, warn
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..block_encoding import BlockEncoding, Operand, unwrap, wrap
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..gates.angles import exact_phase
from ..inputs.arrays import PauliSum
from ..inputs.pauli import as_pauli_sum
from ..polynomials import chebyshev
from ..polynomials.approximation import Approximation, approximate_on
from ..polynomials.intervals import Span
from ..synthesis.lcu import LCU
from ..synthesis.two_signals import compile_gqsp
from ..transforms import sensitivity
from ..transforms.budget import CompiledFit, compile_fit
from ..transforms.result import Draft, Transformed, draft_of, finish
from ..transforms.selection import FitStrategy, closest_fit
from ..transforms.signal import real_signals, require_hermitian
from .driven import driven_evolution

# The series' modulus may dip to this share of its peak, which keeps success above 0.99.
_LEAST_MODULUS = 0.9955


@overload
def evolve(
    H: Operand | PauliEvolutionGate | HamiltonianGate,
    time: float | None = None,
    *,
    tol: float | None = DEFAULT_TOL,
    degree: int | None = None,
    amplify: bool = True,
) -> Transformed: ...
@overload
def evolve(
    H: Callable[[float], Operand], time: float, *, tol: float = DEFAULT_TOL
) -> BlockEncoding: ...
def evolve(
    H: Operand | PauliEvolutionGate | HamiltonianGate | Callable[[float], Operand],
    time: float | None = None,
    *,
    tol: float | None = DEFAULT_TOL,
    degree: int | None = None,
    amplify: bool = True,
) -> Transformed | BlockEncoding:
    """Block-encode ``exp(-i H time)``, or the evolution under an ``H`` that depends on time.

    ``alpha`` is at most ``1 + 2 tol``, so the circuit can stand in for the unitary itself: it can
    be repeated on the same ancillas, controlled, and given to Qiskit's ``phase_estimation``. What
    leaks out of the block has an amplitude of about ``sqrt(tol)``, so ``k`` uses err by up to
    ``10 k² tol``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`. The middle of an array's
            spectrum, or a Pauli sum's identity term, becomes a global phase and costs no gates.
            It may also be a ``PauliEvolutionGate``, a ``HamiltonianGate``, or a function of the
            time that returns a Hamiltonian. A function gives a plain :class:`BlockEncoding`: a
            product of short evolutions, whose steps follow an estimate of their error. It is
            scanned at 2,000 times, and trusted to hide no pulse between them.
        time: Any real number, or none for a gate, which has its own. For many times in one circuit,
            use :func:`sweep`.
        tol: The spectral-norm error allowed.
        degree: In place of ``tol``, the highest degree. The circuit makes two more queries than
            that, and the result's ``error`` says what it reaches.
        amplify: Use the sequence on two signal qubits, which nearly always succeeds. Without it the
            paper's circuit makes two queries fewer and succeeds about one time in four. Its
            ``alpha`` is about 2, so it must not be used as if it were the unitary.

    Raises:
        ValueError: ``H`` is not Hermitian, or the time takes more queries than the limit.
        ConvergenceError: ``tol`` is below the rounding.

    Example:
        >>> result = qsp.evolve(SparsePauliOp("X"), np.pi / 2)
        >>> np.allclose(result.apply([1, 0]).state, [0, -1j])
        True
    """
    H, time = _with_time(H, time)
    if isinstance(time, ParameterExpression):
        raise TypeError(
            "time must be a number, since every angle depends on it. For one circuit with "
            "parameters, call sweep(H, lambda x, t: numpy.exp(-1j * t * x), times)."
        )
    if isinstance(time, Complex) and not isinstance(time, Real):
        raise TypeError(
            f"time must be a real number, not {time!r}. Imaginary time is not unitary: for "
            "exp(-beta H), call expm(H, -beta), or qet(H, lambda x: numpy.exp(-beta * x))."
        )
    time, (tol, degree) = real_number(time, "time"), tolerance_or_degree(tol, degree)
    if not callable(H) or isinstance(H, Operator | PauliSum):  # Qiskit's operators are callable.
        encoded = require_hermitian(unwrap(H), _instead(H, time))
        return _evolved(encoded, time, tol, degree=degree, amplify=amplify)
    if degree is not None or not amplify:
        raise ValueError("A function of time takes only tol. Leave degree and amplify out.")
    return wrap(BlockEncoding, driven_evolution(H, time, tol, _factor))


def _evolved(
    encoded: EncodedMatrix,
    time: float,
    tol: float,
    *,
    degree: int | None = None,
    amplify: bool = True,
) -> Transformed:
    draft = evolution(encoded, time, tol, degree=degree, amplify=amplify)
    inherited = sensitivity.of_evolution(encoded.errors.approximation, time)
    return finish(replace(draft, inherited=inherited))


def _factor(encoded: EncodedMatrix, time: float, tol: float) -> EncodedMatrix:
    return unwrap(_evolved(encoded, time, tol))


def _with_time(H: Any, time: Any) -> tuple[Any, Any]:
    """A gate that is an evolution already gives its Hamiltonian and its time."""
    if not isinstance(H, PauliEvolutionGate | HamiltonianGate):
        if time is None:
            raise TypeError("evolve() needs a time, unless H is an evolution gate.")
        return H, time
    if time is not None:
        raise TypeError(f"A {type(H).__name__} has its own time. Call evolve(gate), with none.")
    time = H.params[-1]
    if isinstance(time, ParameterExpression) and not time.parameters:
        time = time.numeric()
    if isinstance(H, HamiltonianGate):
        return H.params[0], time
    parts = H.operator if isinstance(H.operator, list) else [H.operator]
    return SparsePauliOp.sum([as_pauli_sum(part) for part in parts]), time


def _instead(H: Operand, time: float) -> str:
    """The advice for a matrix that is not Hermitian."""
    if isinstance(H, Operation):
        return "A gate stands for its unitary, so pass the Hamiltonian that generates it."
    return phrase(
        "For exp(-i H time), call expm(H, -1j * time).",
        f"For exp(-i H time), use expm --time={-time:g}j.",
    )


def evolution(
    encoded: EncodedMatrix,
    time: float,
    tol: float,
    *,
    degree: int | None = None,
    amplify: bool = True,
    factor: float = 1.0,
) -> Draft:
    """``factor * exp(-i H time)`` for a Hermitian ``H``, with a positive ``factor``."""
    signal = real_signals(encoded)[0]
    centre, radius = signal.span
    series = partial(approximate_on, lambda x: factor * np.exp(-1j * time * x), Span(0.0, radius))
    tau = abs(time) * radius
    if degree is None:
        # Where the Bessel coefficients' Airy tail falls to tol.
        needed = tau + (1.5 * math.log(1 / tol)) ** (2 / 3) * (tau / 2) ** (1 / 3)
        check_degree(needed, MAX_CIRCUIT_DEGREE, "Evolve for a shorter time.")
        compiled = (
            _repeatable(signal, series, tol, factor)
            if amplify
            else compile_fit(signal, series, tol, LCU.compile)
        )
    else:
        compiled = closest_fit(
            [FitStrategy(signal, series)],
            degree,
            signal.span.ends,
            lambda fit: (
                compile_gqsp(fit.coef, max(fit.error, 1e-13) / 2)
                if amplify
                else LCU.compile(fit.coef)
            ),
        )
    return draft_of(compiled, phase=exact_phase(-centre, time))


def _repeatable(
    signal: Signal, series: Callable[[float], Approximation], tol: float, factor: float
) -> CompiledFit:
    """Whatever the peak lacks of 1 leaks out of the block, in every use of the circuit."""
    compiled = compile_fit(
        signal, partial(_flat, series), tol, partial(compile_gqsp, headroom=tol / 2)
    )
    if factor == 1 and compiled.sequence.alpha > 1 + 2 * tol:
        warn(
            f"The block meets tol, but alpha is 1 + {compiled.sequence.alpha - 1:.0e}, so the "
            "circuit must not be repeated as if it were the unitary. Raise tol for that."
        )
    return compiled


def _flat(series: Callable[[float], Approximation], tol: float) -> Approximation:
    """The series, tightened if a loose ``tol`` leaves its modulus too uneven."""
    while True:
        found = series(tol)
        if tol <= 1e-3:
            return found
        moduli = np.abs(chebyshev.sample(found.coef, 16 * len(found.coef) + 256))
        if moduli.min() >= _LEAST_MODULUS * moduli.max():
            return found
        tol = found.error / 2
