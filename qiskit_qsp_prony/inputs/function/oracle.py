"""The oracle of a sum of plane waves. An address picks the wave, and the system is the position.

A wave's phase is the product of those two numbers. So it is a ZZ rotation for each pair of their
bits, and passing the parities on from one bit of the address to the next takes one CX for each.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, lazy_oracle
from ...gates.multiplexors import add_prepare, diagonal
from ...gates.registers import Registers
from .grid import Axis
from .waves import Waves, WaveSum


def waves_oracle(total: WaveSum, axes: Sequence[Axis]) -> Oracle:
    """The last axis is on the first qubits, as NumPy's order has it."""
    registers, order = Registers(), range(len(axes))[::-1]
    for number in order:
        registers.take(f"position {number}", axes[number].num_qubits)
    num_system = registers.width
    for number in order:
        registers.take(f"address {number}", total.waves[number].num_qubits)
    address = range(num_system, registers.width)
    build = partial(_circuit, total, axes, registers, address)
    return lazy_oracle(build, num_system, registers.width, address)


def _circuit(
    total: WaveSum, axes: Sequence[Axis], registers: Registers, address: range, controlled: bool
) -> QuantumCircuit:
    circuit = QuantumCircuit(registers.width + controlled)
    control = registers.width if controlled else None
    padding = [(0, 2**waves.num_qubits - waves.number) for waves in total.waves]
    coefficients = np.pad(total.coefficients, padding)
    phases = np.angle(coefficients)
    for number, (waves, axis) in enumerate(zip(total.waves, axes, strict=True)):
        _select(
            circuit,
            waves,
            axis,
            registers[f"position {number}"],
            registers[f"address {number}"],
            control,
        )
        # The rotations count positions from the middle of the register.
        middle = (2**axis.num_qubits - 1) / (2 * axis.size)
        np.moveaxis(phases, number, -1)[..., : waves.number] += waves.frequencies * middle
    phases = np.angle(np.exp(1j * phases.ravel()))
    diagonal(
        circuit,
        np.pad(phases, (controlled * len(phases), 0)),
        range(address.start, circuit.num_qubits),
    )
    add_prepare(circuit, np.abs(coefficients).ravel(), address)
    return circuit


def _select(
    circuit: QuantumCircuit,
    waves: Waves,
    axis: Axis,
    position: range,
    address: range,
    control: int | None,
) -> None:
    """Multiply by the addressed wave."""

    def rotate(frequency: float) -> None:
        for bit, qubit in enumerate(position):
            angle = 2 * np.pi / waves.period * frequency * (2**bit / axis.size)
            if control is None:
                circuit.rz(angle, qubit)
            else:
                circuit.crz(angle, control, qubit)

    if not address or not position:
        return
    if waves.number % 2:  # The unused last address moves every frequency by half a step.
        rotate(0.5)
    circuit.cx(address[0], position)
    rotate(-0.5)
    for bit, (before, own) in enumerate(pairwise(address)):
        circuit.cx(own, before)
        circuit.cx(before, position)
        circuit.cx(own, before)
        rotate(-(2.0**bit))
    circuit.cx(address[-1], position)
