"""Encodings of banded matrices, with their centred forms."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..._checks import EPS, choice, positive_number, real_if_exact
from ..._errors import warn
from ..._lazy import Lazy
from ..._limits import MAX_VARYING_ENTRIES
from ...encoding.algebra import combination, zero
from ...encoding.arrays import HERMITIAN_ROUNDING
from ...encoding.encoded_matrix import EncodedMatrix, Signal
from ...encoding.error_bounds import ErrorBounds
from ...encoding.operators import LazyOperator
from ...encoding.spectrum import Spectrum, singular_values, whole_spectrum
from .matrix import Band, BandOperator, TooManyDiagonals, from_diagonals, from_sparse
from .mirrored_matrix import Ends, MirroredBand, recognise
from .mirrored_oracle import mirrored_band_oracle
from .oracle import band_oracle
from .spectra import band_spectrum

BOUNDARIES = ("dirichlet", "neumann", "periodic")
Boundary = str | tuple[str, str]
_LONG_TABLE = 2**16


def encode(diagonals: Mapping[int, ArrayLike], size: int, boundary: Boundary) -> EncodedMatrix:
    """A band with one boundary condition, or with one for each end."""
    first, last = _ends(boundary)
    band = from_diagonals(diagonals, size, first == "periodic")
    _point_to_from_function(band)
    if "neumann" not in (first, last):
        return encode_band(band)
    if any(offset and np.ndim(values) for offset, values in diagonals.items()):
        raise ValueError(
            "A Neumann end needs each diagonal but the main one as a single number, since it "
            "continues them past the end. Otherwise add the corner entries to the main diagonal "
            "yourself, and leave boundary out."
        )
    # A step that is too long for the band still comes back from a mirror.
    steps = {int(k): complex(np.asarray(a)) for k, a in diagonals.items() if k and a}
    if not steps:
        return encode_band(band)
    return _encode_neumann(band, steps, (first == "neumann", last == "neumann"))


def encode_diagonal(values: np.ndarray, size: int) -> EncodedMatrix:
    """A main diagonal alone, from its entries or from one number."""
    return encode_band(from_diagonals({0: values}, size, False))


def _point_to_from_function(band: Band) -> None:
    """Warn of a long table whose differences are those of a smooth function."""
    main = band.diagonals.get(0, np.zeros(()))
    if main.size >= _LONG_TABLE and np.abs(np.diff(main, 4)).max() < 1e-11 * np.abs(main).max():
        warn(
            f"The main diagonal takes about {main.size:,} CX as a table, but it looks smooth. "
            "Leave it out, and add BlockEncoding.from_function(f, size, tol=...), which takes "
            "some hundreds."
        )


def encode_if_banded(matrix: sparse.sparray | sparse.spmatrix) -> EncodedMatrix | None:
    """A sparse matrix as a band, with Neumann ends or others, unless it has too many diagonals."""
    if matrix.shape[0] <= matrix.nnz and (mirrored := recognise(sparse.csr_array(matrix))):
        return encode_mirrored_band(mirrored)
    with suppress(TooManyDiagonals):
        return encode_band(from_sparse(matrix), (int(matrix.shape[0]), int(matrix.shape[1])))
    return None


def _ends(boundary: Boundary) -> tuple[str, str]:
    ends = list(boundary) if isinstance(boundary, tuple | list) else [boundary] * 2
    ends = [choice(end, "boundary", BOUNDARIES) for end in ends]
    if len(ends) != 2 or ends.count("periodic") == 1:
        raise ValueError(
            f'boundary must be one name, or a pair of "dirichlet" and "neumann", not {boundary!r}.'
        )
    return ends[0], ends[1]


def _encode_neumann(band: Band, steps: dict[int, complex], mirrors: Ends) -> EncodedMatrix:
    """The mirrored ``steps`` and the band's main diagonal, which is a term apart if it varies."""
    main = band.diagonals.get(0, np.zeros(()))
    varies = bool(main.ndim)
    stencil = steps if varies or not main else steps | {0: complex(main)}
    mirrored = MirroredBand(stencil, band.size, mirrors)
    if mirrored.has_oracle:
        encoded = encode_mirrored_band(mirrored)
        if not varies:
            return encoded
        # The two terms together are one query of the user's band.
        diagonal = encode_band(replace(band, diagonals={0: main})).counting_as(0)
        return combination([(1, encoded), (1, diagonal)])
    if band.size > MAX_VARYING_ENTRIES:
        raise ValueError(
            f"Neumann ends on {band.size:,} points are past the limit of {MAX_VARYING_ENTRIES:,} "
            "entries that vary. Use a power of two, which has no such limit."
        )
    matrix = mirrored.matrix()
    return encode_band(from_sparse(matrix + sparse.diags_array(main) if varies else matrix))


