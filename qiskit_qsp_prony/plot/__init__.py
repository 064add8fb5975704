"""Plots. They need matplotlib, which the ``plot`` extra installs."""

from .curves import block, density, phases, response
from .diagram import circuit

__all__ = ["block", "circuit", "density", "phases", "response"]
