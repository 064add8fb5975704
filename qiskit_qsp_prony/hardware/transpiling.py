"""Transpiling without losing angles."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from typing import Any

from qiskit import transpile
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, PassManager, Target, TranspilerError
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

from .._errors import warn
from ..encoding.metadata import without_layout
from ..gates.angles import as_rotation, is_multiple
from ..gates.counting import check_unrolled_size
from ..gates.lowering import BASIC, check_circuit, lower
from ..synthesis.projector import ProjectorRotation
from .calibration import Calibration, Place, gates_by_place
from .masking import is_continuous, run_masked
from .placement import best_places, moved
from .routing.periods import find_sequence
from .routing.sequence import RoutedSequence, route_sequence

_DEFAULT_BASIS = ["cx", "rz", "sx", "x"]
# With any other option, the circuit is placed and routed as the user says.
_PERIODIC_OPTIONS = {"target", "seed_transpiler", "optimization_level"}
# Up to this many routed two-qubit gates, Qiskit's routing of the whole circuit is quick to try too.
_SHORT_CIRCUIT = 20_000
_SAMPLE_QUERIES = 16


def transpile_exact(
    circuit: QuantumCircuit, backend: BackendV2 | None = None, **options: Any
) -> QuantumCircuit:
    """``qiskit.transpile``, without the rounding that drops angles below 1e-4.

    Every angle, the oracle's too, passes through the transpiler as a ``Parameter`` and is bound
    afterwards. Idle qubits are not assumed to be zero, since a block encoding acts on any state.

    For a device, one query of a transform is routed and then mirrored and repeated, which takes
    fewer gates and far less time. That circuit has the same block, but relies on the ancillas and
    the device's other qubits starting at zero. The route is then placed where the error rates of
    its gates and measurements are lowest. Dead qubits and couplers are avoided, with a warning
    where that is impossible.

    Args:
        circuit: Any circuit without control flow. It may hold measurements and parameters.
        backend: The device. Without one, or a ``target`` or ``basis_gates``, the result has the
            gates cx, rz, sx and x.
        **options: Passed on to ``transpile``. With any but ``target``, ``seed_transpiler`` and an
            ``optimization_level`` of 2 or 3, Qiskit routes the whole circuit.

    Returns:
        The transpiled circuit with the same metadata and parameters. If qubits were placed and
        routed, its ``layout`` says where they went; otherwise they stay where they were.

    Raises:
        ValueError: The circuit has more gates than the limit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> built = qsp.transpile_exact(qsp.qet(A, np.exp).circuit)
        >>> qsp.verify(built, A, np.exp).error < 1e-9
        True
    """
    check_circuit(circuit)
    check_unrolled_size(circuit, "Transpiling", "estimate_resources() counts without unrolling.")
    result = transpile_or_route(circuit, backend, options)
    if isinstance(result, RoutedSequence):
        result = result.unrolled()
    _keep_parameters(result, circuit.parameters, _basis(_target_of(backend, options), options))
    result.name, result.metadata = circuit.name, without_layout(circuit)
    return result


def _keep_parameters(
    result: QuantumCircuit, parameters: Collection[Parameter], basis: Collection[str]
) -> None:
    """Put every parameter into a gate, so that rows of values fit on any primitive.

    A rotation just before a measurement may be gone, and Runtime drops the global phase.
    """
    if not parameters:
        return
    phase, result.global_phase = result.global_phase, 0
    in_gates = set(result.parameters)
    result.global_phase = phase
    name = next((name for name in ("rz", "p", "rx", "ry") if name in basis), None)
    # Twirling keeps only the one-qubit gates that stand before a two-qubit gate or a measurement.
    used = (gate.qubits for gate in result.data if len(gate.qubits) + len(gate.clbits) == 2)
    qubit = next(used, result.qubits)[0]
    for parameter in (parameter for parameter in parameters if parameter not in in_gates):
        if name is None:
            result.global_phase += 0 * parameter
            continue
        pair = result.copy_empty_like()
        pair.global_phase = 0
        for angle in (parameter, -parameter):
            getattr(pair, name)(angle, qubit)
        for instruction in pair.data:
            result.data.insert(0, instruction)


def transpile_or_route(
    circuit: QuantumCircuit, backend: BackendV2 | None, options: dict[str, Any]
) -> QuantumCircuit | RoutedSequence:
    """Transpile a circuit, or route one period of it. Warn if a dead gate cannot be avoided."""
    target, is_routed = _checked_target(circuit, backend, options)
    if target is None:
        return _transpile_whole(circuit, backend, target, is_routed, options)
    calibration = Calibration(target)
    whole = partial(_on_working_gates, backend, calibration, is_routed, options)
    level = options.get("optimization_level")
    if is_routed and options.keys() <= _PERIODIC_OPTIONS and level in (None, 2, 3):
        routings = _cheapest_routings(circuit, calibration, whole, options)
        placed = [_well_placed(routing, calibration) for routing in routings]
        result = max(placed, key=lambda one: calibration.log_fidelity(gates_of(one)) or 0)
    else:
        result = whole(circuit)
    dead = {place: count for place, count in gates_of(result).items() if place in calibration.dead}
    if places := sorted({qubits for _, qubits in dead}):
        warn(
            f"{sum(dead.values()):,} gates land on qubits or "
            f"couplers that the device's calibration shows to be dead, such as {places[0]}, so a "
            "run gives noise. Use fewer qubits or another device, and leave the layout open."
        )
    return result


def gates_of(routed: QuantumCircuit | RoutedSequence) -> Counter[Place]:
    """How often each gate acts on each tuple of physical qubits."""
    if isinstance(routed, QuantumCircuit):
        return gates_by_place(routed)
    gates: Counter[Place] = Counter()
    for times, piece in routed.repeats():
        gates.update({place: times * count for place, count in gates_by_place(piece).items()})
    return +gates


def _well_placed(
    routed: QuantumCircuit | RoutedSequence, calibration: Calibration
) -> QuantumCircuit | RoutedSequence:
    """The same gates, on the qubits where they are least likely to fail."""
    gates, target = gates_of(routed), calibration.working_target()
    if any(len(qubits) > 2 and name != "barrier" for name, qubits in gates):
        return routed
    last = routed if isinstance(routed, QuantumCircuit) else routed.suffix
    outcome = {bit for register in last.cregs if register.name == "outcome" for bit in register}
    weights: Counter[Place] = Counter({place: 4 * count for place, count in gates.items()})
    # A misread herald mostly costs a shot, but a misread outcome is a bias, so it counts for more.
    weights.update(
        ("measure", (last.find_bit(gate.qubits[0]).index,))
        for gate in last.data
        if not outcome.isdisjoint(gate.clbits)
    )
    places = best_places(weights, target)
    return moved(routed, places) if isinstance(routed, QuantumCircuit) else routed.moved(places)


def _cheapest_routings(
    circuit: QuantumCircuit,
    calibration: Calibration,
    whole: Callable[[QuantumCircuit], QuantumCircuit],
    options: dict[str, Any],
) -> list[QuantumCircuit | RoutedSequence]:
    """Route one period of a sequence, or have Qiskit route the ``whole``; or both, in a tie."""
    target = calibration.working_target()
    sequence = find_sequence(circuit) if is_continuous(target.operation_names) else None
    level, seed = options.get("optimization_level") or 2, options.get("seed_transpiler") or 0
    if sequence is None or (routed := route_sequence(sequence, target, level, seed)) is None:
        return [whole(circuit)]
    gates = routed.two_qubit_gates
    if gates > _SHORT_CIRCUIT:
        if routed.gates_per_period > _SHORT_CIRCUIT / _SAMPLE_QUERIES:
            return [routed]
        # Coming home at the end of each period can cost a small one more than the search saves.
        sample = whole(routed.sequence.sample(_SAMPLE_QUERIES))
        if sample.num_nonlocal_gates() >= _SAMPLE_QUERIES / 2 * routed.gates_per_period:
            return [routed]
    rival = whole(circuit)
    if rival.num_nonlocal_gates() > gates or calibration.dead_gates(rival):
        return [routed]
    return [rival] if rival.num_nonlocal_gates() < gates else [rival, routed]


def _on_working_gates(
    backend: BackendV2 | None,
    calibration: Calibration,
    is_routed: bool,
    options: dict[str, Any],
    circuit: QuantumCircuit,
) -> QuantumCircuit:
    """Qiskit's routing, which is repeated without the dead couplers if it uses one.

    The whole device comes first, since its search finds shorter routes there.
    """
    result = _transpile_whole(circuit, backend, calibration.target, is_routed, options)
    if calibration.dead_gates(result):
        working = calibration.working_target()
        with suppress(TranspilerError):  # The circuit, or the user's layout, does not fit.
            again = options | {"target": working}
            if options.get("optimization_level") == 0 and "initial_layout" not in options:
                again = {"layout_method": "sabre"} | again  # That level would keep every place.
            return _transpile_whole(circuit, backend, working, is_routed, again)
    return result


def _target_of(backend: BackendV2 | None, options: dict[str, Any]) -> Any:
    return options.get("target") or getattr(backend, "target", None)


def _basis(target: Target | None, options: dict[str, Any]) -> Collection[str]:
    return options.get("basis_gates") or getattr(target, "operation_names", None) or _DEFAULT_BASIS


def _checked_target(
    circuit: QuantumCircuit, backend: BackendV2 | None, options: dict[str, Any]
) -> tuple[Any, bool]:
    """The target if there is one, and whether qubits must be routed."""
    if options.get("approximation_degree", 1.0) != 1.0:
        raise ValueError("approximation_degree would change the block. Leave it out.")
    target = _target_of(backend, options)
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
    return target, coupling is not None or (
        target is not None and target.build_coupling_map() is not None
    )


def _transpile_whole(
    circuit: QuantumCircuit,
    backend: BackendV2 | None,
    target: Target | None,
    is_routed: bool,
    options: dict[str, Any],
) -> QuantumCircuit:
    check_unrolled_size(
        circuit, "Transpiling", "estimate_resources() without a backend counts them."
    )
    defaults: dict[str, Any] = {"qubits_initially_zero": False, "seed_transpiler": 0}
    if target is None:
        defaults["basis_gates"] = _DEFAULT_BASIS
    if not is_routed:
        defaults["routing_method"] = "none"  # Otherwise swaps would vanish into a layout.
    options = defaults | options
    if options.get("hls_config") is not None:
        circuit = _synthesize(circuit, options["hls_config"], options["qubits_initially_zero"])
    flat = lower(circuit)
    basis = _basis(target, options)
    if not is_continuous(basis):
        _check_discrete(flat)
        # Level 2 would merge a long run of Clifford+T, and round the rotation that it approximates.
        level = options.get("optimization_level")
        options["optimization_level"] = 1 if level is None else min(1, level)
    return run_masked(partial(transpile, backend=backend, **options), flat, basis)


def _synthesize(circuit: QuantumCircuit, config: HLSConfig, initially_zero: bool) -> QuantumCircuit:
    """Let plugins build only the projector rotations, and the gates that ``config`` names."""
    bare = lower(
        circuit, lambda gate: isinstance(gate, ProjectorRotation) or gate.name in config.methods
    )
    synthesis = HighLevelSynthesis(
        config, basis_gates=[*BASIC, "u"], qubits_initially_zero=initially_zero
    )
    return PassManager([synthesis]).run(bare)


def _check_discrete(flat: QuantumCircuit) -> None:
    for angle in filter(None, map(as_rotation, flat.data)):
        if not is_multiple(angle, math.pi / 4):
            raise ValueError(
                f"The basis has no gate that takes an angle, so it cannot hold the rotation by "
                f'{angle:.3g} exactly. Use to_clifford_t(circuit, tol=...), or add "rz".'
            )
