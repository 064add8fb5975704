"""Tasks on an estimator, whose own error bars cannot be trusted for post-selection.

The mean in the kept shots is ``<O Π> / <Π>``, where the projector ``Π`` on ``k`` qubits is ``2**k``
Pauli terms that are read from the same shots. One estimator adds those terms' errors, and another
their variances. So the error is found from the means, and from the number of shots.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, PubResult
from qiskit.quantum_info import SparsePauliOp

from .._checks import EPS
from .._errors import warn
from .._limits import MAX_ESTIMATOR_FLAGS
from . import mitigation
from .primitives import EXACT_ESTIMATOR, Destination, is_noiseless, kind_of, simulator_options
from .tasks import Bindings, Means, Task, marked, norm_of

# Estimators drop the terms whose weights are below 1e-8.
_LEAST_WEIGHT = 1e-6
# The square of a basis's terms is measured too, if it has no more Pauli terms than this.
_MAX_SQUARE_TERMS = 2**12
# One object serves every call. Runtime's local mode fails once it has met a dozen namesakes.
_ROW = Parameter("qsp_row")


def estimator_pub(
    number: int,
    task: Task,
    estimator: BaseEstimatorV2,
    destination: Destination,
    precision: float | None,
) -> tuple[QuantumCircuit, list[list[SparsePauliOp]], Bindings | None]:
    """The PUB of one task. Its mark holds what the estimator's options mean for the errors."""
    if len(task.heralds) > MAX_ESTIMATOR_FLAGS:
        raise ValueError(
            f"The projector on {len(task.heralds)} qubits is past the estimator's limit of "
            f"{MAX_ESTIMATOR_FLAGS}. Pass a sampler, which has no such limit, or use fewer flags: "
            'layout="unary" has one.'
        )
    is_exact = kind_of(estimator) == EXACT_ESTIMATOR
    table, circuit = _table(task, is_exact)[0], task.circuit.copy()
    bindings: Bindings = {key: rows[..., None, None, :] for key, rows in task.bindings.items()}
    if len(table) > 1:  # An estimator shares shots only within one row of parameters.
        circuit.rz(_ROW, task.qubits[0])
        bindings[(_ROW,)] = np.zeros((len(table), 1, 1))
    shape = np.broadcast_shapes(*(rows.shape[:-1] for rows in bindings.values()))
    bindings = {key: np.broadcast_to(rows, (*shape, len(key))) for key, rows in bindings.items()}
    built = destination.ready(circuit)
    if is_exact:
        _warn_if_it_samples(estimator, built)
    mark = {
        "task": number,
        "is_exact": is_exact,
        "fidelity": destination.fidelity(built),
        "precision": precision or _default_precision(estimator),
        "extrapolation_gain": _extrapolation_gain(estimator),
    }
    placed = [[_placed(operator, built) for operator in row] for row in table]
    return marked(built, mark), placed, bindings or None


def estimated_means(
    tasks: Sequence[Task], results: Sequence[tuple[dict[str, Any], PubResult]]
) -> list[Means]:
    """What each task's result gives."""
    if len(results) != len(tasks):
        raise ValueError(f"There are {len(results)} results, for {len(tasks)} PUBs. Pass them all.")
    ordered = sorted(results, key=lambda pair: pair[0]["task"])
    means = [_means(task, *pair) for task, pair in zip(tasks, ordered, strict=True)]
    if ordered[0][0]["is_exact"] and all(one.is_lost.all() for one in means):
        raise ValueError(
            "Nothing survives post-selection: the success probability cannot be told from zero. "
            "Choose a state on which the matrix is larger."
        )
    return means


