"""The spectrum of a banded matrix, in closed form where there is one."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from ...encoding.operators import LazyOperator
from ...encoding.spectrum import CHEAP_WORK, MAX_VALUES, Spectrum, singular_values, whole_spectrum
from .matrix import Band


def band_spectrum(
    band: Band, operator: LazyOperator, shape: tuple[int, int], alpha: float, hermitian: bool
) -> Spectrum:
    constant = not any(values.ndim for values in band.diagonals.values())
    if constant and band.periodic and band.size <= CHEAP_WORK and shape[0] == shape[1]:
        values = _symbol(band, band.size)
        return _thinned(values.real if hermitian else np.abs(values))
    if not hermitian:
        return singular_values(operator, shape, alpha)
    if constant and not band.periodic and len(set(map(abs, band.diagonals)) - {0}) <= 1:
        return _toeplitz(band)
    if whole := whole_spectrum(operator, shape, True):
        return whole
    if set(band.diagonals) <= {-1, 0, 1} and not band.periodic:
        return _tridiagonal(band, alpha)
    return _bounds(band, constant)


def _symbol(band: Band, count: int) -> np.ndarray:
    """The eigenvalues of the periodic matrix of this size that has the same diagonals."""
    first = np.zeros(count, dtype=complex)
    for offset, value in band.diagonals.items():
        first[offset % count] += value
    return np.fft.fft(first)


def _thinned(values: np.ndarray) -> Spectrum:
    whole = Spectrum.of(values)
    return whole if len(values) <= MAX_VALUES else Spectrum(whole.low, whole.high, whole.ends[0])


def _toeplitz(band: Band) -> Spectrum:
    """One distance splits the matrix into chains, whose eigenvalues are cosines."""
    distance = max(band.diagonals)
    main = float(band.diagonals.get(0, np.zeros(())).real)
    if not distance:
        return Spectrum.of(np.array([main]), band.size)
    hop, longest = band.peaks[distance], -(-band.size // distance)
    complete = longest <= MAX_VALUES // 2
    chains = {longest: band.size - distance * (longest - 1), longest - 1: -band.size % distance}
    lengths = [n for n, count in chains.items() if n and count] if complete else [longest]
    angles = np.concatenate(
        [
            (np.arange(1.0, n + 1) if complete else np.array([1.0, float(n)]))
            * (math.pi / 2 / (n + 1))
            for n in lengths
        ]
    )
    # Measured from the nearer end, the smallest eigenvalue of a Laplacian keeps its digits.
    values = np.where(
        angles < math.pi / 4,
        main - 2 * hop + 4 * hop * np.sin(angles) ** 2,
        main + 2 * hop - 4 * hop * np.cos(angles) ** 2,
    )
    if not complete:
        return Spectrum(values.min(), values.max(), values)
    return Spectrum.of(values, np.repeat(np.array([chains[n] for n in lengths], object), lengths))


def _tridiagonal(band: Band, alpha: float) -> Spectrum:
    """The two ends, by bisection. LAPACK squares the entries, so they are scaled first."""
    main, beside = (
        band.column_values(k) / alpha if k in band.diagonals else np.zeros(band.size)
        for k in (0, 1)
    )
    ends = alpha * np.concatenate(
        [
            linalg.eigvalsh_tridiagonal(main.real, np.abs(beside[1:]), "i", (index, index))
            for index in (0, band.size - 1)
        ]
    )
    return Spectrum(ends.min(), ends.max(), ends)


def _bounds(band: Band, constant: bool) -> Spectrum:
    """Gershgorin's bounds, or for a constant band the extremes of its symbol."""
    main = band.diagonals.get(0, np.zeros(())).real
    least, most = float(main.min()), float(main.max())
    reach = sum(peak for offset, peak in band.peaks.items() if offset)
    discs = Spectrum(least - reach, most + reach, estimate=(least - reach / 8, most + reach / 8))
    if not constant or max(band.diagonals) > 2**10:
        return discs
    points = min(2**20, 2**8 << band.size.bit_length())
    values = _symbol(band, points).real
    slack = sum(peak * (offset * math.pi / points) ** 2 for offset, peak in band.peaks.items())
    # Plane waves under a sine window have these Rayleigh quotients, which lie inside the spectrum.
    angle = math.pi / (band.size + 1)
    damped = {
        offset: value * _window_overlap(abs(offset) * angle, angle)
        for offset, value in band.diagonals.items()
    }
    reached = _symbol(replace(band, diagonals=damped), points).real
    estimate = float(reached.min()), float(reached.max())
    return replace(discs, estimate=estimate).within(values.min() - slack, values.max() + slack)


def _window_overlap(shift: float, step: float) -> float:
    """The overlap of a sine window on ``[0, π]``, sampled every ``step``, with its shifted self."""
    return ((math.pi - shift) * math.cos(shift) + math.sin(shift) * step / math.tan(step)) / math.pi
