"""The spectrum of a banded matrix, in closed form where there is one."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from .band import Band
from .operators import LazyOperator
from .spectrum import CHEAP_WORK, MAX_VALUES, Spectrum, ends_of, singular_values, whole_spectrum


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
        return _tridiagonal(band)
    return ends_of(operator, band.size, alpha) or _bounds(band, constant)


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
        return Spectrum.of(np.array([main]))
    hop, longest = band.peaks[distance], -(-band.size // distance)
    complete = longest <= MAX_VALUES // 2
    lengths = {longest, band.size // distance} if complete else {longest}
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
    return replace(Spectrum.of(values), complete=complete)


def _tridiagonal(band: Band) -> Spectrum:
    main, beside = (
        band.column_values(k) if k in band.diagonals else np.zeros(band.size) for k in (0, 1)
    )
    ends = [
        linalg.eigvalsh_tridiagonal(main.real, np.abs(beside[1:]), select="i", select_range=(k, k))[
            0
        ]
        for k in (0, band.size - 1)
    ]
    return Spectrum(ends[0], ends[1], np.array(ends))


def _bounds(band: Band, constant: bool) -> Spectrum:
    """Gershgorin's, or the extremes of the symbol, which a large constant band nearly reaches."""
    main = band.diagonals.get(0, np.zeros(())).real
    reach = sum(peak for offset, peak in band.peaks.items() if offset)
    low, high = float(main.min()) - reach, float(main.max()) + reach
    if not constant or max(band.diagonals) > 2**10:
        return Spectrum(
            low, high, core=(float(main.min()) - reach / 8, float(main.max()) + reach / 8)
        )
    values = _symbol(band, 2**20).real
    slack = sum(peak * (offset * math.pi / 2**20) ** 2 for offset, peak in band.peaks.items())
    return Spectrum(max(low, values.min() - slack), min(high, values.max() + slack))
