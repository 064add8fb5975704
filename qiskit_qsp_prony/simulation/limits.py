"""Refusing a simulation that is too large, and saying when a backend will round."""

from qiskit.providers import BackendV2

from .._errors import warn
from .._limits import MAX_BLOCK_QUBITS, MAX_BLOCK_WORK_QUBITS, MAX_SIMULATED_QUBITS

PREDICT = "An encoding's predict() gives the answer for a state without simulating."


def check_width(num_qubits: int, backend: BackendV2 | None = None, advice: str = "") -> None:
    """Refuse a simulation that is too wide, or a backend that gives no amplitudes.

    ``advice`` is a way out that only the caller knows of.
    """
    if backend is None:
        if num_qubits > MAX_SIMULATED_QUBITS:
            raise ValueError(
                f"Simulating {num_qubits} qubits is past the limit of {MAX_SIMULATED_QUBITS}. "
                f"{advice}Try a smaller system, or give apply(), to_matrix() or verify() your own "
                f"Aer backend. {PREDICT}"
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
    if not {"h", "ry", "cx"} <= set(backend.operation_names):
        raise ValueError(
            "The backend has only a device's gates, so it cannot run the circuit as it is. Leave "
            "backend out, and for the device's own circuit verify transpile_exact(circuit, device)."
        )
    if num_qubits > backend.num_qubits:
        raise ValueError(
            f"The circuit needs {num_qubits} qubits, but the backend has {backend.num_qubits}."
        )


def check_block(
    num_qubits: int, num_system: int, backend: BackendV2 | None = None, advice: str = ""
) -> None:
    """Refuse a block that is too large to simulate column by column."""
    check_width(num_qubits, backend, advice)
    too_long = backend is None and num_qubits + num_system > MAX_BLOCK_WORK_QUBITS
    if too_long or num_system > MAX_BLOCK_QUBITS:
        raise ValueError(
            f"The block of {num_system} system qubits among {num_qubits} is past the simulation "
            f"limit: {MAX_BLOCK_QUBITS} system qubits and, without your own Aer backend, "
            f"{MAX_BLOCK_WORK_QUBITS} for both numbers together. {advice}Try apply() or predict() "
            "on one state."
        )


def warn_of_rounding(backend: BackendV2 | None) -> None:
    if option(backend, "precision") == "single":
        warn(
            "The backend works in single precision, and rounds by about 1e-7 at each gate. For "
            'the circuit\'s own error, use precision="double".'
        )
    if option(backend, "method") in ("matrix_product_state", "extended_stabilizer"):
        warn(
            f"The backend's method, {option(backend, 'method')}, rounds the state, by 1e-8 or "
            'more. For the circuit\'s own error, use method="statevector".'
        )


def option(backend: BackendV2 | None, name: str) -> object:
    return None if backend is None else getattr(backend.options, name, None)
