"""Arrays in brackets, as NumPy, Python, JSON, MATLAB, Julia and Mathematica write them."""

import re
from typing import NamedTuple

import numpy as np

from .text import (
    Line,
    Row,
    check_widths,
    number,
    refuse_abridged,
    refuse_loose_parts,
    with_single_spaces,
    without_padding,
)
from .titles import is_title

_TITLE_LINES = 40
_PROMPT = re.compile(r"^\s*Out ?\[\d+\]\s*[:=]")
# A name such as "A =", and a call or a type such as "np.array(" or "Float64", may come first.
_OPENING = re.compile(r"\s*(?:[^\W\d][^=:\[\]{}]*[=:]\s*)?(?:[\w.]+\(\s*|[A-Z]\w+\d\d)?(?=[\[{])")
_CALL = re.compile(r"([\w.]+)\(\s*\Z")
_CONSTRUCTOR = re.compile(
    r"(?:\w+\.)*(?:(?:as|device)?array|(?:as|immutable)?matrix|tensor|operator|statevector|double)",
    re.IGNORECASE,
)
_FIRST_ENTRY = re.compile(
    r"[\[{\s]+[-+(]*(?:\.?\d|(?:[ij]|im|nan|inf|infinity|null|none|true|false|pi|sqrt)\b|np\.)",
    re.IGNORECASE,
)
_PAULI_LABEL = re.compile(r"""['"]|\b[IXYZ]*[XYZ][IXYZ]*\d*\b""")
_ENDING = re.compile(r"(?P<transpose>\.?')?(?:,\s*\w+=(?:[^=\d][^=]*|\d+))*\s*\)?[\s,;]*")
# How each program's own spelling of a number reads in Python's.
_SPELLINGS = [
    (r"np\.\w+\(([^()]*)\)", r"\1"),
    (r"\*\^", "e"),
    (r"(?<=[\d.])[ *]I\b", "j"),
    (r"(?<![\w.])im\b", "1j"),
]
# NumPy wraps a printed vector at this width.
_PRINTED_WIDTH = 75


class _Group(NamedTuple):
    """The text between two brackets that hold no others, line by line."""

    lines: list[Line]

    def row(self, commas: bool) -> Row:
        cells = [cell for line in self.lines for cell in _cells(line.text, commas)]
        return Row(self.lines[0].number, cells)


def read_brackets(lines: list[Line], *, vector: bool) -> np.ndarray | None:
    """The array in two dimensions, or ``None`` if the text is no array of numbers in brackets.

    In a single pair of brackets, a line end starts a new row, unless a ``vector`` is expected.
    """
    before, found = _from_opening(lines)
    if not found:
        return None
    text = "\n".join(line.text for line in found)
    end = max(text.rfind("]"), text.rfind("}")) + 1
    if not _FIRST_ENTRY.match(text) or _PAULI_LABEL.search(text, 0, end or len(text)):
        return None
    if (call := _CALL.search(before)) and not _CONSTRUCTOR.fullmatch(call[1]):
        raise ValueError(
            f"line {found[0].number}: {call[1]:.40}() may change the array, and nothing in a file "
            "is evaluated. Write out its result."
        )
    refuse_abridged(found)
    groups, depth = _groups(text[:end] or text, [line.number for line in found])
    if not (ending := _ENDING.fullmatch(text, end)):
        line = found[text.count("\n", 0, len(text) - len(text[end:].lstrip()))].number
        raise ValueError(
            f"line {line}: {text[end:].strip()!r:.40} follows the closing bracket. Put it inside "
            "if it is data, and otherwise put # before it."
        )
    flat = depth == len(groups) == 1
    # NumPy's repr pads numbers inside, so where commas part the cells, spaces never do.
    commas = any("," in line.text for group in groups for line in group.lines)
    rows = _flat_rows(groups[0], commas) if flat else [group.row(commas) for group in groups]
    if not commas:
        refuse_loose_parts(rows := without_padding(rows))
    wrapped = flat and ";" not in text[:end] and (vector or _is_wrapped(found, rows))
    if wrapped and not vector:
        raise ValueError(
            f"from line {rows[0].line} it reads as a long vector whose line is wrapped. If it is a "
            "matrix, end each row with a semicolon."
        )
    values = [[number(cell, row.line) for cell in row.cells] for row in rows]
    if not wrapped:
        check_widths(rows)
    array = np.concatenate(values)[None] if wrapped else np.array(values)
    return {"'": array.conj().T, ".'": array.T}.get(ending["transpose"], array)


def _from_opening(lines: list[Line]) -> tuple[str, list[Line]]:
    """The text just before the first bracket, and the lines from there on.

    There are none unless only titles, a name and a call stand before it.
    """
    for index, (line, text) in enumerate(lines[:_TITLE_LINES]):
        text = _PROMPT.sub("", text)
        if opening := _OPENING.match(text):
            if not re.search(r"[\[{]\D*[^\W\d]{4}\d*[\]}]:?\s*$", text):  # Julia's Matrix{Int64}:
                before = f"{lines[index - 1].text if index else ''} {opening[0]}"
                return before, [Line(line, text[opening.end() :]), *lines[index + 1 :]]
        elif text.strip() and not is_title([text], 2):
            break
    return "", []


def _groups(text: str, line_numbers: list[int]) -> tuple[list[_Group], int]:
    """The innermost groups, and their depth, which must be the same for all."""
    groups, depth, deepest, row, previous = [], 0, 0, 0, ""
    pieces = re.split(r"([\[\]{}])", text)
    for between, bracket in zip(pieces[::2], pieces[1::2], strict=False):
        opens, first = bracket in "[{", row
        row += between.count("\n")
        if previous == "open" and not opens:
            if deepest not in (0, depth):
                raise ValueError(f"line {line_numbers[row]}: the rows are nested unevenly.")
            deepest = depth
            groups.append(
                _Group(list(map(Line, line_numbers[first : row + 1], between.split("\n"))))
            )
        elif between.strip(" \t\n,;") or (opens and not depth and deepest > 1):
            raise ValueError(
                f"line {line_numbers[row]}: something stands beside the rows' brackets. Keep one "
                "array in a file, with every number in a row."
            )
        depth, previous = depth + (1 if opens else -1), "open" if opens else "close"
        if not 0 <= depth <= 2:
            problem = "closes a bracket too many" if depth < 0 else "starts a third dimension"
            raise ValueError(f"line {line_numbers[row]} {problem}. Write a matrix or a vector.")
    if depth:
        raise ValueError(
            f"line {line_numbers[-1]} ends before the bracket of line {line_numbers[0]} is closed. "
            "Close it, or if the file is cut short, save it again."
        )
    return groups, deepest


def _flat_rows(group: _Group, commas: bool) -> list[Row]:
    rows = (
        Row(line, _cells(part, commas)) for line, text in group.lines for part in text.split(";")
    )
    return [row for row in rows if row.cells]


def _is_wrapped(lines: list[Line], rows: list[Row]) -> bool:
    """Whether the lines are broken where one more entry would not fit, as NumPy breaks them."""
    first, entries = lines[0].text, len(rows[0].cells)
    return (
        len(rows) > 1
        and all(re.match(r"\s", line.text) for line in lines[1:])
        and len(lines[1].text) <= _PRINTED_WIDTH < len(first) * (1 + 1 / entries) + 8
    )


def _cells(text: str, commas: bool) -> list[str]:
    for pattern, python in _SPELLINGS:
        text = re.sub(pattern, python, text)
    if not commas or not text.strip():
        return with_single_spaces(text).split()
    return [cell.strip() for cell in text.strip().removesuffix(",").split(",")]
