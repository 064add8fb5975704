"""A molecule's Hamiltonian, from its integrals."""

from .encodings import encode
from .integrals import as_tensors

__all__ = ["as_tensors", "encode"]
