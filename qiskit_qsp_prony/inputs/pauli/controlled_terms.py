"""Pauli terms under one or two controls."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...gates.controls import append_phase
from ...gates.multiplexors import multiplex
from .terms import Term


def apply_term(circuit: QuantumCircuit, term: Term, control: int | None = None) -> None:
    """Append a term, under one control or none: a two-qubit gate per letter at most."""
    append_phase(circuit, term.phase, control)
    for qubit, letter in term.letters:
        if control is None:
            getattr(circuit, letter)(qubit)
        else:
            getattr(circuit, "c" + letter)(control, qubit)


def apply_term_under_two(circuit: QuantumCircuit, term: Term, first: int, second: int) -> None:
    """Append a term under two controls, with no ancilla.

    ``∓iP`` is a rotation by ``±π``, so a term with such a phase needs no gate between the controls.
    """
    leftover = term.phase
    if letters := term.letters:
        sign = 1 if (1j * term.phase).real >= 0 else -1
        leftover *= 1j * sign
        # The frame is as narrow as the term, since making a circuit takes time for each qubit.
        qubits, frame = [qubit for qubit, _ in letters], QuantumCircuit(len(letters))
        for place, (_, letter) in enumerate(letters):
            if letter == "y":
                frame.sdg(place)
            if letter != "z":
                frame.h(place)
            if place:
                frame.cx(place, 0)
        circuit.compose(frame, qubits, inplace=True)
        multiplex(circuit, "z", np.array([0, 0, 0, sign * np.pi]), [first, second], qubits[0])
        circuit.compose(frame.inverse(), qubits, inplace=True)
    if leftover == -1:
        circuit.cz(first, second)
    elif leftover != 1:
        circuit.cp(float(np.angle(leftover)), first, second)
