"""Tasks on a sampler: the PUBs that are sent, and the means that their shots give.

A task's runs are its points, then its bases, then its groups of shots. Each PUB's circuit carries a
*mark* that says which runs it holds, and whatever depends on the device. So the shots can be read
without transpiling again, even after the device's calibration has changed.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.primitives import PubResult

from ..hardware.twirling import RowsOfAngles, all_zeros_and_all_ones, folded, twirlable_target
from . import jobs, mitigation
from .jobs import Pub
from .mitigation import ECHO, NOISE_FACTORS, Extrapolated
from .primitives import Destination, with_measurements
from .shots import Estimate, Outcomes, Readout, Shots, combined, zero_weights
from .tasks import Bindings, Means, Task, marked, norm_of

# The randomisations of a mitigated run: one for so many shots, within these limits.
_SHOTS_IN_GROUP, _LEAST_GROUPS, _MOST_GROUPS = 500, 12, 64
# Those of a task that is twirled on its own.
_FEW_GROUPS = 4
# The calibration of the readout has this in place of a task's number.
_CALIBRATION = -1


class _Batch(NamedTuple):
    """The runs of one circuit, and their mark."""

    runs: RowsOfAngles
    mark: dict[str, Any]


def sampler_pubs(
    tasks: Sequence[Task],
    destination: Destination,
    shots: int,
    mitigate: bool,
    rng: np.random.Generator,
) -> list[Pub]:
    """The PUBs that give each point of each task so many shots in each basis."""
    groups = jobs.repeats_for(shots)
    if mitigate:
        groups = max(groups, min(max(shots // _SHOTS_IN_GROUP, _LEAST_GROUPS), _MOST_GROUPS, shots))
    runs = sum(math.prod(task.shape) * len(task.bases) for task in tasks)
    jobs.check_shots(runs * (len(NOISE_FACTORS) if mitigate else 1), shots)
    twirlable = None
    if mitigate or any(task.is_twirled for task in tasks):
        twirlable = _twirlable(destination, required=mitigate)
    batches: list[_Batch] = []
    for number, task in enumerate(tasks):
        twirl_on = twirlable if mitigate or task.is_twirled else None
        built = _measured(task, twirl_on or destination)
        mark: dict[str, Any] = {
            "task": number,
            "fidelity": destination.fidelity(built.circuit),
            "groups": groups,
        }
        if mitigate:
            batches += _folded_batches(built, mark, rng)
        elif twirl_on:
            mark |= {"factor": 1, "groups": _FEW_GROUPS * groups}
            batches.append(_Batch(folded(built, 1, mark["groups"], rng), mark))
        else:
            repeated = built._replace(rows=np.repeat(built.rows, groups, axis=0))
            batches.append(_Batch(repeated, mark | {"factor": 1}))
    if twirlable and mitigate:
        batches.append(_calibration(batches, twirlable, groups))
    return [pub for batch in batches for pub in _pubs(batch, -(-shots // groups))]


def _twirlable(destination: Destination, *, required: bool) -> Destination | None:
    if destination.target is None:
        return destination
    if (target := twirlable_target(destination.target)) is None and required:
        raise ValueError(
            "mitigate=True needs a device with the gates rz and sx, and cx, cz or ecr. Take the "
            "backend without fractional gates, or leave mitigate out."
        )
    return target and destination._replace(target=target)


def _measured(task: Task, destination: Destination) -> RowsOfAngles:
    """The task's transpiled circuit, with a row of values for each point and each basis."""
    circuit = task.circuit.copy()
    bindings = {key: rows[..., None, :] for key, rows in task.bindings.items()}
    bindings |= _turn_to_bases(circuit, task)
    built = destination.ready(with_measurements(circuit, **task.registers))
    shape = (*task.shape, len(task.bases))
    columns = {
        parameter: np.broadcast_to(rows[..., place], shape).ravel()
        for key, rows in bindings.items()
        for place, parameter in enumerate(key)
    }
    values = [columns[parameter] for parameter in built.parameters]
    return RowsOfAngles(built, np.reshape(values, (len(values), math.prod(shape))).T)


