"""Plots. They need matplotlib, which the ``plot`` extra installs."""

from .curves import block, density, extrapolation, phases, response
from .diagram import circuit

__all__ = ["block", "circuit", "density", "extrapolation", "phases", "response"]
