"""An experiment on an estimator, whose own error bars cannot be trusted for post-selection.

The mean in the kept shots is ``<O Π> / <Π>``, where the projector ``Π`` on ``k`` qubits is ``2**k``
Pauli terms that are read from the same shots. One estimator adds those terms' errors, and another
their variances. So the error is found from the means, and from the number of shots.
"""

from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, PubResult, StatevectorEstimator
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from .._checks import EPS
from .._limits import MAX_ESTIMATOR_FLAGS
from .experiments import Basis, Experiment, Means, check_survivors
from .primitives import Bindings, ready_to_run

# Estimators drop the terms whose weights are below 1e-8.
_LEAST_WEIGHT = 1e-6
# The square of a basis's terms is measured too, if it has no more Pauli terms than this.
_MAX_SQUARE_TERMS = 2**12
# Extrapolating to zero noise up to doubles the scatter, and reports a fit's erratic error for it.
_EXTRAPOLATION_MARGIN = 2.0
# One object serves every call. Runtime's local mode fails once it has met a dozen namesakes.
_ROW = Parameter("qsp_row")


def estimated_means(
    experiment: Experiment,
    estimator: BaseEstimatorV2,
    backend: BackendV2 | None,
    precision: float | None,
) -> Means:
    """Run one PUB."""
    from qiskit_aer.primitives import EstimatorV2

    if len(experiment.heralds) > MAX_ESTIMATOR_FLAGS:
        raise ValueError(
            f"The projector on {len(experiment.heralds)} qubits is past the estimator's limit of "
            f"{MAX_ESTIMATOR_FLAGS}. Pass a sampler, which has no such limit, or use fewer flags: "
            'layout="unary" has one.'
        )
    takes_shots = not isinstance(estimator, StatevectorEstimator | EstimatorV2)
    return (_from_shots if takes_shots else _from_exact)(experiment, estimator, backend, precision)


def _from_exact(
    experiment: Experiment,
    estimator: BaseEstimatorV2,
    backend: BackendV2 | None,
    precision: float | None,
) -> Means:
    """These simulators compute each mean exactly, and add noise of size ``precision`` to it."""
    identity = SparsePauliOp("I" * len(experiment.qubits))
    operators = [[*experiment.observables, identity]]
    means, lifts, result = _run(experiment, operators, estimator, backend, precision)
    means, errors = means[..., 0, :], result.metadata["target_precision"] / lifts[0]
    probability = means[..., -1:]
    check_survivors(probability, errors[-1])
    values = means[..., :-1] / probability
    norms = [np.abs(observable.coeffs).sum() for observable in experiment.observables]
    errors = np.hypot(errors[:-1], values * errors[-1]) / probability
    return Means(values, errors, np.broadcast_to(norms, values.shape), probability)


def _from_shots(
    experiment: Experiment,
    estimator: BaseEstimatorV2,
    backend: BackendV2 | None,
    precision: float | None,
) -> Means:
    """Ask for one basis at a time, so that each part shares its shots with its own ``<Π>``.

    A part's variance is then that of a mean of the kept shots, as on a sampler.
    """
    bases, count = experiment.bases(), len(experiment.observables)
    identity = SparsePauliOp("I" * len(experiment.qubits))
    squares = [[_square(part, len(experiment.heralds)) for part in basis.parts] for basis in bases]
    operators = [
        [identity if operator is None else operator for operator in (*basis.parts, *own, None)]
        for basis, own in zip(bases, squares, strict=True)
    ]
    means, _, result = _run(experiment, operators, estimator, backend, precision, bases)
    shots, probability = _effective_shots(result, estimator, precision), means[..., -1:]
    least = probability.min(axis=-2)
    check_survivors(least, np.sqrt(np.maximum(least * (1 - least), 1 / shots) / shots))
    norms = np.array(
        [[0 if p is None else np.abs(p.coeffs).sum() for p in basis.parts] for basis in bases]
    )
    values = np.where(norms > 0, means[..., :count] / probability, 0)
    has_square = np.array([[square is not None for square in own] for own in squares])
    mean_squares = np.where(has_square, means[..., count:-1] / probability, norms**2)
    kept = shots * probability
    # A few shots that all agree do not show that the next one would.
    variances = np.maximum(mean_squares - values**2, 0) + norms**2 / kept
    return Means(
        values.sum(axis=-2),
        np.sqrt((variances / kept).sum(axis=-2)),
        np.sqrt(variances).sum(axis=-2),
        probability.mean(axis=-2),
    )


