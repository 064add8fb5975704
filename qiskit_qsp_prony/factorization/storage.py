"""The JSON file format of phase factors."""

import hashlib
import json
import os
import re
from typing import Any

import numpy as np

from .._files import read_bounded, write_atomic

FORMAT = "qiskit-qsp-prony.phases"
VERSION = 1
_FIELDS = ("convention", "method", "error", "scale", "angles")


def write(path: str | os.PathLike[str], fields: dict[str, Any]) -> None:
    """Save the fields of a ``PhaseFactors``. JSON's shortest decimals read back bit for bit."""
    record = {"format": FORMAT, "version": VERSION, "sha256": _digest(fields)}
    record |= {name: fields[name] for name in _FIELDS} | {"angles": fields["angles"].tolist()}
    write_atomic(path, (json.dumps(record, indent=1, allow_nan=False) + "\n").encode())


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Load the fields of a ``PhaseFactors``."""
    data = read_bounded(path)
    try:
        record = json.loads(data)
    except (ValueError, RecursionError) as error:
        foreign = re.match(rb"\x93NUMPY|(\xef\xbb\xbf)?\s*[-+.#\[\w]", data)
        if not foreign or FORMAT.encode() in data:
            raise damaged(path, f"it is not valid JSON ({error})") from None
        record = None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(
            f'{path} is not a file of phase factors: it lacks "format": "{FORMAT}". '
            "For angles from elsewhere, call PhaseFactors(angles, convention)."
        )
    version = record.get("version")
    if type(version) is not int or version < 1:
        raise damaged(path, f"its version is {version!r}")
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, newer than the version {VERSION} that this "
            "release reads. Upgrade qiskit-qsp-prony."
        )
    if missing := [name for name in (*_FIELDS, "sha256") if name not in record]:
        raise damaged(path, f"it lacks {', '.join(missing)}")
    try:
        intact = _digest(record) == record["sha256"]
    except (TypeError, ValueError, OverflowError):
        intact = False
    if not intact:
        raise damaged(path, "its content does not match its checksum")
    return {name: record[name] for name in _FIELDS}


def damaged(path: str | os.PathLike[str], reason: str) -> ValueError:
    """The error for a file that cannot be trusted."""
    return ValueError(f"{path} is damaged: {reason}. Restore it, or compute the phases again.")


def _digest(fields: dict[str, Any]) -> str:
    numbers = np.array([fields["scale"], *fields["angles"]], dtype="<f8")
    return hashlib.sha256(str(fields["convention"]).encode() + numbers.tobytes()).hexdigest()
