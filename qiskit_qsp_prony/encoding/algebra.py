"""Sums, products, tensor products, adjoints and controls. Each keeps what is known of its parts.

Sums and products are opened, so that each is flat. Their distance from what the user means is taken
from the operands as they were given, since it does not cancel where their terms do.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .._checks import EPS
from .._lazy import Lazy
from .._limits import MAX_FACTORS
from .._recursion import recursive
from . import combinations, derived_spectra
from .arrays import HERMITIAN_ROUNDING, qubits_for
from .encoded_matrix import EncodedMatrix, Expression, Signal, check_alpha
from .error_bounds import ErrorBounds
from .expressions import Lineage, key_of, key_of_sum
from .operators import (
    AdjointOperator,
    ControlledOperator,
    KroneckerOperator,
    LazyOperator,
    PaddedOperator,
    ProductOperator,
    SumOperator,
)
from .oracle import Oracle
from .spectrum import Spectrum

Terms = Iterable[tuple[complex, EncodedMatrix]]


def identity(num_qubits: int) -> EncodedMatrix:
    """The identity, on no ancilla."""
    return _sum((2**num_qubits,) * 2, 1, [])


def zero(shape: tuple[int, int]) -> EncodedMatrix:
    """The zero matrix, whose ``alpha`` is 1."""
    return _sum(shape, 0, [])


def combination(terms: Terms) -> EncodedMatrix:
    """A weighted sum. Sums among the terms are opened, so that it is one flat combination."""
    terms = list(terms)
    shape = terms[0][1].shape
    constant: complex = 0
    weights: dict[bytes, tuple[complex, EncodedMatrix]] = {}
    for factor, part in terms:
        if part.shape != shape:
            raise ValueError(f"Encodings of shapes {shape} and {part.shape} cannot be added.")
        constant += factor * part.expression.constant
        for weight, term in (
            ((1, part),) if part.expression.terms is None else part.expression.terms
        ):
            before = weights.get(term.expression.key, (0, term))
            weights[term.expression.key] = before[0] + factor * weight, before[1]
    total = _sum(shape, constant, [(complex(w), term) for w, term in weights.values() if w])
    given = ErrorBounds.of_sum([(abs(w), part.alpha, part.errors) for w, part in terms], 1.0)
    # A nearly Hermitian matrix cancels with its adjoint, though their skew parts add up.
    lost_skew = given.skew - total.errors.skew if given.skew > 1.001 * total.errors.skew else 0.0
    return total.with_approximation(given.approximation + lost_skew)


def _sum(
    shape: tuple[int, int], constant: complex, terms: list[tuple[complex, EncodedMatrix]]
) -> EncodedMatrix:
    """``constant`` times the identity plus distinct terms, of which each is queried whole."""
    if len(terms) == 1 and not constant:
        return _multiple(*terms[0])
    terms = [(weight, term.narrowed()) for weight, term in terms]
    sizes = [abs(weight) * term.alpha for weight, term in terms]
    alpha = abs(constant) + sum(sizes) if constant or terms else 1.0
    errors = [(abs(weight), term.alpha, term.errors_of_query) for weight, term in terms]
    lineage = Lineage.above(term.lineage for _, term in terms)
    return _encode_sum(
        shape, complex(constant), terms, alpha, ErrorBounds.of_sum(errors, alpha), lineage=lineage
    )


def _multiple(weight: complex, term: EncodedMatrix) -> EncodedMatrix:
    """A number times a matrix, which keeps its qubits and adds no level.

    Its outer unitaries stay outside, where a sequence meets them only once.
    """
    if weight == 1:
        return _without_exact_parts(term)
    alpha = abs(weight) * term.alpha
    return _encode_sum(
        term.shape,
        0j,
        [(weight, term)],
        alpha,
        ErrorBounds.of_sum([(abs(weight), term.alpha, term.errors)], alpha),
        lineage=term.lineage,
        surplus_qubits=term.surplus_qubits,
    )


def _encode_sum(
    shape: tuple[int, int],
    constant: complex,
    terms: list[tuple[complex, EncodedMatrix]],
    alpha: float,
    errors: ErrorBounds,
    **fields: Any,
) -> EncodedMatrix:
    key = key_of_sum(shape, constant, [(weight, term.keys[0]) for weight, term in terms])
    adjoint_key = key_of_sum(
        (shape[1], shape[0]),
        constant.conjugate(),
        [(weight.conjugate(), term.keys[1]) for weight, term in terms],
    )
    idle = (1 << qubits_for(shape)) - 1
    for _, term in terms:
        idle &= term.expression.idle
    has_centre = constant or not terms or any(term.lazy_centred for _, term in terms)
    is_centred = has_centre and shape[0] == shape[1]
    return _encode_expression(
        Lazy(_sum_oracle, qubits_for(shape), constant, terms),
        alpha,
        shape,
        Expression(key, adjoint_key, tuple(terms), constant, idle=idle),
        LazyOperator(
            Lazy(SumOperator, shape, constant, [(w, term.operator) for w, term in terms]),
            sum(term.operator.work for _, term in terms) + work_of_scaling(shape),
        ),
        Lazy(derived_spectra.of_sum, constant, terms, min(shape), key == adjoint_key),
        errors,
        lazy_centred=Lazy(_centred_sum, constant, terms) if is_centred else None,
        **fields,
    )


def _sum_oracle(num_system: int, constant: complex, terms: Terms) -> Oracle:
    oracles = [(weight * term.alpha, term.oracle) for weight, term in terms]
    return combinations.sum_oracle(num_system, [*[(constant, None)] * bool(constant), *oracles])


def _centred_sum(constant: complex, terms: Terms) -> Signal:
    rests = []
    for weight, term in terms:
        constant += weight * term.centred.centre
        if (rest := term.centred.rest) is not None:
            rests.append((weight, replace(rest, lazy_centred=None, lineage=term.lineage)))
    return Signal(constant, replace(combination(rests), lazy_centred=None) if rests else None)


@recursive
def adjoint(encoded: EncodedMatrix) -> EncodedMatrix:
    """The conjugate transpose."""
    return _adjoint(encoded).with_approximation(encoded.errors.approximation)


def _adjoint(encoded: EncodedMatrix) -> EncodedMatrix:
    expression, shape = encoded.expression, (encoded.shape[1], encoded.shape[0])
    if encoded.hermitian and encoded.errors.rounding <= HERMITIAN_ROUNDING:
        return _without_exact_parts(encoded)
    if encoded.hermitian:  # Its block's error need not be Hermitian, so the gates are inverted.
        return replace(_without_exact_parts(encoded), lazy_oracle=Lazy(_adjoint_oracle, encoded))
    if expression.terms is not None:
        terms = [(weight.conjugate(), adjoint(term)) for weight, term in expression.terms]
        return _sum(shape, expression.constant.conjugate(), terms)
    if expression.factors:
        return _unit_product([adjoint(factor) for factor in reversed(expression.factors)])
    return replace(
        encoded,
        lazy_oracle=Lazy(_adjoint_oracle, encoded),
        shape=shape,
        operator=LazyOperator(
            Lazy(AdjointOperator, shape, encoded.operator), encoded.operator.work
        ),
        lazy_centred=encoded.lazy_centred and Lazy(_centred_adjoint, encoded.lazy_centred),
        expression=replace(expression, key=expression.adjoint_key, adjoint_key=expression.key),
        hermitian_part=encoded.hermitian_part and partial(_conjugated, encoded.hermitian_part),
    )


def _conjugated(part: Callable[[complex], EncodedMatrix], weight: complex) -> EncodedMatrix:
    return part(weight.conjugate())


def hermitian_part(encoded: EncodedMatrix, weight: complex) -> tuple[EncodedMatrix, int]:
    """The Hermitian part of ``weight * A``, and the queries of ``A`` that one query of it takes.

    It is encoded directly where possible, since ``A + A†`` has the ``alpha`` of ``A``, however
    small the part is.
    """
    if encoded.hermitian:
        return combination([(weight.real, encoded)]), 0
    if encoded.expression.terms is not None:
        parts = [hermitian_part(term, weight * own) for own, term in encoded.expression.terms]
        constant = _sum(encoded.shape, (weight * encoded.expression.constant).real, [])
        whole = combination([(1, constant), *((1, part) for part, _ in parts)])
        return whole.as_hermitian(), max((queries for _, queries in parts), default=0)
    if encoded.hermitian_part is not None:
        return encoded.hermitian_part(weight), 0
    return combination(
        [(weight / 2, encoded), (weight.conjugate() / 2, adjoint(encoded))]
    ).as_hermitian(), 2


def as_given(encoded: EncodedMatrix) -> EncodedMatrix:
    """The matrix as it was given, if an anti-Hermitian part was put down to rounding and is kept.

    Otherwise this is the encoding itself, whose ``errors`` count that part.
    """
    if not encoded.hermitian or encoded.hermitian_part is None:
        return encoded
    return combination([(1, encoded.hermitian_part(1)), (1j, encoded.hermitian_part(-1j))])


def _without_exact_parts(encoded: EncodedMatrix) -> EncodedMatrix:
    """The algebra takes a nearly Hermitian matrix for its own adjoint, which loses its skew."""
    if encoded.hermitian and encoded.errors.skew:
        return replace(encoded, hermitian_part=None)
    return encoded


def _adjoint_oracle(encoded: EncodedMatrix) -> Oracle:
    return encoded.oracle.adjoint()


def _centred_adjoint(centred: Lazy[Signal]) -> Signal:
    signal = centred()
    return Signal(signal.centre.conjugate(), signal.rest and adjoint(signal.rest))


def product(left: EncodedMatrix, right: EncodedMatrix) -> EncodedMatrix:
    """``left @ right``. Products among the factors are opened, so that it is one flat product."""
    if left.shape[1] != right.shape[0]:
        raise ValueError(
            f"Encodings of shapes {left.shape} and {right.shape} cannot be multiplied."
        )
    return _as_product_of([left, right], _flat_product(left, right))


def _as_product_of(operands: Sequence[EncodedMatrix], result: EncodedMatrix) -> EncodedMatrix:
    """Give a product the distance from what the user means that follows from its operands'."""
    factors = [(operand.alpha, operand.errors) for operand in operands]
    alpha = math.prod(operand.alpha for operand in operands)
    return result.with_approximation(ErrorBounds.of_product(factors, alpha).approximation)


