"""Transpiling without losing angles."""

import math
from typing import Any

from qiskit import transpile
from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

from .._checks import EPS
from ..gates.lowering import BASIC, ROTATIONS, check_circuit, lower
from ..synthesis.projector import ProjectorRotation

_DEFAULT_BASIS = ["cx", "rz", "sx", "x"]
# The Clifford gates that turn an RZ into a rotation about another axis, before and after it.
_FRAMES = {"rx": (("h",), ("h",)), "ry": (("sx",), ("sxdg",)), "rz": ((), ()), "p": ((), ())}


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
    defaults: dict[str, Any] = {"qubits_initially_zero": False, "seed_transpiler": 0}
    if target is None:
        defaults["basis_gates"] = _DEFAULT_BASIS
    if coupling is None and (target is None or target.build_coupling_map() is None):
        defaults["routing_method"] = "none"  # Otherwise swaps would vanish into a layout.
    options = defaults | options
    if options.get("hls_config") is not None:
        circuit = _synthesize(circuit, options["hls_config"], options["qubits_initially_zero"])
    masked, values = _mask_angles(lower(circuit))
    result = transpile(masked, backend, **options)
    result.assign_parameters(values, inplace=True, strict=False)
    result.name, result.metadata = circuit.name, dict(circuit.metadata)
    return result


def _synthesize(circuit: QuantumCircuit, config: HLSConfig, initially_zero: bool) -> QuantumCircuit:
    """Let the chosen plugins build the projector rotations, and nothing else."""
    bare = lower(circuit, lambda operation: isinstance(operation, ProjectorRotation))
    synthesis = HighLevelSynthesis(
        config, basis_gates=[*BASIC, "u"], qubits_initially_zero=initially_zero
    )
    return PassManager([synthesis]).run(bare)


def _mask_angles(flat: QuantumCircuit) -> tuple[QuantumCircuit, dict[Parameter, float]]:
    """Hide each angle in an ``RZ`` of a ``Parameter``, which no pass can round or drop.

    Multiples of π/4 stay, so that the transpiler can still merge and cancel them. Other axes go
    through ``RZ`` to keep parameters out of the global phase, whose expression would grow.
    """
    masked = flat.copy_empty_like()
    masks: dict[float, Parameter] = {}
    phases = []
    for instruction in flat.data:
        angle = instruction.params[0] if instruction.name in ROTATIONS else None
        if angle is None or _needs_no_mask(angle):
            masked._append(instruction)
            continue
        angle, (qubit,) = float(angle), instruction.qubits
        if angle not in masks:
            masks[angle] = Parameter(f"_qsp_angle_{len(masks)}")
        before, after = _FRAMES[instruction.name]
        for name in before:
            getattr(masked, name)(qubit)
        masked.rz(masks[angle], qubit)
        for name in after:
            getattr(masked, name)(qubit)
        if instruction.name == "p":
            phases.append(angle / 2)
    masked.global_phase += math.fsum(phases)
    return masked, {mask: angle for angle, mask in masks.items()}


def _needs_no_mask(angle: float | ParameterExpression) -> bool:
    if isinstance(angle, ParameterExpression) and angle.parameters:
        return True
    return abs(math.remainder(float(angle), math.pi / 4)) <= 4 * EPS
