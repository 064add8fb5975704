"""Sums that are written out term by term: OpenFermion's, PennyLane's, and people's own."""

import re
from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate

from ..text import Line, Row, check_decimal_marks, is_number, number
from .terms import DENSE, LETTER, Entry, indexed, label_of

_REAL = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_UNIT = r"[ijJ](?![A-Za-z\d])"
_DIGITS = r"[-+.,\d\seEijJ]+"
_WEIGHT = (
    rf"(?:(?:np|numpy)\.\w+)?\((?:{_DIGITS}|\({_DIGITS}\)|\(\({_DIGITS}\)\))\)"
    rf"|[+-]?{_REAL}(?:(?:[+-]{_REAL})?{_UNIT})?"
)
_CALL = r"(?:qml\.)?(?:Pauli)?([IXYZ])(?:dentity)?\((?:wires=)?(\d*|\[[\d,\s]*\])\)"
_LETTER_CALL = rf"(?:{_CALL}|I(?![\w(]))"
_PLAIN_PRODUCT = rf"{_LETTER_CALL}(?:\s*@\s*{_LETTER_CALL})*"
_SCALED = rf"\(\s*({_WEIGHT})\s*\*\s*"
_FACTOR = rf"(?:{_LETTER_CALL}|(?:{_SCALED}|\(\s*)(?:{_PLAIN_PRODUCT}|\({_PLAIN_PRODUCT}\))\s*\))"
_PRODUCT = rf"{_FACTOR}(?:\s*@\s*{_FACTOR})*"
_LETTERS = rf"{LETTER}(?:[ \t]*(?:[*@⊗][ \t]*)?{LETTER})*"
_SIGNS = re.compile(r"[\s+-]*")
_GAP = r"[ \t]*(?:\*\s*|[,;|:][ \t]*)?"

Label = str | list[tuple[str, int]]


def read_brackets(lines: list[Line]) -> list[Entry]:
    """Terms like ``(0.1+0j) [X0 Y1]``."""
    return _read(lines, rf"\[\s*(?:{LETTER}\s*)*\]", lambda text, _: indexed(text))


def read_calls(lines: list[Line]) -> list[Entry]:
    """Terms like ``0.1 * (X(0) @ Y(1))`` or ``(0.1 * X(0)) @ Y(1)``."""
    if lines[0].text.strip() == "(" and lines[-1].text.strip() == ")":
        lines = lines[1:-1]
    return _read(lines, rf"{_PRODUCT}|\(\s*{_PRODUCT}\s*\)", _called)


def read_written(lines: list[Line]) -> list[Entry]:
    """Terms like ``0.1 * YX`` or ``0.1 X0 Y1``; or, on a line of its own, ``X0 Y1 0.1``."""
    lines = [Line(n, text.replace('"', "").strip(" \t,;")) for n, text in lines]
    listed = re.compile(rf"({_LETTERS}|I+)(?:[ \t]*[,;|:][ \t]*|[ \t]+)(.+)")
    if any((m := listed.fullmatch(text)) and is_number(m[2]) for _, text in lines):
        return _read_list(lines, listed)
    return _read(lines, rf"(?:{_LETTERS}|{DENSE})(?!\w)", _written)


def _read_list(lines: list[Line], pattern: re.Pattern[str]) -> list[Entry]:
    entries, weights = [], []
    for line, text in lines:
        if not (found := pattern.fullmatch(text)):
            raise ValueError(f"line {line}: {text!r:.40} needs both its letters and a weight.")
        entries.append(Entry(line, _written(found[1], line), number(found[2], line)))
        weights.append(Row(line, [found[2]]))
    check_decimal_marks(weights, ";" if ";" in lines[0].text else " ")
    return entries


def _written(text: str, line: int) -> Label:
    return label_of(re.sub("[*@⊗]", " ", text), line)


