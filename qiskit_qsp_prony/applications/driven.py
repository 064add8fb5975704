"""Evolution under a Hamiltonian that depends on time, as a product of short evolutions."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from ..block_encoding import Operand, unwrap
from ..encoding.algebra import product
from ..encoding.encoded_matrix import EncodedMatrix
from ..transforms.signal import require_hermitian
from .magnus import GAUSS, WEIGHTS, planned
from .snapshots import Snapshot, as_snapshot, combined, for_estimates, norm_of, shape_of

# This much of tol is for the steps, whose number follows its fourth root. The rest is for the
# exponentials, whose queries follow only a logarithm.
_SHARE_OF_STEPS = 0.7
_NOT_HERMITIAN = "H(t) must be Hermitian at every time."


def driven_evolution(
    H: Callable[[float], Operand],
    time: float,
    tol: float,
    exponential: Callable[[EncodedMatrix, float, float], EncodedMatrix],
) -> EncodedMatrix:
    """The time-ordered exponential from 0 to ``time``. ``exponential`` takes a time and a tol."""
    first, sign = as_snapshot(H(0.0)), -1.0 if time < 0 else 1.0
    encoded = _encoded(first)
    if not time:
        return exponential(encoded, 0.0, tol)

    def at(t: float) -> Snapshot:
        found = as_snapshot(H(sign * float(t)))
        if (type(found), shape_of(found)) != (type(first), shape_of(first)):
            raise ValueError(
                f"H(t) must keep one kind and one size, but at t = {sign * t:.6g} it differs from "
                "H(0). Give a term that is switched off the weight zero."
            )
        return found

    @lru_cache(16)
    def path(t: float) -> Snapshot:
        return combined([sign], [for_estimates(at(t))])

    steps = planned(path, abs(time), _SHARE_OF_STEPS * tol)
    pieces: list[tuple[Snapshot, float]] = []
    for start, length, _ in steps:
        at_gauss_points = [at(t) for t in start + length * (0.5 + GAUSS)]
        if _are_equal(*at_gauss_points):
            own = [(at_gauss_points[0], length)]
        else:
            own = [(combined(2 * weights, at_gauss_points), length / 2) for weights in WEIGHTS]
        if pieces and _are_equal(pieces[-1][0], own[0][0]):
            own[0] = own[0][0], own[0][1] + pieces.pop()[1]
        pieces += own
    of_steps = sum(step.error for step in steps)
    each = 0.98 * (tol - of_steps) / len(pieces) / (1 + tol) ** 3
    whole = _in_order([exponential(_encoded(H), sign * length, each) for H, length in pieces])
    return whole.with_approximation(whole.errors.approximation + of_steps)


def _encoded(H: Snapshot) -> EncodedMatrix:
    return require_hermitian(H if isinstance(H, EncodedMatrix) else unwrap(H), _NOT_HERMITIAN)


def _are_equal(first: Snapshot, second: Snapshot) -> bool:
    return not norm_of(combined([1, -1], [first, second]))


def _in_order(factors: Sequence[EncodedMatrix]) -> EncodedMatrix:
    """The product with the first on the right. Halving keeps the work near linear."""
    if len(factors) == 1:
        return factors[0]
    return product(_in_order(factors[len(factors) // 2 :]), _in_order(factors[: len(factors) // 2]))
