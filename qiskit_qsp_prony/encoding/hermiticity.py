"""Settling whether an encoded matrix is Hermitian, where its construction does not say."""

from dataclasses import replace

import numpy as np

from .._errors import warn
from . import spectrum
from .encoded_matrix import EncodedMatrix
from .operators import multiply
from .probing import probe

_ROUNDING = 1e-10
_SMALL_SIZE = 256
_POWER_STEPS = 3


def with_hermiticity(encoded: EncodedMatrix) -> EncodedMatrix:
    """The same encoding, with ``hermitian`` true or false."""
    if encoded.hermitian is not None:
        return encoded
    skew = _skew_part(encoded)
    if skew > _ROUNDING:
        return replace(encoded, hermitian=False)
    return encoded.as_hermitian(skew * encoded.alpha)


def _skew_part(encoded: EncodedMatrix) -> float:
    """Estimate the norm of the block's anti-Hermitian part, or warn that it cannot be found."""
    operator, size, alpha = encoded.operator, encoded.shape[0], encoded.alpha
    if size <= _SMALL_SIZE and operator.work * size <= 256 * spectrum.CHEAP_WORK:
        block = multiply(operator, np.eye(size)) / alpha
        return float(np.linalg.norm(block - block.conj().T, 2)) / 2
    if operator.work <= 256 * spectrum.CHEAP_WORK:
        # One random vector would underestimate a skew part that sits in a few entries.
        vector, length = np.random.default_rng(0).normal(size=(size, 1)), 0.0
        for _ in range(_POWER_STEPS if operator.work <= 16 * spectrum.CHEAP_WORK else 1):
            vector = vector / (np.linalg.norm(vector) or 1)
            vector = (multiply(operator, vector) - multiply(operator, vector, True)) / alpha
            length = float(np.linalg.norm(vector))
        return length
    if size == 2**encoded.num_system:
        outputs = probe(encoded.oracle, list(range(encoded.num_system)))
        if outputs is not None:
            return float(np.linalg.norm(outputs[0] - outputs[1]))
    warn(
        "The matrix is too large to check that it is Hermitian, and the result is wrong unless "
        "it is. Write it as (a + a.adjoint()) / 2, which is known to be."
    )
    return 0.0
