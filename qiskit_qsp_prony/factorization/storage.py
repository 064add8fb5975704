"""The JSON file formats: of phases, and of a molecule's fit."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._files import read_bounded, write_atomic

T = TypeVar("T")


class Format(NamedTuple):
    """One kind of file. The checksum covers the ``texts``, then the ``numbers``, in their order.

    ``advice`` is for a file that is of no such kind.
    """

    name: str
    owner: str
    fields: tuple[str, ...]
    texts: tuple[str, ...]
    numbers: tuple[str, ...]
    advice: str
    version: int = 1


PHASES = Format(
    "qiskit-qsp-prony.phases",
    "PhaseFactors",
    ("convention", "method", "error", "scale", "angles"),
    ("convention",),
    ("scale", "angles"),
    "For angles from elsewhere, call PhaseFactors(angles, convention).",
)
GQSP = Format(
    "qiskit-qsp-prony.gqsp-phases",
    "GQSPPhases",
    ("error", "lam", "theta", "phi"),
    (),
    ("lam", "theta", "phi"),
    "For angles from elsewhere, call GQSPPhases(theta, phi, lam).",
)
_OF_SQUARES = (
    *("electrons", "energy", "energy_error", "is_estimate", "truncation_error", "constant"),
    *("radius", "bits", "squares", "outer", "inner", "angles", "orbitals"),
)
SQUARES = Format(
    "qiskit-qsp-prony.sum-of-squares",
    "SumOfSquares",
    _OF_SQUARES,
    (),
    _OF_SQUARES,
    "For integrals, call fit_squares(*read_integrals(path), tol=...).",
)


def write(path: str | os.PathLike[str], kind: Format, values: Mapping[str, Any]) -> None:
    """Save the format's fields. JSON's shortest decimals read back bit for bit."""
    fields = {name: values[name] for name in kind.fields}
    record = {
        "format": kind.name,
        "version": kind.version,
        "sha256": _digest(kind, fields),
    } | fields
    text = json.dumps(record, indent=1, allow_nan=False, default=np.ndarray.tolist)
    write_atomic(path, (text + "\n").encode())


def read(path: str | os.PathLike[str], kind: Format, make: Callable[..., T]) -> T:
    """Load a file, and make its object from the fields."""
    record = _record(path, kind)
    version = record.get("version")
    if type(version) is not int or version < 1:
        raise _damaged(path, f"its version is {version!r}")
    if version > kind.version:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {kind.version} that this "
            "release reads. Upgrade qiskit-qsp-prony."
        )
    if missing := [name for name in (*kind.fields, "sha256") if name not in record]:
        raise _damaged(path, f"it lacks {', '.join(missing)}")
    try:
        intact = _digest(kind, record) == record["sha256"]
    except (TypeError, ValueError, OverflowError):
        intact = False
    if not intact:
        raise _damaged(path, "its content does not match its checksum")
    try:
        return make(**{name: record[name] for name in kind.fields})
    except (TypeError, ValueError, IndexError, ArithmeticError) as error:
        raise _damaged(path, str(error).rstrip(".")) from None


def _record(path: str | os.PathLike[str], kind: Format) -> dict[str, Any]:
    data = read_bounded(path)
    try:
        record = json.loads(data)
    except (ValueError, RecursionError) as error:
        foreign = re.match(rb"\x93NUMPY|(\xef\xbb\xbf)?\s*[-+.#\[\w]", data)
        if not foreign or kind.name.encode() in data:
            raise _damaged(path, f"it is not valid JSON ({error})") from None
        record = None
    name = record.get("format") if isinstance(record, dict) else None
    if name == kind.name:
        return record
    for other in (PHASES, GQSP, SQUARES):
        if name == other.name:
            raise ValueError(f"{path} holds {other.owner}. Open it with {other.owner}.load().")
    holds = "a fit" if kind is SQUARES else "phase factors"
    raise ValueError(
        f'{path} is not a file of {holds}: it lacks "format": "{kind.name}". {kind.advice}'
    )


def _damaged(path: str | os.PathLike[str], reason: str) -> ValueError:
    return ValueError(f"{path} is damaged: {reason}. Restore it, or compute it again.")


def _digest(kind: Format, fields: dict[str, Any]) -> str:
    text = "".join(str(fields[name]) for name in kind.texts)
    numbers = np.hstack([np.asarray(fields[name], dtype="<f8").ravel() for name in kind.numbers])
    return hashlib.sha256(text.encode() + numbers.astype("<f8").tobytes()).hexdigest()
