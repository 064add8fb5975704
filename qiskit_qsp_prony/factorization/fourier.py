"""FFTs along the last axis, for convolutions. Real data takes half a spectrum.

SciPy vectorises (and, under ``scipy.fft.set_workers``, threads) across the rows of a batch, but not
within one transform, and a long one falls out of the cache. So a long sequence is viewed as a
matrix and handed to SciPy column by column, then row by row. That is three times faster, and leaves
the spectrum in the order that :func:`frequencies` gives, which no pointwise product minds.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

_ROWS = 256
_BLOCKED_SIZE = 2**15


def fast_size(least: int) -> int:
    """The smallest size from ``least`` on that transforms quickly. It is even."""
    unit = 2 if least <= _BLOCKED_SIZE else 2 * _ROWS
    return unit * fft.next_fast_len(-(-least // unit), real=True)


def keep_heap(degree: int) -> None:
    """Let the work arrays of this degree reuse their memory, which saves a fifth of the time.

    glibc hands large freed blocks back to the system, so that each new array faults its pages in
    again, unless it has seen a larger block (of up to 32 MiB) freed. This one is never touched.
    """
    np.empty(min(48 * degree, 4_000_000))


def rfft(values: np.ndarray, size: int) -> np.ndarray:
    """The spectrum of ``values``, padded to ``size``."""
    batch = values.shape[:-1]
    if not _blocked(size):
        return fft.rfft(values, size)
    if values.shape[-1] < size:
        padded = np.zeros((*batch, size))
        padded[..., : values.shape[-1]] = values
        values = padded
    matrix = fft.rfft(values.reshape(*batch, _ROWS, -1), axis=-2)
    matrix *= _twiddles(size)[0]
    return fft.fft(matrix, overwrite_x=True).reshape(*batch, -1)


def irfft(spectrum: np.ndarray, size: int) -> np.ndarray:
    """The ``size`` real values that have this spectrum, which may be overwritten."""
    batch = spectrum.shape[:-1]
    if not _blocked(size):
        return fft.irfft(spectrum, size)
    matrix = spectrum.reshape(*batch, -1, size // _ROWS).astype(complex, copy=False)
    matrix = fft.ifft(matrix, overwrite_x=True)
    matrix *= _twiddles(size)[1]
    return fft.irfft(matrix, axis=-2).reshape(*batch, size)


def forward(values: np.ndarray, size: int) -> np.ndarray:
    """:func:`rfft`, or the whole spectrum of complex values."""
    return fft.fft(values, size) if np.iscomplexobj(values) else rfft(values, size)


def backward(spectrum: np.ndarray, size: int, like: np.ndarray) -> np.ndarray:
    """The inverse of :func:`forward`, for values that are real or complex as ``like`` is."""
    return fft.ifft(spectrum, overwrite_x=True) if np.iscomplexobj(like) else irfft(spectrum, size)


def squared_modulus(spectrum: np.ndarray) -> np.ndarray:
    """``|spectrum|²``, without the rounding of a square root."""
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def frequencies(size: int) -> np.ndarray:
    """The signed frequency of each entry of a spectrum. Each of ``±k`` stands at least once."""
    rows, columns = _layout(size)
    return np.add.outer(np.arange(rows), columns).ravel()


def delays(shifts: np.ndarray, size: int) -> np.ndarray:
    """For each shift, in grid steps, the factors on a spectrum that move the grid by it."""
    rows, columns = _layout(size)
    steps = 2 * np.pi / size * shifts
    table = _powers(steps, rows)
    if len(columns) == 1:
        return table
    return (table[:, :, None] * np.exp(1j * np.outer(steps, columns))[:, None]).reshape(
        len(shifts), -1
    )


def _blocked(size: int) -> bool:
    return size > _BLOCKED_SIZE and size % (2 * _ROWS) == 0


def _layout(size: int) -> tuple[int, np.ndarray]:
    """The number of rows of a spectrum, and the frequency at the top of each column."""
    if not _blocked(size):
        return size // 2 + 1, np.zeros(1, dtype=int)
    return _ROWS // 2 + 1, fft.ifftshift(np.arange(-size // 2, size // 2, _ROWS))


@lru_cache(maxsize=16)
def _twiddles(size: int) -> tuple[np.ndarray, np.ndarray]:
    table = _powers(-2 * np.pi / size * np.arange(_ROWS // 2 + 1), size // _ROWS)
    return table, table.conj()


def _powers(steps: np.ndarray, count: int) -> np.ndarray:
    """``exp(i k step)`` for ``k < count``, as an outer product that needs few exponentials."""
    side = math.isqrt(count) + 1
    phase = 1j * steps[:, None] * np.arange(side)
    table = np.exp(side * phase)[:, :, None] * np.exp(phase)[:, None, :]
    return table.reshape(len(steps), -1)[:, :count]
