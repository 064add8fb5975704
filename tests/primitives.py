"""Every primitive that users run on, made from a seed. None has gate noise."""

from functools import cache
from typing import NamedTuple

import pytest
import qiskit_ibm_runtime as runtime
from qiskit import primitives
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer import primitives as aer

# Before its executor, Runtime's local mode ignored the options, and warned of that.
RUNS_OPTIONS = hasattr(runtime, "Executor")
TWIRLING = {"twirling": {"enable_gates": True}}
DECOUPLING = {"dynamical_decoupling": {"enable": True}}


class Setup(NamedTuple):
    """A primitive, and the device for which circuits must be transpiled, if there is one."""

    primitive: object
    backend: object = None


@cache
def ideal_device():
    """A line of qubits with durations, which dynamical decoupling needs, and with no errors."""
    device = GenericBackendV2(9, coupling_map=CouplingMap.from_line(9), noise_info=False)
    for name in set(device.operation_names) - {"delay"}:
        for qubits in list(device.target[name]):
            duration = device.dt * {"rz": 0, "cx": 1_600, "measure": 8_000}.get(name, 160)
            device.target.update_instruction_properties(
                name, qubits, InstructionProperties(duration)
            )
    return device


def on_runtime(kind, options):
    def make(seed):
        if not RUNS_OPTIONS and options:
            pytest.skip("This Runtime's local mode runs no options.")
        backend = ideal_device() if "dynamical_decoupling" in options else None
        mode = AerSimulator.from_backend(backend, noise_model=None) if backend else AerSimulator()
        seeded = options | {"simulator": {"seed_simulator": seed}}
        return Setup(kind(mode=mode, options=seeded), backend)

    return make


def on_backend(kind):
    return lambda seed: Setup(kind(backend=AerSimulator(), options={"seed_simulator": seed}))


SAMPLERS = {
    "statevector sampler": lambda seed: Setup(primitives.StatevectorSampler(seed=seed)),
    "backend sampler": on_backend(primitives.BackendSamplerV2),
    "Aer sampler": lambda seed: Setup(aer.SamplerV2(seed=seed)),
    "Runtime sampler": on_runtime(runtime.SamplerV2, {}),
    "twirled sampler": on_runtime(runtime.SamplerV2, TWIRLING),
    "decoupled sampler": on_runtime(runtime.SamplerV2, DECOUPLING),
}
ESTIMATORS = {
    "statevector estimator": lambda seed: Setup(primitives.StatevectorEstimator(seed=seed)),
    "backend estimator": on_backend(primitives.BackendEstimatorV2),
    "Aer estimator": lambda seed: Setup(
        aer.EstimatorV2(options={"run_options": {"seed_simulator": seed}})
    ),
    "Runtime estimator": on_runtime(runtime.EstimatorV2, {}),
    **{
        f"resilience {level}": on_runtime(runtime.EstimatorV2, {"resilience_level": level})
        for level in (0, 1, 2)
    },
    "twirled estimator": on_runtime(runtime.EstimatorV2, TWIRLING),
    "decoupled estimator": on_runtime(runtime.EstimatorV2, DECOUPLING),
}
PRIMITIVES = SAMPLERS | ESTIMATORS
# What Runtime's extrapolation says of a mean that has no scatter.
quiet_runtime = pytest.mark.filterwarnings(
    "ignore:::qiskit_mitigation", "ignore:::qiskit_ibm_runtime"
)
