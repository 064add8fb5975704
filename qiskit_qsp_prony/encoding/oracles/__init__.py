"""One module for each construction of an oracle."""
