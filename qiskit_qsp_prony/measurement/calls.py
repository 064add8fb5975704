"""The measuring calls. Each builds an :class:`Experiment`, submits it and analyses it."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from ..block_encoding import Operand, State
from .expectation import Expectation
from .experiment import Experiment
from .moments import Moments, predicted_moments
from .overlap_plan import predicted_overlap
from .points import DEFAULT_POSTSELECT, Measured
from .primitives import Primitive
from .tasks import Observable


def expectation_value(
    encoding: Measured,
    observable: Observable | Sequence[Observable],
    estimator: Primitive,
    state: State | None = None,
    *,
    backend: BackendV2 | None = None,
    precision: float | None = None,
    parameter_values: ArrayLike | None = None,
    postselect: str = DEFAULT_POSTSELECT,
    mitigate: bool = False,
    initial_layout: Sequence[int] | None = None,
) -> Expectation:
    """Estimate ``observable`` in the state ``M|state>``, normalised, for the encoded matrix ``M``.

    The value is ``<O Π> / <Π>``, where ``Π`` projects on the ancillas being zero. All observables,
    points of a sweep and rows of parameters are transpiled once, and run in one job. Terms that
    commute qubit by qubit share their shots. To submit now and analyse later, use
    :class:`Experiment`.

    Args:
        encoding: The encoding of ``M``, or an array or a Pauli sum. For a curve it is a
            :class:`Sweep`, or a list of encodings, whose short circuits are not padded.
        observable: A Hermitian Pauli sum on the system, or a list of them.
        estimator: Any ``SamplerV2`` or ``EstimatorV2``.
        state: As for :meth:`BlockEncoding.apply`, pure or mixed. All zeros by default.
        backend: The device behind ``estimator``, for which the circuit is transpiled. By default it
            is the primitive's own, if that has one.
        precision: Passed on to an estimator. A sampler takes ``1 / precision²`` shots for each
            basis. By default it is the primitive's own.
        parameter_values: For a state with parameters, one row or several of their values, in the
            order of ``state.parameters``.
        postselect: ``"all"`` asks every ancilla to be zero, and ``"flags"`` only those that decide
            success. Without noise they agree, and with noise the first discards more errors. If
            you leave it out, a sampler takes ``"all"``. An estimator takes ``"flags"``, since each
            ancilla doubles its Pauli terms.
        mitigate: With a sampler, correct the readout, twirl the gates, and extrapolate to zero
            noise. A point then takes three times the shots, and a circuit once more for its echo.
        initial_layout: The device's qubits on which the circuit starts, the system's first.

    Raises:
        ValueError: An exact estimator finds no success, or there are too many ancillas for an
            estimator to post-select on.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> round(qsp.expectation_value(a, "Z", StatevectorEstimator(), [1, 1]).value, 6)
        -0.6
    """
    experiment = Experiment.expectation_value(
        encoding,
        observable,
        state,
        backend=backend,
        precision=precision,
        parameter_values=parameter_values,
        postselect=postselect,
        mitigate=mitigate,
        initial_layout=initial_layout,
    )
    return experiment.analyze(experiment.submit(estimator))


def overlap(
    encoding: Measured,
    state: State | None = None,
    *,
    estimator: Primitive | None = None,
    backend: BackendV2 | None = None,
    precision: float | None = None,
    postselect: str = DEFAULT_POSTSELECT,
    mitigate: bool = False,
    initial_layout: Sequence[int] | None = None,
) -> Expectation:
    """The complex number ``<state|M|state>``, in the units of the encoded matrix ``M``.

    One more qubit in ``|+>`` controls the encoding, and its ``<X> + i <Y>`` is the answer over
    ``alpha``. A shot in which the encoding fails still counts, and of a transform only the signal
    gates are controlled. Without an ``estimator`` the answer comes from ``predict``, and no gate is
    simulated.

    Args:
        encoding: The encoding of a square ``M``, or a :class:`Sweep` or a list, which give arrays.
        state: As for :meth:`BlockEncoding.apply`. The norm of a vector counts. For a mixed state
            the answer is the trace of ``M`` times its density matrix.
        estimator: Any ``SamplerV2`` or ``EstimatorV2``. All points of a sweep run in one job.
        backend, precision, mitigate, initial_layout: As for :func:`expectation_value`.
        postselect: As for :func:`expectation_value`. With ``"all"``, a sampler discards the shots
            whose ancillas show that an error occurred.

    Raises:
        ValueError: ``M`` is not square, or the state has the wrong size.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.overlap(qsp.evolve(A, 1.0), [1, 0]).value, np.exp(-1j))
        True
    """
    if estimator is None:
        _check_nothing_runs("estimator", backend, mitigate, initial_layout)
        return predicted_overlap(encoding, state)
    experiment = Experiment.overlap(
        encoding,
        state,
        backend=backend,
        precision=precision,
        postselect=postselect,
        mitigate=mitigate,
        initial_layout=initial_layout,
    )
    return experiment.analyze(experiment.submit(estimator))


def moments(
    H: Operand,
    state: State | None,
    count: int,
    *,
    sampler: BaseSamplerV2 | None = None,
    shots: int = 10_000,
    backend: BackendV2 | None = None,
    mitigate: bool = False,
    initial_layout: Sequence[int] | None = None,
    estimator: Primitive | None = None,
) -> Moments:
    """Measure ``<state|T_k((H - centre) / radius)|state>`` for ``k`` below ``count``.

    After ``k`` steps of the :func:`walk`, the sign on the flags gives the moment ``2k``, and a
    Hadamard test of the oracle gives the moment ``2k + 1``. So no circuit has more than
    ``count / 2`` steps, and none has phases or post-selection. Without a ``sampler`` the moments
    are exact, from products with the matrix, and no gate is simulated.

    Args:
        H: A Hermitian array, Pauli sum or :class:`BlockEncoding`.
        state: As for :meth:`BlockEncoding.apply`. A vector is normalised. With ``"mixed"``, the
            moments are those of the density of states.
        count: How many moments, at least 2.
        sampler: Any ``SamplerV2``. All circuits run in one job.
        shots: The shots for each moment.
        backend, mitigate, initial_layout: As for :func:`expectation_value`.
        estimator: Any ``EstimatorV2``, in place of ``sampler``. It runs no echoes, so the biases
            come from the backend's error rates alone.

    Raises:
        ValueError: ``H`` is not Hermitian, or the state has the wrong size.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.moments(A, [1, 0], 4).values, [1, -1, 1, -1])
        True
    """
    if sampler is None and estimator is None:
        _check_nothing_runs("sampler", backend, mitigate, initial_layout)
        return predicted_moments(H, state, count)
    if sampler is not None and (estimator is not None or not isinstance(sampler, BaseSamplerV2)):
        raise TypeError("Pass a SamplerV2 as sampler=, or else an EstimatorV2 as estimator=.")
    experiment = Experiment.moments(
        H,
        state,
        count,
        shots=shots,
        backend=backend,
        mitigate=mitigate,
        initial_layout=initial_layout,
    )
    return experiment.analyze(experiment.submit(estimator if sampler is None else sampler))


def _check_nothing_runs(
    primitive: str, backend: BackendV2 | None, mitigate: bool, initial_layout: Sequence[int] | None
) -> None:
    """Refuse the options of a run where the answer is only predicted."""
    if backend is not None or mitigate or initial_layout is not None:
        given = "A backend" if backend is not None else "mitigate" if mitigate else "initial_layout"
        raise ValueError(
            f"{given} needs its {primitive}. Pass {primitive}= too, or neither for exact values."
        )