def encode_mirrored_band(band: MirroredBand) -> EncodedMatrix:
    """For a symmetric stencil, ``alpha`` is the sum of its moduli, as with Dirichlet ends."""
    symmetric, skew = band.symmetrised()
    if 0 < skew <= HERMITIAN_ROUNDING * band.weights().sum() and symmetric.has_oracle:
        return encode_mirrored_band(symmetric).with_skew(skew)
    shape = band.size, band.size
    alpha = positive_number(band.weights().sum(), "The sum of the diagonals' peaks")
    operator = LazyOperator(Lazy(_mirrored_operator, band), float(band.size * len(band.stencil)))
    return EncodedMatrix(
        lazy_oracle=Lazy(mirrored_band_oracle, band),
        alpha=alpha,
        shape=shape,
        hermitian=band.hermitian,
        lazy_spectrum=Lazy(_mirrored_spectrum, band, operator, alpha),
        operator=operator,
        errors=ErrorBounds(3 * EPS),
        lazy_centred=Lazy(_centred_mirrored, band) if 0 in band.stencil else None,
    )


def _mirrored_operator(band: MirroredBand) -> LinearOperator:
    return aslinearoperator(band.matrix())


def _mirrored_spectrum(band: MirroredBand, operator: LazyOperator, alpha: float) -> Spectrum:
    shape = band.size, band.size
    if not band.hermitian:
        return singular_values(operator, shape, alpha)
    return band.spectrum() or whole_spectrum(operator, shape, True) or Spectrum.unknown(alpha)


def _centred_mirrored(band: MirroredBand) -> Signal:
    rest = replace(band, stencil={k: a for k, a in band.stencil.items() if k})
    return Signal(band.stencil[0], encode_mirrored_band(rest) if rest.stencil else None)


def encode_band(band: Band, shape: tuple[int, int] | None = None) -> EncodedMatrix:
    """``alpha`` is the sum of the diagonals' peaks. ``shape`` may cut off zero rows."""
    shape = shape or (band.size, band.size)
    if not band.diagonals:
        return zero(shape)
    alpha = positive_number(sum(band.peaks.values()), "The sum of the diagonals' peaks")
    skew = band.skew()
    hermitian = skew / alpha <= HERMITIAN_ROUNDING and shape[0] == shape[1]
    # A diagonal that is only rounding may have no partner.
    paired = hermitian and skew <= 1e-13 * min(band.peaks.values())
    operator = LazyOperator(Lazy(BandOperator, shape, band), float(band.size * len(band.diagonals)))
    varies = any(values.ndim for values in band.diagonals.values())
    return EncodedMatrix(
        lazy_oracle=Lazy(band_oracle, band, paired),
        alpha=alpha,
        shape=shape,
        hermitian=hermitian,
        lazy_spectrum=Lazy(band_spectrum, band, operator, shape, alpha, hermitian),
        operator=operator,
        errors=ErrorBounds(EPS * (2 + varies * band.num_system), 3 * skew if hermitian else 0.0),
        lazy_centred=Lazy(_centred, band) if 0 in band.diagonals and shape[0] == shape[1] else None,
        hermitian_part=partial(_hermitian_part, band),
    )


def _hermitian_part(band: Band, weight: complex) -> EncodedMatrix:
    return encode_band(band.hermitian_part(weight)).as_hermitian()


def _centred(band: Band) -> Signal:
    main = band.diagonals[0]
    centre = complex(*(part.min() / 2 + part.max() / 2 for part in (main.real, main.imag)))
    rest = band.diagonals | {0: real_if_exact(np.asarray(main - centre))}
    rest = {offset: values for offset, values in rest.items() if values.any()}
    return Signal(
        centre,
        replace(encode_band(replace(band, diagonals=rest)), lazy_centred=None) if rest else None,
    )
