"""Running a circuit on Aer and reading amplitudes. Aer is imported on first use."""

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.providers import BackendV2

from .._errors import warn
from .._limits import (
    MAX_BLOCK_QUBITS,
    MAX_BLOCK_WORK_QUBITS,
    MAX_SIMULATED_GATES,
    MAX_SIMULATED_QUBITS,
)
from ..gates.box import Box
from ..gates.lowering import count_gates, lower

# Reference qubits are added up to this width; further columns take further runs.
_CHOI_WIDTH = 22
_NATIVE_UNITARY_QUBITS = 5


def check_width(num_qubits: int, backend: BackendV2 | None = None, mend: str = "") -> None:
    """Refuse a simulation that is too wide, or a backend that gives no amplitudes.

    ``mend`` is a way out that only the caller knows of.
    """
    if backend is None:
        if num_qubits > MAX_SIMULATED_QUBITS:
            raise ValueError(
                f"Simulating {num_qubits} qubits is past the limit of {MAX_SIMULATED_QUBITS}. "
                f"{mend}Try a smaller system, or give apply(), to_matrix() or verify() your own "
                "Aer backend."
            )
        return
    from qiskit_aer.backends.aerbackend import AerBackend

    if not isinstance(backend, AerBackend):
        raise TypeError(f"backend must be an Aer simulator, not {type(backend).__name__}.")
    noise = getattr(backend.options, "noise_model", None)
    if noise is not None and not noise.is_ideal():
        raise ValueError(
            "The backend has a noise model, so its amplitudes are random. Pass an ideal simulator, "
            "or sample measured_circuit() to see the noise."
        )
    if num_qubits > backend.num_qubits:
        raise ValueError(
            f"The circuit needs {num_qubits} qubits, but the backend has {backend.num_qubits}."
        )


def check_block(
    num_qubits: int, num_system: int, backend: BackendV2 | None = None, mend: str = ""
) -> None:
    """Refuse a block that is too large to simulate column by column."""
    check_width(num_qubits, backend, mend)
    too_long = backend is None and num_qubits + num_system > MAX_BLOCK_WORK_QUBITS
    if too_long or num_system > MAX_BLOCK_QUBITS:
        raise ValueError(
            f"The block of {num_system} system qubits among {num_qubits} is past the simulation "
            f"limit: {MAX_BLOCK_QUBITS} system qubits and, without your own Aer backend, "
            f"{MAX_BLOCK_WORK_QUBITS} for both numbers together. {mend}Try apply() on one state."
        )


def block(circuit: QuantumCircuit, num_system: int, backend: BackendV2 | None = None) -> np.ndarray:
    """The top-left block. Entangling the system with reference qubits gives many columns a run."""
    width = circuit.num_qubits
    check_block(width, num_system, backend)
    flat = _for_aer(circuit)
    room = _CHOI_WIDTH if backend is None else min(_CHOI_WIDTH, backend.num_qubits)
    references = max(0, min(num_system, room - width))
    indices = np.add.outer(np.arange(2**num_system), np.arange(2**references) << width)
    columns = []
    _warn_of_rounding(backend)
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
    _warn_of_rounding(backend)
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
    return count_gates(circuit, _is_large_unitary).total()


def _warn_of_rounding(backend: BackendV2 | None) -> None:
    if _option(backend, "precision") == "single":
        warn(
            "The backend works in single precision, and rounds by about 1e-7 at each gate. For "
            'the circuit\'s own error, use precision="double".'
        )
    if _option(backend, "method") in ("matrix_product_state", "extended_stabilizer"):
        warn(
            f"The backend's method, {_option(backend, 'method')}, rounds the state, by 1e-8 or "
            'more. For the circuit\'s own error, use method="statevector".'
        )


def _option(backend: BackendV2 | None, name: str) -> object:
    return None if backend is None else getattr(backend.options, name, None)


def _is_large_unitary(operation: Operation) -> bool:
    return (
        isinstance(operation, Box)
        and operation.body.matrix is not None
        and operation.num_qubits >= _NATIVE_UNITARY_QUBITS
    )


def _for_aer(circuit: QuantumCircuit) -> QuantumCircuit:
    """The basic gates that hardware would get, but a large change of basis as one matrix."""
    gates = simulated_gates(circuit)
    if gates > MAX_SIMULATED_GATES:
        raise ValueError(
            f"Simulating {gates:,} gates is past the limit of {MAX_SIMULATED_GATES:,}. Try a "
            "smaller system, or a problem that takes fewer calls: a lower kappa, a shorter time, "
            "a wider gap."
        )
    flat = lower(circuit, _is_large_unitary)
    names = flat.count_ops()
    if "measure" in names:
        raise ValueError(
            "The circuit holds measurements, so it has no amplitudes. Measure a copy of an "
            "encoding's circuit, or use measured_circuit()."
        )
    if any(name.startswith("qsp_") for name in names):
        for position, instruction in enumerate(flat.data):
            if instruction.name.startswith("qsp_"):
                native = UnitaryGate(instruction.operation.body.matrix, check_input=False)
                flat.data[position] = CircuitInstruction(native, instruction.qubits)
    return flat


def _run(circuit: QuantumCircuit, indices: np.ndarray, backend: BackendV2 | None) -> np.ndarray:
    """Consume ``circuit``."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.library import SaveAmplitudes, SaveStatevector

    if backend is None:
        backend = AerSimulator(method="statevector")
    # Not every Aer method keeps the global phase.
    phase, circuit.global_phase = float(circuit.global_phase), 0
    # Aer's single amplitudes are wrong when the state is split into blocks.
    whole = bool(_option(backend, "blocking_enable") or _option(backend, "blocking_qubits"))
    width = circuit.num_qubits
    save = (
        SaveStatevector(width, "out") if whole else SaveAmplitudes(width, indices.tolist(), "out")
    )
    circuit.append(save, circuit.qubits)
    result = backend.run(circuit, shots=1).result()
    if not result.success:
        raise ValueError(
            f"Aer could not simulate the circuit ({result.status}). The backend's method must "
            'give amplitudes, as "statevector" does.'
        )
    output = np.asarray(result.data(0)["out"], dtype=complex)
    return np.exp(1j * phase) * (output[indices] if whole else output)
