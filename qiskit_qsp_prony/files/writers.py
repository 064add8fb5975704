"""The files that the commands write."""

import errno
import io
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import qpy
from qiskit.circuit import QuantumCircuit

from .._files import write_atomic
from ..factorization.phase_factors import PhaseFactors
from ..gates.counting import check_unrolled_size
from ..hardware.export import to_qasm3

CIRCUIT_SUFFIXES = (".qpy", ".qasm", ".qasm3")
FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
VECTOR_SUFFIXES = (".npy", ".txt", ".csv")


def check_output(path: Path | None, suffixes: tuple[str, ...], *inputs: Path | None) -> None:
    """Refuse a bad output path before the work is done."""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    if path.exists() and any(source and path.samefile(source) for source in inputs):
        raise ValueError(f"{path} is also an input, and would be lost. Choose another name.")


def write_circuit(path: Path, circuit: QuantumCircuit) -> None:
    """Write QPY or OpenQASM 3, as the name says."""
    stream = io.BytesIO()
    if path.suffix.lower() == ".qpy":
        check_unrolled_size(
            circuit, "Writing", "Write a .qasm file, which defines the oracle once."
        )
        qpy.dump(circuit, stream)
    else:
        stream.write(to_qasm3(circuit).encode())
    write_atomic(path, stream.getvalue())


def check_phases_output(path: Path | None, source: Path | None) -> None:
    """Refuse a name that promises a format in which phases are not written."""
    if path is not None and path.suffix.lower() in (".npz", ".mat", ".csv"):
        raise ValueError(f"{path}: phases are written as .json, or their bare angles as .npy.")
    check_output(path, (), source)


def write_phases(path: Path, phases: PhaseFactors) -> None:
    """Write the bare angles as .npy, or under any other name the phases file."""
    if path.suffix.lower() == ".npy":
        write_vector(path, phases.angles)
    else:
        phases.save(path)


def write_vector(path: Path, vector: np.ndarray) -> None:
    """Write .npy, or text with one exact number a line."""
    stream = io.BytesIO()
    if path.suffix.lower() == ".npy":
        np.save(stream, vector)
    else:
        stream.write("".join(f"{format_number(value)}\n" for value in vector.tolist()).encode())
    write_atomic(path, stream.getvalue())


def write_figure(path: Path, figure: Any) -> None:
    """Write a matplotlib figure in the format that the name says."""
    stream = io.BytesIO()
    figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)
    write_atomic(path, stream.getvalue())


def format_number(value: complex) -> str:
    """The shortest text that reads back as ``value``."""
    return repr(value).strip("()")
