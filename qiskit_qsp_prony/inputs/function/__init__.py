"""A function on a grid, as a diagonal matrix."""

from .encodings import encode

__all__ = ["encode"]