def read_alternating(lines: list[Line]) -> list[Entry]:
    """A label on one line and its weight on the next, or the other way round."""
    cells = [Line(n, text.strip(" \t,;\"'")) for n, text in lines]
    first = 0 if re.fullmatch(DENSE, cells[0].text) else 1
    entries = []
    for start in range(0, len(cells) - 1, 2):
        label, weight = cells[start + first], cells[start + 1 - first]
        entries.append(Entry(label.number, label_of(label.text, label.number), _value(*weight)))
    if len(cells) % 2:
        raise ValueError(
            f"line {cells[-1].number}: {cells[-1].text!r:.40} has no partner below it."
        )
    check_decimal_marks([Row(n, [text]) for n, text in cells], " ")
    return entries


def _called(text: str, line: int) -> Label:
    letters = []
    for letter, wires in re.findall(_CALL, text):
        qubits = re.findall(r"\d+", wires)
        if letter != "I" and len(qubits) != 1:
            raise ValueError(f"line {line}: {letter}({wires}) must name one wire.")
        letters += [(letter, int(qubit)) for qubit in qubits]
    return letters


def _value(line: int, text: str) -> complex:
    cell = " ".join(re.sub(r"^(np|numpy)\.\w+", "", text).split())
    while not is_number(cell) and cell[:1] + cell[-1:] == "()":
        cell = cell[1:-1].strip()
    return number(cell, line)


def _read(lines: list[Line], operator: str, label: Callable[[str, int], Label]) -> list[Entry]:
    """Terms with signs or line ends between them."""
    for line in lines:
        if not line.text.strip(" \t-"):  # A rule or an empty cell, rather than a sign.
            raise ValueError(f"line {line.number} holds only dashes. Remove it, or join a term.")
    text = "\n".join(line.text for line in lines)
    starts = list(accumulate(len(line.text) + 1 for line in lines))
    term = re.compile(rf"(?:(?P<weight>{_WEIGHT})(?P<gap>{_GAP}))?(?P<operator>{operator})")
    constant = re.compile(
        rf"(?P<weight>{_REAL})(?P<gap>)(?P<operator>)(?=[ \t]+[+-][ \t]|[ \t]*$)", re.M
    )
    entries: list[Entry] = []
    weights, position = [], 0
    while True:
        signs = _SIGNS.match(text, position)[0]  # type: ignore[index]
        position += len(signs)
        line = lines[min(bisect_right(starts, position), len(lines) - 1)]
        if position == len(text):
            if signs.strip():
                raise ValueError(f"line {line.number}: the sum ends in a sign, so it is cut short.")
            break
        found = term.match(text, position) or constant.match(text, position)
        if not found or (entries and not signs.strip(" \t")) or signs.count("-") > 2:
            rest = text[position:].split("\n", 1)[0]
            raise ValueError(f"line {line.number}: {rest!r:.40} is no further term.")
        if not (found["weight"] and found["operator"]):
            after = "" if found["operator"] else text[found.end() : found.end() + 40]
            _check_lone_part(found[0], line, after)
        weight = found["weight"] or "1"
        if "," in weight and "," in (found["gap"] or ""):
            raise ValueError(f"line {line.number} has two commas. Use a decimal point.")
        weights.append(Row(line.number, [weight]))
        value = _value(line.number, weight)
        if signs.endswith("-") and re.match(f"{_REAL}[+-]", weight):
            value = value.conjugate()  # In -1+2j the sign belongs to the real part alone.
        for inner in re.findall(_SCALED, found["operator"]):
            weights.append(Row(line.number, [inner]))
            value *= _value(line.number, inner)
        name = label(found["operator"], line.number) if found["operator"] else "I"
        entries.append(Entry(line.number, name, (-1) ** signs.count("-") * value))
        position = found.end()
    check_decimal_marks(weights, ";" if ";" in text else " ")
    widths = [len(entry.label) for entry in entries if isinstance(entry.label, str)]
    return [e._replace(label="I" * max(widths)) if e.label == "I" else e for e in entries]


def _check_lone_part(part: str, line: Line, after: str) -> None:
    """A weight of 1 or an identity may be left out inside a sum, but not on a line of a list."""
    alone = line.text.strip().lstrip("+-") == part and "(" not in part
    if alone or part.startswith("[") or re.match(rf"\s*[+-]\s*{_REAL}{_UNIT}", after):
        raise ValueError(f"line {line.number}: {part!r:.40} needs both a weight and its letters.")