def _means(task: Task, mark: dict[str, Any], result: PubResult) -> Means:
    lifts = _table(task, mark["is_exact"])[1]
    found = np.asarray(result.data.evs)[..., : lifts.shape[1]] / lifts
    if not np.isfinite(found).all():
        raise ValueError(
            "The estimator returned NaN, as a failed extrapolation does. Lower its resilience "
            "level, or ask for a finer precision."
        )
    means = Means.empty(task, 1, mark["fidelity"])
    if mark["is_exact"]:
        _read_exact(means, found[..., 0, :], result.metadata["target_precision"] / lifts[0])
        means.spreads[...] = [norm_of(observable) for observable in task.observables]
    else:
        _read_shots(means, task, found, _effective_shots(result, mark))
    sizes = np.array([norm_of(observable) for observable in task.observables])
    for array, unknown in ((means.values, 0), (means.errors, sizes), (means.spreads, sizes)):
        array[...] = np.where(means.is_lost, unknown, array)
    if means.fidelity < mitigation.LEAST_FIDELITY:
        means.is_trusted[...] = False
        bias = np.vectorize(mitigation.unmitigated_bias)(means.values, sizes, means.fidelity)
        means.device_errors[...] = bias
    return means


def _read_exact(means: Means, found: np.ndarray, errors: np.ndarray) -> None:
    """These simulators compute each mean exactly, and add noise of size ``precision`` to it."""
    # They sum Pauli terms of order 1, so they cannot resolve a smaller probability.
    least = max(2 * errors[-1], 1e-12)
    means.is_lost[...], means.probability[...] = found[..., -1:] <= least, found[..., -1:].clip(0)
    probability = np.maximum(means.probability, least)
    means.values[...] = found[..., :-1] / probability
    means.errors[...] = np.hypot(errors[:-1], means.values * errors[-1]) / probability


def _read_shots(means: Means, task: Task, found: np.ndarray, shots: float) -> None:
    """Each basis has shots of its own, so its variance is that of a mean of the kept ones."""
    count, chances = len(task.observables), found[..., -1:]
    least = np.maximum(2 * np.sqrt(np.maximum(chances * (1 - chances), 1 / shots) / shots), 1e-12)
    means.is_lost[...] = (chances <= least).any(axis=-2)
    means.probability[...], chances = chances.mean(axis=-2).clip(0), np.maximum(chances, least)
    parts = [basis.parts for basis in task.bases]
    norms = np.array([[0 if part is None else norm_of(part) for part in own] for own in parts])
    values = np.where(norms > 0, found[..., :count] / chances, 0)
    has_square = [[_square(part, len(task.heralds)) is not None for part in own] for own in parts]
    mean_squares = np.where(has_square, found[..., count:-1] / chances, norms**2)
    kept = shots * chances
    # Shots that all agree do not show that the next one would not lie at the range's far end.
    variances = np.maximum(mean_squares - values**2, 0) + (norms + np.abs(values)) ** 2 / kept
    means.values[...], means.spreads[...] = values.sum(axis=-2), np.sqrt(variances).sum(axis=-2)
    means.errors[...] = np.sqrt((variances / kept).sum(axis=-2))


def _table(task: Task, is_exact: bool) -> tuple[list[list[SparsePauliOp]], np.ndarray]:
    """The operators to estimate, each times the projector, and the factors that lift them.

    An exact estimator gets one row: the observables and the identity. Any other gets a row for each
    basis: its parts of the observables, their squares, the identity, and last one bare Pauli.
    """
    qubits, identity = list(task.qubits), SparsePauliOp("I" * len(task.qubits))
    operators = [[*task.observables, identity]]
    if not is_exact:
        rows = (
            (*b.parts, *(_square(p, len(task.heralds)) for p in b.parts), None) for b in task.bases
        )
        operators = [
            [identity if operator is None else operator for operator in row] for row in rows
        ]
    whole = projector = SparsePauliOp("I" * task.circuit.num_qubits)
    for herald in task.heralds:
        projector = projector.compose(SparsePauliOp(["I", "Z"], [0.5, 0.5]), [herald])
    table = [[projector.compose(operator, qubits) for operator in row] for row in operators]
    lifts = np.array([[_lift(operator) for operator in row] for row in table])
    table = [list(map(mul, row, factors)) for row, factors in zip(table, lifts, strict=True)]
    for row, basis in zip(table, () if is_exact else task.bases, strict=False):
        row.append(whole.compose(SparsePauliOp(basis.letters), qubits))
    return table, lifts


