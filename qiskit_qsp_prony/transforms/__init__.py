"""From a matrix and a function to a polynomial and its circuit."""
