"""Pauli sums in groups that anticommute, selected in Clifford frames."""