def _square(part: SparsePauliOp | None, num_heralds: int) -> SparsePauliOp | None:
    """The square of some terms, unless the square of their weights' sum serves in its place."""
    if part is None or len(part) == 1 or len(part) > 256:
        return None
    square = part.compose(part).simplify(atol=1e-6 * float(np.abs(part.coeffs).max()) ** 2, rtol=0)
    return square if len(square) << num_heralds <= _MAX_SQUARE_TERMS else None


def _default_precision(estimator: BaseEstimatorV2) -> float:
    options: Any = getattr(estimator, "options", None)
    if isinstance(shots := getattr(options, "default_shots", None), int):
        return float(shots**-0.5)
    precision = getattr(options, "default_precision", None)
    return precision if isinstance(precision, float) else 0.0


def _extrapolation_gain(estimator: BaseEstimatorV2) -> float:
    """By how much a fit through the estimator's noise factors magnifies their scatter at zero.

    To first order every curve with two parameters does as a line does.
    """
    zne = getattr(getattr(getattr(estimator, "options", None), "resilience", None), "zne", None)
    factors, names = getattr(zne, "noise_factors", None), getattr(zne, "extrapolator", None)
    factors = factors if isinstance(factors, list | tuple) else mitigation.NOISE_FACTORS
    name = str(names[0] if isinstance(names, list | tuple) else names)
    degree = {"fallback": 0, "double_exponential": 3}.get(name, 1)
    degree = int(name[-1]) if name.startswith("polynomial_degree") else degree
    return (
        float(np.linalg.norm(np.linalg.pinv(np.vander(factors, degree + 1))[-1])) if degree else 1.0
    )


def _effective_shots(result: PubResult, mark: dict[str, Any]) -> float:
    """The plain shots that would give the same scatter.

    The error of one Pauli does not depend on how errors are added, and shows what mitigation costs.
    """
    precision = mark["precision"] or result.metadata.get("target_precision") or 0.0
    means, errors, gain = result.data.evs, result.data.stds, 1.0
    if "evs_noise_factors" in result.data:
        gain, means = mark["extrapolation_gain"], result.data.evs_noise_factors[..., 0]
        errors = result.data.stds_noise_factors[..., 0]
        if "ensemble_stds_noise_factors" in result.data:
            # Without twirling, the first of these is the spread of one shot.
            of_mean = result.data.ensemble_stds_noise_factors[..., 0]
            errors = np.where(errors**2 > (1 - means**2) / 2, of_mean, errors)
    spread = float(np.maximum(1 - np.square(means[..., -1]), 0).mean())
    variance = float(np.square(np.nan_to_num(errors[..., -1])).mean())
    per_shot = gain**2 * max(precision**2, variance / max(spread, 0.01))
    return 1 / per_shot if per_shot else np.inf


def _warn_if_it_samples(estimator: BaseEstimatorV2, built: QuantumCircuit) -> None:
    """Aer's estimator averages random runs of a noisy circuit, unless it holds a density matrix."""
    if (options := simulator_options(estimator)) is None or is_noiseless(estimator):
        return
    shots, method = options.get("shots") or 1, options.get("method")
    width = len({qubit for gate in built.data if gate.name != "barrier" for qubit in gate.qubits})
    if method != "density_matrix" and not (method == "automatic" and 2**width < shots):
        warn(
            f"This estimator averages {shots:,} random runs of its noise, and reports no error for "
            f"that. The mean may scatter by up to {1 / math.sqrt(shots):.1g} of the observable's "
            'norm. Give it the method "density_matrix", or use a sampler.'
        )


def _lift(operator: SparsePauliOp) -> float:
    """The factor that keeps an operator's least weight from being dropped."""
    weights = np.abs(operator.coeffs)
    return max(1.0, _LEAST_WEIGHT / weights[weights >= EPS * weights.max()].min())


def _placed(operator: SparsePauliOp, built: QuantumCircuit) -> SparsePauliOp:
    """The operator on the qubits of the transpiled circuit, which may have gained a spare one."""
    places = built.layout.final_index_layout() if built.layout else range(built.num_qubits)
    return operator.apply_layout(list(places)[: operator.num_qubits], built.num_qubits)
