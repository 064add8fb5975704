"""Angles from our own file, or from another tool's."""

import re
from pathlib import Path

from .._files import read_bounded
from ..factorization.phase_factors import PhaseFactors
from ..factorization.storage import PHASES
from .readers import naming, read_vector


def read_angles(path: Path, convention: str | None) -> PhaseFactors:
    """Our phases file, or a row or a column of angles in the given ``convention``."""
    data = read_bounded(path)
    if data.lstrip()[:1] == b"{" or PHASES.name.encode() in data:
        phases = PhaseFactors.load(path)
        stated = phases.convention
    else:
        note = re.search(rb"^# convention: ([\w-]+)", data, re.MULTILINE)  # As `phases` prints it.
        stated = note[1].decode() if note else convention or ""
        if not stated:
            raise ValueError(f"{path} holds bare angles. Name theirs with --convention.")
        angles = read_vector(path)
        with naming(path):
            phases = PhaseFactors(angles, stated)
    if convention not in (None, stated):
        raise ValueError(f"{path} says that its convention is {stated}. Leave --convention out.")
    return phases
