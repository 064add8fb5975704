"""The block encoding of a Pauli sum with one ancilla for each step.

One excitation is spread over the ancillas, and each fires its step. The excitation is conserved,
so if it is back on the first ancilla the others are empty: the first is the only flag.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..._lazy import Lazy
from ...encoding.oracle import Oracle, control_box, core_box
from ...gates.box import Body
from ...gates.givens import OneHotGivens
from ...gates.lowering import lower
from ...gates.multiplexors import multiplex
from .select import Select


def unary_oracle(select: Select) -> Oracle:
    """The oracle of the weighted mean of two or more steps."""
    core = core_box(_circuit(select, ""))
    held, opening, gated = (
        control_box(core, Body(partial(_circuit, select, how)))
        for how in ("hold", "withhold", "gate")
    )
    first = select.num_system
    oracle = Oracle(first, core, held, (first,), left=select.left(), opening=opening)
    return replace(
        oracle, self_inverse=Lazy.of(replace(oracle, controlled_core=gated, opening=None))
    )


def _circuit(select: Select, switch: str) -> QuantumCircuit:
    """The circuit of one query, under one of three kinds of control or none.

    A control can ``"withhold"`` the excitation, which takes two CX but is right only if the
    ancillas are zero. It can ``"hold"`` it on the first ancilla, which is right for the block. Or
    it can ``"gate"`` every term, which is right on every state.
    """
    first = select.num_system
    control = first + len(select.steps)
    spread = QuantumCircuit(control + bool(switch))
    if switch == "withhold":
        spread.cx(control, first)
    else:
        spread.x(first)
    # The ladder runs along the system, whatever order the steps fire in, which saves swaps.
    order = np.argsort(
        [min(step.term.letters, default=(-1,))[0] for step in select.steps], kind="stable"
    )
    _spread(spread, select.weights[order], first, [control] * (switch == "hold"))
    circuit = spread.copy()
    for ancilla, step in zip((first + np.argsort(order)).tolist(), select.steps, strict=True):
        gated = switch == "gate" or (switch == "hold" and ancilla == first)
        step.append_to(circuit, ancilla, *[control] * gated)
    circuit.compose(spread.inverse(), inplace=True)
    # The controlled first rung leaves the one-hot basis for a moment, which a router must not miss.
    return lower(circuit) if switch in ("hold", "gate") else circuit


def _spread(circuit: QuantumCircuit, weights: np.ndarray, first: int, controls: list[int]) -> None:
    """Pass the excitation at ``first`` down a ladder of Givens rotations, leaving each its share.

    The first rung takes the ``controls``. A tree would be shallower, but its long links take more
    swaps on a device.
    """
    later = np.cumsum(weights[::-1])[-2::-1]
    for here, angle in enumerate(np.arctan2(np.sqrt(later), np.sqrt(weights[:-1])).tolist(), first):
        if not controls or here > first:
            circuit.append(OneHotGivens(angle), [here, here + 1])
            continue
        circuit.h(here)
        circuit.cx(here, here + 1)
        for qubit in (here, here + 1):
            multiplex(circuit, "y", np.array([0, angle]), controls, qubit)
        circuit.cx(here, here + 1)
        circuit.h(here)
