"""The algebra on inner encodings. Each step keeps what is known of its parts."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

from .._checks import EPS, positive_number
from .._lazy import Lazy
from ..matrices.arrays import qubits_for
from ..matrices.operators import (
    AdjointOperator,
    ControlledOperator,
    KroneckerOperator,
    LazyOperator,
    ProductOperator,
    SumOperator,
)
from ..matrices.spectrum import Spectrum
from ..oracles import combinations
from ..oracles.oracle import Oracle
from . import derived_spectra
from .encoded_matrix import Centred, EncodedMatrix, Expression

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
    weights: dict[Hashable, tuple[complex, EncodedMatrix]] = {}
    for factor, part in terms:
        if part.shape != shape:
            raise ValueError(f"Encodings of shapes {shape} and {part.shape} cannot be added.")
        constant += factor * part.expression.constant
        for weight, term in (
            ((1, part),) if part.expression.terms is None else part.expression.terms
        ):
            before = weights.get(term.expression.key, (0, term))
            weights[term.expression.key] = before[0] + factor * weight, before[1]
    return _sum(shape, constant, [(complex(w), term) for w, term in weights.values() if w])


def _sum(
    shape: tuple[int, int], constant: complex, terms: list[tuple[complex, EncodedMatrix]]
) -> EncodedMatrix:
    constant = complex(constant)
    if len(terms) == 1 and terms[0][0] == 1 and not constant:
        return terms[0][1]
    sizes = [abs(weight) * term.alpha for weight, term in terms]
    alpha = positive_number(
        abs(constant) + sum(sizes) if constant or terms else 1, "The sum's alpha"
    )
    keys = (
        (constant, frozenset((weight, term.keys[0]) for weight, term in terms), shape),
        (
            constant.conjugate(),
            frozenset((w.conjugate(), term.keys[1]) for w, term in terms),
            shape[::-1],
        ),
    )
    num_system = qubits_for(shape)
    idle = (1 << num_system) - 1
    for _, term in terms:
        idle &= term.expression.idle
    alone = len(terms) == 1 and not constant
    defect = sum(
        size * (term.defect if alone else _whole_defect(term))
        for size, (_, term) in zip(sizes, terms, strict=True)
    )
    made = _encode_expression(
        Lazy(
            combinations.sum_oracle,
            num_system,
            [*[(constant, None)] * bool(constant), *((w * t.alpha, t.oracle) for w, t in terms)],
        ),
        alpha,
        shape,
        Expression(*keys, tuple(terms), constant, idle),
        LazyOperator(
            Lazy(SumOperator, shape, constant, [(weight, term.operator) for weight, term in terms]),
            sum(term.operator.work for _, term in terms) + _size(shape),
        ),
        Lazy(derived_spectra.of_sum, constant, terms, keys[0] == keys[1]),
        defect / alpha,
    )
    centred = constant or not terms or any(term.centred for _, term in terms)
    return (
        replace(made, centred=Lazy(_centred_sum, constant, terms))
        if centred and shape[0] == shape[1]
        else made
    )


def _centred_sum(constant: complex, terms: Terms) -> Centred:
    rests = []
    for weight, term in terms:
        centre, rest = term.centred() if term.centred else (0, term)
        constant += weight * centre
        rests += [] if rest is None else [(weight, rest)]
    return Centred(constant, combination(rests) if rests else None)


def adjoint(encoded: EncodedMatrix) -> EncodedMatrix:
    """The conjugate transpose."""
    expression, shape = encoded.expression, (encoded.shape[1], encoded.shape[0])
    if encoded.hermitian:
        return encoded
    if expression.terms is not None:
        return _sum(
            shape,
            expression.constant.conjugate(),
            [(w.conjugate(), adjoint(term)) for w, term in expression.terms],
        )
    return replace(
        encoded,
        gates=Lazy(_adjoint_oracle, encoded),
        shape=shape,
        operator=LazyOperator(
            Lazy(AdjointOperator, shape, encoded.operator), encoded.operator.work
        ),
        centred=encoded.centred and Lazy(_centred_adjoint, encoded.centred),
        expression=replace(expression, key=expression.adjoint_key, adjoint_key=expression.key),
    )


def _adjoint_oracle(encoded: EncodedMatrix) -> Oracle:
    return encoded.oracle.adjoint()


def _centred_adjoint(centred: Lazy[Centred]) -> Centred:
    centre, rest = centred()
    return Centred(centre.conjugate(), rest and adjoint(rest))


def product(left: EncodedMatrix, right: EncodedMatrix) -> EncodedMatrix:
    """``left @ right``."""
    if left.shape[1] != right.shape[0]:
        raise ValueError(
            f"Encodings of shapes {left.shape} and {right.shape} cannot be multiplied."
        )
    for one, other in ((left, right), (right, left)):
        if one.expression.terms == () and one.shape[0] == one.shape[1]:
            return combination([(one.expression.constant, other)])
    shape = left.shape[0], right.shape[1]
    factors = [
        [k[1] if isinstance(k, tuple) and k[0] == "@" else (k,) for k in p.keys]
        for p in (left, right)
    ]
    square = left.keys[0] == right.keys[1]
    return _encode_expression(
        Lazy(combinations.chain_oracle, qubits_for(shape), [(right.oracle, 0), (left.oracle, 0)]),
        positive_number(left.alpha * right.alpha, "The product's alpha"),
        shape,
        Expression(
            ("@", factors[0][0] + factors[1][0]),
            ("@", factors[1][1] + factors[0][1]),
            idle=left.expression.idle & right.expression.idle,
        ),
        LazyOperator(
            Lazy(ProductOperator, shape, left.operator, right.operator),
            left.operator.work + right.operator.work,
        ),
        Lazy(derived_spectra.of_square, right) if square else Lazy.of(None),
        _whole_defect(left) + _whole_defect(right),
    )


def tensor(high: EncodedMatrix, low: EncodedMatrix) -> EncodedMatrix:
    """``kron(high, low)``, with ``low`` on the first qubits."""
    size = 2**low.num_system
    if low.shape != (size, size):
        raise ValueError(
            f"The tensor product of shapes {high.shape} and {low.shape} would have padding among "
            f"its rows. Pad the second matrix to {size} x {size} first."
        )
    shape = high.shape[0] * size, high.shape[1] * size
    if high.expression.terms == () and low.expression.terms == () and shape[0] == shape[1]:
        return _sum(shape, high.expression.constant * low.expression.constant, [])
    keys = [("⊗", *pair) for pair in zip(high.keys, low.keys, strict=True)]
    work = high.operator.work * _size(low.shape) + low.operator.work * _size(high.shape)
    made = _encode_expression(
        Lazy(
            combinations.chain_oracle,
            qubits_for(shape),
            [(low.oracle, 0), (high.oracle, low.num_system)],
        ),
        positive_number(high.alpha * low.alpha, "The tensor product's alpha"),
        shape,
        Expression(
            keys[0], keys[1], idle=high.expression.idle << low.num_system | low.expression.idle
        ),
        LazyOperator(Lazy(KroneckerOperator, shape, high.operator, low.operator, size), work),
        Lazy(derived_spectra.of_tensor, high, low, keys[0] == keys[1]),
        _whole_defect(high) + _whole_defect(low),
    )
    # Beside a multiple of the identity the centred form carries over. Elsewhere it would take more
    # queries.
    if (
        high.centred
        and low.centred
        and shape[0] == shape[1]
        and () in (high.expression.terms, low.expression.terms)
    ):
        return replace(made, centred=Lazy(_centred_tensor, high, low))
    return made


def _centred_tensor(high: EncodedMatrix, low: EncodedMatrix) -> Centred:
    (first, upper), (second, lower) = (part.centred() for part in (high, low) if part.centred)
    if upper is None and lower is None:
        return Centred(first * second, None)
    return Centred(first * second, tensor(upper or high, lower or low))


def control(encoded: EncodedMatrix) -> EncodedMatrix:
    """``diag(I, A)``, with the control as one more system qubit, the last."""
    size = 2**encoded.num_system
    if encoded.shape != (size, size):
        raise ValueError(
            f"A control would put the padding of shape {encoded.shape} among the rows. Pad the "
            f"matrix to shape {(size, size)} first."
        )
    shape = 2 * size, 2 * size
    return _encode_expression(
        Lazy(combinations.control_oracle, encoded.oracle, encoded.alpha),
        max(1.0, encoded.alpha),
        shape,
        Expression(("c", encoded.keys[0]), ("c", encoded.keys[1]), idle=encoded.expression.idle),
        LazyOperator(
            Lazy(ControlledOperator, shape, encoded.operator), encoded.operator.work + _size(shape)
        ),
        Lazy(derived_spectra.of_control, encoded),
        _whole_defect(encoded),
    )


def _encode_expression(
    gates: Lazy[Oracle],
    alpha: float,
    shape: tuple[int, int],
    expression: Expression,
    operator: LazyOperator,
    derived: Lazy[Spectrum | None],
    defect: float,
) -> EncodedMatrix:
    hermitian = expression.key == expression.adjoint_key
    spectrum = Lazy(derived_spectra.spectrum_of, operator, shape, alpha, hermitian, derived)
    known = True if hermitian else None if shape[0] == shape[1] else False
    return EncodedMatrix(
        gates, alpha, shape, known, spectrum, operator, defect + EPS, expression=expression
    )


def _whole_defect(encoded: EncodedMatrix) -> float:
    """With the outer unitaries, which now stand in every query."""
    return encoded.defect + encoded.oracle.outer_rounding


def _size(shape: tuple[int, int]) -> float:
    return float(min(max(shape), 2**500))
