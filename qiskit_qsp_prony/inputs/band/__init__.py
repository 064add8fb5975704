"""Banded matrices, with Dirichlet, periodic or Neumann ends."""

from .encodings import Boundary, encode, encode_diagonal, encode_if_banded

__all__ = ["Boundary", "encode", "encode_diagonal", "encode_if_banded"]
