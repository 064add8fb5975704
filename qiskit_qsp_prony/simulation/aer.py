"""Running a circuit on Aer and reading amplitudes. Aer is imported on first use."""

from collections.abc import Hashable, Iterator

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.result import Result

from .._limits import MAX_SIMULATED_GATES
from .._progress import Progress, share_of
from ..gates.box import Box
from ..gates.counting import count_gates
from ..gates.lowering import lower
from .fusion import fuses_safely
from .limits import PREDICT, check_block, check_width, option, warn_of_rounding

# Reference qubits are added up to this width; further columns take further runs.
_CHOI_WIDTH = 22
# Aer copies the entries of every diagonal, so a long circuit goes to it in pieces.
_PIECE_ENTRIES = 2**22
# Gates times amplitudes in one piece: about a second. Only between pieces can Python report
# progress, or act on Ctrl-C.
_REPORT_WORK = 2**31
# From this width on, Aer fuses gates by default.
_FUSED_WIDTH = 14


def block(
    circuit: QuantumCircuit,
    num_system: int,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """The top-left block. Entangling the system with reference qubits gives many columns a run."""
    width = circuit.num_qubits
    check_block(width, num_system, backend)
    flat = _for_aer(circuit)
    room = _CHOI_WIDTH if backend is None else min(_CHOI_WIDTH, backend.num_qubits)
    references = max(0, min(num_system, room - width))
    indices = np.add.outer(np.arange(2**num_system), np.arange(2**references) << width)
    columns = []
    warn_of_rounding(backend)
    starts = range(0, 2**num_system, 2**references)
    for number, start in enumerate(starts):
        run = QuantumCircuit(width + references)
        for qubit in range(num_system):
            if qubit < references:
                run.h(width + qubit)
                run.cx(width + qubit, qubit)
            elif start >> qubit & 1:
                run.x(qubit)
        run.compose(flat, range(width), inplace=True, copy=False)
        output = _run(run, indices.ravel(), backend, share_of(progress, number, len(starts)))
        columns.append(output.reshape(indices.shape))
    return np.hstack(columns) * np.sqrt(2**references)


def amplitudes(
    circuit: QuantumCircuit,
    indices: np.ndarray,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """The chosen amplitudes of the state that ``circuit`` makes from zero."""
    check_width(circuit.num_qubits, backend)
    warn_of_rounding(backend)
    return _run(_for_aer(circuit), indices, backend, progress)


def block_times(
    circuit: QuantumCircuit,
    columns: np.ndarray,
    backend: BackendV2 | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """The top-left block times some columns, by one run for each."""
    from qiskit_aer.library import SetStatevector

    flat, outputs = _for_aer(circuit), np.zeros(columns.shape, dtype=complex)
    for number, (column, output) in enumerate(zip(columns.T, outputs.T, strict=True)):
        if size := np.linalg.norm(column):
            run = QuantumCircuit(flat.num_qubits)
            start = np.pad(column / size + 0j, (0, 2**flat.num_qubits - len(column)))
            run.append(SetStatevector(start), run.qubits)
            run.compose(flat, inplace=True, copy=False)
            share = share_of(progress, number, columns.shape[1])
            output[:] = size * _run(run, np.arange(len(column)), backend, share)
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


def _pieces(
    circuit: QuantumCircuit, most: float, longest: float
) -> Iterator[tuple[QuantumCircuit, int]]:
    """Cut the circuit after ``most`` entries of native boxes, or after ``longest`` gates.

    Each piece comes with the number of instructions up to its end.
    """
    total = len(circuit.data)
    if total <= longest and not any(name.startswith("qsp_") for name in circuit.count_ops()):
        yield circuit, total
        return
    piece, entries, start = circuit.copy_empty_like(), 0, 0
    placed: dict[Hashable, list[CircuitInstruction]] = {}
    for position, instruction in enumerate(circuit.data):
        if entries > most or position - start >= longest:
            yield piece, position
            piece, entries, start = circuit.copy_empty_like(), 0, position
        if instruction.is_standard_gate() or not isinstance(box := instruction.operation, Box):
            piece._append(instruction)
            continue
        assert box.body.native is not None
        if (key := (box.body, instruction.qubits)) not in placed:
            placed[key] = list(
                piece.copy_empty_like().compose(box.body.native(), instruction.qubits).data
            )
        for native in placed[key]:
            piece._append(native)
        entries += 2**box.num_qubits
    yield piece, total


def _run(
    circuit: QuantumCircuit,
    indices: np.ndarray,
    backend: BackendV2 | None,
    progress: Progress | None,
) -> np.ndarray:
    """Consume ``circuit``."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.library import SaveAmplitudes, SaveStatevector, SetStatevector

    width, most = circuit.num_qubits, _PIECE_ENTRIES if backend is None else np.inf
    longest = np.inf if backend else max(200, _REPORT_WORK >> max(width, 14))
    if backend is None:
        # Threads only pay on a large state, and cost much on every gate of a small one.
        backend = AerSimulator(method="statevector", max_parallel_threads=int(width < 14))
    # Not every Aer method keeps the global phase.
    phase, circuit.global_phase = float(circuit.global_phase), 0
    # Aer's single amplitudes are wrong when the state is split into blocks.
    blocked = bool(option(backend, "blocking_enable") or option(backend, "blocking_qubits"))
    may_fuse = width >= (getattr(backend.options, "fusion_threshold", None) or _FUSED_WIDTH)
    output, total = None, len(circuit.data)
    for piece, done in _pieces(circuit, most, longest):
        if output is not None:
            piece.data.insert(0, CircuitInstruction(SetStatevector(output), piece.qubits))
        whole = blocked or done < total
        options = {"fusion_enable": False} if may_fuse and not fuses_safely(piece) else {}
        piece.append(
            SaveStatevector(width, "out")
            if whole
            else SaveAmplitudes(width, indices.tolist(), "out"),
            piece.qubits,
        )
        output = _output(backend.run(piece, shots=1, **options).result())
        if progress is not None:
            progress(done + 1, total + 1)
    assert output is not None
    return np.exp(1j * phase) * (output[indices] if blocked else output)


def _output(result: Result) -> np.ndarray:
    if not result.success:
        raise ValueError(
            f"Aer could not simulate the circuit ({result.status}). The backend's method must "
            'give amplitudes, as "statevector" does.'
        )
    return np.asarray(result.data(0)["out"], dtype=complex)
