"""Evolution, linear systems and spectral functions, one query each."""
