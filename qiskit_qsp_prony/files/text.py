"""From the bytes of a text file to its lines, and from a cell to its number."""

import codecs
import re
from itertools import islice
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
_IMAGINARY = rf"(?:{_REAL}\*?)?[ij]"
_COMPLEX = rf"[+-]?(?:{_REAL}\s*(?:[+-]|\+-)\s*)?{_IMAGINARY}"
_NUMBER = re.compile(rf"[+-]?{_REAL}|{_COMPLEX}|\(\s*{_COMPLEX}\s*\)", re.ASCII | re.IGNORECASE)
_TO_PYTHON = str.maketrans({",": ".", "d": "e", "i": "j", " ": "", "\t": "", "*": ""})


class Line(NamedTuple):
    """A line's text, and its number in the file."""

    number: int
    text: str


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
    return text.translate(_TYPOGRAPHY)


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
        raise ValueError(f"line {line} has an empty cell. Write 0 if it is zero.")
    if not is_number(cell):
        raise ValueError(f"line {line}: {cell!r:.40} is not a number. Correct or remove it.")
    value = complex(cell.lower().translate(_TO_PYTHON).replace("+-", "-"))
    if abs(value.real) + abs(value.imag) == float("inf"):
        raise ValueError(f"line {line}: {cell!r:.40} is too large for double precision.")
    return value
