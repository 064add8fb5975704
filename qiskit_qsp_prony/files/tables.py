"""Splitting text into rows of cells, and telling the data from what stands around it.

Nothing that might be data is dropped: where two readings are possible, the file is refused.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from .text import (
    Line,
    Row,
    check_widths,
    grouped_digits,
    is_number,
    number,
    numbers_of,
    refuse_abridged,
    refuse_loose_parts,
    with_single_spaces,
    without_padding,
)
from .titles import is_title

_SAMPLE_LINES = 60
_DELIMITERS = (";", "\t", ",", "|", " ")
_INDEX_NAME = re.compile(r"|index|idx|id|row|no\.?|nr\.?|[nki]|unnamed: ?0", re.IGNORECASE)
# What pandas prints below a series, and below a frame.
_SERIES_FOOTER = re.compile(r"(?:(?:Name|Length|Freq): .*, )*dtype: \w+\s*")
_FRAME_FOOTER = re.compile(r"\[\d+ rows x \d+ columns\]\s*")
_JULIAS_ZERO = re.compile(r"(?<!\S)\u22c5(?!\S)")
_PAIR = re.compile(r"[\s\"]*(\( *[-+.\deE]+ *, *[-+.\deE]+ *\))")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")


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

    @property
    def header(self) -> list[str]:
        """The names of the columns, if the line above has one for each."""
        names = self.above[-1].cells if self.above else []
        return names if len(names) == self.width else []

    def counts_rows(self) -> bool:
        """Whether the first column reads 0, 1, 2, … or 1, 2, 3, …"""
        return self.width > 1 and counts(self.column(0))

    def drop_first_column(self) -> None:
        if self.header:
            self.above[-1] = Row(self.above[-1].line, self.header[1:])
        self.rows = [Row(row.line, row.cells[1:]) for row in self.rows]

    def numbers(self) -> list[list[complex]]:
        return numbers_of(self.rows, self.delimiter)


def read_table(lines: list[Line], delimiter: str | None = None, height: int | None = None) -> Table:
    """Find the delimiter, the first row of data, and an index column that the header announces.

    ``height`` is the number of rows that is expected. By default it is that of a square.
    """
    refuse_abridged(lines)
    is_series = bool(lines and _SERIES_FOOTER.fullmatch(lines[-1].text))
    if is_series or (lines and _FRAME_FOOTER.fullmatch(lines[-1].text)):
        lines = lines[:-1]
    if delimiter is None:
        sample = lines[-_SAMPLE_LINES:]
        present = [d for d in _DELIMITERS if d == " " or any(d in line.text for line in sample)]
        delimiter = max(present, key=lambda d: _commonest_width(_split(sample, d))[1])
    rows = _split(lines, delimiter)
    _refuse_split_numbers(lines, delimiter)
    width, count = _commonest_width(rows[-_SAMPLE_LINES:])
    if not count:
        for row in rows[-1:]:
            for cell in row.cells:
                number(cell, row.line)
        raise ValueError("it holds no numbers.")
    start = _first_data_row(rows, width, height or width)
    if start and delimiter != " ":
        _check_named_columns(rows[start - 1], rows[start:], lines[-1].text.count(delimiter) + 1)
    margin = min(next((i for i, c in enumerate(row.cells) if c), 0) for row in rows[start:])
    above = [Row(row.line, row.cells[margin:]) for row in rows[:start]]
    rows = [Row(row.line, row.cells[margin:]) for row in rows[start:]]
    has_names = bool(above) and len(above[-1].cells) == len(rows[0].cells) > 1 and delimiter != " "
    if len(rows) > 1 and not has_names and _is_pandas_header(rows[0].cells, rows[1:]):
        above.append(rows.pop(0))
    if delimiter == " ":
        refuse_loose_parts(rows := without_padding(rows))
    check_widths(rows)
    if not above and len(rows) > 1 and set(rows[0].cells) <= set("ijIJ"):
        raise ValueError(
            f"line {rows[0].line} may be a header or imaginary units. Write 1j, or start it with #."
        )
    table = Table(above, rows, delimiter)
    if (is_series and table.width == 2) or _has_index(table, dict(lines)):
        table.drop_first_column()
    return table


def _refuse_split_numbers(lines: list[Line], delimiter: str) -> None:
    """Refuse the numbers that hold a space or a comma, and would be cut in two."""
    for line, text in lines:
        if pair := _PAIR.match(text):
            raise ValueError(
                f"line {line}: {pair[1]:.40} seems to be a real and an imaginary part. Write "
                "complex numbers as 1+2j."
            )
        if delimiter == " " and " " in text and not re.search("[a-df-z]", text, re.IGNORECASE):
            for cell in map(str.strip, text.split("\t")):
                if _GROUPED.fullmatch(cell) and ("\t" in text.strip() or " 0" in cell):
                    raise grouped_digits(line, cell)


def _split(lines: list[Line], delimiter: str) -> list[Row]:
    rows = []
    for line, text in lines:
        if delimiter == " ":
            text = with_single_spaces(_JULIAS_ZERO.sub("0", text))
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


def _first_data_row(rows: list[Row], width: int, height: int) -> int:
    start = 0
    for index, row in enumerate(rows):
        if any(row.cells):  # An empty cell just above the data is a missing value.
            if not is_title(row.cells, width, complete=len(rows) - index - 1 == height):
                return start
            start = index + 1
    raise ValueError("it holds only titles, and no row of numbers.")


def _check_named_columns(header: Row, rows: list[Row], width: int) -> None:
    """Refuse a column that has a name but no values, which would pass for a margin."""
    for index, name in enumerate(header.cells if 1 < len(header.cells) <= width else []):
        if name and not any("".join(row.cells[index : index + 1]) for row in rows):
            raise ValueError(f"line {header.line}: the column {name!r:.40} has no values.")


def counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the cells count up from one of the ``starts``, or are the basis states in order."""
    if len(cells) > 2 and cells == [f"{k:0{max(2, len(cells[0]))}b}" for k in range(len(cells))]:
        return True
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in starts)


def _is_pandas_header(cells: list[str], below: list[Row]) -> bool:
    """Column numbers after the index's empty or named corner, or with no corner as printed."""
    width = len(below[0].cells)
    if len(cells) == width > 1 and _INDEX_NAME.fullmatch(cells[0]) and cells[0] != "i":
        return counts(cells[1:])
    return len(cells) == width - 1 and counts(cells) and counts([row.cells[0] for row in below])


def _has_index(table: Table, texts: dict[int, str]) -> bool:
    """Whether the header marks the first column as row labels."""
    if not table.above or table.width < 2:
        return False
    line, header = table.above[-1]
    if len(header) == table.width and not header[0]:
        return len({is_number(cell) and cell[-1] not in "ijIJ" for cell in table.column(0)}) == 1
    if len(header) == table.width:
        return table.counts_rows() and bool(_INDEX_NAME.fullmatch(header[0]))
    # A title is no proof of an index, so a header without a corner must number the columns, or
    # stand flush right above them.
    printed, first_row = texts[line].rstrip(), texts[table.rows[0].line].rstrip()
    aligned = printed.startswith(" ") and len(printed) == len(first_row)
    return len(header) == table.width - 1 and (counts(header) or aligned) and table.counts_rows()
