"""A rotation by an angle that a register holds, as an addition (Gidney, arXiv:1709.06648).

Adding ``k`` leaves the state ``Σ exp(-2πi y / N) |y>`` as it is, but for the phase
``exp(2πi k / N)``. So it is prepared once, and serves every rotation of a circuit. Its top qubit
would be ``|->``, on which a carry is only a sign, so that one is left out.
"""

import math
from functools import cache

from qiskit.circuit import QuantumCircuit

from .box import Box
from .toffolis import AND, AND_DG


def gradient_state(num_qubits: int) -> QuantumCircuit:
    """The state for ``N = 2**(num_qubits + 1)``. Its top qubits alone serve a smaller ``N``."""
    circuit = QuantumCircuit(num_qubits)
    for qubit in range(num_qubits):
        circuit.h(qubit)
        circuit.p(-math.pi * 2.0 ** (qubit - num_qubits), qubit)
    return circuit


@cache
def loaded_rotation(bits: int) -> Box:
    """``exp(iπ k Z / 2**(bits + 1))``, in one Toffoli for each bit.

    The qubits are the target, the bits of ``k``, one more than those of the gradient state, and as
    many zeroed ones for the carries.
    """
    circuit = QuantumCircuit(3 * bits + 2)
    angle, gradient = range(1, bits + 1), range(bits + 1, 2 * bits + 2)
    carries = [None, *range(gradient.stop, circuit.num_qubits)]
    places = list(zip(angle, gradient, carries, carries[1:], strict=False))
    circuit.cx(0, gradient)  # Between two complements, an addition is a subtraction.
    for addend, total, carry, out in places:
        if carry is not None:
            circuit.cx(carry, [addend, total])
        circuit.append(AND, [addend, total, out])
        if carry is not None:
            circuit.cx(carry, out)
    circuit.cz(carries[-1], gradient[-1])
    circuit.cx(carries[-1], gradient[-1])
    for addend, total, carry, out in reversed(places):
        if carry is not None:
            circuit.cx(carry, out)
        circuit.append(AND_DG, [addend, total, out])
        if carry is not None:
            circuit.cx(carry, addend)
        circuit.cx(addend, total)
    circuit.cx(0, gradient)
    return Box.of("qsp_loaded_rotation", "add angle", circuit)
