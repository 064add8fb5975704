"""FCIDUMP files (Knowles and Handy, 1989): a Fortran namelist, and then a row for each integral."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .._errors import warn
from ..inputs.molecule.integrals import (
    FOURFOLD,
    SYMMETRIES,
    SYMMETRY_ROUNDING,
    Integrals,
    check_orbitals,
    has_complex_orbitals,
)

_START = re.compile(r"(?:\A|[\r\n])\s*[&$]\s*FCI\b", re.IGNORECASE)
_END = re.compile(r"[&$]\s*END\b|/|[&$]\s*$", re.IGNORECASE)
_SETTING = re.compile(r"([A-Z]\w*)\s*=\s*([^\s,]*)")
# Fortran leaves out the letter of an exponent that has three digits.
_VALUE = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII | re.IGNORECASE
)
_UNRESTRICTED = "the integrals are unrestricted (UHF). Write them for restricted orbitals."
_COMPLEX = "the integrals are complex. Write them for real orbitals."


def is_fcidump(text: str) -> bool:
    """Whether the text starts with the namelist, below any titles."""
    return _START.search(text[:10_000]) is not None


def read_fcidump(text: str) -> Integrals:
    """The integrals, with every entry that symmetry implies filled in."""
    if not is_fcidump(text):
        raise ValueError(
            "line 1 must start an FCIDUMP header, such as '&FCI NORB=2, NELEC=2 &END'."
        )
    lines = [re.split("[!#]", line, maxsplit=1)[0] for line in re.split(r"\r\n|\r|\n", text)]
    for number, line in enumerate(lines):
        if _START.match(line):
            break
        if re.fullmatch(r"\s*\S+(?:[\s,]+\d+){4}\s*", line):
            raise ValueError(
                f"line {number + 1} holds an integral above the header. Move it below."
            )
        lines[number] = ""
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
    # The constant comes last, so a model without hopping still shows that it is whole.
    if not (used == 2).any() and (not len(used) or used[-1]):
        raise ValueError(
            "it has no one-electron integrals, so it seems to be cut short. Write it again; if "
            "it is whole, end it with the row '0.0 0 0 0 0'."
        )
    if not (used == 0).any():
        warn(
            "The FCIDUMP has no row for the constant, which is taken as 0. If it was cut short, "
            "write it again."
        )
    # Rows with one index hold orbital energies, which are no part of the Hamiltonian.
    constant = _filled(table[used == 0], size, 0, ())
    one = _filled(table[used == 2], size, 2, [(1, 0)])
    return Integrals(one, _two_body(table[used == 4], size), float(constant), electrons)


def _two_body(rows: np.ndarray, size: int) -> np.ndarray:
    """Fill in the eightfold symmetry of real orbitals, or only the fourfold one of complex ones.

    Plane waves have real integrals, but ``(pq|rs)`` differs from ``(qp|rs)``. A file shows that by
    giving the two different values, or by listing every row that the fourfold symmetry implies.
    """
    fourfold = _filled(rows, size, 4, FOURFOLD)
    listed = np.zeros(fourfold.shape, dtype=bool)
    listed[tuple(rows[:, 2:].astype(int).T - 1)] = True
    lists_all = np.array_equal(listed | (fourfold != 0), listed)
    implied = _filled(np.c_[rows[:, 0], np.ones(len(rows)), rows[:, 2:]], size, 4, FOURFOLD) != 0
    differences = np.abs(fourfold - fourfold.transpose(1, 0, 2, 3))
    unequal = differences > SYMMETRY_ROUNDING * max(1, np.abs(fourfold).max())
    if (unequal & implied & implied.transpose(1, 0, 2, 3)).any() or (lists_all and unequal.any()):
        if not has_complex_orbitals(fourfold):
            raise ValueError(
                "its two-electron rows are not in chemists' order, (pq|rs). If they are in "
                "physicists', swap the second and the third index of each."
            )
        return fourfold
    exchange, partner = np.einsum("pqqp->pq", unequal & implied), np.einsum("pqpq->pq", implied)
    if (exchange & ~partner).any():
        warn(
            "The FCIDUMP lists an exchange integral as (pq|qp), with no row (pq|pq), as a file for "
            "complex orbitals would. It is filled in as for real ones. If that is wrong, list "
            "every row that is not zero; if it is right, swap that row's last two indices."
        )
    return _filled(rows, size, 4, SYMMETRIES)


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


def _filled(
    rows: np.ndarray, size: int, rank: int, symmetries: Sequence[tuple[int, ...]]
) -> np.ndarray:
    array, values = np.zeros((size,) * rank), rows[:, 1]
    places = [rows[:, 2 : 2 + rank].astype(int).T - 1]
    for order in symmetries:
        places += [indices[list(order)] for indices in places]
    flat = [size ** np.arange(rank)[::-1] @ indices for indices in places]
    # One of the rows that are equal by symmetry stands for them all.
    least = np.min(flat, axis=0)
    array.flat[least] = values
    chosen = array.ravel()[least]
    differs = np.abs(chosen - values) > SYMMETRY_ROUNDING * max(1, np.abs(values).max(initial=0))
    if differs.any():
        raise ValueError(
            f"line {rows[differs.argmax(), 0]:.0f} differs from another row for the same "
            "integral. The integrals must be real and restricted, and the indices in chemists' "
            "order."
        )
    for positions in flat:
        array.flat[positions] = chosen
    return array