def _turn_to_bases(circuit: QuantumCircuit, task: Task) -> Bindings:
    """Append rotations that turn each letter into Z, with parameters where the bases differ."""
    x, z = (np.array([getattr(basis.letters, part) for basis in task.bases]) for part in "xz")
    parameters, columns = ParameterVector("qsp_basis", 0), []
    for rotate, turned in ((circuit.rz, x & z), (circuit.ry, x)):
        for qubit, needed in zip(task.qubits, turned.T, strict=True):
            if needed.all():
                rotate(-math.pi / 2, qubit)
            elif needed.any():
                columns.append(-math.pi / 2 * needed)
                parameters.resize(len(columns))
                rotate(parameters[-1], qubit)
    return {tuple(parameters): np.transpose(columns)} if columns else {}


def _folded_batches(
    built: RowsOfAngles, mark: dict[str, Any], rng: np.random.Generator
) -> Iterator[_Batch]:
    """The runs at each noise factor, and the echo of the first of them."""
    circuit = built.circuit
    places = {
        circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
        for gate in circuit.data
        if gate.name == "measure"
    }
    mark = mark | {"qubits": [places[bit] for bit in sorted(places)]}
    for factor in (*NOISE_FACTORS, ECHO):
        runs = built._replace(rows=built.rows[:1]) if factor == ECHO else built
        yield _Batch(folded(runs, factor, mark["groups"], rng), mark | {"factor": factor})


def _calibration(batches: Sequence[_Batch], destination: Destination, groups: int) -> _Batch:
    """All zeros and all ones, on every qubit that any circuit measures.

    Runtime's twirling needs a two-qubit gate here too, which avoids those qubits if it can.
    """
    qubits = sorted({qubit for batch in batches for qubit in batch.mark["qubits"]})
    if (target := destination.target) is None:
        start = QuantumCircuit(qubits[-1] + 3)
        start.cx(-2, -1)
    else:
        start = QuantumCircuit(max(qubits[-1] + 1, target.num_qubits or 0))
        couplings = [
            (len({*pair} & {*qubits}), getattr(properties, "error", None) or 0, name, pair)
            for name in target.operation_names
            if target.operation_from_name(name).num_qubits == 2
            for given, properties in target[name].items()
            for pair in [given or (0, 1)]
        ]
        for *_, name, pair in sorted(couplings)[:1]:
            for _ in range(2):  # Each of these gates is its own inverse.
                start.append(target.operation_from_name(name), pair)
    runs = all_zeros_and_all_ones(start, qubits, groups)
    with_measurements(runs.circuit, outcome=qubits)
    return _Batch(runs, {"task": _CALIBRATION, "factor": 1, "groups": groups, "qubits": qubits})


def _pubs(batch: _Batch, shots: int) -> Iterator[Pub]:
    """Cut the runs into PUBs that fit a job each. Without parameters a PUB is one run."""
    (circuit, rows), parameters = batch.runs, tuple(batch.runs.circuit.parameters)
    most = jobs.runs_in_a_job(shots) if parameters else 1
    for start in range(0, len(rows), most):
        values = {parameters: rows[start : start + most]} if parameters else None
        yield Pub(marked(circuit, batch.mark | {"start": start}), values, shots)


