"""Pauli sums as other tools print and save them."""
