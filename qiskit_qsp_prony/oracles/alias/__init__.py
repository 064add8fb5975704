"""Oracles by coherent alias sampling (Babbush et al., arXiv:1805.03662, section III D)."""
