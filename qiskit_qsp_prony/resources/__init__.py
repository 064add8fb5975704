"""What a circuit costs, counted without unrolling it."""
