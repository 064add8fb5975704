"""The matrices and Pauli sums that users pass, and the checks on an array."""

import os
import re
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp
from scipy import sparse

from .._checks import numeric_array
from .._limits import MAX_DENSE_SIZE

PauliSum: TypeAlias = SparsePauliOp | SparseObservable | Pauli
Matrix: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix | Operator


def as_matrix(value: Matrix, name: str = "The matrix", limit: int = MAX_DENSE_SIZE) -> np.ndarray:
    """A finite, non-empty, two-dimensional copy of an array, a sparse matrix or nested lists."""
    if isinstance(value, QuantumCircuit):
        raise TypeError("A circuit is not a matrix. Wrap it: BlockEncoding(circuit, num_qubits).")
    if isinstance(value, PauliSum):
        raise TypeError("This is a Pauli sum. Use BlockEncoding.from_operator(SparsePauliOp(...)).")
    if isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} is text, not numbers. For a file, pass read_operator(path).")
    refuse_foreign_operator(value)
    if isinstance(value, Operator):
        value = value.data
    shape = getattr(value, "shape", (len(value),) if isinstance(value, list | tuple) else ())
    if max(shape, default=0) > limit:
        _refuse_size(shape, limit)
    matrix = numeric_array(
        sparse.coo_array(value).toarray() if sparse.issparse(value) else value, name
    )
    if matrix.size == 0:
        raise ValueError(f"{name} is empty: its shape is {matrix.shape}.")
    if matrix.ndim != 2:
        raise ValueError(
            f"{name} must have two dimensions, but has shape {matrix.shape}. "
            "For a diagonal matrix use numpy.diag."
        )
    if max(matrix.shape) > limit:
        _refuse_size(matrix.shape, limit)
    return matrix


def refuse_foreign_operator(value: object) -> None:
    """Say how to convert another library's operator. Its class is known by name alone."""
    names = [cls.__name__ for cls in type(value).__mro__]
    if any(
        re.search("Fermi|Majorana|InteractionOp|(Molecular|Coulomb|Factorized)Hamiltonian", name)
        for name in names
    ):
        raise TypeError(
            f"A {names[0]} acts on modes, and must be mapped to qubits first. Pass the "
            "SparsePauliOp from ffsim.qiskit.jordan_wigner(operator), or from your library's own "
            "mapper; or give a molecule's integrals to BlockEncoding.from_integrals()."
        )
    if "QubitOperator" in names:
        raise TypeError(
            "A QubitOperator must be converted to a SparsePauliOp. Write str(operator) to a file, "
            "and pass read_operator(path)."
        )


def _refuse_size(shape: tuple[int, ...], limit: int) -> None:
    raise ValueError(
        f"A matrix of shape {shape} is past the dense limit of {limit:,} rows and columns. "
        "Pass a SciPy sparse matrix, a SparsePauliOp, or your own oracle."
    )
