"""Routing one period of a signal-processing sequence, and repeating it.

A sequence alternates ``U`` and ``U†``, with a layer of signal gates after each. ``U`` is routed
once, from any placement, and ``U†`` is its mirror image, so the qubits come home without a swap.
"""