def _square(part: SparsePauliOp | None, num_heralds: int) -> SparsePauliOp | None:
    """The square of some terms, unless the square of their weights' sum serves in its place."""
    if part is None or len(part) == 1 or len(part) > 256:
        return None
    square = part.compose(part).simplify(atol=1e-6 * float(np.abs(part.coeffs).max()) ** 2, rtol=0)
    return square if len(square) << num_heralds <= _MAX_SQUARE_TERMS else None


def _effective_shots(
    result: PubResult, estimator: BaseEstimatorV2, precision: float | None
) -> float:
    """The plain shots that would give the same scatter. It is infinite for an exact estimator.

    The error of one Pauli does not depend on how errors are added, and shows what mitigation costs.
    """
    options: Any = getattr(estimator, "options", None)
    if precision is None and isinstance(asked := getattr(options, "default_shots", None), int):
        precision = asked**-0.5
    known = (result.metadata.get("target_precision"), getattr(options, "default_precision", None))
    precision = precision or next((p for p in known if isinstance(p, float)), 0.0)
    means, errors, margin = result.data.evs, result.data.stds, 1.0
    if "evs_noise_factors" in result.data:
        means, errors = (result.data[f"{name}_noise_factors"][..., 0] for name in ("evs", "stds"))
        margin = _EXTRAPOLATION_MARGIN
    spread = float(np.maximum(1 - np.square(means[..., -1]), 0).mean())
    variance = float(np.square(np.nan_to_num(errors[..., -1])).mean())
    per_shot = margin**2 * max(precision**2, variance / max(spread, 0.01))
    return 1 / per_shot if per_shot else np.inf


def _run(
    experiment: Experiment,
    operators: Sequence[Sequence[SparsePauliOp]],
    estimator: BaseEstimatorV2,
    backend: BackendV2 | None,
    precision: float | None,
    bases: Sequence[Basis] = (),
) -> tuple[np.ndarray, np.ndarray, PubResult]:
    """Estimate a table of operators, each times the projector.

    With ``bases``, each row gets shots of its own, and a last column with one Pauli of its basis,
    which is left out of the means.

    Returns:
        The means, the factors by which the operators were lifted meanwhile, and the raw result.
    """
    circuit, qubits = experiment.circuit.copy(), list(experiment.qubits)
    bindings: Bindings = {k: rows[..., None, None, :] for k, rows in experiment.bindings.items()}
    if len(bases) > 1:  # An estimator shares shots only within one row of parameters.
        circuit.rz(_ROW, qubits[0])
        bindings[(_ROW,)] = np.zeros((len(bases), 1, 1))
    shape = np.broadcast_shapes(*(rows.shape[:-1] for rows in bindings.values()))
    bindings = {key: np.broadcast_to(rows, (*shape, len(key))) for key, rows in bindings.items()}
    identity = projector = SparsePauliOp("I" * circuit.num_qubits)
    for herald in experiment.heralds:
        projector = projector.compose(SparsePauliOp(["I", "Z"], [0.5, 0.5]), [herald])
    table = [[projector.compose(operator, qubits) for operator in row] for row in operators]
    lifts = np.array([[_lift(operator) for operator in row] for row in table])
    table = [list(map(mul, row, factors)) for row, factors in zip(table, lifts, strict=True)]
    for own, basis in zip(table, bases, strict=False):
        own.append(identity.compose(SparsePauliOp(basis.letters), qubits))
    built = ready_to_run(circuit, backend)
    placed = [[_placed(operator, built) for operator in row] for row in table]
    result = estimator.run([(built, placed, bindings or None)], precision=precision).result()[0]
    means = np.asarray(result.data.evs)[..., : lifts.shape[1]] / lifts
    if not np.isfinite(means).all():
        raise ValueError(
            "The estimator returned NaN, as a failed extrapolation does. Lower its resilience "
            "level, or ask for a finer precision."
        )
    return means, lifts, result


def _lift(operator: SparsePauliOp) -> float:
    """The factor that keeps an operator's least weight from being dropped."""
    weights = np.abs(operator.coeffs)
    return max(1.0, _LEAST_WEIGHT / weights[weights >= EPS * weights.max()].min())


def _placed(operator: SparsePauliOp, built: QuantumCircuit) -> SparsePauliOp:
    """The operator on the qubits of the transpiled circuit, which may have gained a spare one."""
    places = built.layout.final_index_layout() if built.layout else range(built.num_qubits)
    return operator.apply_layout(list(places)[: operator.num_qubits], built.num_qubits)
