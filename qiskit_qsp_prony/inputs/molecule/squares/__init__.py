"""A molecule as a sum of squares: the fit, and its oracle (Low et al., arXiv:2502.15882)."""
