"""Expectation values in the post-selected state, through an ``EstimatorV2``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Parameter, QuantumCircuit, QuantumRegister
from qiskit.primitives import BaseEstimatorV2
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from .._checks import EPS, choice, numeric_array
from .._limits import MAX_ESTIMATOR_FLAGS
from ..encoding.block_encoding import BlockEncoding, check_encoding, unwrap
from ..encoding.states import State, may_reach_padding, prepared
from ..hardware.transpiling import transpile_exact
from ..matrices.arrays import HERMITIAN_ROUNDING, PauliSum
from ..matrices.paulis import as_pauli_sum
from ..transforms.sweeps import Sweep

# An exact estimator sums Pauli terms of order 1, so it cannot resolve a smaller probability.
_SMALLEST_PROBABILITY = 1e-12
# Estimators drop the terms whose weights are below 1e-8.
_LEAST_WEIGHT = 1e-6

Observable: TypeAlias = PauliSum | str
Bindings: TypeAlias = dict[tuple[Parameter, ...], np.ndarray]


@dataclass(frozen=True)
class Expectation:
    """A measured mean, with its error.

    For a sweep, rows of a state's parameters or a list of observables, the fields are arrays with
    an axis for each of these, in that order.

    Attributes:
        value: The mean.
        standard_error: What the estimator's own standard errors imply for ``value``.
        success_probability: The estimated chance that a shot survives post-selection.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> round(qsp.overlap(qsp.BlockEncoding.from_matrix(A), [0, 1]).value.real, 6)
        2.0
    """

    value: complex | np.ndarray
    standard_error: float | np.ndarray
    success_probability: float | np.ndarray


def as_expectation(*fields: ArrayLike) -> Expectation:
    """Broadcast the three fields, and give plain numbers where there is no axis."""
    return Expectation(*(np.array(f) if f.ndim else f.item() for f in np.broadcast_arrays(*fields)))


def expectation_value(
    encoding: BlockEncoding | Sweep,
    observable: Observable | Sequence[Observable],
    estimator: BaseEstimatorV2,
    state: State | None = None,
    *,
    backend: BackendV2 | None = None,
    precision: float | None = None,
    parameter_values: ArrayLike | None = None,
    postselect: str = "flags",
) -> Expectation:
    """Estimate ``observable`` in the state ``M|state>``, normalised, for the encoded matrix ``M``.

    The value is ``<O Π> / <Π>``, where ``Π`` projects on the flags being zero. All observables,
    points of a sweep and rows of parameters are transpiled once, and run in one job.

    Args:
        encoding: The encoding of ``M``, or a :class:`Sweep`.
        observable: A Hermitian Pauli sum on the system, or a list of them.
        estimator: Any ``EstimatorV2``.
        state: A vector, a ``Statevector``, a circuit or a result of :func:`amplify`. All zeros by
            default.
        backend: The device behind ``estimator``, for which the circuit is transpiled.
        precision: Passed on to the estimator.
        parameter_values: For a state with parameters, one row or several of their values, in the
            order of ``state.parameters``.
        postselect: ``"all"`` asks every ancilla to be zero. Without noise that changes nothing,
            and with noise it discards more errors. It doubles the Pauli terms for each ancilla.

    Raises:
        ValueError: The success probability cannot be told from zero, or there are too many
            ancillas to post-select on.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> round(qsp.expectation_value(a, "Z", StatevectorEstimator(), [1, 1]).value, 6)
        -0.6
    """
    first, several = first_point(encoding), isinstance(observable, list | tuple)
    listed = observable if isinstance(observable, list | tuple) else [observable]
    size, flags = first.num_system_qubits, list(first.flag_qubits)
    observables = [_normalised(one, size) for one in listed]
    if not observables:
        raise ValueError("The list of observables is empty. Give at least one.")
    preparation = prepared(unwrap(first, to_run=True), state, parameters=True)
    circuit = preparation.then(encoding.circuit)
    flags += preparation.flags_after(first.circuit.num_qubits)
    if choice(postselect, "postselect", ("flags", "all")) == "all":
        flags = list(range(size, circuit.num_qubits))
    if len(flags) > MAX_ESTIMATOR_FLAGS:
        raise ValueError(
            f"The projector on {len(flags)} {'ancillas' if postselect == 'all' else 'flags'} is "
            f"past the estimator's limit of {MAX_ESTIMATOR_FLAGS}. Give measured_circuit() to a "
            "sampler, "
            'whose postselect() checks every ancilla, or use fewer flags: layout="unary" has one.'
        )
    bindings = _bindings(encoding, state, parameter_values)
    if may_reach_padding(unwrap(first, to_run=True), state):
        flags.append(_flag_padding(circuit, size, first.shape[0]))
    projector = projector_on(flags, circuit.num_qubits)
    operators, units = [], []
    for _, terms, unit in observables:
        operator = projector.compose(terms, list(range(size)))
        weights = np.abs(operator.coeffs)
        lift = max(1.0, _LEAST_WEIGHT / weights[weights >= EPS * weights.max()].min())
        operators.append(operator * lift)
        units.append(unit / lift)
    means, errors = estimate(
        estimator, circuit, [*operators, projector], bindings, backend, precision
    )
    probability, probability_error = means[..., -1:], errors[..., -1:]
    if (lost := ~(probability > np.maximum(2 * probability_error, _SMALLEST_PROBABILITY))).any():
        where = f" at index {np.argwhere(lost)[0, :-1].tolist()}" * (lost.ndim > 1)
        raise ValueError(
            f"Nothing survives post-selection{where}: the success probability, "
            f"{probability[lost][0]:.1e} ± {probability_error[lost][0]:.1e}, cannot be told from "
            "zero. Ask for a finer precision, or choose a state on which the matrix is larger."
        )
    values = means[..., :-1] / probability
    spread = np.hypot(errors[..., :-1], values * probability_error) / probability
    fields = (
        [constant for constant, *_ in observables] + values * units,
        spread * units,
        probability,
    )
    return as_expectation(*(field if several else field[..., 0] for field in fields))


def estimate(
    estimator: BaseEstimatorV2,
    circuit: QuantumCircuit,
    operators: Sequence[SparsePauliOp],
    bindings: Bindings,
    backend: BackendV2 | None,
    precision: float | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Transpile and run one PUB. The means and errors have the operators on their last axis."""
    circuit = transpile_exact(circuit, backend)
    placed = [operator.apply_layout(circuit.layout) for operator in operators]
    values = {key: rows[..., None, :] for key, rows in bindings.items()} or None
    data = estimator.run([(circuit, placed, values)], precision=precision).result()[0].data
    return np.asarray(data.evs), np.asarray(data.stds)


