"""Matrices that are given by a few diagonals."""
