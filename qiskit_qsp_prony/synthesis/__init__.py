"""From phases to gates."""
