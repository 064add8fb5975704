"""Splitting text into rows of cells, and telling the data from what stands around it.

Nothing that might be data is dropped: where two readings are possible, the file is refused.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .text import Line, is_number, number

_SAMPLE_LINES = 60
_DELIMITERS = (";", "\t", ",", "|", " ")
# A cell that is no number, but was probably meant as one.
_BROKEN = re.compile(
    r"[^\w\s]*\d.*|.*\.\d+|[+-]?(nan|inf|infinity|na|n/a|null|none|pi|π|sqrt.*)|[#?+-].*"
    r"|[\w.]+\([-+*/.\d]+\)",
    re.IGNORECASE,
)
_INDEX_NAME = re.compile(r"|index|idx|id|row|no\.?|nr\.?|[nki]|unnamed: ?0", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]


@dataclass
class Table:
    """Rows of one width, and the titles and header above them."""

    above: list[Row]
    rows: list[Row]
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def counts_rows(self) -> bool:
        """Whether the first column reads 0, 1, 2, … or 1, 2, 3, …"""
        count = len(self.rows)
        return self.width > 1 and any(
            self.column(0) == list(map(str, range(start, start + count))) for start in (0, 1)
        )

    def has_column_numbers(self) -> bool:
        """Whether the first row reads 0, 1, 2, …, as pandas' default header does."""
        return len(self.rows) > 1 and not self.above and _counts(self.rows[0].cells)

    def drop_first_column(self) -> None:
        self.rows = [Row(row.line, row.cells[1:]) for row in self.rows]

    def numbers(self) -> list[list[complex]]:
        values = [[number(cell, row.line) for cell in row.cells] for row in self.rows]
        check_decimal_marks(self.rows, self.delimiter)
        return values


def read_table(lines: list[Line], delimiter: str | None = None) -> Table:
    """Find the delimiter, the first row of data, and an index column that the header announces."""
    if delimiter is None:
        sample = lines[-_SAMPLE_LINES:]
        present = [d for d in _DELIMITERS if d == " " or any(d in line.text for line in sample)]
        delimiter = max(present, key=lambda d: _commonest_width(_split(sample, d))[1])
    rows = _split(lines, delimiter)
    width, count = _commonest_width(rows[-_SAMPLE_LINES:])
    if not count:
        for row in rows[-1:]:
            for cell in row.cells:
                number(cell, row.line)
        raise ValueError("it holds no numbers.")
    start = _first_data_row(rows, width)
    if start and delimiter != " ":
        _check_named_columns(rows[start - 1], rows[start:], lines[-1].text.count(delimiter) + 1)
    margin = min(next((i for i, c in enumerate(row.cells) if c), 0) for row in rows[start:])
    above = [Row(row.line, row.cells[margin:]) for row in rows[:start]]
    rows = [Row(row.line, row.cells[margin:]) for row in rows[start:]]
    if len(rows) > 1 and _is_pandas_header(rows[0].cells, rows[1].cells):
        above.append(rows.pop(0))
    table = Table(above, rows, delimiter)
    for row in rows:
        if len(row.cells) != table.width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has "
                f"{table.width}. Complete the row, or put # before a line that is not data."
            )
    if not above and len(rows) > 1 and set(rows[0].cells) <= set("ijIJ"):
        raise ValueError(
            f"line {rows[0].line} may be a header or imaginary units. Write 1j, or start it with #."
        )
    if _has_index(table):
        table.drop_first_column()
    return table


def check_decimal_marks(rows: list[Row], delimiter: str) -> None:
    """Refuse commas that might separate thousands."""
    commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    if commas and (
        any("." in cell for row in rows for cell in row.cells)
        or (delimiter != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas))
    ):
        line, cell = commas[0]
        raise ValueError(
            f"line {line}: the comma in {cell!r} could mark decimals or thousands. Use decimal "
            "points throughout, and no thousands separator."
        )


def _split(lines: list[Line], delimiter: str) -> list[Row]:
    rows = []
    for line, text in lines:
        text = re.sub(r"^\s*\[+|\]+,?\s*$", "", text)  # As NumPy and Python print rows.
        if delimiter == " ":
            text = re.sub(r"(?<=\d) ([+-]) (?=[\d.,]*[ij]\b)", r"\1", " ".join(text.split()))
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # One huge cell: this is not the delimiter.
            cells = [text]
        cells = [cell.strip() for cell in cells]
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows


def _commonest_width(rows: list[Row]) -> tuple[int, int]:
    """The usual width of the rows that are numbers but for a label, and how many have it."""
    widths: Counter[int] = Counter()
    for _, cells in reversed(rows):
        words = [cell for cell in cells if cell and not is_number(cell)]
        labelled = len(words) == 1 and words[0][0].isalpha() and not re.search(r"\s-?\d", words[0])
        if any(map(is_number, cells)) and (not words or labelled):
            widths[len(cells)] += 1
    return widths.most_common(1)[0] if widths else (0, 0)


def _first_data_row(rows: list[Row], width: int) -> int:
    start = 0
    for index, row in enumerate(rows):
        if any(row.cells):  # An empty cell just above the data is a missing value.
            if not _is_heading(row.cells, width):
                return start
            start = index + 1
    raise ValueError("it holds only titles, and no row of numbers.")


def _check_named_columns(header: Row, rows: list[Row], width: int) -> None:
    """Refuse a column that has a name but no values, which would pass for a margin."""
    for index, name in enumerate(header.cells if 1 < len(header.cells) <= width else []):
        if name and not any("".join(row.cells[index : index + 1]) for row in rows):
            raise ValueError(f"line {header.line}: the column {name!r:.40} has no values.")


def _is_heading(cells: list[str], width: int) -> bool:
    """Whether a line above the data is surely a title or a header, and not a damaged row."""
    words = re.split(r"[\s,;|=]+", " ".join(cells).strip())
    numbers = sum(is_number(word) and word.lower() not in "ij" for word in words)
    if not numbers and any(len(w) > 2 and w.isalpha() and not _BROKEN.fullmatch(w) for w in words):
        return not words[0].startswith("#")
    if not words[0] or _BROKEN.fullmatch(words[0]) or all(map(is_number, words)):
        # A rule such as ---- or ==== is the only heading that begins like this.
        return bool(re.fullmatch(r"[-=_*+| ]{3,}", " ".join(cells)))
    if len(cells) == width > 1:
        return not any(is_number(c) and c.lower() not in "ij" for c in cells)
    return numbers < width or len(words) > 2 * numbers + ("=" in "".join(cells))


def _counts(cells: list[str]) -> bool:
    return cells == list(map(str, range(len(cells))))


def _is_pandas_header(cells: list[str], below: list[str]) -> bool:
    """Column numbers after the index's empty or named corner, or with no corner as printed."""
    if len(cells) == len(below) > 1 and _INDEX_NAME.fullmatch(cells[0]) and cells[0] != "i":
        return _counts(cells[1:])
    return len(cells) == len(below) - 1 and _counts(cells) and below[0] == "0"


def _has_index(table: Table) -> bool:
    """Whether the header marks the first column as row labels."""
    if not table.above or table.width < 2:
        return False
    header = table.above[-1].cells
    if len(header) == table.width and not header[0]:
        return len({is_number(cell) and cell[-1] not in "ijIJ" for cell in table.column(0)}) == 1
    if len(header) == table.width:
        return table.counts_rows() and bool(_INDEX_NAME.fullmatch(header[0]))
    # A title is no proof of an index, so a header without a corner must number the columns.
    return len(header) == table.width - 1 and _counts(header) and table.counts_rows()
