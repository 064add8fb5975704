"""From a pair ``(A, B)`` to its angles, in ``O(d log² d)``.

The paper's step (section 3.1.2) rotates the pair by ``θ = atan2(B_0, A_0)`` and shifts ``B``. The
first ``n`` angles depend on the first ``n`` coefficients alone, which allows divide and conquer
(Ni, Sarkar, Ying, Lin, arXiv:2505.12615).
"""

from math import hypot

import numpy as np
from scipy.linalg.blas import drot
from scipy.linalg.lapack import zrot

from .fourier import backward, fast_size, forward
from .response import join, multiply, weak_length, weak_pair

_LEAF, _COMPLEX_LEAF = 800, 300


def peel(pair: np.ndarray) -> np.ndarray:
    """The first ``n`` angles, from the first ``n`` coefficients of ``A`` and ``B``."""
    angles = np.full(pair.shape[1], np.inf, dtype=pair.dtype)
    # While the angles are tiny they are the power series of B/A, and need no layers.
    if weak := weak_length(pair[1] / pair[0, 0]):
        angles[:weak] = _quotient(*pair[:, :weak])
    if weak := weak_length(angles):
        _, pair = _strip(weak_pair(angles[:weak]), pair)
    _peel(pair, angles[weak:], wanted=False)
    return angles


def peel_symmetric(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The angles of a palindromic ``B``, which are symmetric, so that only half are peeled."""
    half = (len(b) + 1) // 2
    angles = peel(np.stack([a[:half], b[:half]]))
    return np.concatenate([angles, angles[: len(b) - half][::-1]])


def _peel(pair: np.ndarray, angles: np.ndarray, *, wanted: bool) -> np.ndarray:
    """Fill ``angles``, and return their own pair if it is ``wanted``."""
    leaf, most = (_peel_leaf, _LEAF) if np.isrealobj(pair) else (_peel_complex_leaf, _COMPLEX_LEAF)
    if len(angles) <= most:
        return leaf(pair, angles)
    split = len(angles) // 2
    left, rest = _strip(_peel(pair[:, :split], angles[:split], wanted=True), pair)
    right = _peel(rest, angles[split:], wanted=wanted)
    return join(left, split, right, fast_size(len(angles))) if wanted else right


def _strip(first: np.ndarray, pair: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum of the ``first`` angles' pair, and what is left of ``pair`` without them."""
    split, count = first.shape[1], pair.shape[1]
    size = fast_size(count)
    stacked = np.zeros((4, size), dtype=pair.dtype)
    stacked[:2, :split], stacked[2:, :count] = first, pair
    spectra = forward(stacked, size)
    inverse = np.stack([spectra[0].conj(), -spectra[1]])
    rest = backward(multiply(inverse, spectra[2:]), size, pair)
    return spectra[:2], np.stack([rest[0, : count - split], rest[1, split:count]])


def _quotient(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The power series of ``b / a``. Each Newton step doubles the known terms of ``1 / a``."""

    def times(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        size = fast_size(len(x) + len(y))
        return backward(forward(x, size) * forward(y, size), size, x)[: len(x)]

    inverse = 1 / a[:1]
    for halvings in reversed(range((len(a) - 1).bit_length())):
        excess = times(a[: -(-len(a) >> halvings)], inverse)[len(inverse) :]
        inverse = np.concatenate([inverse, -times(excess, inverse)])
    return times(b, inverse)


def _peel_leaf(pair: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Peel layer by layer, with one BLAS call a layer.

    The shift of ``B`` is an offset. Each layer frees one entry at the top of the data, and the
    angles' own pair grows into that room from a unit impulse, under the same rotations.
    """
    count = len(angles)
    a, b = np.zeros(count + 1), np.zeros(2 * count)
    a[:count], b[:count] = pair
    a[count] = 1
    a_items, b_items = a.data, b.data  # Indexing these gives plain floats, and is faster.
    pivot = float(a[0])
    pivots = []
    for k in range(count):
        pivots.append(pivot)
        entry = b_items[k]
        norm = hypot(pivot, entry)
        # Entry 0 is left out of the rotation, so b[k] keeps its value for the arctangent.
        drot(a, b, pivot / norm, entry / norm, count, 1, 1, k + 1, 1, 1, 1)
        a_items[count - 1 - k] = 0
        pivot = norm
    np.arctan2(b[:count], pivots, out=angles)
    return np.stack([a[:0:-1], -b[count:]])


def _peel_complex_leaf(pair: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The same with LAPACK's complex rotation. ``A_0`` is real, and stays so."""
    count = len(angles)
    a, b = np.zeros(count + 1, dtype=complex), np.zeros(2 * count, dtype=complex)
    a[:count], b[:count] = pair
    a[count] = 1
    pivot, entry_at = float(a[0].real), b.item
    pivots = []
    for k in range(count):
        pivots.append(pivot)
        entry = entry_at(k)
        norm = hypot(pivot, entry.real, entry.imag)
        zrot(a, b, pivot / norm, entry.conjugate() / norm, count, 1, 1, k + 1, 1, 1, 1)
        a[count - 1 - k] = 0
        pivot = norm
    angles[:] = np.arctan2(np.abs(b[:count]), pivots) * np.exp(1j * np.angle(b[:count]))
    return np.stack([a[:0:-1].conj(), -b[count:]])
