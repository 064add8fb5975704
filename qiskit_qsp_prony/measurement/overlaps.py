"""``overlap``: a matrix element ``<state|M|state>``, by a Hadamard test."""

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from ..encoding.block_encoding import BlockEncoding, unwrap
from ..encoding.states import State, prepared_unitarily, state_vector
from ..matrices.operators import multiply
from ..transforms.sweeps import Sweep, controlled_sweep
from .expectation import Expectation, as_expectation, estimate, first_point, projector_on


def overlap(
    encoding: BlockEncoding | Sweep,
    state: State | None = None,
    *,
    estimator: BaseEstimatorV2 | None = None,
    backend: BackendV2 | None = None,
    precision: float | None = None,
) -> Expectation:
    """The complex number ``<state|M|state>``, in the units of the encoded matrix ``M``.

    One more qubit in ``|+>`` controls the encoding, and its ``<X> + i <Y>`` is the answer over
    ``alpha``. No shot is discarded, and of a transform only the signal gates are controlled.
    Without an ``estimator`` the answer comes from ``predict``, and no gate is simulated.

    Args:
        encoding: The encoding of a square ``M``, or a :class:`Sweep`, which gives arrays.
        state: A vector, whose norm counts, a circuit, or a result of :func:`amplify`.
        estimator: Any ``EstimatorV2``. All points of a sweep run in one job.
        backend: The device behind ``estimator``, for which the circuit is transpiled.
        precision: Passed on to the estimator.

    Raises:
        ValueError: ``M`` is not square, or the state has the wrong size.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.overlap(qsp.evolve(A, 1.0), [1, 0]).value, np.exp(-1j))
        True
    """
    encoded = unwrap(first_point(encoding))
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(
            f"A matrix of shape {encoded.shape} is not square, so a state has no overlap with its "
            "image. Use apply(), or take the overlap of a.adjoint() @ a."
        )
    if estimator is None:
        if backend is not None:
            raise ValueError(
                "A backend needs its estimator. Pass estimator= too, or neither for the exact "
                "value."
            )
        if isinstance(state, QuantumCircuit):
            prepared_unitarily(encoded, state)
        vector, size, _ = state_vector(encoded, state)
        points = encoding if isinstance(encoding, Sweep) else [encoding]
        values = [
            size * size * np.vdot(vector, multiply(unwrap(p).operator, vector[:, None])) + 0j
            for p in points
        ]
        return as_expectation(values if isinstance(encoding, Sweep) else values[0], 0.0, 1.0)
    preparation, width = prepared_unitarily(encoded, state), encoded.oracle.num_qubits
    test, bindings = QuantumCircuit(width + 1), {}
    test.h(width)
    if isinstance(encoding, Sweep):
        test.compose(controlled_sweep(encoding), inplace=True)
        bindings[tuple(encoding.circuit.parameters)] = encoding.parameter_values
        unit = encoding.alphas * preparation.norm**2
    else:
        encoded.oracle.append_to(test, range(width), width)
        unit = np.asarray(encoding.alpha * preparation.norm**2)
    circuit = preparation.then(test)
    projector = projector_on(preparation.flags_after(width + 1), circuit.num_qubits)
    operators = [projector.compose(SparsePauliOp(axis), [width]) for axis in "XY"]
    means, errors = estimate(estimator, circuit, operators, bindings, backend, precision)
    return as_expectation(unit * (means @ [1, 1j]), unit * np.linalg.norm(errors, axis=-1), 1.0)
