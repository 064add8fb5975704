"""Sums, products, tensor products, adjoints and controls of encodings."""
