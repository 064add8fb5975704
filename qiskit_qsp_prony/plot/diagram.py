"""A circuit as the papers draw it: one wire for each register, and a box for each query."""

from __future__ import annotations

import re
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from qiskit.circuit import QuantumCircuit, QuantumRegister, Qubit

from .._checks import integer
from ..block_encoding import BlockEncoding
from ..gates.box import Box
from ..gates.lowering import DIRECTIVES
from ..synthesis.layers import SignalLayer
from ..synthesis.projector import ProjectorRotation
from ..transforms.sweeps import Sweep
from .curves import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ORACLE, _SIGNAL, _PLAIN = "#cfe3f7", "#fde3bf", "white"
_NAMES = {
    "qsp_oracle": "U_A",
    "qsp_controlled_oracle": "U_A",
    "qsp_frame": "C",
    "qsp_reflection": "R",
    "qsp_controlled_reflection": "R",
    "qsp_fourier": r"\mathrm{QFT}^{-1}",
    "qsp_window": r"\sin",
    "qsp_step": r"M\,U_\psi",
}
_GAP, _HEIGHT = 0.22, 0.62


class _Element(NamedTuple):
    """A box on some wires, with filled dots for controls on 1 and open ones for controls on 0."""

    text: str
    wires: frozenset[int]
    colour: str = _PLAIN
    ones: frozenset[int] = frozenset()
    zeros: frozenset[int] = frozenset()

    @property
    def span(self) -> range:
        touched = self.wires | self.ones | self.zeros
        return range(min(touched), max(touched) + 1)


def circuit(
    encoding: BlockEncoding | Sweep | QuantumCircuit,
    *,
    queries: int = 4,
    figure: Figure | None = None,
) -> Figure:
    """Draw a circuit with one wire for each register, as the paper does.

    The oracle and its inverse are the boxes ``U_A`` and ``U_A†``. A phase ``φ_k`` is
    ``exp(i φ_k Z)`` on the signal qubit, with the sign that the flags under the open dot give it.
    ``R_k`` is a rotation of the two signal qubits of GQSP, and ``C`` undoes a Clifford frame.
    ``V`` and ``W`` are changes of basis, and "rot" stands for a few other rotations.

    Args:
        encoding: An encoding, a sweep, or a circuit from :func:`qet_circuit`.
        queries: The most queries to draw. The middle of a longer circuit is an ellipsis.
        figure: An empty figure to draw on.

    Raises:
        TypeError: The first argument has no circuit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> figure = qsp.plot.circuit(qsp.qet(A, np.exp))
    """
    drawn = getattr(encoding, "circuit", encoding)
    if not isinstance(drawn, QuantumCircuit):
        raise TypeError(f"Expected an encoding or a circuit, not {type(encoding).__name__}.")
    registers = drawn.qregs[::-1] or [QuantumRegister(bits=drawn.qubits, name="q")]
    wires = {qubit: wire for wire, register in enumerate(registers) for qubit in register}
    elements = _shortened(_elements(drawn, wires), integer(queries, "queries", 2), len(registers))
    columns = _columns(elements, len(registers))
    widths = [max(_width(element) for element in column) for column in columns]
    length = sum(widths) + _GAP * (len(widths) + 1) + 0.5
    figure = new_figure(figure, (0.62 * (length + 2.4), 0.62 * (len(registers) + 0.4)))
    ax = figure.subplots()
    ax.set(xlim=(-2.3, length + 0.1), ylim=(len(registers) - 0.4, -0.6), aspect="equal")
    ax.axis("off")
    for wire, register in enumerate(registers):
        ax.plot([0, length], [wire, wire], "k", linewidth=1, zorder=0)
        ket = r"$|\psi\rangle$" if register.name == "system" else r"$|0\rangle$"
        ax.text(-0.1, wire, f"{register.name}  {ket}", ha="right", va="center")
        if len(register) > 1:
            ax.plot([0.2, 0.36], [wire + 0.14, wire - 0.14], "k", linewidth=1)
            ax.text(0.3, wire - 0.18, str(len(register)), ha="center", va="bottom", size=8)
    left = 0.5 + _GAP
    for column, width in zip(columns, widths, strict=True):
        for element in column:
            _draw(ax, element, left + width / 2)
        left += width + _GAP
    return figure


