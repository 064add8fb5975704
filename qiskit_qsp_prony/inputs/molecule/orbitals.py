"""Lowering a molecule's 1-norm, by rotating its orbitals and by shifts that vanish in its sector.

For a symmetric ``ξ``, a number ``μ`` and ``η`` electrons in ``n`` orbitals, ``T + (η - n) ξ - μ I``
and ``V - ξ ⊗ I - I ⊗ ξ`` are the same operator up to a constant (Loaiza and Izmaylov,
arXiv:2304.13772).
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from ..._progress import Progress
from ..alias_sampling import kept_within
from .descent import minimised
from .integrals import Entries, Tensors

# The corner of |x| is rounded over these shares of the largest integral, one after the other.
_SMOOTHING = (1e-3, 1e-4, 1e-5)
# From this many orbitals on, only localised orbitals are tried, in fewer steps.
_MANY = 25

Loss = Callable[[Tensors], tuple[float, np.ndarray, np.ndarray]]


def optimised(
    tensors: Tensors, electrons: int | None, tol: float, progress: Progress | None
) -> tuple[Tensors, np.ndarray]:
    """The tensors with the lowest cost that is found, and their orbitals as columns.

    The search starts from the given orbitals, whose symmetry keeps entries zero, and from Edmiston
    and Ruedenberg's localised ones.
    """
    size = len(tensors.one)
    unit, identity = float(np.abs(tensors.two).max() or np.abs(tensors.one).max()), np.eye(size)
    if not unit:
        return tensors, identity
    steps, done = 400 if size < _MANY else 50, count(1)
    total = steps * (1 + len(_SMOOTHING) * (1 + (size < _MANY)))

    def search(given: Tensors, filling: int | None, loss: Loss, start: np.ndarray) -> np.ndarray:
        def report() -> None:
            if progress is not None:
                progress(next(done), total)

        return minimised(partial(_value_and_gradient, given, filling, loss), start, steps, report)

    scaled, origin = Tensors(0.0, tensors.one / unit, tensors.two / unit), np.zeros(size * size + 1)
    kicked = np.random.default_rng(0).normal(0, 0.1 / math.sqrt(size), len(origin))
    localised = _unpack(search(scaled, None, _self_repulsion, kicked), size)[0]
    candidates = [(tensors, identity)]
    for basis in (localised, identity)[: 1 + (size < _MANY)]:
        point, given = origin, scaled.rotated(basis)
        for width in _SMOOTHING:
            point = search(given, electrons, partial(_smooth_norm, width), point)
        turn, xi, mu = _unpack(point, size)
        orbitals = basis @ turn
        candidates.append(
            (shifted(tensors.rotated(orbitals), electrons, unit * xi, unit * mu), orbitals)
        )
    if progress is not None:
        progress(total, total)
    return min(candidates, key=lambda candidate: _cost(candidate[0], tol))


def _cost(tensors: Tensors, tol: float) -> float:
    """Estimate the Toffolis of a walk step, times its radius."""
    weights, size = np.abs(Entries.of(tensors).values), len(tensors.one)
    look_up = 2 * math.sqrt(len(kept_within(weights, tol / 2)) * (20 + 8 * size.bit_length()))
    return float(weights.sum()) * (look_up + 7 * size + 70)


def _unpack(point: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The upper triangle generates a rotation, the lower one is ``ξ``, and ``μ`` comes last."""
    square, identity = point[:-1].reshape(size, size), np.eye(size)
    skew = np.triu(square, 1) - np.triu(square, 1).T
    return (
        np.linalg.solve(identity - skew, identity + skew),
        np.tril(square) + np.tril(square, -1).T,
        point[-1],
    )


def shifted(tensors: Tensors, electrons: int | None, xi: np.ndarray, mu: float) -> Tensors:
    """Apply the shift, in place of ``V``."""
    if electrons is None:
        return tensors
    size = len(xi)
    pairs, excess = tensors.two.reshape(size * size, -1), electrons - size
    pairs[:, :: size + 1] -= xi.reshape(-1, 1)
    pairs[:: size + 1] -= xi.ravel()
    return Tensors(
        tensors.constant + mu * excess,
        tensors.one + excess * xi - mu * np.eye(size),
        pairs.reshape(tensors.two.shape),
    )


def _value_and_gradient(
    tensors: Tensors, electrons: int | None, loss: Loss, point: np.ndarray
) -> tuple[float, np.ndarray]:
    size = len(tensors.one)
    turn, xi, mu = _unpack(point, size)
    nearly = tensors.two
    for _ in range(3):
        nearly = nearly.reshape(size, -1).T @ turn
    nearly = nearly.reshape(size, -1)
    rotated = Tensors(
        0.0, turn.T @ tensors.one @ turn, (nearly.T @ turn).reshape(tensors.two.shape)
    )
    value, by_one, by_two = loss(shifted(rotated, electrons, xi, mu))
    by_turn = 2 * tensors.one @ turn @ by_one + 4 * nearly @ by_two.reshape(-1, size)
    outer = (turn + np.eye(size)).T
    by_skew = outer @ by_turn @ outer / 2
    gradient, by_mu = np.triu(by_skew - by_skew.T, 1), 0.0
    if electrons is not None:
        by_xi = (electrons - size) * by_one - 2 * np.einsum("pqrr->pq", by_two)
        by_mu = -np.trace(by_one)
        gradient += np.tril(by_xi) + np.tril(by_xi, -1)
    return value, np.append(gradient, by_mu)


def _smooth_norm(width: float, tensors: Tensors) -> tuple[float, np.ndarray, np.ndarray]:
    """``Σ |T| + Σ |V| / 2`` with rounded corners, and its derivatives by ``T`` and ``V``."""
    one, two = (np.sqrt(np.square(array) + width**2) for array in (tensors.one, tensors.two))
    value = one.sum() + two.sum() / 2 - width * (one.size + two.size / 2)
    two *= 2
    return float(value), tensors.one / one, np.divide(tensors.two, two, out=two)


def _self_repulsion(tensors: Tensors) -> tuple[float, np.ndarray, np.ndarray]:
    """``-Σ V_pppp``, which is least for localised orbitals, and its derivatives."""
    by_two = np.zeros(tensors.two.shape)
    np.fill_diagonal(by_two, -1)
    return -float(np.einsum("pppp", tensors.two)), np.zeros(tensors.one.shape), by_two
