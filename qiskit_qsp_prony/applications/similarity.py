"""A change of basis in which an exponential has no transient growth.

Both routes of ``expm`` have an ``alpha`` of at least ``exp(μ)``, where ``μ`` is the largest
eigenvalue of the exponent's Hermitian part. Far from a normal matrix, ``μ`` lies far above the real
part of every eigenvalue. If ``M†P + PM - 2sP = -I`` for an ``s`` above those, then ``T = sqrt(P)``
makes ``μ`` of ``T M T⁻¹`` at most ``s`` (Lyapunov). So an array can be encoded in that basis, and
``exp(M) = T⁻¹ exp(T M T⁻¹) T`` costs a factor of ``cond(T)`` in place of ``exp(μ - s)``.

Much of that growth is often only a choice of units, as for an oscillator in SI units. So the matrix
is first balanced by a diagonal of powers of two, which rounds nothing.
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

    @staticmethod
    def of(
        backward: np.ndarray, inner: np.ndarray, forward: np.ndarray, rounding: float
    ) -> "Similarity":
        """From arrays. The changes of basis count as no query."""
        there, back = (dense.encode(basis).counting_as(0) for basis in (forward, backward))
        return Similarity(back, dense.encode(inner), there, rounding)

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
    balanced, (units, _) = linalg.matrix_balance(matrix, permute=False, separate=True)
    units = units / units.max()
    left = float(linalg.eigvalsh(hermitian_part(time * balanced))[-1])
    # Each is the logarithm of the alpha that a basis leads to.
    by_units = left - math.log(units.min())
    choices = [(by_units, Similarity.of(np.diag(units), balanced, np.diag(1 / units), 0.0))]
    if (found := _lyapunov(balanced, time, rate, units)) is not None:
        choices.append((rate + math.log(found.backward.alpha * found.forward.alpha), found))
    size, best = min(choices, key=lambda choice: choice[0])
    return best if growth - size >= math.log(_LEAST_GAIN) else None


def _lyapunov(
    matrix: np.ndarray, time: complex, rate: float, units: np.ndarray
) -> Similarity | None:
    """The basis in which ``μ`` is at most ``rate``, for a matrix that is given in these units."""
    identity = np.eye(len(matrix))
    with np.errstate(all="ignore"):
        metric = linalg.solve_continuous_lyapunov(
            (time * matrix - rate * identity).conj().T, -identity
        )
    if not np.isfinite(metric).all():
        return None
    values, vectors = linalg.eigh(hermitian_part(metric))
    if values[0] < values[-1] / _LARGEST_CONDITION**2:
        return None
    roots = np.sqrt(values / values[-1])
    # In the eigenbasis of P, the change is a scaling, which rounds each entry only relatively.
    turned = vectors.conj().T @ matrix @ vectors
    return Similarity.of(
        units[:, None] * vectors / roots,
        roots[:, None] * turned / roots,
        roots[:, None] * vectors.conj().T / units,
        EPS * (2 + math.sqrt(len(matrix))) * linalg.norm(matrix, 2) / roots[0],
    )
