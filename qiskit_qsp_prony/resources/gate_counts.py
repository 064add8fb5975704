"""The cost of an encoding, without unrolling its circuit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from ..block_encoding import BlockEncoding, check_encoding, unwrap_runnable
from ..encoding.prepared_state import PreparedState
from ..gates.angles import ROTATIONS
from ..gates.counting import count_gates
from ..gates.lowering import ENTANGLERS
from ..hardware.calibration import Calibration
from ..hardware.transpiling import gates_of, transpile_or_route
from ..transforms.result import Transformed
from ..transforms.sweeps import Sweep


@dataclass(frozen=True)
class Resources:
    """What :func:`estimate_resources` returns.

    Attributes:
        num_qubits: System and ancillas together.
        num_queries: The queries of the oracle, or the uses that :func:`amplify` makes; otherwise 1.
        two_qubit_gates: The CX count before optimisation and routing, or with a backend the count
            of its two-qubit gates after them.
        rotations: The one-qubit gates that take an angle, before transpiling.
        alpha: The encoding's subnormalisation, or a walk's radius.
        depth: With a backend, the depth of the routed circuit.
        fidelity: With a backend that has error rates, the chance that no gate fails. It leaves out
            readout and the decay of idle qubits.
        estimated: Whether a dense change of basis of 256 rows or more was counted as a generic one,
            by a formula. Otherwise the counts are the circuit's own.
        oracle_queries: The queries of the input's own oracle, through every transform, product and
            amplification. Where there are several inputs, those of all are added up.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.estimate_resources(qsp.BlockEncoding.from_matrix(A)).num_qubits
        2
    """

    num_qubits: int
    num_queries: int
    two_qubit_gates: int
    rotations: int
    alpha: float
    depth: int | None = None
    fidelity: float | None = None
    estimated: bool = False
    oracle_queries: int = 1


@runtime_checkable
class WalkCircuit(Protocol):
    """A walk or a phase estimation: a circuit on a walk's range that is no block encoding."""

    @property
    def circuit(self) -> QuantumCircuit: ...
    @property
    def num_queries(self) -> int: ...
    @property
    def radius(self) -> float: ...
    @property
    def oracle_queries(self) -> int: ...


def circuit_of(counted: BlockEncoding | WalkCircuit | QuantumCircuit) -> QuantumCircuit:
    """The circuit to count, or a refusal if there is none."""
    if isinstance(counted, QuantumCircuit):
        return counted
    if not isinstance(counted, WalkCircuit):
        check_encoding(counted)
    return counted.circuit


def estimate_resources(
    encoding: BlockEncoding | Sweep | WalkCircuit | QuantumCircuit, backend: BackendV2 | None = None
) -> Resources:
    """Count an encoding's qubits and gates. The oracle is opened once, however often it is used.

    Args:
        encoding: Any encoding, a :class:`Walk` or a :class:`PhaseEstimation`; or a
            :class:`Sweep`, for one run of its circuit and its largest ``alpha``. A bare circuit
            counts as one query, with the ``alpha`` of its metadata or else 1.
        backend: A device, for which the gates are counted as :func:`transpile_exact` would route
            them. Of a long transform only one period is routed. Any other circuit is transpiled.

    Raises:
        TypeError: The argument is none of these.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.estimate_resources(qsp.qet(A, Polynomial([0, 0, 0, 1]))).num_queries
        3
    """
    if isinstance(encoding, Sweep):  # Its points share one circuit, and differ only in alpha.
        cost = estimate_resources(max(encoding, key=lambda point: point.alpha))
        return cost if backend is None else on_device(cost, encoding.circuit, backend)
    counts = count_gates(circuit := circuit_of(encoding))
    if isinstance(encoding, QuantumCircuit):
        queries, alpha, nested = 1, circuit.metadata.get("alpha", 1.0), 1
    elif isinstance(encoding, WalkCircuit):
        queries, alpha, nested = encoding.num_queries, encoding.radius, encoding.oracle_queries
    else:
        held = unwrap_runnable(encoding)
        uses = held.uses if isinstance(held, PreparedState) else 1
        queries = encoding.num_queries if isinstance(encoding, Transformed) else uses
        alpha, nested = encoding.alpha, held.lineage.queries
    resources = Resources(
        num_qubits=circuit.num_qubits,
        num_queries=queries,
        two_qubit_gates=sum(counts[name] for name in ENTANGLERS),
        rotations=sum(counts[name] for name in ROTATIONS),
        alpha=alpha,
        estimated=counts.estimated,
        oracle_queries=nested,
    )
    return resources if backend is None else on_device(resources, circuit, backend)


def on_device(resources: Resources, circuit: QuantumCircuit, backend: BackendV2) -> Resources:
    """Add what routing a circuit for a device makes of its counts."""
    routed = transpile_or_route(circuit, backend, {})
    gates = gates_of(routed)
    log = Calibration(backend.target).log_fidelity(gates, readout=False)
    return replace(
        resources,
        two_qubit_gates=sum(
            count
            for (name, qubits), count in gates.items()
            if len(qubits) > 1 and name != "barrier"
        ),
        depth=routed.depth(),
        fidelity=None if log is None else math.exp(log),
    )
