"""The spectrum of an expression: from its matrix if that is small, and else from its parts."""

from collections.abc import Sequence

import numpy as np

from .._lazy import Lazy
from ..matrices.operators import LazyOperator
from ..matrices.spectrum import MAX_VALUES, Spectrum, ends_of, whole_spectrum
from .encoded_matrix import EncodedMatrix


def spectrum_of(
    operator: LazyOperator,
    shape: tuple[int, int],
    alpha: float,
    hermitian: bool,
    derived: Lazy[Spectrum | None],
) -> Spectrum:
    """The best that is cheap. ``derived`` is what the parts' spectra say."""
    found = derived()
    if found is not None and found.complete:
        return found
    whole = whole_spectrum(operator, shape, hermitian)
    if whole is None and hermitian and (found is None or found.core is not None):
        whole = ends_of(operator, shape[0], alpha)
    unknown = Spectrum.unknown(0, alpha)
    return whole or found or (unknown if hermitian else unknown.moduli())


def of_sum(
    constant: complex, terms: Sequence[tuple[complex, EncodedMatrix]], hermitian: bool
) -> Spectrum | None:
    """The ends add up for terms on different qubits, and bound the spectrum for any others."""
    if not hermitian:
        return (
            terms[0][1].singular_values.scaled(abs(terms[0][0]))
            if len(terms) == 1 and not constant
            else None
        )
    if not all(term.hermitian and not weight.imag for weight, term in terms):
        return None
    total, idle, apart = Spectrum.of(np.array([constant.real])), -1, True
    for weight, term in terms:
        apart = apart and not ~idle & ~term.expression.idle & (1 << term.num_system) - 1
        idle &= term.expression.idle
        total = _combined(np.add, total, term.spectrum().scaled(weight.real))
    if apart:
        return total
    middle, spread = (total.low + total.high) / 2, (total.high - total.low) / 16
    return Spectrum(total.low, total.high, core=(middle - spread, middle + spread))


def of_tensor(high: EncodedMatrix, low: EncodedMatrix, hermitian: bool) -> Spectrum | None:
    """Eigenvalues multiply, and so do singular values."""
    if hermitian and not (high.hermitian and low.hermitian):
        return None
    return _combined(
        np.multiply,
        *(part.spectrum() if hermitian else part.singular_values for part in (high, low)),
    )


def of_square(factor: EncodedMatrix) -> Spectrum:
    """The eigenvalues of ``factor† factor``."""
    known = factor.singular_values
    wide = factor.shape[1] > factor.shape[0]
    core = known.core and (known.core[0] ** 2, known.core[1] ** 2)
    values = np.append(known.values, [0.0] * wide) ** 2
    return Spectrum(0 if wide else known.low**2, known.high**2, values, known.complete, core)


def of_control(encoded: EncodedMatrix) -> Spectrum:
    """The idle half adds ones."""
    known = encoded.spectrum()
    core = known.core and (min(known.core[0], 1), max(known.core[1], 1))
    return Spectrum(
        min(known.low, 1), max(known.high, 1), np.append(known.values, 1), known.complete, core
    )


def _combined(operation: np.ufunc, first: Spectrum, second: Spectrum) -> Spectrum:
    """Each value of one with each value of the other."""
    ends = operation.outer(first.ends, second.ends)
    complete = (
        first.complete and second.complete and len(first.values) * len(second.values) <= MAX_VALUES
    )
    values = [
        s.values if complete or len(s.values) < 2 else [s.values.min(), s.values.max()]
        for s in (first, second)
    ]
    core = None
    if first.core or second.core:
        likely = operation.outer(*(s.core or s.ends for s in (first, second)))
        core = (float(likely.min()), float(likely.max()))
    return Spectrum(
        float(ends.min()), float(ends.max()), np.unique(operation.outer(*values)), complete, core
    )
