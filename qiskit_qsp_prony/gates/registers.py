"""Handing out the qubits of a construction, as named registers."""

from collections.abc import Iterator
from contextlib import contextmanager


class Registers:
    """Consecutive ranges of qubits, each under its name. A register may be empty.

    Attributes:
        in_use: The qubits that are taken now.
        width: The most that were ever taken, and so the width of the circuit.
    """

    def __init__(self, **sizes: int) -> None:
        self.in_use = self.width = 0
        self._named: dict[str, range] = {}
        for name, count in sizes.items():
            self.take(name, count)

    def __getitem__(self, name: str) -> range:
        return self._named[name]

    def take(self, name: str, count: int) -> range:
        """The next qubits."""
        self._named[name] = range(self.in_use, self.in_use + count)
        self.in_use += count
        self.width = max(self.width, self.in_use)
        return self._named[name]

    @contextmanager
    def borrowing(self) -> Iterator[None]:
        """Give back what is taken meanwhile. It is work that must be zero again after its gates."""
        before = self.in_use
        yield
        self.in_use = before

    def all_but(self, *names: str) -> list[int]:
        """The qubits that are in none of these registers."""
        named = {qubit for name in names for qubit in self[name]}
        return [qubit for qubit in range(self.width) if qubit not in named]
