"""Angles from our own file, from what the ``phases`` command prints, or from another tool's."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._files import read_bounded
from ..factorization.phase_factors import PhaseFactors
from ..factorization.storage import PHASES
from .archives import decompressed
from .readers import naming, read_vector
from .text import decode

_PRINTED_FACT = re.compile(r"^# (degree|convention|method|error|scale): (\S+)", re.MULTILINE)


def read_angles(path: Path, convention: str | None) -> PhaseFactors:
    """Our phases file or report, or a row or a column of angles in the given ``convention``."""
    data, text = read_bounded(path), ""
    with suppress(ValueError):  # The file may be binary.
        text = decode(decompressed(data))
    report = _json_report(text)
    if report is None and (re.match(r'\s*\{\s*"', text) or PHASES.name in text):
        phases = PhaseFactors.load(path)
    else:
        facts = report or dict(_PRINTED_FACT.findall(text))
        if not (facts.get("convention") or convention):
            raise ValueError(f"{path} holds bare angles. Name theirs with --convention.")
        angles = report["angles"] if report else read_vector(path)
        with naming(path):
            phases = _from_facts(angles, {"convention": convention} | facts)
    if convention not in (None, phases.convention):
        raise ValueError(
            f"{path} says that its convention is {phases.convention}. Leave --convention out."
        )
    return phases


def _json_report(text: str) -> dict[str, Any] | None:
    """What ``phases --json`` prints, which unlike a saved file has no format and no checksum."""
    with suppress(ValueError, RecursionError):
        record = json.loads(text)
        if isinstance(record, dict) and "angles" in record and not {"format", "sha256"} & {*record}:
            return record
    return None


def _from_facts(angles: Any, facts: dict[str, Any]) -> PhaseFactors:
    error = facts.get("error")
    phases = PhaseFactors(
        angles,
        facts["convention"],
        method=facts.get("method"),
        error=None if error is None else float(error),
        scale=float(facts.get("scale", 1)),
    )
    if int(facts.get("degree", phases.degree)) != phases.degree:
        raise ValueError(
            f"it states degree {facts['degree']}, but its {len(phases.angles)} angles make degree "
            f"{phases.degree}. If it was cut short, print it again."
        )
    return phases
