"""Handing circuits to any provider's primitives, with the care that each of them needs."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from qiskit.circuit import ClassicalRegister, Parameter, QuantumCircuit, QuantumRegister, Qubit
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2, DataBin, StatevectorSampler
from qiskit.providers import BackendV2

from .._checks import integer
from .._limits import MAX_SHOTS
from ..block_encoding import BlockEncoding, Operand, as_encoding
from ..gates.counting import check_unrolled_size
from ..hardware.transpiling import transpile_exact
from ..transforms.sweeps import Sweep

Primitive: TypeAlias = BaseEstimatorV2 | BaseSamplerV2
# Rows of values for each group of parameters. Their leading axes are broadcast together.
Bindings: TypeAlias = dict[tuple[Parameter, ...], np.ndarray]


def check_primitive(primitive: object) -> None:
    """Refuse what is neither a sampler nor an estimator, such as a backend or a class."""
    if not isinstance(primitive, Primitive):
        raise TypeError(
            f"Expected a SamplerV2 or an EstimatorV2, not {primitive!r:.60}. Make one, such as "
            "StatevectorSampler(), or for a backend BackendSamplerV2(backend=backend)."
        )


def as_measured(given: Operand | Sweep) -> BlockEncoding | Sweep:
    """A sweep or an encoding as it is, or the default encoding of a Pauli sum or a matrix."""
    return given if isinstance(given, Sweep) else as_encoding(given)


def first_point(encoding: BlockEncoding | Sweep) -> BlockEncoding:
    """An encoding, or one of a sweep's, which all have the same qubits and shape."""
    return encoding[0] if isinstance(encoding, Sweep) else encoding


def with_measurements(
    circuit: QuantumCircuit, **registers: Sequence[Qubit | int]
) -> QuantumCircuit:
    """Measure each group of qubits that is not empty into a new register of its name."""
    for name, qubits in registers.items():
        if qubits:
            circuit.add_register(register := ClassicalRegister(len(qubits), name))
            circuit.measure(list(qubits), register)
    return circuit


def ready_to_run(circuit: QuantumCircuit, backend: BackendV2 | None) -> QuantumCircuit:
    """Transpile a circuit for a device, or to a device's usual gates for a simulator.

    The circuit starts from zeros. It gets a CX that does nothing if it has no other two-qubit gate,
    since Runtime's gate twirling loses most shots of such a circuit.
    """
    check_unrolled_size(
        circuit, "Running", "Ask for less, or predict the answer without a primitive."
    )
    built = transpile_exact(circuit, backend)
    if built.num_nonlocal_gates() or (backend is not None and backend.num_qubits == 1):
        return built
    entangling = circuit.copy_empty_like()
    if circuit.num_qubits == 1:
        entangling.add_register(QuantumRegister(1, "spare"))
    entangling.cx(0, 1)
    entangling.barrier()
    entangling.compose(circuit, circuit.qubits, circuit.clbits, inplace=True)
    return transpile_exact(entangling, backend)


def run_sampler(
    sampler: BaseSamplerV2, pubs: Sequence[object], shots: int | None, runs: int
) -> list[DataBin]:
    """Run PUBs in one job, which holds this many ``runs`` of a circuit in all."""
    if not isinstance(sampler, BaseSamplerV2):
        raise TypeError(f"sampler must be a SamplerV2, not {type(sampler).__name__}.")
    if shots is not None and integer(shots, "shots", 1) * runs > MAX_SHOTS:
        raise ValueError(
            f"{runs:,} circuits of {shots:,} shots each are past the limit of {MAX_SHOTS:,} in "
            "all. Ask for fewer shots, or a coarser precision."
        )
    if type(sampler) is StatevectorSampler and isinstance(sampler.seed, int | np.integer):
        # With an integer, it would start the same random stream for every circuit.
        stream = np.random.default_rng(sampler.seed)
        sampler = StatevectorSampler(default_shots=sampler.default_shots, seed=stream)
    return [result.data for result in sampler.run(pubs, shots=shots).result()]


def sample(
    sampler: BaseSamplerV2, circuits: Sequence[QuantumCircuit], shots: int
) -> list[tuple[dict[str, np.ndarray], np.ndarray]]:
    """Run circuits in one job. Each gives its registers' bits, and which shots prepared the state.

    The bits have a row for each shot. A state was prepared where the register ``prepared`` is zero.
    """
    outcomes = []
    for data in run_sampler(sampler, circuits, integer(shots, "shots", 1), len(circuits)):
        bits = {name: register.to_bool_array("little") for name, register in data.items()}
        count = len(next(iter(bits.values())))
        kept = ~bits.pop("prepared", np.zeros((count, 0), dtype=bool)).any(axis=1)
        if not kept.any():
            raise ValueError("No shot prepared the state. Take more shots, or amplify it further.")
        outcomes.append((bits, kept))
    return outcomes
