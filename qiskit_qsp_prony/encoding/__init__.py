"""What every encoding has, whatever its input: an oracle, a spectrum, the algebra and states."""
