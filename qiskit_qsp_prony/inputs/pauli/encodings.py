"""The block encoding of a Pauli sum, in the layout that was asked for."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from ..._checks import EPS, positive_number
from ..._errors import phrase
from ..._lazy import Lazy
from ..._limits import MAX_BLOCK_WORK_QUBITS
from ..._progress import Progress
from ...encoding.algebra import combination, identity, zero
from ...encoding.encoded_matrix import EncodedMatrix, Signal
from ...encoding.error_bounds import ErrorBounds
from ...encoding.operators import LazyOperator
from ...encoding.oracle import Oracle
from ...encoding.spectrum import Spectrum
from ...gates.counting import count_entanglers
from ..alias_sampling import rounded_table
from .alias import alias_oracle
from .binary import addressed_oracle, binary_oracle
from .grouped.search import search
from .matrix import pauli_operator, pauli_spectrum
from .select import Select, SelectStep
from .terms import PackedSum, WeightedTerms, decompose
from .unary import unary_oracle

LAYOUTS = ("binary", "unary", "grouped", "alias")
# The layout of a sum for which none was named. The sum itself is binary. Its centred form is the
# cheapest that is not too wide, which a short search finds on first use.
AUTOMATIC = "automatic"
# The CX that it takes to control one more step, on a ladder and by an address.
_RUNG, _ADDRESS = 4, 8
_MAX_PLAIN_TERMS = 1_200
# A transform of such a sum, with its signal qubits, may be wider than the binary one up to this.
_ROOMY_QUBITS, _SIGNAL_QUBITS = 20, 2


class _Gates(NamedTuple):
    """One way to lay a sum out: its oracle, the weights that make its ``alpha``, and any advice."""

    oracle: Lazy[Oracle]
    weights: np.ndarray
    width_advice: str = ""


def encode(
    pauli_sum: SparsePauliOp, layout: str, progress: Progress | None = None
) -> EncodedMatrix:
    """The sum in one of ``LAYOUTS`` or ``AUTOMATIC``. Its centred form lacks the identity term."""
    whole = decompose(pauli_sum)
    centre, others = whole.split()
    part_of = partial(_hermitian_part, PackedSum.of(pauli_sum), layout)
    if not others.terms:
        value = centre.real if whole.hermitian else abs(centre)
        return _encoded(
            whole,
            _laid_out(whole, "binary"),
            spectrum=Lazy.of(Spectrum.of(np.array([value]), whole.size)),
            centred=Lazy.of(Signal(centre, None)),
            hermitian_part=part_of,
        )
    gates, gates_of_rest = _both_laid_out(whole, others, layout, progress)
    rest = _encoded(others, gates_of_rest)
    if layout == AUTOMATIC:
        centred = Lazy(_cheapest, centre, others, rest)
    else:
        centred = Lazy.of(Signal(centre, rest))
    is_own_rest = layout != AUTOMATIC and len(others.terms) == len(whole.terms)
    return _encoded(
        whole,
        gates,
        spectrum=Lazy(_shifted, centred) if whole.hermitian else None,
        centred=None if is_own_rest else centred,
        hermitian_part=part_of,
    )


def encode_rounded(pauli_sum: SparsePauliOp, tol: float) -> EncodedMatrix:
    """The alias layout, with its weights changed by at most ``tol`` in all.

    The identity stays exact.
    """
    centre, others = decompose(pauli_sum).split()
    if not others.terms:
        return encode(pauli_sum, "alias")
    table, kept, weights, error = rounded_table(others.weights, positive_number(tol, "tol"))
    rounded = others._replace(terms=[others.terms[place] for place in kept], weights=weights)
    gates = _of_steps(rounded, _plain_steps(rounded), partial(alias_oracle, table=table))
    rest = _encoded(rounded, gates, truncation=error)
    return combination([(centre, identity(pauli_sum.num_qubits)), (1, rest)])


def _both_laid_out(
    whole: WeightedTerms, others: WeightedTerms, layout: str, progress: Progress | None
) -> tuple[_Gates, _Gates]:
    """The gates of the sum, and of the sum less its identity. They share one search for groups."""
    if layout != "grouped":
        return _laid_out(whole, layout), _laid_out(others, layout)
    groups = search(others.terms, others.weights, _RUNG, progress=progress)
    count = len(whole.terms) - len(others.terms)
    with_identity = groups._replace(
        steps=[*map(SelectStep, whole.terms[:count]), *groups.steps],
        weights=np.r_[whole.weights[:count], groups.weights],
    )
    return _of_steps(whole, with_identity, unary_oracle), _of_steps(others, groups, unary_oracle)


def _laid_out(part: WeightedTerms, layout: str) -> _Gates:
    if layout in ("binary", AUTOMATIC):
        return _Gates(Lazy(binary_oracle, part.terms, part.weights), part.weights)
    return _of_steps(part, _plain_steps(part), unary_oracle if layout == "unary" else alias_oracle)


def _plain_steps(part: WeightedTerms) -> Select:
    return Select([*map(SelectStep, part.terms)], part.weights)


def _of_steps(part: WeightedTerms, select: Select, build: Callable[[Select], Oracle]) -> _Gates:
    count = len(select.steps)
    if count == 1:
        return _Gates(Lazy(addressed_oracle, select), select.weights)
    binary_ancillas = 2 * (len(part.terms) - 1).bit_length() - 1
    is_wider = build is not addressed_oracle and (
        build is not unary_oracle or count > binary_ancillas
    )
    binary = phrase('layout="binary"', "--layout binary")
    return _Gates(Lazy(build, select), select.weights, f"{binary} takes fewer qubits. " * is_wider)


def _encoded(
    part: WeightedTerms,
    gates: _Gates,
    *,
    operator: LazyOperator | None = None,
    spectrum: Lazy[Spectrum] | None = None,
    centred: Lazy[Signal] | None = None,
    hermitian_part: Callable[[complex], EncodedMatrix] | None = None,
    truncation: float = 0.0,
) -> EncodedMatrix:
    operator = operator or pauli_operator(part.terms, part.weights)
    rounding = EPS * (2 + np.log2(len(part.terms)) / 2)
    return EncodedMatrix(
        lazy_oracle=gates.oracle,
        alpha=positive_number(gates.weights.sum(), "The sum of the weights"),
        shape=(part.size, part.size),
        hermitian=part.hermitian,
        lazy_spectrum=spectrum
        or Lazy(pauli_spectrum, operator, part.size, part.weights, part.hermitian),
        operator=operator,
        errors=ErrorBounds(rounding, part.skew).truncated(truncation),
        lazy_centred=centred,
        hermitian_part=hermitian_part,
        width_advice=gates.width_advice,
    )


def _cheapest(centre: complex, part: WeightedTerms, binary: EncodedMatrix) -> Signal:
    """The centred sum, grouped if that saves gates and is not too wide to simulate."""
    if not 1 < len(part.terms) <= _MAX_PLAIN_TERMS:
        return Signal(centre, binary)
    groups, num_system = search(part.terms, part.weights, _ADDRESS, effort=0.05), binary.num_system
    roomy = min(_ROOMY_QUBITS, MAX_BLOCK_WORK_QUBITS - num_system) - _SIGNAL_QUBITS
    width = max(binary.oracle.num_qubits, roomy)
    build = unary_oracle if num_system + len(groups.steps) <= width else addressed_oracle
    grouped = _encoded(
        part,
        _of_steps(part, groups, build),
        operator=binary.operator,
        spectrum=binary.lazy_spectrum,
    )
    fits = grouped.oracle.num_qubits <= width
    return Signal(centre, min(binary, grouped, key=_price) if fits else binary)


def _price(encoded: EncodedMatrix) -> float:
    """Estimate the CX of one query and the rotation after it, times ``alpha``."""
    oracle = encoded.oracle
    return (count_entanglers(oracle.core.build()) + 6 * len(oracle.flags) + 1) * encoded.alpha


def _shifted(centred: Lazy[Signal]) -> Spectrum:
    signal = centred()
    return signal.encoded.spectrum.within(-signal.radius, signal.radius).affine(
        1, signal.centre.real
    )


def _hermitian_part(pauli_sum: PackedSum, layout: str, weight: complex) -> EncodedMatrix:
    weights = (weight * pauli_sum.coeffs).real
    if not weights.any():
        return zero((2**pauli_sum.num_qubits,) * 2)
    return encode(pauli_sum.with_weights(weights), layout)
