"""FCIDUMP files (Knowles and Handy, 1989): a Fortran namelist, and then a row for each integral."""

import math
import re

import numpy as np

from .._errors import warn
from ..matrices.integrals import SYMMETRIES, SYMMETRY_ROUNDING, Integrals, check_orbitals

_START = re.compile(r"\A(?:\s*[!#].*\n)*\s*[&$]\s*FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$]\s*END\b|/|[&$]\s*$", re.IGNORECASE)
_SETTING = re.compile(r"([A-Z]\w*)\s*=\s*([^\s,]*)")
# Fortran leaves out the letter of an exponent that has three digits.
_VALUE = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII | re.IGNORECASE
)
_UNRESTRICTED = "the integrals are unrestricted (UHF). Write them for restricted orbitals."
_COMPLEX = "the integrals are complex. Write them for real orbitals."


def is_fcidump(text: str) -> bool:
    """Whether the text starts with the namelist."""
    return _START.match(text[:10_000]) is not None


def read_fcidump(text: str) -> Integrals:
    """The integrals, with every entry that symmetry implies filled in."""
    if not is_fcidump(text):
        raise ValueError(
            "line 1 must start an FCIDUMP header, such as '&FCI NORB=2, NELEC=2 &END'."
        )
    lines = [re.split("[!#]", line, maxsplit=1)[0] for line in re.split(r"\r\n|\r|\n", text)]
    last = next((number for number, line in enumerate(lines) if _END.search(line)), None)
    if last is None:
        raise ValueError("the header has no end. Close it with &END.")
    closing, lines[last] = _END.split(lines[last], maxsplit=1)
    size, electrons = _header(" ".join([*lines[:last], closing]))
    rows = [
        _row(line, number, size)
        for number, line in enumerate(lines[last:], last + 1)
        if line.strip(" \t,\f")
    ]
    table = np.array(rows, dtype=float).reshape(-1, 6)
    used = np.count_nonzero(table[:, 2:], axis=1)
    if not (used == 2).any():
        raise ValueError(
            "it has no one-electron integrals, so it seems to be cut short. Write it again."
        )
    if not (used == 0).any():
        warn(
            "The FCIDUMP has no row for the constant, which is taken as 0. If it was cut short, "
            "write it again."
        )
    # Rows with one index hold orbital energies, which are no part of the Hamiltonian.
    constant, one, two = (_filled(table[used == rank], size, rank) for rank in (0, 2, 4))
    return Integrals(one, two, float(constant), electrons)


def _header(text: str) -> tuple[int, int]:
    settings = {key: value.strip(".") for key, value in _SETTING.findall(text.upper())}
    for keys, problem in ((("UHF", "IUHF"), _UNRESTRICTED), (("TREL", "COMPLEX"), _COMPLEX)):
        if any(settings.get(key, "F")[:1] not in "F0" for key in keys):
            raise ValueError(f"its header says that {problem}")
    for key in ("NORB", "NELEC"):
        if not re.fullmatch(r"\+?[0-9]{1,9}", settings.get(key, "")):
            raise ValueError(f"the header must give {key} as a whole number, such as {key}=2.")
    size, electrons = int(settings["NORB"]), int(settings["NELEC"])
    check_orbitals(size)
    if not size or electrons > 2 * size:
        raise ValueError(
            f"NORB={size} orbitals cannot hold NELEC={electrons} electrons. Correct the header."
        )
    return size, electrons


def _row(line: str, number: int, size: int) -> list[float]:
    """The line's number, its value and its four indices."""
    value, *cells = line.replace(",", " ").split()
    if "(" in line or (len(cells) == 5 and not cells[0].isdecimal()):
        raise ValueError(f"line {number}: {_COMPLEX}")
    found = _VALUE.fullmatch(value)
    if not found or len(cells) != 4 or not "".join(cells).isdecimal():
        raise ValueError(
            f"line {number} must hold a number and four indices, not {line.strip()!r:.60}."
        )
    indices = [int(cell) for cell in cells]
    if max(indices) > size:
        raise ValueError(
            f"line {number} has an index above NORB={size}, so either that is wrong or "
            f"{_UNRESTRICTED}"
        )
    if (used := 4 - indices.count(0)) == 3 or 0 in indices[:used]:
        raise ValueError(
            f"line {number}: the indices {' '.join(cells)} name no integral. They count from 1."
        )
    if not math.isfinite(entry := float(f"{found[1]}e{found[2] or found[3] or 0}")):
        raise ValueError(f"line {number}: {value!r:.40} is too large for double precision.")
    return [number, entry, *indices]


def _filled(rows: np.ndarray, size: int, rank: int) -> np.ndarray:
    array, values = np.zeros((size,) * rank), rows[:, 1]
    places = [rows[:, 2 : 2 + rank].astype(int).T - 1]
    for order in SYMMETRIES[: {0: 0, 2: 1, 4: 3}[rank]]:
        places += [indices[list(order[:rank])] for indices in places]
    flat = [size ** np.arange(rank)[::-1] @ indices for indices in places]
    # One of the rows that are equal by symmetry stands for them all.
    least = np.min(flat, axis=0)
    array.flat[least] = values
    chosen = array.ravel()[least]
    differs = np.abs(chosen - values) > SYMMETRY_ROUNDING * max(1, np.abs(values).max(initial=0))
    if differs.any():
        raise ValueError(
            f"line {rows[differs.argmax(), 0]:.0f} differs from another row for the same "
            "integral. The orbitals must be real and restricted, and the indices in chemists' "
            "order."
        )
    for positions in flat:
        array.flat[positions] = chosen
    return array
