"""The oracle of a band with Neumann ends.

A line and its mirror image make a ring, and the sign qubit tells the two halves apart. So the
adder's carry flips the sign, and a step off the end comes back.
"""

from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ...gates.arithmetic import add, flag_from
from ...gates.iteration import iterate
from ...gates.multiplexors import add_prepare, diagonal, multiplex
from .mirrored_matrix import MirroredBand


def mirrored_band_oracle(band: MirroredBand) -> Oracle:
    """The oracle of a band whose size is a power of two."""
    sign = band.size.bit_length() - 1
    address = range(sign + 1, sign + 1 + (len(band.distances) - 1).bit_length())
    first_work = address.stop + (not all(band.mirrors))
    work = range(first_work, first_work + len(address) + sign + (not address))
    oracle = lazy_oracle(
        partial(_circuit, band, address, work), sign, work.stop, range(sign, first_work), work
    )
    return marked_self_inverse(oracle) if band.hermitian else oracle


def _circuit(band: MirroredBand, address: range, work: range, controlled: bool) -> QuantumCircuit:
    circuit, sign = QuantumCircuit(work.stop + controlled), address.start - 1
    ring, spare, control = range(sign + 1), work[len(address) :], [work.stop] * controlled

    def leaf(index: int, active: int | None) -> None:
        if not (distance := band.distances[index]):
            return
        if not all(band.mirrors):  # Flag the steps off the Dirichlet end.
            turned = [sign] * band.mirrors[0]
            for qubit in turned:
                circuit.x(qubit)
            flag_from(circuit, 2 * band.size - distance, ring, spare, active, address.stop)
            for qubit in turned:
                circuit.x(qubit)
        add(circuit, distance, ring, spare, active)

    circuit.h(sign)
    circuit.cx(sign, ring[:-1])
    iterate(circuit, len(band.distances), address, work, work.stop if controlled else None, leaf)
    circuit.cx(sign, ring[:-1])
    # The way in which a step arrives decides its entry, so the sign is read in a basis of its own.
    pairs = np.array([band.pair(distance) for distance in band.distances])
    idle = (2 ** len(address) * controlled, 2 ** len(address) - len(pairs))
    if band.hermitian:  # With this flip, the next query undoes the step.
        (circuit.cx if control else circuit.x)(*control, sign)
    phases = np.pad(np.angle(pairs), (idle, (0, 0)))
    diagonal(circuit, phases.ravel(), [sign, *address, *control])
    turns = np.pi / 2 - 2 * np.arctan2(np.abs(pairs[:, 1]), np.abs(pairs[:, 0]))
    multiplex(circuit, "y", np.pad(turns, idle), [*address, *control], sign)
    circuit.h(sign)
    add_prepare(circuit, band.weights(), address)
    return circuit
