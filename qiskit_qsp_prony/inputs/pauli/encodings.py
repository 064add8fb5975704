"""The block encoding of a Pauli sum, in the layout that was asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from ..._checks import EPS, positive_number
from ..._errors import phrase
from ..._lazy import Lazy
from ..._progress import Progress
from ...encoding.algebra import combination, identity, zero
from ...encoding.encoded_matrix import Centred, EncodedMatrix
from ...encoding.oracle import Oracle
from ...encoding.spectrum import Spectrum
from ...gates.counting import count_entanglers
from ..alias_table import rounded_table
from .alias import alias_oracle
from .binary import addressed_oracle, binary_oracle
from .grouped.search import search
from .matrix import pauli_operator, pauli_spectrum
from .select import Select, SelectStep
from .terms import Term, decompose
from .unary import unary_oracle

LAYOUTS = ("binary", "unary", "grouped", "alias")
# The CX that it takes to control one more step, on a ladder and by an address.
_RUNG, _ADDRESS = 4, 8
_MAX_PLAIN_TERMS = 1_200


class _Sum(NamedTuple):
    """Distinct terms, their weights, and the imaginary weight dropped to make them Hermitian."""

    terms: list[Term]
    weights: np.ndarray
    skew: float | None

    def split(self) -> tuple[complex, "_Sum"]:
        """The weight of the identity, and the other terms."""
        # The identity sorts first. Zero is written with two of them.
        count = sum(not term.letters for term in self.terms[:2])
        centre = sum(self.terms[k].phase * float(self.weights[k]) for k in range(count))
        return centre, _Sum(self.terms[count:], self.weights[count:], self.skew)


def encode_pauli_sum(
    pauli_sum: SparsePauliOp, layout: str | None, progress: Progress | None = None
) -> EncodedMatrix:
    """The sum in a layout. Without one it is binary, and its centred form is the cheapest."""
    whole = _Sum(*decompose(pauli_sum))
    terms, weights, skew = whole
    centre, others = whole.split()
    count = len(terms) - len(others.terms)
    hermitian_part = partial(_hermitian_part, pauli_sum.copy(), layout)
    if not others.terms:
        value, size = abs(centre) if skew is None else centre.real, 2**pauli_sum.num_qubits
        return replace(
            _in_layout(whole, "binary"),
            lazy_spectrum=Lazy.of(Spectrum.of(np.array([value]), size)),
            lazy_centred=Lazy.of(Centred(centre, None)),
            hermitian_part=hermitian_part,
        )
    if layout == "grouped":
        found = search(others.terms, others.weights, _RUNG, progress=progress)
        rest = _of_steps(others, found, unary_oracle)
        found = found._replace(
            steps=[*map(SelectStep, terms[:count]), *found.steps],
            weights=np.r_[weights[:count], found.weights],
        )
        encoded = _of_steps(whole, found, unary_oracle)
    else:
        encoded, rest = (_in_layout(part, layout or "binary") for part in (whole, others))
    centred = (
        Lazy(_cheapest, centre, others, rest) if layout is None else Lazy.of(Centred(centre, rest))
    )
    encoded = replace(encoded, hermitian_part=hermitian_part)
    if skew is not None:
        encoded = replace(encoded, lazy_spectrum=Lazy(_shifted, centred))
    return replace(encoded, lazy_centred=centred) if count or layout is None else encoded


def encode_rounded_pauli_sum(pauli_sum: SparsePauliOp, tol: float) -> EncodedMatrix:
    """The alias layout, with its weights changed by at most ``tol`` in all.

    The identity stays exact.
    """
    centre, others = _Sum(*decompose(pauli_sum)).split()
    if not others.terms:
        return encode_pauli_sum(pauli_sum, "alias")
    table, kept, rounded, error = rounded_table(others.weights, positive_number(tol, "tol"))
    part = _Sum([others.terms[place] for place in kept], rounded, others.skew)
    rest = _of_steps(
        part, Select([*map(SelectStep, part.terms)], rounded), partial(alias_oracle, table=table)
    )
    rest = replace(rest, truncation_error=error)
    return combination([(centre, identity(pauli_sum.num_qubits)), (1, rest)])


def _hermitian_part(pauli_sum: SparsePauliOp, layout: str | None, weight: complex) -> EncodedMatrix:
    # A SparsePauliOp keeps every phase in its weights, so its labels are Hermitian.
    plain = SparsePauliOp(pauli_sum.paulis, weight * np.asarray(pauli_sum.coeffs, dtype=complex))
    if not plain.coeffs.real.any():
        return zero((2**plain.num_qubits,) * 2)
    return encode_pauli_sum(SparsePauliOp(plain.paulis, plain.coeffs.real), layout)


def _in_layout(part: _Sum, layout: str) -> EncodedMatrix:
    if layout != "binary":
        build = unary_oracle if layout == "unary" else alias_oracle
        return _of_steps(part, Select([*map(SelectStep, part.terms)], part.weights), build)
    return _encoded(part, Lazy(binary_oracle, part.terms, part.weights), part.weights)


def _of_steps(part: _Sum, select: Select, build: Callable[[Select], Oracle]) -> EncodedMatrix:
    count = len(select.steps)
    encoded = _encoded(part, Lazy(build if count > 1 else addressed_oracle, select), select.weights)
    wide = build is unary_oracle and count > 2 * (len(part.terms) - 1).bit_length() - 1
    wide = wide or (build is alias_oracle and count > 1)
    binary = phrase('layout="binary"', "--layout binary")
    return replace(encoded, width_advice=f"{binary} takes fewer qubits. " * wide)


def _encoded(part: _Sum, gates: Lazy[Oracle], weights: np.ndarray) -> EncodedMatrix:
    alpha = positive_number(weights.sum(), "The sum of the weights")
    size, hermitian = 2 ** part.terms[0].pauli.num_qubits, part.skew is not None
    operator = pauli_operator(part.terms, part.weights)
    return EncodedMatrix(
        gates,
        alpha,
        (size, size),
        hermitian,
        Lazy(pauli_spectrum, operator, size, part.weights, hermitian),
        operator,
        defect=EPS * (2 + np.log2(len(part.terms)) / 2),
        skew_error=part.skew or 0.0,
    )


def _cheapest(centre: complex, part: _Sum, binary: EncodedMatrix) -> Centred:
    """The centred sum, grouped if that saves gates on no more qubits than the binary layout."""
    candidates = [binary]
    if 1 < len(part.terms) <= _MAX_PLAIN_TERMS:
        found = search(part.terms, part.weights, _ADDRESS, effort=0.05)
        spare = binary.oracle.num_qubits - binary.oracle.num_system
        build = unary_oracle if len(found.steps) <= spare else addressed_oracle
        grouped = replace(
            _of_steps(part, found, build),
            lazy_spectrum=binary.lazy_spectrum,
            operator=binary.operator,
            width_advice="",
        )
        if grouped.oracle.num_qubits <= binary.oracle.num_qubits:
            candidates.append(grouped)
    return Centred(centre, min(candidates, key=_price) if candidates[1:] else binary)


def _price(encoded: EncodedMatrix) -> float:
    """Estimate the CX of one query and the rotation after it, times ``alpha``."""
    oracle = encoded.oracle
    return (count_entanglers(oracle.core.build()) + 6 * len(oracle.flags) + 1) * encoded.alpha


def _shifted(centred: Lazy[Centred]) -> Spectrum:
    centre, rest = centred()
    assert rest is not None
    return rest.spectrum.within(-rest.alpha, rest.alpha).affine(1, centre.real)
