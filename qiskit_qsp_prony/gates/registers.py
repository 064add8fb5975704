"""Handing out the qubits of a construction, register by register."""


class Registers:
    """Consecutive ranges of qubits. ``width`` is the number handed out so far."""

    def __init__(self, width: int = 0) -> None:
        self.width = width

    def take(self, count: int) -> range:
        """The next qubits."""
        self.width += count
        return range(self.width - count, self.width)
