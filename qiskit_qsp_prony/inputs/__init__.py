"""One slice for each kind of input. Each takes its own kind to an ``EncodedMatrix``."""
