"""Getting a circuit onto a device, and what it costs there."""
