"""The block encoding of a Pauli sum with one ancilla per term.

One excitation is spread over the ancillas, and each applies its term. The excitation is conserved,
so if it is back on the first ancilla the others are empty: the first is the only flag.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...gates.box import Body
from ..oracle import Oracle, control_box, core_box
from .paulis import Term, apply_term, apply_term_under_two


def unary_oracle(terms: list[Term], weights: np.ndarray) -> Oracle:
    """The oracle of the weighted mean of two or more ``terms``."""
    num_system = terms[0].pauli.num_qubits
    core = core_box(_circuit(terms, weights, controlled=False))
    switched = Body(partial(_circuit, terms, weights, controlled=True))
    return Oracle(num_system, core, control_box(core, switched), flags=(num_system,))


def _circuit(terms: list[Term], weights: np.ndarray, *, controlled: bool) -> QuantumCircuit:
    first = terms[0].pauli.num_qubits
    control = first + len(terms)
    spread = QuantumCircuit(control + controlled)
    spread.x(first)
    _spread(spread, weights, first)
    circuit = spread.copy()
    if controlled:
        # Exactly one term fires, so a factor -i on each is undone by one gate on the control.
        circuit.s(control)
    for ancilla, term in enumerate(terms, first):
        if controlled:
            apply_term_under_two(circuit, replace(term, phase=-1j * term.phase), ancilla, control)
        else:
            apply_term(circuit, term, ancilla)
    circuit.compose(spread.inverse(), inplace=True)
    return circuit


def _spread(circuit: QuantumCircuit, weights: np.ndarray, first: int) -> None:
    """Pass the excitation at ``first`` down a ladder of Givens rotations, leaving each its share.

    A tree would be shallower, but its long links take more swaps on a device.
    """
    later = np.cumsum(weights[::-1])[-2::-1]
    for here, angle in enumerate(np.arctan2(np.sqrt(later), np.sqrt(weights[:-1])).tolist(), first):
        circuit.h(here)
        circuit.cx(here, here + 1)
        circuit.ry(angle, [here, here + 1])
        circuit.cx(here, here + 1)
        circuit.h(here)
