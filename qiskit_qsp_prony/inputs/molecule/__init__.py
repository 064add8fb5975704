"""A molecule's Hamiltonian, from its integrals."""

from .encodings import encode, encode_squares
from .integrals import as_tensors
from .squares.sum_of_squares import SumOfSquares

__all__ = ["SumOfSquares", "as_tensors", "encode", "encode_squares"]
