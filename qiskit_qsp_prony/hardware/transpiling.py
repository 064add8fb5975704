"""Transpiling without losing angles."""

import math
from collections import Counter
from typing import Any

from qiskit import transpile
from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit, Qubit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

from .._checks import EPS
from ..encoding.metadata import without_layout
from ..gates.angles import as_rotation, is_multiple, sum_of_phases
from ..gates.counting import check_unrolled_size
from ..gates.lowering import BASIC, check_circuit, lower
from ..synthesis.projector import ProjectorRotation

_DEFAULT_BASIS = ["cx", "rz", "sx", "x"]
_PHASE_GATES = {"p", "u", "u1", "u3"}
_CONTINUOUS = _PHASE_GATES | {"r", "rx", "ry", "rz", "u2", "unitary"}
# So few T gates in a row cannot approximate an angle that is small enough to be rounded.
_T_RUN = 4
# The Clifford gates that turn an RZ into a rotation about another axis, before and after it.
_FRAMES = {"rx": (("h",), ("h",)), "ry": (("sx",), ("sxdg",))}


def transpile_exact(
    circuit: QuantumCircuit, backend: BackendV2 | None = None, **options: Any
) -> QuantumCircuit:
    """``qiskit.transpile``, without the rounding that drops angles below 1e-4.

    Every angle, the oracle's too, passes through the transpiler as a ``Parameter`` and is bound
    afterwards. Idle qubits are not assumed to be zero, since a block encoding acts on any state.

    Args:
        circuit: Any circuit without control flow. It may hold measurements.
        backend: The device. Without one, or a ``target`` or ``basis_gates``, the result has the
            gates cx, rz, sx and x.
        **options: Passed on to ``transpile``.

    Returns:
        The transpiled circuit with the same metadata. If qubits were placed and routed, its
        ``layout`` says where they went; otherwise they stay where they were.
    """
    check_circuit(circuit)
    if options.get("approximation_degree", 1.0) != 1.0:
        raise ValueError("approximation_degree would change the block. Leave it out.")
    target = options.get("target") or getattr(backend, "target", None)
    if backend is not None and target is None:
        raise TypeError(f"backend must be a Qiskit backend, not {type(backend).__name__}.")
    coupling = options.get("coupling_map")
    if coupling is not None:
        coupling = coupling if isinstance(coupling, CouplingMap) else CouplingMap(coupling)
    available = coupling.size() if coupling is not None else getattr(target, "num_qubits", None)
    if available and circuit.num_qubits > available:
        raise ValueError(
            f"The circuit needs {circuit.num_qubits} qubits, but the backend has {available}. "
            "Use a larger backend. Among the layouts of a Pauli sum, the default is the narrowest."
        )
    check_unrolled_size(circuit, "Transpiling", "estimate_resources() counts without unrolling.")
    name, metadata = circuit.name, without_layout(circuit)
    defaults: dict[str, Any] = {"qubits_initially_zero": False, "seed_transpiler": 0}
    if target is None:
        defaults["basis_gates"] = _DEFAULT_BASIS
    if coupling is None and (target is None or target.build_coupling_map() is None):
        defaults["routing_method"] = "none"  # Otherwise swaps would vanish into a layout.
    options = defaults | options
    if options.get("hls_config") is not None:
        circuit = _synthesize(circuit, options["hls_config"], options["qubits_initially_zero"])
    flat = lower(circuit)
    values: dict[Parameter, float] = {}
    basis = options.get("basis_gates") or getattr(target, "operation_names", None) or _DEFAULT_BASIS
    if _CONTINUOUS.intersection(basis):
        flat, values = _mask_angles(flat, "rz" not in basis and bool(_PHASE_GATES & set(basis)))
    else:
        _check_discrete(flat)
        # Level 2 would merge a long run of Clifford+T, and round the rotation that it approximates.
        level = options.get("optimization_level")
        options["optimization_level"] = 1 if level is None else min(1, level)
    phase, flat.global_phase = flat.global_phase, 0
    result = transpile(flat, backend, **options)
    result.global_phase = _without_drift(result) + phase
    result.assign_parameters(values, inplace=True, strict=False)
    result.name, result.metadata = name, metadata
    return result


def _without_drift(result: QuantumCircuit) -> float | ParameterExpression:
    """The phase that the transpiler added, one rounded multiple of π/16 for each gate."""
    phase, unit = result.global_phase, math.pi / 16
    if isinstance(phase, ParameterExpression):
        return phase
    drift = math.remainder(phase, unit)
    return round(phase / unit) * unit if abs(drift) <= 16 * EPS * len(result.data) else phase


def _synthesize(circuit: QuantumCircuit, config: HLSConfig, initially_zero: bool) -> QuantumCircuit:
    """Let the chosen plugins build the projector rotations, and nothing else."""
    bare = lower(circuit, lambda operation: isinstance(operation, ProjectorRotation))
    synthesis = HighLevelSynthesis(
        config, basis_gates=[*BASIC, "u"], qubits_initially_zero=initially_zero
    )
    return PassManager([synthesis]).run(bare)


def _mask_angles(
    flat: QuantumCircuit, as_phase: bool
) -> tuple[QuantumCircuit, dict[Parameter, float]]:
    """Hide each angle in a ``Parameter``, which no pass can round or drop.

    Multiples of π/4 stay, so that the transpiler can still merge and cancel them, but a long run
    of T gates is broken up. All axes go through ``RZ``, or through ``P`` if ``as_phase``: whichever
    the basis has, since translating would put parameters into the global phase, whose expression
    would grow.
    """
    masked = flat.copy_empty_like()
    masks: dict[float, Parameter] = {}
    phases = []
    runs: Counter[Qubit] = Counter()
    for instruction in flat.data:
        angle = as_rotation(instruction)
        if angle is None or is_multiple(angle, math.pi / 2):
            masked._append(instruction)
            continue
        (qubit,) = instruction.qubits
        runs[qubit] += 1
        if runs[qubit] <= _T_RUN and is_multiple(angle, math.pi / 4):
            masked._append(instruction)
            continue
        runs[qubit] = 0
        if angle not in masks:
            masks[angle] = Parameter(f"_qsp_angle_{len(masks)}")
        before, after = _FRAMES.get(instruction.name, ((), ()))
        for name in before:
            getattr(masked, name)(qubit)
        (masked.p if as_phase else masked.rz)(masks[angle], qubit)
        for name in after:
            getattr(masked, name)(qubit)
        phases.append(angle / 2 * ((instruction.name[0] != "r") - as_phase))
    masked.global_phase += sum_of_phases(phases)
    return masked, {mask: angle for angle, mask in masks.items()}


def _check_discrete(flat: QuantumCircuit) -> None:
    for angle in filter(None, map(as_rotation, flat.data)):
        if not is_multiple(angle, math.pi / 4):
            raise ValueError(
                f"The basis has no gate that takes an angle, so it cannot hold the rotation by "
                f'{angle:.3g} exactly. Use to_clifford_t(circuit, tol=...), or add "rz".'
            )
