"""Matrices, Pauli sums and vectors from files. The content decides the format."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from .._checks import numeric_array
from .._files import read_bounded
from ..inputs.arrays import as_matrix
from ..inputs.molecule.fermions import jordan_wigner
from ..inputs.molecule.integrals import Integrals
from .archives import Array, decompressed, named_arrays, pick
from .brackets import read_brackets
from .fcidump import is_fcidump, read_fcidump
from .foreign import refuse_foreign
from .market import BANNER, read_market
from .npy import MAGIC, read_npy
from .paulis.formats import detect_format, read_format
from .table_contents import matrix_or_sum, vector_of
from .text import content_lines, decode, without_common_factor

Content: TypeAlias = np.ndarray | sparse.csr_array | SparsePauliOp


def read_operator(path: str | os.PathLike[str], *, name: str | None = None) -> Content:
    """Read a matrix or a Pauli sum from a file, as the ``qsp-prony`` command does.

    A matrix may be a table, an array as NumPy, JSON, MATLAB, Julia or Mathematica print it, Matrix
    Market, ``.npy``, ``.npz`` or MATLAB's ``.mat``. A Pauli sum may be
    a list of labels and weights, JSON, or as Qiskit, OpenFermion or PennyLane print it. An FCIDUMP
    gives its Jordan-Wigner Pauli sum, with the spin-up orbitals first. Any of them may be
    compressed by gzip, bzip2 or xz. The content decides, and none of it is run as code. A sparse
    matrix past the dense limit gives a SciPy sparse array.

    Args:
        path: The file.
        name: The array to read, if a ``.npz`` or ``.mat`` file holds several matrices.

    Raises:
        ValueError: The file is in no such format, or could be read in two ways. The message has
            the line or the key.

    Example:
        >>> qsp.read_operator("h2.fcidump").num_qubits
        4
    """
    return read_matrix_or_sum(Path(path), square=True, name=name)


def read_integrals(path: str | os.PathLike[str]) -> Integrals:
    """Read a molecule's integrals from an FCIDUMP file, which may be compressed.

    Returns:
        The named tuple ``(one_body, two_body, constant, electrons)``, for
        ``BlockEncoding.from_integrals(*integrals)``. The order is the chemists', and every entry
        that symmetry implies is filled in.

    Raises:
        ValueError: The integrals are complex or unrestricted, or a line cannot be read.

    Example:
        >>> qsp.read_integrals("lih.fcidump").electrons
        4
    """
    data = read_bounded(path := Path(path))
    with naming(path):
        return read_fcidump(decode(decompressed(data)))


def read_matrix_or_sum(path: Path, *, square: bool, name: str | None = None) -> Content:
    """:func:`read_operator`. Expecting a ``square`` matrix settles some doubts about headers."""
    data = read_bounded(path)
    with naming(path):
        content = _load(data, path, name)
        if isinstance(content, np.ndarray):
            return as_matrix(content, "the array")
        if not isinstance(content, str):
            return content
        if is_fcidump(content):
            return jordan_wigner(read_fcidump(content))
        lines, factor = without_common_factor(content_lines(content))
        if factor != 1:
            return factor * matrix_or_sum(lines, square)
        if (array := read_brackets(lines, vector=False)) is not None:
            return as_matrix(array, "the matrix")
        pauli_format = detect_format(content)
        if pauli_format is None:
            return matrix_or_sum(lines, square)
        try:
            return read_format(pauli_format, content)
        except ValueError:
            # The mark may have stood in a table's title, header or row names.
            with suppress(ValueError):
                found = matrix_or_sum(lines, square)
                if isinstance(found, SparsePauliOp) or min(found.shape) > 1:
                    return found
            raise


def read_vector(path: Path, length: int | None = None, name: str | None = None) -> np.ndarray:
    """A row or a column of numbers. Knowing its ``length`` settles some doubts about headers."""
    data = read_bounded(path)
    with naming(path):
        content = _load(data, path, name, vector=True)
        if isinstance(content, str) and is_fcidump(content):
            raise ValueError("line 1 starts an FCIDUMP, which is no vector.")
        if not isinstance(content, np.ndarray | str):
            raise ValueError(f"it must hold one row or one column, not shape {content.shape}.")
        if isinstance(content, str):
            lines, factor = without_common_factor(content_lines(content))
            bracketed = read_brackets(lines, vector=True)
            content = factor * (vector_of(lines, length) if bracketed is None else bracketed)
        vector = numeric_array(content, "the vector")
        if vector.size == 0 or vector.size != max(vector.shape, default=1):
            raise ValueError(f"it must hold one row or one column, not shape {vector.shape}.")
        return vector.ravel()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _load(data: bytes, path: Path, name: str | None, *, vector: bool = False) -> Array | str:
    """The array in a binary or Matrix Market file, or else the file's text."""
    data = decompressed(data)
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if (arrays := named_arrays(data, ".mat" in suffixes, name)) is not None:
        return pick(arrays, name, vector)
    if name is not None:
        raise ValueError(f"it holds no named arrays, so the name {name!r} picks nothing. Omit it.")
    if data.startswith(MAGIC):
        return read_npy(data)
    text = decode(data)
    if re.search(rf"^\s*{BANNER}", text, re.IGNORECASE | re.MULTILINE):
        return read_market(text)
    if ".mtx" in suffixes[-2:]:
        raise ValueError("line 1 must be a banner: '%%MatrixMarket matrix array real general'.")
    if not is_fcidump(text):
        refuse_foreign(text)
    return text
