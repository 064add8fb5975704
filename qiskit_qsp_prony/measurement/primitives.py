"""What any provider's primitives need to be told, and what can be learnt from them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister, Qubit
from qiskit.primitives import (
    BaseEstimatorV2,
    BaseSamplerV2,
    StatevectorEstimator,
    StatevectorSampler,
)
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from .._checks import integer
from ..gates.counting import check_unrolled_size
from ..hardware.calibration import Calibration, gates_by_place
from ..hardware.transpiling import transpile_exact

Primitive: TypeAlias = BaseEstimatorV2 | BaseSamplerV2
# The three kinds of primitive. An exact estimator computes each mean, and takes no shots.
SAMPLER, ESTIMATOR, EXACT_ESTIMATOR = "sampler", "estimator", "exact estimator"
# What Runtime's sampler takes if it is not told.
USUAL_SHOTS = 4_096


def kind_of(primitive: object) -> str:
    """Refuse what is neither a sampler nor an estimator, such as a backend or a class."""
    from qiskit_aer.primitives import EstimatorV2

    if not isinstance(primitive, Primitive):
        raise TypeError(
            f"Expected a SamplerV2 or an EstimatorV2, not {primitive!r:.60}. Make one, such as "
            "StatevectorSampler(), or for a backend BackendSamplerV2(backend=backend)."
        )
    if isinstance(primitive, BaseSamplerV2):
        return SAMPLER
    is_exact = isinstance(primitive, StatevectorEstimator | EstimatorV2)
    return EXACT_ESTIMATOR if is_exact else ESTIMATOR


def backend_behind(primitive: Primitive) -> Any:
    """The backend that a primitive runs on, or ``None``. Aer's have no public name for theirs."""
    backend = getattr(primitive, "backend", None) or getattr(primitive, "_backend", None)
    return backend() if callable(backend) else backend


def device_behind(primitive: Primitive) -> BackendV2 | None:
    """That backend if it has couplers, to which a circuit must be fitted."""
    backend = backend_behind(primitive)
    return backend if isinstance(backend, BackendV2) and backend.coupling_map else None


def simulator_options(primitive: Primitive) -> dict[str, Any] | None:
    """The options with which a primitive runs on Aer, or ``None`` if it runs elsewhere."""
    from qiskit_aer import AerSimulator

    if not isinstance(backend := backend_behind(primitive), AerSimulator):
        return None
    for_runs = getattr(getattr(primitive, "options", None), "run_options", None)
    return dict(backend.options.items()) | (for_runs or {})


def is_noiseless(primitive: Primitive) -> bool:
    """Whether it is known to be an ideal simulator, whichever device the circuit was made for."""
    if (options := simulator_options(primitive)) is not None:
        return options.get("noise_model") is None or bool(options["noise_model"].is_ideal())
    return isinstance(primitive, StatevectorSampler | StatevectorEstimator)


def default_shots(sampler: BaseSamplerV2) -> int:
    """The shots that a sampler takes if it is given no number."""
    owners = sampler, getattr(sampler, "options", None)
    found = (getattr(owner, "default_shots", None) for owner in owners)
    return next((shots for shots in found if isinstance(shots, int)), USUAL_SHOTS)


def with_one_stream(sampler: BaseSamplerV2) -> BaseSamplerV2:
    """With an integer seed, Qiskit's sampler would start the same stream for every circuit."""
    if type(sampler) is StatevectorSampler and isinstance(sampler.seed, int | np.integer):
        stream = np.random.default_rng(sampler.seed)
        return StatevectorSampler(default_shots=sampler.default_shots, seed=stream)
    return sampler


def with_measurements(
    circuit: QuantumCircuit, **registers: Sequence[Qubit | int]
) -> QuantumCircuit:
    """Measure each group of qubits that is not empty into a new register of its name."""
    for name, qubits in registers.items():
        if qubits:
            circuit.add_register(register := ClassicalRegister(len(qubits), name))
            circuit.measure(list(qubits), register)
    return circuit


class Destination(NamedTuple):
    """Where circuits are to run: a device's target or a simulator, and the user's own layout.

    ``is_noiseless`` says that the device's error rates will not apply.
    """

    target: Target | None = None
    initial_layout: tuple[int, ...] | None = None
    is_noiseless: bool = False

    @staticmethod
    def of(backend: BackendV2 | None, initial_layout: Sequence[int] | None = None) -> "Destination":
        if backend is not None and not isinstance(backend, BackendV2):
            raise TypeError(f"backend must be a Qiskit backend, not {type(backend).__name__}.")
        if initial_layout is None:
            return Destination(backend and backend.target)
        places = tuple(integer(place, "A qubit of initial_layout") for place in initial_layout)
        if backend is None:
            raise ValueError("initial_layout names a device's qubits. Pass its backend= too.")
        return Destination(backend.target, places)

    def ready(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Transpile a circuit for the device, or to a device's usual gates for a simulator.

        The circuit starts from zeros. It gets a CX that does nothing if it has no other two-qubit
        gate, since Runtime's gate twirling loses most shots of such a circuit.
        """
        check_unrolled_size(
            circuit, "Running", "Ask for less, or predict the answer without a primitive."
        )
        if self.initial_layout is not None and len(self.initial_layout) < circuit.num_qubits:
            raise ValueError(
                f"initial_layout names {len(self.initial_layout)} qubits, but a circuit has "
                f"{circuit.num_qubits}. Name as many: the system's first, and then the ancillas'."
            )
        built = self._transpiled(circuit)
        if built.num_nonlocal_gates() or (self.target is not None and self.target.num_qubits == 1):
            return built
        entangling = circuit.copy_empty_like()
        if circuit.num_qubits == 1:
            entangling.add_register(QuantumRegister(1, "spare"))
        entangling.cx(0, 1)
        entangling.barrier()
        entangling.compose(circuit, circuit.qubits, circuit.clbits, inplace=True)
        return self._transpiled(entangling)

    def fidelity(self, built: QuantumCircuit) -> float:
        """The chance that no gate and no measurement fails, as far as the error rates say."""
        if self.target is None or self.is_noiseless:
            return 1.0
        return float(np.exp(Calibration(self.target).log_fidelity(gates_by_place(built)) or 0))

    def _transpiled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self.target is None:
            return transpile_exact(circuit)
        if self.initial_layout is None:
            return transpile_exact(circuit, target=self.target)
        # A spare qubit takes the nearest place that is free.
        coupling, first = self.target.build_coupling_map(), self.initial_layout[0]
        free = sorted(
            set(range(self.target.num_qubits)).difference(self.initial_layout),
            key=lambda place: coupling.distance_matrix[first, place] if coupling else 0,
        )
        layout = [*self.initial_layout, *free][: circuit.num_qubits]
        return transpile_exact(circuit, target=self.target, initial_layout=layout)
