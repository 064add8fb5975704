"""The sine window of phase estimation, for any number of values, and the error that it leaves.

With ``M`` values, the window is ``sin(π (n + 1/2) / M)``, padded with zeros.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.synthesis import synth_qft_full
from scipy import linalg

from ..gates.large import basis_change
from ..gates.multiplexors import prepare

# Up to this many qubits, a tree of rotations takes fewer gates than a chain of unitaries.
_TREE_QUBITS = 6


def error_of_shot(steps: int, radius: float, effective_radius: float) -> float:
    """Bound the root-mean-square error of one shot after so many steps, with twice as many values.

    If ``a_k`` is the window's overlap with its own shift by ``k``, a shot at the walk's angle ``θ``
    has the mean-square error ``radius² (sin²θ (1 - a₂) / 2 + cos²θ (3/2 - 2 a₁ + a₂ / 2))``. The
    mean of ``radius² sin²θ`` is at most the square of the effective radius. Both brackets are
    written here so that nothing cancels. The bound is attained, so it has a margin for rounding.
    """
    unit = math.pi / (2 * steps)
    first, second = (math.sin(k * unit / 2) / math.sqrt(steps) for k in (1, 3))
    in_middle = math.sin(unit) ** 2 - first * second
    at_edge = 4 * math.sin(unit / 2) ** 4 + first * (second - 2 * first)
    square = at_edge * radius**2 + max(0.0, in_middle - at_edge) * effective_radius**2
    return math.sqrt(square) * (1 + 1e-8)


def least_steps(error: float, radius: float, effective_radius: float, most: int) -> int:
    """The fewest steps that reach this error, or one more than ``most`` if those do not."""
    steps = range(1, most + 1)
    return 1 + bisect_left(
        steps, True, key=lambda n: error_of_shot(n, radius, effective_radius) <= error
    )


def window_overlaps(count: int) -> np.ndarray:
    """``a_k`` for each ``k`` below the ``count`` of values. Further ones are zero."""
    shifts = np.pi * np.arange(count) / count
    return (1 - shifts / np.pi) * np.cos(shifts) + np.sin(shifts) / (count * np.sin(np.pi / count))


def sine_window(count: int) -> QuantumCircuit:
    """Prepare the window on the fewest qubits that hold it, in a few gates for each.

    Read from the top bit down, a number either still follows ``count - 1``, or has fallen below it
    and adds up an angle. So the amplitudes are a product of 3 x 3 matrices, and one unitary on
    three qubits writes each bit (Schön et al., quant-ph/0501096).
    """
    bits, unit = (count - 1).bit_length(), math.pi / count
    if bits <= _TREE_QUBITS:
        values = np.sin(unit * (np.arange(count) + 0.5)) * math.sqrt(2 / count)
        return prepare(np.pad(values, (0, 2**bits - count)))
    # A bond is the cosine and the sine of the angle so far, and whether the number still follows.
    rest = np.array([[math.sin(unit / 2)], [math.cos(unit / 2)], [math.sin(unit * (count - 0.5))]])
    isometries = []
    for bit in range(bits):
        choices = np.hstack([_transfer(count - 1, bit, value, unit) @ rest for value in (0, 1)])
        if bit < 2:  # The lowest two bits are the bond of the third.
            rest = choices
            continue
        columns, triangle = linalg.qr((choices if bit < bits - 1 else choices[2:]).T)
        isometries.append(columns)
        rest = np.pad(triangle[:3].T, ((0, 0), (0, 1)))
    circuit = QuantumCircuit(bits, global_phase=math.pi * (triangle[0, 0] < 0))
    for low, columns in reversed(list(enumerate(isometries))):
        # The bond comes in on the upper two of the three qubits.
        unitary = columns[:, [0, 4, 1, 5, 2, 6, 3, 7]]
        circuit.append(basis_change("window", unitary, 8), range(low, low + 3))
    return circuit


def _transfer(last: int, bit: int, value: int, unit: float) -> np.ndarray:
    """What one more bit makes of the bond, for the numbers up to ``last``."""
    matrix, angle, own = np.zeros((3, 3)), unit * (value << bit), last >> bit & 1
    matrix[:2, :2] = [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
    if value == own:
        matrix[2, 2] = 1
    elif value < own:
        angle = unit * (last >> bit + 1 << bit + 1)
        matrix[2, :2] = math.cos(angle), math.sin(angle)
    return matrix


def add_if(circuit: QuantumCircuit, constant: int, bits: Sequence[int], control: int) -> None:
    """Add a constant under a control, with no work qubit (Draper, quant-ph/0008033)."""
    fourier = synth_qft_full(len(bits), do_swaps=False)
    circuit.compose(fourier, bits, inplace=True)
    for place, qubit in enumerate(bits):
        if part := constant % (2 << place):
            circuit.cp(math.pi * part / 2**place, control, qubit)
    circuit.compose(fourier.inverse(), bits, inplace=True)
