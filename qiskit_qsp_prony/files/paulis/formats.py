"""Detecting the format of a Pauli sum, and where its terms begin."""

import re
from collections.abc import Callable
from typing import NamedTuple

from qiskit.quantum_info import SparsePauliOp

from ..text import Line, content_lines
from .literals import read_literal
from .sums import read_alternating, read_brackets, read_calls, read_written
from .terms import Entry, assemble

_SAMPLE_LINES = 40
_SAMPLE_CHARACTERS = 4000
_NAME = re.compile(r"\s*[A-Za-z][\w ]*[:=](?=\s*($|[-+(\[{\d]|SparsePauliOp|[IXYZ]+[\d( ]))")
# A word of three letters or more, two of which no label has.
_WORD = re.compile(
    r"\b(?!(nan|inf|null|none)\b)(?=[^\W\d]{3})([IXYZ]*[^\W\dIXYZ]){2}", re.IGNORECASE
)


class PauliFormat(NamedTuple):
    """A format for Pauli sums: its name, a sample, the pattern that detects it, and its reader."""

    name: str
    sample: str
    mark: str
    read: Callable[[list[Line]], list[Entry]]


FORMATS = (
    PauliFormat(
        "Qiskit's repr",
        "SparsePauliOp(['IZ'], coeffs=[0.5+0.j])",
        r"SparsePauliOp[.(]",
        read_literal,
    ),
    PauliFormat("JSON", '{"IZ": 0.5}', r"^\s*\{", read_literal),
    PauliFormat(
        "Qiskit's to_list() or JSON pairs",
        "[('IZ', 0.5)]",
        r"""^\s*\[\s*[(\[{][^\]]*['"}]""",
        read_literal,
    ),
    PauliFormat(
        "OpenFermion's or PennyLane's older form",
        "(0.1+0j) [X0 Y1] +",
        r"[\d.j)]\s*\[\s*(\]|[A-Z]\d|\d+\^)|^(Qubit|Fermion)Operator:",
        read_brackets,
    ),
    PauliFormat(
        "PennyLane's form",
        "0.1 * (X(0) @ Y(1))",
        r"(\b|Pauli)([IXYZ]|Identity)\((wires=)?\[?[\d)'\"]",
        read_calls,
    ),
    PauliFormat(
        "indexed letters",
        "0.1 X0 Y1",
        r"[\d.)j]\"?[ \t*,;|]+\"?[IXYZixyz]_?\d|^\s*\"?[IXYZ]_?\d+",
        read_written,
    ),
    PauliFormat(
        "a written sum",
        "0.5 * II - 0.25 * IZ",
        r"\*\s*[IXYZ]+\b|\b[IXYZ]+\s+[+-]\s|^\s*[+-] +\S+ [IXYZ]+\b",
        read_written,
    ),
    PauliFormat(
        "labels and weights on alternate lines",
        "IZ, then 0.5 below it",
        r"^\W*[IXYZ]+\W*\n[^\nIXYZ]*\d[^\nIXYZ]*(\n\W*[IXYZ]+\W*$|\Z)|\A[^\n]*\d\S*\n\W*[IXYZ]+\W*$",
        read_alternating,
    ),
)


def detect_format(text: str) -> PauliFormat | None:
    """The form whose mark the first lines bear."""
    lines = content_lines(text)[:_SAMPLE_LINES]
    sample = "\n".join(line.text[:_SAMPLE_CHARACTERS] for line in _data(lines))
    joined = sample.replace("\n", "")
    for pauli_format in FORMATS:
        if re.search(
            pauli_format.mark, joined if pauli_format.read is read_literal else sample, re.MULTILINE
        ):
            return pauli_format
    return None


def read_format(pauli_format: PauliFormat, text: str) -> SparsePauliOp:
    """The sum. A refusal names the form and the line."""
    lines = _data(content_lines(text, commas=pauli_format.read is read_literal))
    try:
        for line, content in lines:
            if "..." in content or "\u2026" in content:
                raise ValueError(f"line {line} is shortened by '...'. Save the whole sum.")
            if pauli_format.read is read_brackets and re.search(r"\d\^", content):
                raise ValueError(f"line {line} has fermionic operators. Map them to qubits first.")
        return assemble(pauli_format.read(lines))
    except ValueError as error:
        raise ValueError(
            f"{error} The file looks like a Pauli sum in {pauli_format.name}, such as: "
            f"{pauli_format.sample}"
        ) from None


def _data(lines: list[Line]) -> list[Line]:
    """The lines less the titles above them, and less a name such as ``H =``."""
    for index, (line, text) in enumerate(lines):
        named = _NAME.match(text)
        rest = text[named.end() :] if named else text
        if named and rest.strip() and not _WORD.search(rest) and re.search("[IXYZ[(]", rest):
            return [Line(line, rest), *lines[index + 1 :]]
        if "SparsePauliOp" in rest and "(" in rest:
            return [Line(line, rest), *lines[index + 1 :]]
        if rest.strip() and not _is_title(text.strip()):
            return lines[index:]
    return []


def _is_title(text: str) -> bool:
    if re.fullmatch(r"[-=_*\s]{3,}|sep=.", text):
        return True
    term = re.search(r"[\[{]|[+*]$|\b[IXYZ]_?\d|[IXYZy]\(|\*\s*[IXYZ]+\b", text)
    begun = "SparsePauliOp(".startswith(text)
    return bool(re.match(r"\"?[^\W\d]", text) and _WORD.search(text) and not term and not begun)
