"""Encodings of banded matrices, with their centred forms."""

from dataclasses import replace

import numpy as np

from .._checks import EPS, positive_number, real_if_exact
from .._lazy import Lazy
from ..matrices.arrays import HERMITIAN_ROUNDING
from ..matrices.band import Band, BandOperator
from ..matrices.band_spectrum import band_spectrum
from ..matrices.operators import LazyOperator
from ..oracles.band import band_oracle
from .algebra import zero
from .encoded_matrix import Centred, EncodedMatrix


def encode_band(band: Band, shape: tuple[int, int] | None = None) -> EncodedMatrix:
    """``alpha`` is the sum of the diagonals' peaks. ``shape`` may cut off zero rows."""
    shape = shape or (band.size, band.size)
    if not band.diagonals:
        return zero(shape)
    alpha = positive_number(sum(band.peaks.values()), "The sum of the diagonals' peaks")
    skew = band.skew() / alpha
    hermitian = skew <= HERMITIAN_ROUNDING and shape[0] == shape[1]
    # A diagonal that is only rounding may have no partner.
    paired = hermitian and band.skew() <= 1e-13 * min(band.peaks.values())
    operator = LazyOperator(Lazy(BandOperator, shape, band), float(band.size * len(band.diagonals)))
    varies = any(values.ndim for values in band.diagonals.values())
    return EncodedMatrix(
        Lazy(band_oracle, band, paired),
        alpha,
        shape,
        hermitian,
        Lazy(band_spectrum, band, operator, shape, alpha, hermitian),
        operator,
        defect=EPS * (2 + varies * band.num_system),
        skew_error=3 * skew * alpha * hermitian,
        lazy_centred=Lazy(_centred, band) if 0 in band.diagonals and shape[0] == shape[1] else None,
    )


def _centred(band: Band) -> Centred:
    main = band.diagonals[0]
    centre = complex(*(part.min() / 2 + part.max() / 2 for part in (main.real, main.imag)))
    rest = band.diagonals | {0: real_if_exact(np.asarray(main - centre))}
    rest = {offset: values for offset, values in rest.items() if values.any()}
    return Centred(
        centre,
        replace(encode_band(replace(band, diagonals=rest)), lazy_centred=None) if rest else None,
    )
