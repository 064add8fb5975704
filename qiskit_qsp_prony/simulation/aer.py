"""Running a circuit on Aer and reading amplitudes. Aer is imported on first use."""

from collections.abc import Hashable, Iterator

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.result import Result

from .._limits import (
    MAX_SIMULATED_GATES,
)
from ..gates.box import Box
from ..gates.counting import count_gates
from ..gates.lowering import lower
from .limits import PREDICT, check_block, check_width, option, warn_of_rounding

# Reference qubits are added up to this width; further columns take further runs.
_CHOI_WIDTH = 22
# Aer copies the entries of every diagonal, so a long circuit goes to it in pieces.
_PIECE_ENTRIES = 2**22


def block(circuit: QuantumCircuit, num_system: int, backend: BackendV2 | None = None) -> np.ndarray:
    """The top-left block. Entangling the system with reference qubits gives many columns a run."""
    width = circuit.num_qubits
    check_block(width, num_system, backend)
    flat = _for_aer(circuit)
    room = _CHOI_WIDTH if backend is None else min(_CHOI_WIDTH, backend.num_qubits)
    references = max(0, min(num_system, room - width))
    indices = np.add.outer(np.arange(2**num_system), np.arange(2**references) << width)
    columns = []
    warn_of_rounding(backend)
    for start in range(0, 2**num_system, 2**references):
        run = QuantumCircuit(width + references)
        for qubit in range(num_system):
            if qubit < references:
                run.h(width + qubit)
                run.cx(width + qubit, qubit)
            elif start >> qubit & 1:
                run.x(qubit)
        run.compose(flat, range(width), inplace=True, copy=False)
        columns.append(_run(run, indices.ravel(), backend).reshape(indices.shape))
    return np.hstack(columns) * np.sqrt(2**references)


def amplitudes(
    circuit: QuantumCircuit, indices: np.ndarray, backend: BackendV2 | None = None
) -> np.ndarray:
    """The chosen amplitudes of the state that ``circuit`` makes from zero."""
    check_width(circuit.num_qubits, backend)
    warn_of_rounding(backend)
    return _run(_for_aer(circuit), indices, backend)


def block_times(circuit: QuantumCircuit, columns: np.ndarray) -> np.ndarray:
    """The top-left block times some columns, by one run for each."""
    from qiskit_aer.library import SetStatevector

    flat, outputs = _for_aer(circuit), np.zeros(columns.shape, dtype=complex)
    for column, output in zip(columns.T, outputs.T, strict=True):
        if size := np.linalg.norm(column):
            run = QuantumCircuit(flat.num_qubits)
            start = np.pad(column / size + 0j, (0, 2**flat.num_qubits - len(column)))
            run.append(SetStatevector(start), run.qubits)
            run.compose(flat, inplace=True, copy=False)
            output[:] = size * _run(run, np.arange(len(column)), None)
    return outputs


def simulated_gates(circuit: QuantumCircuit) -> int:
    """How many gates Aer would be given."""
    return count_gates(circuit, _has_native).total()


def _has_native(operation: Operation) -> bool:
    return isinstance(operation, Box) and operation.body.native is not None


def _for_aer(circuit: QuantumCircuit) -> QuantumCircuit:
    """The basic gates that hardware would get, but for large bases and multiplexors."""
    gates = simulated_gates(circuit)
    if gates > MAX_SIMULATED_GATES:
        raise ValueError(
            f"Simulating {gates:,} gates is past the limit of {MAX_SIMULATED_GATES:,}. Try a "
            "smaller system, or a problem that takes fewer queries: a lower kappa, a shorter time, "
            f"a wider gap. {PREDICT}"
        )
    flat = lower(circuit, _has_native)
    if "measure" in flat.count_ops():
        raise ValueError(
            "The circuit holds measurements, so it has no amplitudes. Measure a copy of an "
            "encoding's circuit, or use measured_circuit()."
        )
    return flat


def _pieces(circuit: QuantumCircuit, most: float) -> Iterator[tuple[QuantumCircuit, bool]]:
    """The circuit with native boxes, cut after ``most`` of their entries; and if it ends."""
    if not any(name.startswith("qsp_") for name in circuit.count_ops()):
        yield circuit, True
        return
    piece, entries = circuit.copy_empty_like(), 0
    placed: dict[Hashable, list[CircuitInstruction]] = {}
    for instruction in circuit.data:
        if instruction.is_standard_gate() or not isinstance(box := instruction.operation, Box):
            piece._append(instruction)
            continue
        if entries > most:
            yield piece, False
            piece, entries = circuit.copy_empty_like(), 0
        assert box.body.native is not None
        if (key := (box.body, instruction.qubits)) not in placed:
            placed[key] = list(
                piece.copy_empty_like().compose(box.body.native(), instruction.qubits).data
            )
        for native in placed[key]:
            piece._append(native)
        entries += 2**box.num_qubits
    yield piece, True


def _run(circuit: QuantumCircuit, indices: np.ndarray, backend: BackendV2 | None) -> np.ndarray:
    """Consume ``circuit``."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.library import SaveAmplitudes, SaveStatevector, SetStatevector

    width, most = circuit.num_qubits, _PIECE_ENTRIES if backend is None else np.inf
    if backend is None:
        # Threads only pay on a large state, and cost much on every gate of a small one.
        backend = AerSimulator(method="statevector", max_parallel_threads=int(width < 14))
    # Not every Aer method keeps the global phase.
    phase, circuit.global_phase = float(circuit.global_phase), 0
    # Aer's single amplitudes are wrong when the state is split into blocks.
    blocked = bool(option(backend, "blocking_enable") or option(backend, "blocking_qubits"))
    output = None
    for piece, last in _pieces(circuit, most):
        if output is not None:
            piece.data.insert(0, CircuitInstruction(SetStatevector(output), piece.qubits))
        whole = blocked or not last
        piece.append(
            SaveStatevector(width, "out")
            if whole
            else SaveAmplitudes(width, indices.tolist(), "out"),
            piece.qubits,
        )
        output = _output(backend.run(piece, shots=1).result())
    assert output is not None
    return np.exp(1j * phase) * (output[indices] if blocked else output)


def _output(result: Result) -> np.ndarray:
    if not result.success:
        raise ValueError(
            f"Aer could not simulate the circuit ({result.status}). The backend's method must "
            'give amplitudes, as "statevector" does.'
        )
    return np.asarray(result.data(0)["out"], dtype=complex)
