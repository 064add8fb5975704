"""Evolution, linear systems and spectral functions, one call each."""
