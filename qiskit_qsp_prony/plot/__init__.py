"""Plots. They need matplotlib, which the ``plot`` extra installs."""

from .curves import block, phases, response
from .diagram import circuit

__all__ = ["block", "circuit", "phases", "response"]
