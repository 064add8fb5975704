"""A change of basis in which an exponential has no transient growth.

Both routes of ``expm`` have an ``alpha`` of at least ``exp(μ)``, where ``μ`` is the largest
eigenvalue of the exponent's Hermitian part. Far from a normal matrix, ``μ`` lies far above the real
part of every eigenvalue. If ``M†P + PM - 2sP = -I`` for an ``s`` above those, then ``T = sqrt(P)``
makes ``μ`` of ``T M T⁻¹`` at most ``s`` (Lyapunov). So an array can be encoded in that basis, and
``exp(M) = T⁻¹ exp(T M T⁻¹) T`` costs a factor of ``cond(T)`` in place of ``exp(μ - s)``.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._checks import EPS
from ..encoding import algebra
from ..encoding.arrays import hermitian_part
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.operators import multiply
from ..inputs import dense
from ..transforms.result import Draft

# The two changes of basis take gates and two flags, so they must lower alpha by this factor.
_LEAST_GAIN = 100
_LARGEST_CONDITION = 1e7


class Similarity(NamedTuple):
    """``A = backward · inner · forward``, where ``rounding`` bounds the error in ``inner``."""

    backward: EncodedMatrix
    inner: EncodedMatrix
    forward: EncodedMatrix
    rounding: float

    def around(self, draft: Draft) -> Draft:
        """Take a function of ``inner`` back to the basis of ``A``."""
        bases = sum(part.errors_of_query.rounding for part in (self.backward, self.forward))
        return replace(
            draft,
            encoded=algebra.product(self.backward, algebra.product(draft.encoded, self.forward)),
            circuit=None,
            error=draft.error + bases,
            scale=self.backward.alpha * self.forward.alpha * draft.scale,
        )


def without_transients(encoded: EncodedMatrix, time: complex, growth: float) -> Similarity | None:
    """A better basis for ``exp(time A)``, if ``A`` is an array. ``growth`` is its present ``μ``."""
    if encoded.lineage.depth or not encoded.spectrum.strict:
        return None
    identity = np.eye(encoded.shape[0])
    matrix = multiply(encoded.operator, identity)
    rate = float(linalg.eigvals(time * matrix).real.max()) + 1
    if growth - rate < math.log(_LEAST_GAIN):
        return None
    shifted = time * matrix - rate * identity
    metric = linalg.solve_continuous_lyapunov(shifted.conj().T, -identity)
    if not np.isfinite(metric).all():
        return None
    values, vectors = linalg.eigh(hermitian_part(metric))
    if values[0] < values[-1] / _LARGEST_CONDITION**2:
        return None
    roots = np.sqrt(values / values[-1])
    if growth - rate < math.log(_LEAST_GAIN / roots[0]):
        return None
    # In the eigenbasis of P, the change is a scaling, which rounds each entry only relatively.
    turned = vectors.conj().T @ matrix @ vectors
    return Similarity(
        dense.encode(vectors / roots).counting_as(0),
        dense.encode(roots[:, None] * turned / roots),
        dense.encode(roots[:, None] * vectors.conj().T).counting_as(0),
        EPS * (2 + math.sqrt(len(matrix))) * encoded.alpha / roots[0],
    )
