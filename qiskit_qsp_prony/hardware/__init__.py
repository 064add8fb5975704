"""Getting a circuit onto a device: transpiling, Clifford+T synthesis and export."""
