"""What a table of text stands for: a matrix, a vector or a Pauli list, less its row labels.

A row or a column that only counts is dropped where the file shows it to be a label. Where it could
as well be data, the file is refused.
"""

import re

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from ..inputs.arrays import as_matrix
from .tables import Table, counts, read_table
from .text import Line, is_number

_PAULI = re.compile(r"[IXYZ]+", re.IGNORECASE)
_REAL_NAME = re.compile(r"(?:.*[\W_])?re(?:al)?(?:[\W_].*|teil)?", re.IGNORECASE)
_IMAGINARY_NAME = re.compile(r"(?:.*[\W_])?im(?:ag\w*)?(?:[\W_].*)?", re.IGNORECASE)
_TRIPLET_NAMES = re.compile(r"(?:row|i) (?:col(?:umn)?|j) (?:val(?:ue)?|data|v|entry)")
_MARK_HEADER = (
    "Put # before it if it is a header, or write {}.0 for its first number if it is data."
)


def matrix_or_sum(lines: list[Line], square: bool) -> np.ndarray | SparsePauliOp:
    """A matrix or a Pauli list. Expecting a ``square`` matrix settles some doubts about headers."""
    table = read_table(lines)
    if table.width == 1 and any("," in cell for cell in table.column(0)):
        table = read_table(lines, ",")  # Ragged rows, rather than one column of decimals.
    labels = _pauli_column(table)
    if labels is not None:
        return _pauli_sum(table, labels)
    if _TRIPLET_NAMES.fullmatch(" ".join(table.header).lower()):
        raise ValueError(
            f"line {table.above[-1].line} heads a list of entries, which does not say where the "
            "indices start. Save the matrix as Matrix Market, with scipy.io.mmwrite."
        )
    _drop_row_names(table)
    _drop_column_numbers(table, square)
    height = len(table.rows)
    stands_out = height > 2 and _all_decimals([row.cells[1:] for row in table.rows])
    if table.counts_rows() and (height not in (1, table.width) or stands_out):
        raise ValueError(
            f"from line {table.rows[0].line} the first column only counts the rows. If it is "
            "an index, head it 'index' or remove it; if it is data, write 1.0 for 1."
        )
    return as_matrix(table.numbers(), "the matrix")


def _drop_column_numbers(table: Table, square: bool) -> None:
    """Drop pandas' header ``0, 1, 2, …`` from above a square of numbers that are not all whole."""
    (line, first), *below = table.rows
    if table.above or not below or not counts(first):
        return
    rest = [row.cells for row in below]
    from_zero, leaves_square = first[0] == "0", len(below) == table.width
    all_whole = all(cell.lstrip("+-").isdecimal() for cells in rest for cell in cells)
    if from_zero and leaves_square and square and not all_whole:
        del table.rows[0]
        return
    stands_out = _all_decimals(rest) and (table.width > 2 or leaves_square)
    if stands_out or (from_zero and len(table.rows) != table.width):
        raise ValueError(f"line {line} only counts the columns. {_MARK_HEADER.format(first[0])}")


def _all_decimals(rows: list[list[str]]) -> bool:
    """Whether every cell is written as a program writes a float, and unlike a label."""
    return all(re.search(r"[.,ej]", cell) for cells in rows for cell in cells)


def vector_of(lines: list[Line], length: int | None) -> np.ndarray:
    """A row or a column of numbers. Knowing its ``length`` settles some doubts about headers."""
    table = read_table(lines, height=length)
    _drop_row_names(table)
    if (parts := _complex_columns(table)) is not None:
        return np.asarray(np.array(table.numbers()) @ parts)
    line, first = table.rows[0]
    has_column_numbers = len(table.rows) > 1 and not table.above and counts(first, (0,))
    if table.width == 2 and (len(table.rows) > 1 or length == 1):
        table = _one_of_two_columns(table, [row for row in lines if row.number >= line])
    elif has_column_numbers and len(table.rows) == 2 and table.width > 2:
        del table.rows[0]
    elif has_column_numbers and table.width == 1:
        # pandas heads a column with 0, and writes no float as a whole number.
        below = table.column(0)[1:]
        is_like_pandas = not any(cell.lstrip("+-").isdecimal() for cell in below)
        if length is None and (is_like_pandas or {"0.0", "0,0"} & {*below}):
            raise ValueError(f"line {line} could be pandas' header. {_MARK_HEADER.format(0)}")
        if length == len(below) and is_like_pandas:
            del table.rows[0]
    return np.array(table.numbers())


def _complex_columns(table: Table) -> np.ndarray | None:
    """The weights of the two columns, if their names are those of a real and an imaginary part."""
    if table.width == 2 and table.header:
        for weights in ([1, 1j], [1j, 1]):
            real, imaginary = table.header[:: 1 if weights[0] == 1 else -1]
            if _REAL_NAME.fullmatch(real) and _IMAGINARY_NAME.fullmatch(imaginary):
                return np.array(weights)
    return None


def _one_of_two_columns(table: Table, lines: list[Line]) -> Table:
    """Read two columns as an index and its values, or as one column with decimal commas."""
    line, values = table.rows[0].line, table.column(1)
    headers = "the header 'index,value' or 'real,imag'"
    if not table.header and all(is_number(row.text.strip()) for row in lines):
        if table.counts_rows():
            raise ValueError(
                f"line {line}: the comma could follow an index or mark decimals. Use decimal "
                f"points, or add {headers}."
            )
        one_name = bool(table.above) and len(table.above[-1].cells[0].split()) == 1
        # No whole number is written as -0 or 05, and few have as many digits as a fraction.
        fractions = "-0" in table.column(0) or any(re.match(r"0\d|\d{3}", cell) for cell in values)
        if not (one_name or fractions or len(lines) == 1):
            raise ValueError(
                f"line {line}: the comma could mark decimals or part two columns. Use decimal "
                "points, or add the header 'value' for one column or 'real,imag' for two."
            )
        return read_table(lines, " ")
    if table.counts_rows():
        if len(table.rows) == 2 and not table.header:
            raise ValueError(f"from line {line} it reads as a 2 x 2 matrix, not as a vector.")
        if not table.header and all(cell.lstrip("+-").isdecimal() for cell in values):
            raise ValueError(
                f"line {line}: the first column could be an index or data. Add {headers}."
            )
        table.drop_first_column()
    return table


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


def _is_label(word: str) -> bool:
    return word.isupper() and _PAULI.fullmatch(word) is not None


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
        last = re.split(r"[\s,;=:]+", " ".join(cells).strip())[-2:]
        if any(map(is_number, last)) and any(len(w) == size and _is_label(w) for w in last):
            raise ValueError(
                f"line {line} holds a term after other words. Remove them, or put # before the "
                "line if it is a title."
            )
    for row, string in zip(table.rows, strings, strict=True):
        if not _PAULI.fullmatch(string) or len(string) != size:
            raise ValueError(f"line {row.line}: {string!r:.40} is not {size} of I, X, Y and Z.")
        del row.cells[labels]
    return SparsePauliOp([string.upper() for string in strings], np.ravel(table.numbers()))
