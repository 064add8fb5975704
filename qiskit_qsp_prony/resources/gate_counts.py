"""The cost of an encoding, without unrolling its circuit."""

from dataclasses import dataclass

from ..encoding.block_encoding import BlockEncoding, check_encoding, unwrap
from ..gates.angles import ROTATIONS
from ..gates.counting import count_gates
from ..gates.lowering import ENTANGLERS
from ..transforms.transformed import Transformed


@dataclass(frozen=True)
class Resources:
    """What :func:`estimate_resources` returns.

    Attributes:
        num_qubits: System and ancillas together.
        num_queries: The queries of the oracle, or the uses that :func:`amplify` makes; otherwise 1.
        two_qubit_gates: The CX count before optimisation and routing.
        rotations: The one-qubit gates that take an angle.
        alpha: The encoding's scale.
    """

    num_qubits: int
    num_queries: int
    two_qubit_gates: int
    rotations: int
    alpha: float


def estimate_resources(encoding: BlockEncoding) -> Resources:
    """Count an encoding's qubits and gates. The oracle is opened once, however often it is used."""
    check_encoding(encoding)
    counts = count_gates(encoding.circuit)
    return Resources(
        num_qubits=encoding.circuit.num_qubits,
        num_queries=encoding.num_queries
        if isinstance(encoding, Transformed)
        else unwrap(encoding, to_run=True).amplified_uses or 1,
        two_qubit_gates=sum(counts[name] for name in ENTANGLERS),
        rotations=sum(counts[name] for name in ROTATIONS),
        alpha=encoding.alpha,
    )
