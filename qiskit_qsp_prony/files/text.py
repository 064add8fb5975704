"""From the bytes of a text file to its lines, and from a cell to its number."""

import codecs
import re
from itertools import islice, pairwise
from typing import NamedTuple

_MAX_WORDS = 8_000_000
# Longer marks first: UTF-32's begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\xa0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
# A spreadsheet's error values begin with # too, but stand for a cell.
_COMMENT = re.compile(
    r"(?:^|\s)(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-+.\d#])|//).*|^\s*(?:%|```).*"
)
_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?"
_IMAGINARY = rf"(?:{_REAL}\*?(?:im|[ij])|[ij])"
_BOTH_PARTS = rf"[+-]?{_REAL}\s*(?:[+-]|\+-)\s*{_IMAGINARY}"
_COMPLEX = rf"(?:{_BOTH_PARTS}|[+-]?{_IMAGINARY})"
_NUMBER = re.compile(rf"[+-]?{_REAL}|{_COMPLEX}|\(\s*{_COMPLEX}\s*\)", re.ASCII | re.IGNORECASE)
_SIGN_THEN_SPACE = re.compile(rf"(?<=[\d.]) ?([+-]) (?={_IMAGINARY}\b)", re.IGNORECASE)
_REAL_PART, _IMAGINARY_PART, _WHOLE_COMPLEX = (
    re.compile(pattern, re.IGNORECASE)
    for pattern in (f"[+-]?{_REAL}", f"[+-]{_IMAGINARY}", _BOTH_PARTS)
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FIXED_GROUPS = re.compile(
    r"(?m)^[^#%A-Za-z\n]*?(?<![\d.,])[1-9]\d{0,2}[\xa0\u2009\u202f]\d{3}(?!\d)"
)
_ELLIPSIS = re.compile(r"(?<![\w.])\.{2,}(?![\w.])|[\u2026\u22ee-\u22f1]")
_TO_PYTHON = str.maketrans({",": ".", "d": "e", "i": "j", "m": "", " ": "", "\t": "", "*": ""})


class Line(NamedTuple):
    """A line's text, and its number in the file."""

    number: int
    text: str


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, or in a code page."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Numbers read the same in every code page, and other letters only stand in titles.
        text = "\0" if encoding else data.decode("cp1252", errors="replace")
    if re.search(r"[\0-\x08]", text):
        raise ValueError("this is not a text file. Save it as CSV, Matrix Market or .npy.")
    if len(text) > _MAX_WORDS and any(islice(re.finditer(r"[^\s,;]+", text), _MAX_WORDS, None)):
        raise ValueError(f"it holds more than the limit of {_MAX_WORDS:,} numbers.")
    if grouped := _FIXED_GROUPS.search(text):
        raise grouped_digits(1 + text.count("\n", 0, grouped.start()), grouped[0])
    return text.translate(_TYPOGRAPHY)


def grouped_digits(line: int, cell: str) -> ValueError:
    """The refusal of a number such as ``1 500``."""
    return ValueError(
        f"line {line}: the space in {cell!r:.40} could mark thousands or part two numbers. Take it "
        "out, or part all cells by commas."
    )


def without_common_factor(lines: list[Line]) -> tuple[list[Line], float]:
    """Take out the line ``1.0e+03 *``, by which MATLAB's display scales all that follows."""
    for index, line in enumerate(lines[:3]):
        if factor := re.fullmatch(r"\s*(1\.0+e[+-]\d+) +\*\s*", line.text):
            return lines[:index] + lines[index + 1 :], number(factor[1], line.number).real
        if is_number(line.text.split()[0]):
            break
    return lines, 1.0


def content_lines(text: str, *, commas: bool = False) -> list[Line]:
    """The lines that are neither blank nor comments. One of only ``commas`` is blank by default."""
    blank = " \t\f" if commas else " \t,;\f"
    lines = (_COMMENT.sub("", line) for line in re.split(r"\r\n|\r|\n", text))
    return [Line(number, line) for number, line in enumerate(lines, 1) if line.strip(blank)]


def is_number(cell: str) -> bool:
    """Whether a cell is a real or complex number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def number(cell: str, line: int) -> complex:
    """The value of a cell."""
    if not cell:
        raise ValueError(
            f"line {line} has an empty cell. Write 0 if it is zero. If it is the corner above "
            "row labels, save the table without labels."
        )
    if not is_number(cell):
        raise ValueError(f"line {line}: {cell!r:.40} is not a number. Correct or remove it.")
    value = complex(cell.lower().translate(_TO_PYTHON).replace("+-", "-"))
    if abs(value.real) + abs(value.imag) == float("inf"):
        raise ValueError(f"line {line}: {cell!r:.40} is too large for double precision.")
    return value


def numbers_of(rows: list[Row], delimiter: str) -> list[list[complex]]:
    """The values of all cells."""
    values = [[number(cell, row.line) for cell in row.cells] for row in rows]
    check_decimal_marks(rows, delimiter)
    return values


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


def check_widths(rows: list[Row]) -> None:
    """Refuse rows of different lengths."""
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has "
                f"{len(rows[0].cells)}. Complete the row, or put # before a line that is not data."
            )


def refuse_abridged(lines: list[Line]) -> None:
    """Refuse a printout that leaves entries out, or that is cut into blocks of columns."""
    for line, text in lines:
        if _ELLIPSIS.search(text) and not re.search(r"[^\W\d]{6}", text):
            raise ValueError(
                f"line {line} is shortened by '...', so entries are missing. Save the whole array, "
                "with numpy.savetxt or to_csv."
            )
        if text.rstrip().endswith(" \\") or re.match(r"\s*Columns \d+ through \d+", text):
            raise ValueError(
                f"line {line}: the table is printed in blocks of columns. Save it with one line "
                "for each row, as to_csv and writematrix do."
            )


def with_single_spaces(text: str) -> str:
    """A line whose cells stand between spaces, with none inside a number such as ``1 + 2j``."""
    return _SIGN_THEN_SPACE.sub(r"\1", " ".join(text.split()))


def without_padding(rows: list[Row]) -> list[Row]:
    """Join the complex numbers that NumPy pads before their sign, as in ``1. +0.j  0.5-0.2j``.

    NumPy prints both parts of every entry with a point, and leaves the longest unpadded. In any
    other table, ``1 -2j`` is two numbers.
    """
    if not any(_WHOLE_COMPLEX.fullmatch(cell) for row in rows for cell in row.cells):
        return rows
    joined = _paired(rows)
    if joined and all(cell.count(".") == 2 for row in joined for cell in row.cells):
        return joined
    return rows


def refuse_loose_parts(rows: list[Row]) -> None:
    """Refuse a table like ``1 +2j``, in which every two cells may be one complex number."""
    for row in rows if _paired(rows) else []:
        for real, imaginary in pairwise(row.cells):
            if imaginary[0] == "+" and _IMAGINARY_PART.fullmatch(imaginary):
                raise ValueError(
                    f"line {row.line}: '{real} {imaginary}' could be one number or two. Take out "
                    "the space, or put a comma between them."
                )


def _paired(rows: list[Row]) -> list[Row] | None:
    """The rows with each real part joined to the next cell, if all are then complex numbers."""
    joined = []
    for line, cells in rows:
        remaining, whole = iter(cells), []
        for cell in remaining:
            if _REAL_PART.fullmatch(cell):
                if not _IMAGINARY_PART.fullmatch(imaginary := next(remaining, "")):
                    return None
                cell += imaginary
            elif not _WHOLE_COMPLEX.fullmatch(cell):
                return None
            whole.append(cell)
        joined.append(Row(line, whole))
    return joined
