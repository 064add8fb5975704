"""The circuits that measure Chebyshev moments, and the statistics of their shots."""

from functools import reduce

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from .._limits import MAX_ESTIMATOR_FLAGS, MAX_TRANSPILED_GATES
from ..applications.walks import total_walk_error, walk_signal
from ..block_encoding import Operand, State, unwrap, unwrap_state
from ..encoding.states import error_of, prepared_unitarily
from ..gates.counting import count_gates
from ..synthesis.qubitization import Qubitization
from .mitigation import NOISE_FACTORS
from .moments import Moments, checked_count
from .primitives import SAMPLER
from .tasks import Means, Setting, Task, warn_of_doubts

_ON_ZERO, _ON_ONE = (SparsePauliOp(["I", "Z"], [0.5, sign / 2]) for sign in (1, -1))
# A simulator's gates round, so even an exact estimator's moments are not those of products.
_GATE_ROUNDING = 1e-12


class MomentPlan:
    """A circuit for each moment, which is ``2 p - 1`` for the chance ``p`` that its sign is +.

    Without mitigation, a sampler also runs three echoes that measure the noise: one of no steps,
    one of some, and that one again under twirling.
    """

    name = "moments"

    def __init__(self, H: Operand, state: State | None, count: int) -> None:
        self._count, self._signal = checked_count(count), walk_signal(unwrap(H))
        self._gates, start = Qubitization(self._signal.encoded.oracle), unwrap_state(state)
        self._preparation = prepared_unitarily(self._signal.encoded, start)
        self._state_error, self._echo_steps = error_of(start), max(1, count // 4)
        size = count_gates(self._preparation.then(self._walked(2))).total()
        if size * count**2 / 8 > MAX_TRANSPILED_GATES:
            raise ValueError(
                f"These circuits take about {size * count**2 / 8:,.0f} gates, past the limit of "
                f"{MAX_TRANSPILED_GATES:,}. Lower count, or leave the sampler out for exact "
                "moments."
            )

    def tasks(self, setting: Setting) -> list[Task]:
        on_sampler = setting.primitive == SAMPLER
        tasks = [self._moment(order, on_sampler) for order in range(1, self._count)]
        if setting.mitigate or not on_sampler:
            return tasks
        steps = self._echo_steps
        return [*tasks, self._echo(0, False), self._echo(steps, False), self._echo(steps, True)]

    def result(self, tasks: list[Task], means: list[Means], job_ids: tuple[str, ...]) -> Moments:
        own, echoes = means[: self._count - 1], means[self._count - 1 :]
        is_mitigated = own[0].is_mitigated
        # Without mitigation the biases say how much is noise, so only a lost moment needs a word.
        warn_of_doubts(
            own if is_mitigated else [one._replace(is_trusted=np.ones(1, bool)) for one in own]
        )
        chances, errors, left = np.array(
            [(one.values.item(), one.errors.item(), one.device_errors.item()) for one in own]
        ).T
        is_lost = np.array([one.is_lost.item() for one in own])
        values = np.where(is_lost, 0, 2 * chances - 1)
        biases = 4 * left if is_mitigated else self._biases(values, own, echoes)
        noisy = np.array([[one.noisy_values[0], one.noisy_errors[0]] for one in own])
        return Moments(
            np.r_[1, values],
            np.r_[0, np.maximum(2 * errors, _GATE_ROUNDING)],
            *self._signal.span,
            num_queries=self._count // 2 * self._gates.queries,
            biases=np.r_[0, biases],
            matrix_error=total_walk_error(self._signal),
            correlations=None if is_mitigated else _correlations(own),
            state_error=self._state_error,
            noise_factors=NOISE_FACTORS if is_mitigated else (),
            noisy_values=np.r_[[[1, 1, 1]], 2 * noisy[:, 0] - 1] if is_mitigated else None,
            noisy_errors=np.r_[[[0, 0, 0]], 2 * noisy[:, 1]] if is_mitigated else None,
            job_ids=job_ids,
        )

    def _biases(self, values: np.ndarray, own: list[Means], echoes: list[Means]) -> np.ndarray:
        """Estimate what noise has done to each moment, from the error rates and from any echoes."""
        # Each circuit may be placed on other qubits than the echoes are, so both count.
        intact, coherent = np.clip([one.fidelity for one in own], 1e-9, 1), np.zeros(len(own))
        if echoes:
            start, plain, twirled = (max(one.values.item(), 1e-9) for one in echoes)
            # The chance of no error falls geometrically with the steps. A controlled one is two.
            orders = np.arange(1, self._count)
            share = (orders // 2 + 2 * (orders % 2)) / (2 * self._echo_steps)
            intact = np.minimum(intact, start * min(1, plain / start, twirled / start) ** share)
            # An error that twirling changes is coherent. It moves a moment by its amplitude, which
            # is the root of what an echo loses.
            doubt = abs(plain - twirled) + np.hypot(echoes[1].errors, echoes[2].errors).item()
            coherent = 2 * np.sqrt(min(doubt, 1 - min(plain, twirled)) * share.clip(1))
        random = (1 - intact) * (1 + np.minimum(1, np.abs(values) / intact))
        return np.asarray(np.maximum(random, coherent))

    def _walked(self, steps: int, **more: int) -> QuantumCircuit:
        """Some steps of the walk, but for the last sign."""
        circuit = self._gates.start("moment", **more)
        for step in range(steps):
            if step:
                self._gates.reflect(circuit)
            self._gates.query(circuit, step)
        return circuit

    def _moment(self, order: int, on_sampler: bool) -> Task:
        (steps, is_odd), gates = divmod(order, 2), self._gates
        needs_control = bool(is_odd or not gates.oracle.flags)
        circuit = self._walked(steps, control=int(needs_control))
        sign = [circuit.num_qubits - 1] if needs_control else list(gates.oracle.flags)
        if is_odd:
            if steps:
                gates.reflect(circuit)
            circuit.h(sign)
            gates.query(circuit, steps, sign[0])
            circuit.h(sign)
        whole = self._preparation.then(circuit)
        heralds = self._preparation.flags_after(circuit.num_qubits)
        if on_sampler:
            return Task(whole, {}, [_ON_ZERO], sign[:1], heralds, flags=sign[1:])
        if len(sign) > MAX_ESTIMATOR_FLAGS:
            raise ValueError(
                f"The projector on {len(sign)} flags is past the estimator's limit of "
                f"{MAX_ESTIMATOR_FLAGS}. Pass a sampler, which has no such limit."
            )
        return Task(
            whole, {}, [reduce(SparsePauliOp.tensor, [_ON_ZERO] * len(sign))], sign, heralds
        )

    def _echo(self, steps: int, is_twirled: bool) -> Task:
        """Some steps and their inverse, after which every qubit reads 1 if nothing failed."""
        circuit = self._preparation.then(self._walked(steps))
        inverse = circuit.inverse()
        circuit.barrier()
        circuit.compose(inverse, inplace=True)
        circuit.x(circuit.qubits)  # Devices misread ones more often than zeros.
        others = range(1, circuit.num_qubits)
        return Task(circuit, {}, [_ON_ONE], [0], (), others, flag_value=1, is_twirled=is_twirled)


def _correlations(means: list[Means]) -> np.ndarray | None:
    """The moments' correlations, if a seeded simulator gave each circuit the same random stream."""
    if len({len(pulls) for one in means for pulls in one.pulls}) != 1:
        return None
    pulls = np.array([one.pulls[0] for one in means])
    pulls /= np.maximum(np.linalg.norm(pulls, axis=1, keepdims=True), 1e-30)
    found = np.pad(pulls @ pulls.T, (1, 0)).astype(float)
    np.fill_diagonal(found, 0)
    # Independent shots have correlations of about one over the root of their number.
    between = found[np.triu_indices(len(found), 1)]
    if np.square(between).sum() * pulls.shape[1] <= 2 * len(between) + 30:
        return None
    return np.asarray(found + np.eye(len(found)))
