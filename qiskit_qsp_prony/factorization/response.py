"""From angles to the polynomial that they encode, in ``O(d log² d)``.

This package works with ``"wx-imag"`` angles ``θ`` and ``w = exp(2i arccos x)``. In the right
basis the sequence is then a product of real rotations,

    ∏ [[cos θ_k, w^k sin θ_k], [-w^-k sin θ_k, cos θ_k]] = [[A(1/w), B(w)], [-B(1/w), A(w)]],

and the encoded polynomial is ``Re w^(-d/2) B(w)``. A *pair* is the array of the real
coefficients of ``A`` and of ``B``, in that order along the first axis.

GQSP has complex pairs, and complex angles: ``θ exp(iψ)`` stands for the rotation whose sine is
``sin θ exp(iψ)``. The same kernels serve both.
"""

import numpy as np
from scipy import fft

from ..polynomials.chebyshev import sample_half
from ..polynomials.supnorm import sampling_slack
from .fourier import backward, fast_size, forward, frequencies, irfft, rfft

_LEAF_SIZES = (25, 27, 30, 32, 36, 40, 45, 48)
_WEAK_SUM = 4e-6


def to_laurent(coef: np.ndarray) -> np.ndarray:
    """The palindromic ``B`` of a Chebyshev series that has the parity of its degree."""
    half = coef[::-2] / 2
    if len(coef) % 2:
        return np.concatenate([half[:-1], coef[:1], half[-2::-1]])
    return np.concatenate([half, half[::-1]])


def response(angles: np.ndarray) -> np.ndarray:
    """The Chebyshev coefficients of the polynomial that ``angles`` encode."""
    degree = len(angles) - 1
    half = degree // 2 + 1
    if np.array_equal(angles, angles[::-1]):
        # The second half mirrors the first, which makes B the sum of A·B and its reverse.
        first = angles[:half].copy()
        if degree % 2 == 0:
            first[-1] /= 2
        size = fast_size(degree + 1)
        a, b = rfft(product(first), size)
        laurent = 2 * irfft(a * b, size)[: degree + 1]
    else:
        laurent = product(angles)[1]
    coef = np.zeros(degree + 1)
    coef[::-2] = (laurent + laurent[::-1])[:half]
    coef[0] /= 2
    return coef


def height(coef: np.ndarray) -> float:
    """A bound, at most 1.42 times too high, on the sup norm of a series of one parity."""
    count = fft.next_fast_len(len(coef), real=True)
    return float(np.abs(sample_half(coef, count)).max() * sampling_slack(len(coef) - 1, 2 * count))


def product(angles: np.ndarray) -> np.ndarray:
    """The pair of a sequence of angles."""
    weak = weak_length(angles)
    if not weak:
        return _tree_product(angles)
    size = fast_size(len(angles))
    return join(forward(weak_pair(angles[:weak]), size), weak, _tree_product(angles[weak:]), size)


def weak_length(angles: np.ndarray) -> int:
    """How many leading angles are so small that terms of third order in them are below rounding.

    Smooth targets have such a tail over a third or more of their angles. The answer is zero where
    the stretch is too short to be worth treating apart, and never the whole length.
    """
    count = int(np.searchsorted(np.cumsum(np.abs(angles[:-1])), _WEAK_SUM))
    return count if count > max(512, len(angles) // 8) else 0


def weak_pair(angles: np.ndarray) -> np.ndarray:
    """The pair of angles within :func:`weak_length`, from its expansion to second order."""
    size = fast_size(2 * len(angles))
    spectrum = forward(angles, size)
    a = -backward(spectrum * spectrum.conj(), size, angles)[: len(angles)]
    a[0] = 1 + a[0] / 2
    return np.stack([a, angles])


def join(left: np.ndarray, split: int, right: np.ndarray, size: int) -> np.ndarray:
    """The pair of ``split`` angles, whose spectrum is ``left``, and then those of ``right``."""
    count = split + right.shape[1]
    shifted = np.zeros((2, size), dtype=right.dtype)
    shifted[0, : count - split], shifted[1, split:count] = right
    return backward(multiply(left, forward(shifted, size)), size, right)[:, :count]


def _tree_product(angles: np.ndarray) -> np.ndarray:
    """Multiply neighbours level by level, with one batched FFT for each level."""
    levels = ((len(angles) - 1) // _LEAF_SIZES[-1]).bit_length()
    leaf = next(size for size in _LEAF_SIZES if size << levels >= len(angles))
    leaf = min(leaf, len(angles))
    padded = np.zeros(leaf << levels, dtype=angles.dtype)
    padded[: len(angles)] = angles
    real = np.isrealobj(angles)
    pairs = (_leaf_products if real else _complex_leaf_products)(padded.reshape(-1, leaf))
    # Most factors are near the identity. Carrying only the difference keeps rounding as small.
    pairs[0, :, 0] -= 1
    for _ in range(levels):
        size = 2 * pairs.shape[-1]
        spectra = forward(pairs, size)
        # This shifts each right factor's B by half the length.
        spectra[1, 1::2] *= 1 - 2 * ((frequencies(size) if real else np.arange(size)) & 1)
        left, right = spectra[:, ::2], spectra[:, 1::2]
        merged = multiply(left, right)
        merged += left
        merged += right
        pairs = backward(merged, size, angles)
    pairs[0, :, 0] += 1
    pair = pairs[:, 0, : len(angles)]
    # The product is unitary; this removes the drift that rounded cosines build up.
    return pair / np.sqrt(np.square(pair if real else np.abs(pair)).sum())


def multiply(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of two pairs given as spectra, the right one's ``B`` already shifted."""
    result = left * right[0]
    cross = left[::-1].conj()
    cross *= right[1]
    result[0] -= cross[0]
    result[1] += cross[1]
    return result


def _leaf_products(angles: np.ndarray) -> np.ndarray:
    """The pair of each row, all rows at once. ``A + iB`` turns a rotation into one product."""
    leaves, length = angles.shape
    turns = np.empty((length, leaves), dtype=complex)
    np.cos(angles.T, out=turns.real)
    np.sin(angles.T, out=turns.imag)
    state = np.zeros((length, leaves), dtype=complex)
    state[0] = turns[-1]
    b = state.imag
    for done in range(1, length):
        b[1 : done + 1] = b[:done]
        b[0] = 0
        state[: done + 1] *= turns[-1 - done]
    return np.stack([state.real.T, b.T])


def _complex_leaf_products(angles: np.ndarray) -> np.ndarray:
    leaves, length = angles.shape
    sizes = np.abs(angles.T)
    cos, sin = np.cos(sizes), np.sinc(sizes / np.pi) * angles.T
    a, b = np.zeros((2, 2 * length, leaves), dtype=complex)
    a[0] = 1
    for done, k in enumerate(reversed(range(length)), 1):
        top, bottom = a[:done], b[k : k + done]  # The shift of B is an offset.
        top[:], bottom[:] = cos[k] * top - sin[k].conj() * bottom, sin[k] * top + cos[k] * bottom
    return np.stack([a[:length].T, b[:length].T])
