"""The spectrum of an expression: from its matrix if that is small, and else from its parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._lazy import Lazy
from .encoded_matrix import EncodedMatrix
from .operators import LazyOperator
from .spectrum import MAX_VALUES, Spectrum, whole_spectrum


def spectrum_of(
    operator: LazyOperator,
    shape: tuple[int, int],
    alpha: float,
    hermitian: bool,
    derived: Lazy[Spectrum | None],
) -> Spectrum:
    """The best spectrum that is cheap to find. ``derived`` is what the parts' spectra imply."""
    found = derived()
    if found is not None and found.complete:
        return found
    bounds = Spectrum.unknown(alpha)
    return (
        whole_spectrum(operator, shape, hermitian)
        or found
        or (bounds if hermitian else bounds.moduli())
    )


def of_sum(
    constant: complex, terms: Sequence[tuple[complex, EncodedMatrix]], size: int, hermitian: bool
) -> Spectrum | None:
    """Eigenvalues add up for terms on different qubits. For any others, only the bounds do."""
    if not hermitian:
        if not terms:
            return Spectrum.of(np.array([abs(constant)]), size)
        alone = len(terms) == 1 and not constant
        return terms[0][1].singular_values.affine(abs(terms[0][0])) if alone else None
    if not all(term.hermitian and not weight.imag for weight, term in terms):
        return None
    parts = [term.spectrum.affine(weight.real) for weight, term in terms]
    total, idle = Spectrum.of(np.array([constant.real]), size), -1
    for part, (_, term) in zip(parts, terms, strict=True):
        if ~idle & ~term.expression.idle & (1 << term.num_system) - 1:
            low, high = constant.real + np.sum([part.ends[0] for part in parts], axis=0)
            return Spectrum.unknown(high / 2 - low / 2).affine(1, low / 2 + high / 2)
        idle &= term.expression.idle
        # Both spectra count the whole space, so each pair of values is counted size times over.
        total = _combined(np.add, total, part, size)
    return total


def of_tensor(high: EncodedMatrix, low: EncodedMatrix, hermitian: bool) -> Spectrum | None:
    """Eigenvalues multiply, and so do singular values."""
    if hermitian and not (high.hermitian and low.hermitian):
        return None
    first, second = (part.spectrum if hermitian else part.singular_values for part in (high, low))
    return _combined(np.multiply, first, second)


def of_gram(factor: EncodedMatrix) -> Spectrum:
    """The eigenvalues of ``factor† factor``, divided by the square of the factor's ``alpha``."""
    known = factor.singular_values.affine(1 / factor.alpha)
    known = known.including(0, factor.shape[1] - factor.shape[0])
    estimate = known.estimate and (known.estimate[0] ** 2, known.estimate[1] ** 2)
    return Spectrum(known.low**2, known.high**2, known.values**2, known.multiplicities, estimate)


def of_control(encoded: EncodedMatrix) -> Spectrum:
    """The half of the space where the control is 0 adds ones."""
    return replace(encoded.spectrum.including(1, encoded.shape[0]), strict=False)


def _combined(operation: np.ufunc, first: Spectrum, second: Spectrum, repeats: int = 1) -> Spectrum:
    """Combine each value of one spectrum with each value of the other."""
    if (
        first.multiplicities is not None
        and second.multiplicities is not None
        and len(first.values) * len(second.values) <= MAX_VALUES
    ):
        pairs = operation.outer(first.values, second.values).ravel()
        values, places = np.unique(pairs, return_inverse=True)
        counts = np.zeros(len(values), dtype=object)
        np.add.at(counts, places, np.outer(first.multiplicities, second.multiplicities).ravel())
        return Spectrum.of(values, counts // repeats)
    ends = operation.outer(first.ends, second.ends)
    extremes = [
        s.values if len(s.values) < 2 else [s.values.min(), s.values.max()] for s in (first, second)
    ]
    estimate = None
    if first.estimate or second.estimate:
        likely = operation.outer(*(s.estimate or s.ends for s in (first, second)))
        estimate = (float(likely.min()), float(likely.max()))
    values = np.unique(operation.outer(*extremes))
    return Spectrum(float(ends.min()), float(ends.max()), values, None, estimate)