class SamplerResults:
    """The shots of some PUBs, sorted by their marks. Runs that are missing have no shots."""

    def __init__(self, results: Sequence[tuple[dict[str, Any], PubResult]]) -> None:
        self._marks: dict[int, dict[str, Any]] = {}
        self._runs: dict[tuple[int, int, int], list[tuple[PubResult, tuple[int, ...]]]]
        self._runs = defaultdict(list)
        for mark, result in results:
            self._marks[mark["task"]] = mark
            for row, index in enumerate(np.ndindex(result.data.shape), mark["start"]):
                self._runs[mark["task"], mark["factor"], row // mark["groups"]].append(
                    (result, index)
                )

    def means(self, number: int, task: Task, mitigate: bool) -> Means:
        """What a task's shots give."""
        bases, factors = task.bases, NOISE_FACTORS if mitigate else (1,)
        readout, fidelity = self._readout(number, task), self._fidelity(number, task, mitigate)
        means = Means.empty(task, len(factors), fidelity)
        for place, point in enumerate(np.ndindex(task.shape)):
            runs = [
                [
                    Outcomes(self._shots(task, number, factor, row), task, readout)
                    for row in range(place * len(bases), (place + 1) * len(bases))
                ]
                for factor in factors
            ]
            means.probability[point] = np.mean([run.kept_share for run in runs[0]])
            for which in range(len(task.observables)):
                parts = [(k, basis.parts[which]) for k, basis in enumerate(bases)]
                estimates = [
                    [own[k].estimate(part) for k, part in parts if part is not None] for own in runs
                ]
                _record(means, (*point, which), estimates, norm_of(task.observables[which]))
        return means

    def _shots(self, task: Task | None, number: int, factor: int, row: int) -> Shots:
        names = [name for name, qubits in task.registers.items() if qubits] if task else ["outcome"]
        parts, sizes = [], []
        for result, index in self._runs[number, factor, row]:
            registers = (result.data[name][index] if index else result.data[name] for name in names)
            parts.append(np.hstack([bits.to_bool_array("little") for bits in registers]))
            # Runtime's own twirling puts the shots of one run into further groups.
            twirls = result.metadata.get("num_randomizations") or 1
            sizes += [len(part) for part in np.array_split(parts[-1], twirls) if len(part)]
        if not parts:
            width = sum(map(len, task.registers.values())) if task else 0
            return Shots(np.zeros((0, width), dtype=bool), [])
        return Shots(np.vstack(parts), sizes)

    def _readout(self, number: int, task: Task) -> Readout:
        if "qubits" not in self._marks.get(number, ()):
            return Readout.perfect(sum(map(len, task.registers.values())))
        zeros, ones = (self._shots(None, _CALIBRATION, 1, row).bits for row in (0, 1))
        if not (len(zeros) and len(ones)):
            raise ValueError("The readout's calibration is missing. It is in the last job: add it.")
        calibrated = self._marks[_CALIBRATION]["qubits"]
        bits = [calibrated.index(qubit) for qubit in self._marks[number]["qubits"]]
        return Readout.measured(zeros, ones).of_bits(bits)

    def _fidelity(self, number: int, task: Task, mitigate: bool) -> float:
        """The echo measures it on the device itself. Otherwise the error rates have to serve."""
        if mitigate and len(bits := self._shots(task, number, ECHO, 0).bits):
            rates = self._readout(number, task).rates
            return mitigation.fidelity_from_echo(zero_weights(bits, rates))
        return float(self._marks.get(number, {}).get("fidelity", 1.0))


def _record(
    means: Means, index: tuple[int, ...], estimates: list[list[Estimate]], size: float
) -> None:
    """Enter one observable at one point, from its estimates by noise factor and by basis."""
    combine = partial(_by_factor, estimates)
    for factor, weights in enumerate(np.eye(len(estimates)).tolist()):
        means.noisy_values[index][factor], means.noisy_errors[index][factor] = combine(weights)
    value, error = means.noisy_values[index][0], means.noisy_errors[index][0]
    is_lost = [any(one.is_lost for one in own) for own in estimates]
    if len(estimates) > 1 and not any(is_lost):
        found = mitigation.extrapolated(combine, size, means.fidelity)
    else:
        bias = mitigation.unmitigated_bias(value, size, means.fidelity)
        is_trusted = means.fidelity >= mitigation.LEAST_FIDELITY and not any(is_lost[1:])
        found = Extrapolated(value, error, bias, is_trusted or is_lost[0])
    unknown = sum(one.spread for one in estimates[0] if one.is_lost)
    means.values[index], means.errors[index] = found.value, max(found.shot_error, unknown)
    means.device_errors[index], means.is_trusted[index] = found.device_error, found.is_trusted
    means.spreads[index], means.is_lost[index] = sum(one.spread for one in estimates[0]), is_lost[0]
    if means.values.size == 1:
        means.pulls.append(estimates[0][0].pulls.astype(np.float32))


def _by_factor(estimates: list[list[Estimate]], weights: Sequence[float]) -> tuple[float, float]:
    pairs = [(w, one) for w, own in zip(weights, estimates, strict=True) for one in own]
    return combined(*zip(*pairs, strict=True))