def _flat_product(left: EncodedMatrix, right: EncodedMatrix) -> EncodedMatrix:
    for one, other in ((left, right), (right, left)):
        if one.expression.terms == () and one.shape[0] == one.shape[1]:
            return combination([(one.expression.constant, other)])
    (first, left_factors), (second, right_factors) = _factored(left), _factored(right)
    return _scaled_product(first * second, [*left_factors, *right_factors])


def power(encoded: EncodedMatrix, exponent: int) -> EncodedMatrix:
    """A product of equal factors."""
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(f"A matrix of shape {encoded.shape} is not square, so it has no powers.")
    weight, factors = _factored(encoded)
    if exponent * len(factors) > MAX_FACTORS:
        raise ValueError(
            f"A product of {exponent * len(factors):,} factors is past the limit of "
            f"{MAX_FACTORS:,}. For a Hermitian matrix, qet() takes a high power in far fewer "
            "queries."
        )
    if exponent < 2:
        return encoded if exponent else _sum(encoded.shape, 1, [])
    if encoded.expression.terms == ():
        result = _sum(encoded.shape, math.prod([encoded.expression.constant] * exponent), [])
    else:
        result = _scaled_product(math.prod([weight] * exponent), factors * exponent)
    return _as_product_of([encoded] * exponent, result)


