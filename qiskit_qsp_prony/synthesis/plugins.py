"""``HighLevelSynthesis`` plugins for the projector rotation.

Every ``transpile`` imports this module, so it must load nothing heavy.
"""

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from .projector import ProjectorRotation


class Cheapest(HighLevelSynthesisPlugin):
    """The construction with the fewest CX for the clean qubits at hand."""

    method: str | None = None

    def run(
        self,
        high_level_object: Operation,
        coupling_map: CouplingMap | None = None,
        target: Target | None = None,
        qubits: Sequence[int] | None = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        if not isinstance(high_level_object, ProjectorRotation):
            return None  # QPY returns a plain gate of this name, with its definition.
        if high_level_object.is_parameterized():
            return high_level_object.build()
        return high_level_object.build_bound(self.method, options.get("num_clean_ancillas", 0))


class Multiplexor(Cheapest):
    """One ``RZ`` for each parity of the flags."""

    method = "multiplexor"


class Toffoli(Cheapest):
    """A multi-controlled ``X`` on each side of an ``RZ``, as the paper draws it."""

    method = "toffoli"


class ControlledRZ(Cheapest):
    """A multi-controlled ``RZ``, linear in the flags with no spare qubit."""

    method = "controlled_rz"
