"""``overlap``: a matrix element ``<state|M|state>``, by a Hadamard test."""

from __future__ import annotations

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from ..block_encoding import Operand, State, unwrap, unwrap_state
from ..encoding.arrays import norm
from ..encoding.operators import multiply
from ..encoding.states import error_of, prepared_unitarily, state_amplitudes
from ..transforms.sweeps import Sweep, controlled_sweep
from .expectation import DEFAULT_POSTSELECT, Expectation, as_expectation, measure, on_all_ancillas
from .experiments import Experiment
from .primitives import Primitive, as_measured, first_point


def overlap(
    encoding: Operand | Sweep,
    state: State | None = None,
    *,
    estimator: Primitive | None = None,
    backend: BackendV2 | None = None,
    precision: float | None = None,
    postselect: str = DEFAULT_POSTSELECT,
) -> Expectation:
    """The complex number ``<state|M|state>``, in the units of the encoded matrix ``M``.

    One more qubit in ``|+>`` controls the encoding, and its ``<X> + i <Y>`` is the answer over
    ``alpha``. A shot in which the encoding fails still counts, and of a transform only the signal
    gates are controlled. Without an ``estimator`` the answer comes from ``predict``, and no gate is
    simulated.

    Args:
        encoding: The encoding of a square ``M``, or a :class:`Sweep`, which gives arrays.
        state: As for :meth:`BlockEncoding.apply`. The norm of a vector counts. For a mixed state
            the answer is the trace of ``M`` times its density matrix.
        estimator: Any ``SamplerV2`` or ``EstimatorV2``. All points of a sweep run in one job.
        backend: The device behind ``estimator``, for which the circuit is transpiled.
        precision: As for :func:`expectation_value`.
        postselect: As for :func:`expectation_value`. With ``"all"``, a sampler discards the shots
            whose ancillas show that an error occurred.

    Raises:
        ValueError: ``M`` is not square, or the state has the wrong size.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.overlap(qsp.evolve(A, 1.0), [1, 0]).value, np.exp(-1j))
        True
    """
    encoding = as_measured(encoding)
    encoded, start = unwrap(first_point(encoding)), unwrap_state(state)
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(
            f"A matrix of shape {encoded.shape} is not square, so a state has no overlap with its "
            "image. Use apply(), or take the overlap of a.adjoint() @ a."
        )
    points = encoding if isinstance(encoding, Sweep) else [encoding]
    axes = (len(points),) * isinstance(encoding, Sweep)
    # The state stands on both sides of the matrix, whose norm is at most alpha.
    errors = np.reshape([p.total_error + 2 * p.alpha * error_of(start) for p in points], axes)
    if estimator is None:
        if backend is not None:
            raise ValueError(
                "A backend needs its estimator. Pass estimator= too, or neither for the exact "
                "value."
            )
        columns, size, *_ = state_amplitudes(encoded, start, unitary=True)
        columns = columns / norm(columns)  # As post-selection does to a prepared state.
        values = [
            size * size * np.vdot(columns, multiply(unwrap(p).operator, columns)) + 0j
            for p in points
        ]
        return as_expectation(np.reshape(values, axes), 0.0, 1.0, size * size * errors)
    on_all, preparation = on_all_ancillas(postselect, estimator), prepared_unitarily(encoded, start)
    oracle, width = encoded.oracle, encoded.oracle.num_qubits
    test, bindings = QuantumCircuit(width + 1), {}
    test.h(width)
    if isinstance(encoding, Sweep):
        test.compose(controlled_sweep(encoding), inplace=True)
        bindings[tuple(encoding.circuit.parameters)] = encoding.parameter_values
    else:
        oracle.append_to(test, range(width), width)
    others = [qubit for qubit in range(oracle.num_system, width) if qubit not in oracle.flags]
    experiment = Experiment(
        preparation.then(test),
        bindings,
        [SparsePauliOp(axis) for axis in "XY"],
        [width],
        (preparation.ancillas_after if on_all else preparation.flags_after)(width + 1),
        oracle.flags,
        others if on_all else (),
    )
    means = measure(experiment, estimator, backend, precision)
    # Post-selection normalises an amplified state, and a vector's norm counts.
    weight = 1.0 if preparation.flags else preparation.norm**2
    unit = weight * np.reshape([point.alpha for point in points], axes)
    scatter = unit * np.linalg.norm(means.errors, axis=-1)
    return as_expectation(
        unit * (means.values @ [1, 1j]), scatter, means.probability[..., 0], weight * errors
    )
