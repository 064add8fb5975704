"""Expectation values in the post-selected state, through a sampler or an estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from .._checks import choice, numeric_array
from ..block_encoding import BlockEncoding, Operand, State, unwrap, unwrap_runnable, unwrap_state
from ..encoding.prepared_state import PreparedState, ancillas_of
from ..encoding.states import UnwrappedState, may_reach_padding, output_error, prepared
from ..transforms.sweeps import Sweep
from .by_estimator import estimated_means
from .by_sampler import sampled_means
from .experiments import Experiment, Means, Observable, Terms
from .primitives import Bindings, Primitive, as_measured, check_primitive, first_point


class _EstimatorsDefault(str):
    """A default that can be told from the same word given on purpose, since a sampler's differs."""


DEFAULT_POSTSELECT: str = _EstimatorsDefault("flags")


@dataclass(frozen=True)
class Expectation:
    """A measured mean, with its error.

    For a sweep, rows of a state's parameters or a list of observables, the fields are arrays with
    an axis for each of these, in that order.

    Attributes:
        value: The mean.
        standard_error: ``shot_error`` and ``systematic_error``, added in quadrature. For a complex
            mean it is that of the modulus of the miss. It leaves out a device's bias.
        success_probability: The estimated chance that a shot survives post-selection.
        systematic_error: The most that the ``total_error`` of the encoding and of a prepared state
            can do to the mean. More shots do not shrink it.
        shot_error: The standard deviation of the mean, from a finite number of shots.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> round(qsp.overlap(qsp.BlockEncoding.from_matrix(A), [0, 1]).value.real, 6)
        2.0
    """

    value: complex | np.ndarray
    standard_error: float | np.ndarray
    success_probability: float | np.ndarray
    systematic_error: float | np.ndarray = 0.0
    shot_error: float | np.ndarray = 0.0


def as_expectation(
    value: ArrayLike, scatter: ArrayLike, probability: ArrayLike, systematic: ArrayLike
) -> Expectation:
    """Broadcast the fields, and give plain numbers where there is no axis."""
    whole = np.hypot(scatter, systematic)
    fields = np.broadcast_arrays(value, whole, probability, systematic, scatter)
    return Expectation(*(np.array(field) if field.ndim else field.item() for field in fields))


def expectation_value(
    encoding: Operand | Sweep,
    observable: Observable | Sequence[Observable],
    estimator: Primitive,
    state: State | None = None,
    *,
    backend: BackendV2 | None = None,
    precision: float | None = None,
    parameter_values: ArrayLike | None = None,
    postselect: str = DEFAULT_POSTSELECT,
) -> Expectation:
    """Estimate ``observable`` in the state ``M|state>``, normalised, for the encoded matrix ``M``.

    The value is ``<O Π> / <Π>``, where ``Π`` projects on the ancillas being zero. All observables,
    points of a sweep and rows of parameters are transpiled once, and run in one job. Terms that
    commute qubit by qubit share their shots.

    Args:
        encoding: The encoding of ``M``, or a :class:`Sweep`.
        observable: A Hermitian Pauli sum on the system, or a list of them.
        estimator: Any ``SamplerV2`` or ``EstimatorV2``.
        state: As for :meth:`BlockEncoding.apply`, pure or mixed. All zeros by default.
        backend: The device behind ``estimator``, for which the circuit is transpiled.
        precision: Passed on to an estimator. A sampler takes ``1 / precision²`` shots for each
            basis. By default it is the primitive's own.
        parameter_values: For a state with parameters, one row or several of their values, in the
            order of ``state.parameters``.
        postselect: ``"all"`` asks every ancilla to be zero, and ``"flags"`` only those that decide
            success. Without noise they agree, and with noise the first discards more errors. If
            you leave it out, a sampler takes ``"all"``. An estimator takes ``"flags"``, since each
            ancilla doubles its Pauli terms.

    Raises:
        ValueError: The success probability cannot be told from zero, or there are too many
            ancillas for an estimator to post-select on.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> round(qsp.expectation_value(a, "Z", StatevectorEstimator(), [1, 1]).value, 6)
        -0.6
    """
    encoding = as_measured(encoding)
    first, several = first_point(encoding), isinstance(observable, list | tuple)
    listed = observable if isinstance(observable, list | tuple) else [observable]
    encoded, size = unwrap_runnable(first), first.num_system_qubits
    observables = [Terms.of(one, size) for one in listed]
    if not observables:
        raise ValueError("The list of observables is empty. Give at least one.")
    start = unwrap_state(state)
    preparation = prepared(encoded, start, parameters=True)
    needs_padding_flag = may_reach_padding(encoded, preparation)
    if backend is None:  # A simulator of pure states would follow one random branch of a reset.
        preparation = preparation.without_resets()
    circuit, width = preparation.then(encoding.circuit), first.circuit.num_qubits
    if on_all_ancillas(postselect, estimator):
        heralds = [*ancillas_of(encoded), *preparation.ancillas_after(width)]
    else:
        heralds = [*first.flag_qubits, *preparation.flags_after(width)]
    bindings = _bindings(encoding, state, parameter_values)
    if needs_padding_flag:
        heralds.append(_flag_padding(circuit, size, first.shape[0]))
    paulis = [terms.paulis for terms in observables]
    experiment = Experiment(circuit, bindings, paulis, range(size), heralds)
    means = measure(experiment, estimator, backend, precision)
    units = np.array([terms.unit for terms in observables])
    fields = (
        np.array([terms.constant for terms in observables]) + units * means.values,
        units * means.errors,
        means.probability,
        units * _systematic_error(encoding, start, experiment, means),
    )
    return as_expectation(*(field if several else field[..., 0] for field in fields))


def on_all_ancillas(postselect: str, primitive: Primitive) -> bool:
    """Whether to post-select on all ancillas, or on the flags alone."""
    check_primitive(primitive)
    if postselect is DEFAULT_POSTSELECT:
        return isinstance(primitive, BaseSamplerV2)
    return choice(postselect, "postselect", ("flags", "all")) == "all"


def measure(
    experiment: Experiment, primitive: Primitive, backend: BackendV2 | None, precision: float | None
) -> Means:
    """Run an experiment on either kind of primitive."""
    run = sampled_means if isinstance(primitive, BaseSamplerV2) else estimated_means
    return run(experiment, primitive, backend, precision)


def _systematic_error(
    encoding: BlockEncoding | Sweep, state: UnwrappedState, experiment: Experiment, means: Means
) -> np.ndarray:
    """Bound how far the errors of the matrix and of the state move each mean.

    They turn the normalised state by an angle ``θ``, which moves a mean by at most
    ``2 ΔO sin θ + 2 ‖O‖ sin² θ``, where ``ΔO`` is the observable's standard deviation.
    """
    points = encoding if isinstance(encoding, Sweep) else [encoding]
    held = unwrap_runnable(points[0])
    if isinstance(held, PreparedState):
        sine = np.array(min(1.0, held.total_error))
    else:
        relative = np.array([output_error(unwrap(point), state) / point.alpha for point in points])
        by_point = relative.reshape(-1, *[1] * (means.values.ndim - 1))
        sine = np.minimum(1, by_point / np.sqrt(means.probability))
    norms = np.array([np.abs(observable.coeffs).sum() for observable in experiment.observables])
    return np.asarray(2 * np.minimum(norms, sine * means.spreads + sine**2 * norms))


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