def _factored(encoded: EncodedMatrix) -> tuple[complex, tuple[EncodedMatrix, ...]]:
    """Write a matrix as a number times a product of factors, each divided by its ``alpha``."""
    terms = encoded.expression.terms
    if terms and len(terms) == 1 and not encoded.expression.constant:
        ((weight, term),) = terms
        if term.expression.factors:
            return weight, term.expression.factors
    return encoded.alpha, encoded.expression.factors or (encoded,)


def _scaled_product(weight: complex, factors: Sequence[EncodedMatrix]) -> EncodedMatrix:
    """The modulus of ``weight`` is the whole product's ``alpha``."""
    check_alpha(abs(weight) if cmath.isfinite(weight) else math.inf)
    return combination([(weight, _unit_product(factors))])


def _unit_product(factors: Sequence[EncodedMatrix]) -> EncodedMatrix:
    """The product of the factors, each divided by its ``alpha``.

    The one weight in front of it then leaves the range of a double only if the true ``alpha`` does,
    however large or small the factors are.
    """
    shape = factors[0].shape[0], factors[-1].shape[1]
    keys = tuple(factor.keys[0] for factor in factors)
    adjoint_keys = tuple(factor.keys[1] for factor in reversed(factors))
    idle = -1
    for factor in factors:
        idle &= factor.expression.idle
    is_gram = keys == adjoint_keys and len(factors) % 2 == 0
    return _encode_expression(
        Lazy(_chain_oracle, qubits_for(shape), [(factor, 0) for factor in reversed(factors)]),
        1.0,
        shape,
        Expression(key_of("@", keys), key_of("@", adjoint_keys), factors=tuple(factors), idle=idle),
        LazyOperator(
            Lazy(ProductOperator, shape, [(factor.operator, factor.alpha) for factor in factors]),
            sum(factor.operator.work for factor in factors),
        ),
        Lazy(_gram_spectrum, factors[len(factors) // 2 :]) if is_gram else Lazy.of(None),
        ErrorBounds.of_product([(factor.alpha, factor.errors_of_query) for factor in factors], 1.0),
        lineage=Lineage.above(factor.lineage for factor in factors),
    )


def _gram_spectrum(half: Sequence[EncodedMatrix]) -> Spectrum:
    return derived_spectra.of_gram(_unit_product(half) if half[1:] else half[0])


def _chain_oracle(num_system: int, parts: Sequence[tuple[EncodedMatrix, int]]) -> Oracle:
    return combinations.chain_oracle(num_system, [(part.oracle, start) for part, start in parts])


def tensor(high: EncodedMatrix, low: EncodedMatrix) -> EncodedMatrix:
    """``kron(high, low)``, with ``low`` on the first qubits."""
    low, size = _on_whole_qubits(
        low,
        f"The tensor product of shapes {high.shape} and {low.shape} would have padding among its "
        "rows. Pad the second matrix to {0} x {0} first.",
    )
    shape, alpha = (high.shape[0] * size, high.shape[1] * size), high.alpha * low.alpha
    constants = [part.expression.terms == () and shape[0] == shape[1] for part in (high, low)]
    if all(constants):
        constant = high.expression.constant * low.expression.constant
        return _as_product_of([high, low], _sum(shape, constant, []))
    key, adjoint_key = (key_of("⊗", pair) for pair in zip(high.keys, low.keys, strict=True))
    idle = high.expression.idle << low.num_system | low.expression.idle
    work = high.operator.work * work_of_scaling(low.shape) + low.operator.work * work_of_scaling(
        high.shape
    )
    # Beside a multiple of the identity the centred form carries over. Elsewhere it would take more
    # queries.
    centred = any(constants) and high.lazy_centred and low.lazy_centred
    return _encode_expression(
        Lazy(_chain_oracle, qubits_for(shape), [(low, 0), (high, low.num_system)]),
        alpha,
        shape,
        Expression(key, adjoint_key, idle=idle),
        LazyOperator(Lazy(KroneckerOperator, shape, high.operator, low.operator, size), work),
        Lazy(derived_spectra.of_tensor, high, low, key == adjoint_key),
        ErrorBounds.of_product([(part.alpha, part.errors_of_query) for part in (high, low)], alpha),
        lazy_centred=Lazy(_centred_tensor, high, low) if centred else None,
        sectors=low.sectors | {sector.moved(low.num_system) for sector in high.sectors},
        lineage=Lineage.above([high.lineage, low.lineage]),
    )


def _centred_tensor(high: EncodedMatrix, low: EncodedMatrix) -> Signal:
    centre, upper, lower = (
        high.centred.centre * low.centred.centre,
        high.centred.rest,
        low.centred.rest,
    )
    if upper is None and lower is None:
        return Signal(centre, None)
    return Signal(centre, replace(tensor(upper or high, lower or low), lazy_centred=None))


def control(encoded: EncodedMatrix) -> EncodedMatrix:
    """``diag(I, A)``, with the control as one more system qubit, the last."""
    encoded, size = _on_whole_qubits(
        encoded,
        f"A control would put the padding of shape {encoded.shape} among the rows. Pad the matrix "
        "to shape ({0}, {0}) first.",
    )
    shape, (key, adjoint_key) = (2 * size, 2 * size), encoded.keys
    return _encode_expression(
        Lazy(combinations.control_oracle, encoded.oracle, encoded.alpha),
        max(1.0, encoded.alpha),
        shape,
        Expression(
            key_of("control", [key]), key_of("control", [adjoint_key]), idle=encoded.expression.idle
        ),
        LazyOperator(
            Lazy(ControlledOperator, shape, encoded.operator),
            encoded.operator.work + work_of_scaling(shape),
        ),
        Lazy(derived_spectra.of_control, encoded),
        encoded.errors_of_query.with_rounding(EPS),
        sectors=encoded.sectors,
        lineage=Lineage.above([encoded.lineage]),
    )


def padded(encoded: EncodedMatrix) -> EncodedMatrix:
    """A square matrix on whole qubits, as a control and the second factor of a tensor product need.

    Its operator is zero in the padding, where its oracle may hold anything. That never mixes with
    the rest, so this serves a construction that cuts the padding off again.
    """
    encoded = encoded.narrowed()
    shape, operator = (2**encoded.num_system,) * 2, encoded.operator
    bounds = Spectrum.unknown(encoded.alpha)
    return replace(
        encoded,
        shape=shape,
        lazy_spectrum=Lazy.of(bounds if encoded.hermitian else bounds.moduli()),
        operator=LazyOperator(
            Lazy(PaddedOperator, shape, operator, encoded.shape[0]), operator.work
        ),
        lazy_centred=None,
        expression=Expression(),
        hermitian_part=None,
    )


def _on_whole_qubits(encoded: EncodedMatrix, refusal: str) -> tuple[EncodedMatrix, int]:
    """The encoding with no surplus qubit, and its size, which must leave no padding."""
    encoded = encoded.narrowed()
    size = 2**encoded.num_system
    if encoded.shape != (size, size):
        raise ValueError(refusal.format(size))
    return encoded, size


def _encode_expression(
    oracle: Lazy[Oracle],
    alpha: float,
    shape: tuple[int, int],
    expression: Expression,
    operator: LazyOperator,
    derived: Lazy[Spectrum | None],
    errors: ErrorBounds,
    **fields: Any,
) -> EncodedMatrix:
    """It is Hermitian if its structure says so, and otherwise that is left to be examined."""
    hermitian = expression.key == expression.adjoint_key
    spectrum = Lazy(derived_spectra.spectrum_of, operator, shape, alpha, hermitian, derived)
    parts = [*expression.factors, *(term for _, term in expression.terms or ())]
    fields.setdefault("sectors", frozenset().union(*(part.sectors for part in parts)))
    known = True if hermitian else None if shape[0] == shape[1] else False
    return EncodedMatrix(
        lazy_oracle=oracle,
        alpha=alpha,
        shape=shape,
        hermitian=known,
        lazy_spectrum=spectrum,
        operator=operator,
        errors=errors,
        expression=expression,
        **fields,
    )


def work_of_scaling(shape: tuple[int, int]) -> float:
    """The multiplications that scale a vector. It is capped, so that products of it stay finite."""
    return float(min(max(shape), 2**500))
