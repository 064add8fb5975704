"""From the terms that a file names to their ``SparsePauliOp``."""

import re
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from ..._limits import MAX_FILE_BYTES

DENSE = r"(?:[IXYZ]+|[ixyz]+)"
LETTER = r"[IXYZixyz]_?\d+"
_MAX_QUBITS = 2**20


class Entry(NamedTuple):
    """A term: a string of letters whose last is qubit 0, or letters with their qubits."""

    line: int
    label: str | list[tuple[str, int]]
    weight: complex


def indexed(text: str) -> list[tuple[str, int]]:
    """The letters and qubits of a text like ``X0 Y1``."""
    return [(a.upper(), int(b)) for a, b in re.findall(r"([IXYZixyz])_?(\d+)", text)]


def label_of(text: str, line: int) -> str | list[tuple[str, int]]:
    """A label of either kind."""
    if re.fullmatch(DENSE, text := text.strip()):
        return text.upper()
    if re.fullmatch(rf"(?:{LETTER}\s*)*", text):
        return indexed(text)
    raise ValueError(f"line {line}: {text!r:.40} is no label like 'XIZ' or 'X2 Z0'.")


def assemble(entries: list[Entry]) -> SparsePauliOp:
    """The sum. With indexed letters its width is the highest index plus one."""
    if not entries:
        raise ValueError("it holds no terms.")
    weights = np.array([entry.weight for entry in entries], dtype=complex)
    for line, _, weight in entries:
        if not np.isfinite(weight):
            raise ValueError(f"line {line}: the weight is not finite.")
    if all(isinstance(entry.label, str) for entry in entries):
        for line, label, _ in entries:
            if len(label) != len(entries[0].label):
                raise ValueError(
                    f"line {line}: {label!r:.40} is not {len(entries[0].label)} letters long, as "
                    f"the label in line {entries[0].line} is."
                )
        return SparsePauliOp([entry.label for entry in entries], weights)
    terms = [_letters(entry) for entry in entries]
    width, line = max((max(t, default=0) + 1, e.line) for t, e in zip(terms, entries, strict=True))
    if width * len(terms) > MAX_FILE_BYTES or width > _MAX_QUBITS:
        raise ValueError(f"line {line}: qubit {width - 1:,} makes the sum too wide. Number from 0.")
    z, x = np.zeros((2, len(terms), width), dtype=bool)
    for row, term in enumerate(terms):
        for qubit, letter in term.items():
            z[row, qubit], x[row, qubit] = letter in "ZY", letter in "XY"
    return SparsePauliOp(PauliList.from_symplectic(z, x), weights)


def _letters(entry: Entry) -> dict[int, str]:
    if isinstance(entry.label, str):
        if set(entry.label) != {"I"}:
            raise ValueError(
                f"line {entry.line}: {entry.label!r:.40} has no qubit numbers, but other terms do."
            )
        return {len(entry.label) - 1: "I"}
    letters = {qubit: letter for letter, qubit in entry.label}
    if len(letters) < len(entry.label):
        raise ValueError(f"line {entry.line}: a qubit stands twice in one term. Multiply it out.")
    return letters
