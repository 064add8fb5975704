"""Running a circuit on Aer."""
