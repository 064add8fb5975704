"""Matrix Market files.

SciPy does the reading, but stops silently at a decimal comma or a spare column, so each line is
checked and rewritten first.
"""

import io

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from .._limits import MAX_DENSE_SIZE, MAX_SPARSE_SIZE
from .text import Row, check_decimal_marks, content_lines, number

BANNER = "%%matrixmarket"
_VALUES = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_market(text: str) -> np.ndarray | sparse.csr_array:
    """The matrix of a file in array or coordinate form. Past the dense limit it stays sparse."""
    banner = text[text.lower().index(BANNER) :].splitlines()[0].lower().split()
    if (
        len(banner) != 5
        or banner[2] not in ("array", "coordinate")
        or banner[3] not in _VALUES
        or banner[4] not in _SYMMETRIES
    ):
        raise ValueError("its banner must read like '%%MatrixMarket matrix array real general'.")
    _, _, form, field, symmetry = banner
    rows = [Row(line, content.split()) for line, content in content_lines(text)]
    indices = 2 if form == "coordinate" else 0
    if not rows or len(rows[0].cells) != 2 + indices // 2 or not "".join(rows[0].cells).isdecimal():
        where = f"line {rows[0].line}" if rows else "the line after the banner"
        raise ValueError(
            f"{where} must give the rows, the columns{' and the entries' * bool(indices)}."
        )
    sizes, entries = rows[0], rows[1:]
    height, width = map(int, sizes.cells[:2])
    most = MAX_SPARSE_SIZE if indices or min(height, width) == 1 else MAX_DENSE_SIZE
    if not 0 < min(height, width) <= max(height, width) <= most:
        raise ValueError(
            f"line {sizes.line}: a {height} x {width} matrix is empty or past the limit of "
            f"{most:,} rows and columns{'' if indices else ' for the array form'}."
        )
    if symmetry != "general" and height != width:
        raise ValueError(f"line {sizes.line}: a {symmetry} matrix must be square.")
    triangle = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    dense = height * width if symmetry == "general" else triangle
    promised = int(sizes.cells[2]) if indices else dense
    if len(entries) != promised:
        raise ValueError(
            f"line {sizes.line} promises {promised} entries, but {len(entries)} follow."
        )
    check_decimal_marks(entries, " ")
    field = "real" if _VALUES[field] == 1 else field
    clean = [f"%%MatrixMarket matrix {form} {field} {symmetry}", " ".join(sizes.cells)]
    seen: dict[tuple[int, ...], int] = {}
    # An array lists the lower triangle by columns, so each diagonal entry starts one.
    packed = symmetry == "hermitian" and not indices
    diagonal = {0, *np.cumsum(range(height, 1, -1)).tolist()} if packed else set()
    for position, (line, cells) in enumerate(entries):
        values = [number(cell, line) for cell in cells]
        if len(cells) != indices + _VALUES[field] or any(value.imag for value in values):
            raise ValueError(f"line {line} must hold {indices + _VALUES[field]} real numbers.")
        if indices:
            row, column = (int(cell) if cell.isdecimal() else 0 for cell in cells[:2])
            if not (1 <= row <= height and 1 <= column <= width):
                raise ValueError(
                    f"line {line}: the indices must run from 1 to {height} and {width}."
                )
            place = (row, column) if symmetry == "general" else tuple(sorted((row, column)))
            if seen.setdefault(place, line) != line:
                raise ValueError(
                    f"line {line} sets the same entry as line {seen[place]}. Keep one."
                )
        if row == column if indices else position in diagonal:
            _check_diagonal(values[indices:], symmetry, line)
        clean.append(" ".join([*cells[:indices], *(repr(v.real) for v in values[indices:])]))
    matrix = scipy_io.mmread(io.BytesIO("\n".join([*clean, ""]).encode()), spmatrix=False)
    return dense_if_small(matrix)


def _check_diagonal(parts: list[complex], symmetry: str, line: int) -> None:
    if symmetry == "skew-symmetric" and (any(parts) or not parts):
        needed = "zero"
    elif symmetry == "hermitian" and any(parts[1:]) and abs(parts[1]) > 1e-12 * abs(parts[0]):
        needed = "real"
    else:
        return
    raise ValueError(
        f"line {line}: the diagonal of a {symmetry} matrix is {needed}. Correct the entry, or "
        "write the whole matrix as general."
    )


def dense_if_small(matrix: np.ndarray | sparse.sparray) -> np.ndarray | sparse.csr_array:
    """Leave a matrix sparse only past the dense limit. A vector is always dense."""
    if not sparse.issparse(matrix):
        return np.asarray(matrix)
    entries = sparse.coo_array(matrix)
    if min(entries.shape) > 1 and max(entries.shape) > MAX_DENSE_SIZE:
        return sparse.csr_array(entries)
    return np.asarray(entries.toarray())
