"""Matrices, Pauli sums and vectors from files. The content decides the format."""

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
from ..matrices.arrays import as_matrix
from ..matrices.fermions import jordan_wigner
from ..matrices.integrals import Integrals, as_tensors
from .archives import Array, decompressed, named_arrays, pick
from .fcidump import is_fcidump, read_fcidump
from .foreign import refuse_foreign
from .market import BANNER, read_market
from .npy import MAGIC, read_npy
from .paulis.formats import detect_format, read_format
from .tables import Table, read_table
from .text import Line, content_lines, decode, is_number

Content: TypeAlias = np.ndarray | sparse.csr_array | SparsePauliOp

_PAULI = re.compile(r"[IXYZ]+", re.IGNORECASE)
_MARK_HEADER = "Put # before it if it is a header, or write 0.0 if it is data."


def read_operator(path: str | os.PathLike[str], *, name: str | None = None) -> Content:
    """Read a matrix or a Pauli sum from a file, as the ``qsp-prony`` command does.

    A matrix may be text, Matrix Market, ``.npy``, ``.npz`` or MATLAB's ``.mat``. A Pauli sum may be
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
            return jordan_wigner(as_tensors(*read_fcidump(content)[:3]))
        pauli_format = detect_format(content)
        if pauli_format is None:
            return _table(content_lines(content), square)
        try:
            return read_format(pauli_format, content)
        except ValueError:
            # The mark may have stood in a table's title, header or row names.
            with suppress(ValueError):
                found = _table(content_lines(content), square)
                if isinstance(found, SparsePauliOp) or min(found.shape) > 1:
                    return found
            raise


def _table(content: list[Line], square: bool) -> np.ndarray | SparsePauliOp:
    table = read_table(content)
    if table.width == 1 and any("," in cell for cell in table.column(0)):
        table = read_table(content, ",")  # Ragged rows, rather than one column of decimals.
    labels = _pauli_column(table)
    if labels is not None:
        return _pauli_sum(table, labels)
    _drop_row_names(table)
    if table.has_column_numbers() and len(table.rows) != table.width:
        if not square or len(table.rows) != table.width + 1:
            raise ValueError(f"line {table.rows[0].line} only counts the columns. {_MARK_HEADER}")
        del table.rows[0]
    if table.counts_rows() and len(table.rows) not in (1, table.width):
        raise ValueError(
            f"from line {table.rows[0].line} the first column only counts the rows. If it is "
            "an index, head it 'index' or remove it; if it is data, write 1.0 for 1."
        )
    return as_matrix(table.numbers(), "the matrix")


def read_vector(path: Path, length: int | None = None, name: str | None = None) -> np.ndarray:
    """A row or a column of numbers. Knowing its ``length`` settles some doubts about headers."""
    data = read_bounded(path)
    with naming(path):
        content = _load(data, path, name, vector=True)
        if isinstance(content, str) and is_fcidump(content):
            raise ValueError("line 1 starts an FCIDUMP, which is no vector.")
        if not isinstance(content, np.ndarray | str):
            raise ValueError(f"it must hold one row or one column, not shape {content.shape}.")
        values = (
            content if isinstance(content, np.ndarray) else _vector(_vector_lines(content), length)
        )
        vector = numeric_array(values, "the vector")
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
    if (arrays := named_arrays(data, ".mat" in suffixes)) is not None:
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


def _vector_lines(text: str) -> list[Line]:
    """The lines, with a list in one pair of brackets on one of them, however it was wrapped."""
    lines = content_lines(text)
    joined = " ".join(line.text.strip() for line in lines)
    return [Line(lines[0].number, joined)] if re.fullmatch(r"\[[^\[\];]*\]", joined) else lines


def _vector(lines: list[Line], length: int | None) -> list[list[complex]]:
    table = read_table(lines)
    _drop_row_names(table)
    first = table.rows[0].line
    two_columns = table.width == 2 and (len(table.rows) > 1 or length == 1)
    headed = bool(table.above) and len(table.above[-1].cells) == 2
    data = [line for line in lines if line.number >= first]
    if two_columns and not headed and all(is_number(line.text.strip()) for line in data):
        if table.counts_rows():
            raise ValueError(
                f"line {first}: the comma could follow an index or mark decimals. Use decimal "
                "points, or add the header 'index,value'."
            )
        table = read_table(data, " ")  # One column, with decimal commas.
    elif table.has_column_numbers() and len(table.rows) == 2 and table.width > 2:
        del table.rows[0]
    elif two_columns and table.counts_rows():
        if len(table.rows) == 2:
            raise ValueError(f"from line {first} it reads as a 2 x 2 matrix, not as a vector.")
        table.drop_first_column()
    elif table.width == 1 and table.has_column_numbers():
        # pandas heads a column with 0, and writes a zero value as 0.0.
        if length is None and any(cell in ("0.0", "0,0") for cell in table.column(0)):
            raise ValueError(f"line {first} could be pandas' header. {_MARK_HEADER}")
        if length == len(table.rows) - 1 and not any(map(str.isdecimal, table.column(0)[1:])):
            del table.rows[0]
    return table.numbers()


def _drop_row_names(table: Table) -> None:
    names = table.column(0)
    if table.width > 1 and len(names) > 1 and all(map(_is_name, names)):
        table.drop_first_column()


def _is_name(cell: str) -> bool:
    return bool(re.fullmatch(r"(?!nan$|inf$|n/?a$|pi$)[^\W\d][\w ]*", cell, re.IGNORECASE)) and (
        not is_number(cell)
    )


def _pauli_column(table: Table) -> int | None:
    """The column in which most cells are Pauli strings, if there is one."""
    for index in range(min(3, table.width)):
        cells = table.column(index)
        found = [cell for cell in cells if _PAULI.fullmatch(cell)]
        if 2 * len(found) >= len(cells) and set(found) != {"i"}:
            return index
    return None


def _pauli_sum(table: Table, labels: int) -> SparsePauliOp:
    if table.width == 3 and labels and table.counts_rows():
        table.drop_first_column()
        labels -= 1
    if table.width != 2:
        raise ValueError(f"line {table.rows[0].line} must hold a Pauli string and one weight.")
    strings = table.column(labels)
    size = len(next(filter(_PAULI.fullmatch, strings)))
    for line, cells in table.above:
        if _PAULI.fullmatch(word := re.split(r"[\s,;]", cells[0])[0]) and len(word) == size:
            raise ValueError(f"line {line}: {word} has no weight that reads as a number.")
    for row, string in zip(table.rows, strings, strict=True):
        if not _PAULI.fullmatch(string) or len(string) != size:
            raise ValueError(f"line {row.line}: {string!r:.40} is not {size} of I, X, Y and Z.")
        del row.cells[labels]
    return SparsePauliOp([string.upper() for string in strings], np.ravel(table.numbers()))