def _elements(drawn: QuantumCircuit, wires: dict[Qubit, int]) -> list[_Element]:
    """One element for each box and signal gate, and one for each run of other gates."""
    elements: list[_Element] = []
    layers = 0
    for instruction in drawn.data:
        gate, on = instruction.operation, [wires[qubit] for qubit in instruction.qubits]
        if isinstance(gate, ProjectorRotation | SignalLayer):
            own = 2 if isinstance(gate, SignalLayer) else 1 + gate.num_select
            letter = "R" if isinstance(gate, SignalLayer) else r"\varphi"
            box = frozenset(on[:own])
            elements.append(
                _Element(f"${letter}_{{{layers}}}$", box, _SIGNAL, zeros=frozenset(on[own:]) - box)
            )
            layers += 1
        elif isinstance(gate, Box):
            name = gate.name.removesuffix("_dg")
            text = _NAMES.get(name, (gate.label or name).removesuffix("†").split()[-1])
            text = re.sub(r"\^(\d+)", r"^{\1}", text)
            text = f"${text}^\\dagger$" if gate.name != name else f"${text}$"
            controls = int(name.startswith("qsp_controlled"))
            colour = _ORACLE if name.endswith(("oracle", "step", "walk")) else _PLAIN
            elements.append(
                _Element(
                    text,
                    frozenset(on[: len(on) - controls]),
                    colour,
                    frozenset(on[len(on) - controls :]),
                )
            )
        elif gate.name not in DIRECTIVES:
            is_alone = sum(wire in on for wire in wires.values()) == 1
            text = gate.name.upper() if is_alone and gate.name in ("h", "x") else "rot"
            _add_basic(elements, _Element(text, frozenset(on)))
    return elements


def _add_basic(elements: list[_Element], new: _Element) -> None:
    """Neighbouring basic gates on one register share a box."""
    for index in reversed(range(len(elements))):
        if not new.wires.isdisjoint(elements[index].span):
            if elements[index].wires == new.wires and not elements[index].text.startswith("$"):
                elements[index] = new._replace(text="rot")
                return
            break
    elements.append(new)


def _shortened(elements: list[_Element], most: int, num_wires: int) -> list[_Element]:
    """Replace the middle of a long circuit by an ellipsis."""
    queries = [index for index, element in enumerate(elements) if element.colour == _ORACLE]
    if len(queries) > most:
        start, stop = queries[(most + 1) // 2], queries[-(most // 2)] - 1
    elif len(elements) > 8 * most:
        start, stop = 3 * most, -3 * most
    else:
        return elements
    return [*elements[:start], _Element("", frozenset(range(num_wires))), *elements[stop:]]


def _columns(elements: list[_Element], num_wires: int) -> list[list[_Element]]:
    """Put each element in the first column that is free on all of its wires."""
    columns: list[list[_Element]] = []
    free: Counter[int] = Counter()
    for element in elements:
        # Queries and phases alternate in columns of their own, as in the paper.
        wires = element.span if element.colour == _PLAIN else range(num_wires)
        column = max(free[wire] for wire in wires)
        columns += [[]] * (column == len(columns))
        columns[column].append(element)
        free.update({wire: column + 1 - free[wire] for wire in wires})
    return columns


def _width(element: _Element) -> float:
    letters = len(re.sub(r"\\dagger|[${}_^,]|(?<=\\)[a-z]+|\\(?=,)", "", element.text))
    return max(_HEIGHT, 0.36 + 0.16 * letters) + 0.15 * (element.colour == _ORACLE)


def _draw(ax: Axes, element: _Element, x: float) -> None:
    from matplotlib.patches import Rectangle

    if not element.text:
        for wire in element.wires:
            ax.text(x, wire, "⋯", ha="center", va="center", size=14, backgroundcolor="white")
        return
    top, bottom, width = min(element.wires), max(element.wires), _width(element)
    ax.plot([x, x], [element.span[0], element.span[-1]], "k", linewidth=1, zorder=1)
    for wires, fill in ((element.ones, "k"), (element.zeros, "white")):
        for wire in wires:
            ax.plot(x, wire, "o", color="k", markerfacecolor=fill, markersize=7)
    corner = x - width / 2, top - _HEIGHT / 2
    ax.add_patch(
        Rectangle(
            corner, width, bottom - top + _HEIGHT, facecolor=element.colour, edgecolor="k", zorder=3
        )
    )
    size = 12 if element.text.startswith("$") or len(element.text) == 1 else 9
    ax.text(x, (top + bottom) / 2, element.text, ha="center", va="center", size=size, zorder=4)
