"""Pauli sums, in the binary, unary, grouped and alias layouts."""

from .encodings import AUTOMATIC, LAYOUTS, encode, encode_rounded
from .terms import as_pauli_sum

__all__ = ["AUTOMATIC", "LAYOUTS", "as_pauli_sum", "encode", "encode_rounded"]
