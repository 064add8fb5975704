"""The plan of a matrix element ``<state|M|state>``, by a Hadamard test."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from ..block_encoding import BlockEncoding, State, unwrap, unwrap_state
from ..encoding.arrays import norm
from ..encoding.operators import multiply
from ..encoding.preparation import Preparation
from ..encoding.states import UnwrappedState, error_of, prepared_unitarily, state_amplitudes
from ..transforms.sweeps import Sweep, controlled_sweep
from .expectation import Expectation, Parts
from .points import Measured, Points, checked_postselect, first_point, on_all_ancillas, points_of
from .tasks import Bindings, Means, Setting, Task, warn_of_doubts


class OverlapPlan:
    """One more qubit in ``|+>`` controls the encoding, and its ``<X> + i <Y>`` is read."""

    name = "overlap"

    def __init__(self, encoding: Measured, state: State | None, postselect: str) -> None:
        self._points, self._postselect = _square(encoding), checked_postselect(postselect)
        start = unwrap_state(state)
        self._state_error = error_of(start)
        self._preparations = [
            prepared_unitarily(unwrap(first_point(one)), start) for one in self._points.circuits
        ]

    def tasks(self, setting: Setting) -> list[Task]:
        on_all = on_all_ancillas(self._postselect, setting)
        pairs = zip(self._points.circuits, self._preparations, strict=True)
        return [_hadamard_test(*pair, on_all) for pair in pairs]

    def result(
        self, tasks: list[Task], means: list[Means], job_ids: tuple[str, ...]
    ) -> Expectation:
        warn_of_doubts(means)
        triples = zip(self._points.circuits, self._preparations, means, strict=True)
        return Parts(*self._points.joined([self._parts(*one) for one in triples])).as_expectation(
            job_ids
        )

    def _parts(
        self, encoding: BlockEncoding | Sweep, preparation: Preparation, means: Means
    ) -> Parts:
        # Post-selection normalises an amplified state, and a vector's norm counts.
        weight = 1.0 if preparation.flags else preparation.norm**2
        unit = weight * np.vectorize(lambda point: point.alpha)(points_of(encoding))
        return Parts(
            unit * (means.values @ [1, 1j]),
            means.probability[..., 0],
            weight * _systematic_errors(encoding, self._state_error),
            unit * np.linalg.norm(means.errors, axis=-1),
            unit * np.linalg.norm(means.device_errors, axis=-1),
            unit[..., None] * ([1, 1j] @ means.noisy_values),
            unit[..., None] * np.linalg.norm(means.noisy_errors, axis=-2),
        )


def predicted_overlap(encoding: Measured, state: State | None) -> Expectation:
    """The same number from products with the matrix, with no gate simulated."""
    points, start = _square(encoding), unwrap_state(state)
    return Parts(
        *points.joined([_predicted(one, start) for one in points.circuits])
    ).as_expectation()


def _predicted(encoding: BlockEncoding | Sweep, state: UnwrappedState) -> Parts:
    columns, size, *_ = state_amplitudes(unwrap(first_point(encoding)), state, unitary=True)
    columns = columns / norm(columns)  # As post-selection does to a prepared state.
    points = points_of(encoding)
    values = [np.vdot(columns, multiply(unwrap(point).operator, columns)) for point in points.flat]
    errors = _systematic_errors(encoding, error_of(state))
    return Parts(size * size * np.reshape(values, points.shape) + 0j, 1.0, size * size * errors)


def _square(encoding: Measured) -> Points:
    points = Points.of(encoding)
    for rows, columns in (unwrap(first_point(one)).shape for one in points.circuits):
        if rows != columns:
            raise ValueError(
                f"A matrix of shape {rows, columns} is not square, so a state has no overlap with "
                "its image. Use apply(), or take the overlap of a.adjoint() @ a."
            )
    return points


def _systematic_errors(encoding: BlockEncoding | Sweep, state_error: float) -> np.ndarray:
    """The state stands on both sides of the matrix, whose norm is at most ``alpha``."""
    points = points_of(encoding)
    errors = [point.total_error + 2 * point.alpha * state_error for point in points.flat]
    return np.reshape(errors, points.shape)


def _hadamard_test(encoding: BlockEncoding | Sweep, preparation: Preparation, on_all: bool) -> Task:
    oracle = unwrap(first_point(encoding)).oracle
    width, bindings = oracle.num_qubits, Bindings()
    test = QuantumCircuit(width + 1)
    test.h(width)
    if isinstance(encoding, Sweep):
        test.compose(controlled_sweep(encoding), inplace=True)
        bindings[tuple(encoding.circuit.parameters)] = encoding.parameter_values
    else:
        oracle.append_to(test, range(width), width)
    others = [qubit for qubit in range(oracle.num_system, width) if qubit not in oracle.flags]
    return Task(
        preparation.then(test),
        bindings,
        [SparsePauliOp(axis) for axis in "XY"],
        [width],
        (preparation.ancillas_after if on_all else preparation.flags_after)(width + 1),
        oracle.flags,
        others if on_all else (),
    )
