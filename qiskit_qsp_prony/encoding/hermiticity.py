"""Settling whether an encoded matrix is Hermitian, where its construction does not say."""

from dataclasses import replace

import numpy as np

from .._errors import warn
from .._lazy import Lazy
from ..matrices.operators import multiply
from ..matrices.spectrum import CHEAP_WORK, Spectrum, ends_of, whole_spectrum
from ..oracles.black_box import probe
from .encoded_matrix import EncodedMatrix

_ROUNDING = 1e-10


def with_hermiticity(encoded: EncodedMatrix) -> EncodedMatrix:
    """The same encoding, with ``hermitian`` true or false."""
    if encoded.hermitian is not None:
        return encoded
    skew = _skew_part(encoded)
    if skew > _ROUNDING:
        return replace(encoded, hermitian=False)
    # The circuit follows singular values, and f(A) eigenvalues; each moves by the skew part.
    return replace(as_hermitian(encoded), defect=encoded.defect + 3 * skew)


def as_hermitian(encoded: EncodedMatrix) -> EncodedMatrix:
    """The same encoding, once it is known to be Hermitian."""
    return (
        encoded
        if encoded.hermitian
        else replace(encoded, hermitian=True, spectrum=Lazy(_eigenvalues, encoded))
    )


def _eigenvalues(encoded: EncodedMatrix) -> Spectrum:
    operator, alpha = encoded.operator, encoded.alpha
    return (
        whole_spectrum(operator, encoded.shape, True)
        or ends_of(operator, encoded.shape[0], alpha)
        or Spectrum.unknown(0, alpha)
    )


def _skew_part(encoded: EncodedMatrix) -> float:
    """About the norm of the block's anti-Hermitian part. A wide oracle is taken on trust."""
    operator, size = encoded.operator, encoded.shape[0]
    if size <= 256 and operator.work * size <= 256 * CHEAP_WORK:
        block = multiply(operator, np.eye(size)) / encoded.alpha
        return float(np.linalg.norm(block - block.conj().T, 2)) / 2
    if encoded.expression.black_box:
        outputs = probe(encoded.oracle, list(range(encoded.num_system)))
        return 0.0 if outputs is None else float(np.linalg.norm(outputs[0] - outputs[1]))
    if operator.work > 256 * CHEAP_WORK:
        warn(
            "The matrix is too large to check that it is Hermitian, and the result is wrong unless "
            "it is. Write it as (a + a.adjoint()) / 2, which is known to be."
        )
        return 0.0
    vector = np.random.default_rng(0).normal(size=(size, 1))
    difference = multiply(operator, vector) - multiply(operator, vector, adjoint=True)
    return float(np.linalg.norm(difference) / np.linalg.norm(vector)) / encoded.alpha
