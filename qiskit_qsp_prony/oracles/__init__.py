"""The gates that encode a matrix: ``Oracle``, and one module for each construction."""