def projector_on(flags: Sequence[int], num_qubits: int) -> SparsePauliOp:
    """The projector on these qubits being zero."""
    projector = SparsePauliOp("I" * num_qubits)
    for flag in flags:
        projector = projector.compose(SparsePauliOp(["I", "Z"], [0.5, 0.5]), [flag])
    return projector


def first_point(encoding: BlockEncoding | Sweep) -> BlockEncoding:
    """An encoding, or one of a sweep's, which all have the same qubits and shape."""
    first = encoding[0] if isinstance(encoding, Sweep) else encoding
    check_encoding(first)
    return first


def _bindings(
    encoding: BlockEncoding | Sweep, state: State | None, values: ArrayLike | None
) -> Bindings:
    """The values of all parameters, broadcast to the points of a sweep and the state's rows."""
    bindings, free = {}, tuple(getattr(state, "parameters", ()))
    if free or values is not None:
        rows = np.empty(0) if values is None else numeric_array(values, "parameter_values")
        if not free or rows.shape[-1:] != (len(free),) or np.iscomplexobj(rows):
            raise ValueError(
                f"The state has {len(free)} unbound parameters, and parameter_values must hold "
                f"rows of as many real numbers, not shape {rows.shape}. Or call "
                "assign_parameters()."
            )
        bindings[free] = rows
    if isinstance(encoding, Sweep):
        shape = (len(encoding), *(bindings[free].shape[:-1] if free else ()))
        points = np.expand_dims(encoding.parameter_values, tuple(range(1, len(shape))))
        bindings[tuple(encoding.circuit.parameters)] = points
        return {key: np.broadcast_to(rows, (*shape, len(key))) for key, rows in bindings.items()}
    return bindings


def _flag_padding(circuit: QuantumCircuit, size: int, rows: int) -> int:
    """Add a qubit that is 1 where the system reads ``rows`` or more, and return its index."""
    circuit.add_register(QuantumRegister(1, "padding"))
    last = rows - 1
    for bit in range(size):
        if not last >> bit & 1:  # Above it are the numbers that first differ in this bit.
            circuit.mcx(list(range(bit, size)), -1, ctrl_state=last >> bit | 1)
    return int(circuit.num_qubits) - 1


def _normalised(observable: PauliSum | str, num_system: int) -> tuple[float, SparsePauliOp, float]:
    """The identity's weight, which needs no estimate; the rest, scaled to 1; and its unit."""
    if not isinstance(observable, PauliSum | str):
        raise TypeError(
            f"observable must be a SparsePauliOp, not {type(observable).__name__}. For a matrix "
            "use SparsePauliOp.from_operator."
        )
    observable = as_pauli_sum(observable)
    if observable.num_qubits != num_system:
        raise ValueError(
            f"The observable has {observable.num_qubits} qubits, but the system has {num_system}."
        )
    observable = observable.simplify(atol=0)
    unit = float(np.abs(observable.coeffs).max())
    if not np.abs(observable.coeffs.imag).max() <= HERMITIAN_ROUNDING * unit:
        raise ValueError("The observable is not Hermitian. Give it finite, real weights.")
    acts = (observable.paulis.x | observable.paulis.z).any(axis=1)
    weights = observable.coeffs.real
    constant, unit = float(weights[~acts].sum()), float(np.abs(weights[acts]).max(initial=0))
    if unit == 0:
        return constant, SparsePauliOp("I" * num_system), 0.0
    return constant, SparsePauliOp(observable.paulis[acts], weights[acts] / unit), unit
