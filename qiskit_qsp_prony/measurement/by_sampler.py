"""An experiment on a sampler: one run for each basis, and errors from the shots themselves."""

import math

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.primitives import BaseSamplerV2, DataBin
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from .._checks import positive_number
from .experiments import Basis, Experiment, Means, check_survivors
from .primitives import Bindings, ready_to_run, run_sampler, with_measurements


def sampled_means(
    experiment: Experiment,
    sampler: BaseSamplerV2,
    backend: BackendV2 | None,
    precision: float | None,
) -> Means:
    """Run one PUB, with a last axis for the bases. Each takes ``1 / precision²`` shots."""
    shots = None
    if precision is not None:
        shots = math.ceil(max(positive_number(precision, "precision"), 1e-100) ** -2)
    bases, circuit = experiment.bases(), experiment.circuit.copy()
    bindings = {key: rows[..., None, :] for key, rows in experiment.bindings.items()}
    bindings |= _turn_to_bases(circuit, experiment, bases)
    shape = (*experiment.shape, len(bases))
    with_measurements(
        circuit,
        outcome=experiment.qubits,
        herald=experiment.heralds,
        flags=experiment.flags,
        implied=experiment.implied,
    )
    rows = {key: np.broadcast_to(rows, (*shape, len(key))) for key, rows in bindings.items()}
    pub = ready_to_run(circuit, backend), rows or None
    (data,) = run_sampler(sampler, [pub], shots, math.prod(shape))
    runs = [
        [_Shots(data, (*point, number) if rows else ()) for number in range(len(bases))]
        for point in np.ndindex(experiment.shape)
    ]
    shares = np.reshape([[shots.kept.mean() for shots in point] for point in runs], shape)
    check_survivors(shares.min(axis=-1, keepdims=True), 0.0)
    found = np.reshape([_statistics(point, bases) for point in runs], (*experiment.shape, 3, -1))
    values, errors, spreads = np.moveaxis(found, -2, 0)
    return Means(values, errors, spreads, shares.mean(axis=-1, keepdims=True))


def _turn_to_bases(circuit: QuantumCircuit, experiment: Experiment, bases: list[Basis]) -> Bindings:
    """Append rotations that turn each letter into Z, with parameters where the bases differ."""
    x, z = (np.array([getattr(basis.letters, part) for basis in bases]) for part in "xz")
    parameters, columns = ParameterVector("qsp_basis", 0), []
    for rotate, turned in ((circuit.rz, x & z), (circuit.ry, x)):
        for qubit, needed in zip(experiment.qubits, turned.T, strict=True):
            if needed.all():
                rotate(-math.pi / 2, qubit)
            elif needed.any():
                columns.append(-math.pi / 2 * needed)
                parameters.resize(len(columns))
                rotate(parameters[-1], qubit)
    return {tuple(parameters): np.transpose(columns)} if columns else {}


class _Shots:
    """The shots of one run: which are kept, and what an observable reads in each."""

    def __init__(self, data: DataBin, index: tuple[int, ...]) -> None:
        self._outcomes = data["outcome"][index] if index else data["outcome"]

        def is_zero(name: str) -> np.ndarray:
            if name not in data:
                return np.ones(self._outcomes.num_shots, dtype=bool)
            return np.asarray(~data[name].array[index].any(axis=-1))

        self._counts = is_zero("flags")
        self.kept = is_zero("herald") & (is_zero("implied") | ~self._counts)

    def readings(self, part: SparsePauliOp) -> np.ndarray:
        """The value of these terms in each shot."""
        packed, shots = np.unique(self._outcomes.array, axis=0, return_inverse=True)
        bits = np.unpackbits(packed[:, ::-1], axis=1, count=part.num_qubits, bitorder="little")
        parities = bits @ (part.paulis.x | part.paulis.z).T.astype(np.uint8) % 2
        return np.asarray(((1 - 2.0 * parities) @ part.coeffs.real)[shots.ravel()] * self._counts)


def _statistics(runs: list[_Shots], bases: list[Basis]) -> np.ndarray:
    """Rows of each observable's mean, standard error and spread, from the runs of one point."""
    columns = []
    for parts in zip(*(basis.parts for basis in bases), strict=True):
        value = spread = variance = unseen = 0.0
        shared = np.zeros(len(runs[0].kept))
        for shots, part in zip(runs, parts, strict=True):
            if part is None:
                continue
            readings, count = shots.readings(part), int(shots.kept.sum())
            mean = float(readings[shots.kept].mean())
            # How far each shot moves the mean.
            pulls = (readings - mean) * shots.kept / count
            value, spread = value + mean, spread + float(readings[shots.kept].std())
            variance, shared = variance + float(pulls @ pulls), shared + pulls
            # A few shots that all agree do not show that the next one would.
            unseen += (float(np.abs(part.coeffs).max()) / count) ** 2
        # A seeded simulator may give every basis the same random numbers, which correlates them.
        columns.append((value, math.sqrt(max(variance, float(shared @ shared)) + unseen), spread))
    return np.transpose(columns)
