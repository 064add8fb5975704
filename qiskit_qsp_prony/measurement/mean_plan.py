"""The plan of an expectation value in the post-selected state."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit, QuantumRegister

from .._checks import numeric_array
from ..block_encoding import BlockEncoding, State, unwrap, unwrap_runnable, unwrap_state
from ..encoding.preparation import Preparation
from ..encoding.prepared_state import PreparedState, ancillas_of
from ..encoding.states import may_reach_padding, output_error, prepared, snapshot
from ..transforms.sweeps import Sweep
from .expectation import Expectation, Parts
from .points import Measured, Points, checked_postselect, first_point, on_all_ancillas, points_of
from .tasks import Bindings, Means, Observable, Setting, Task, Terms, norm_of, warn_of_doubts


class MeanPlan:
    """Prepare the state, apply each encoding, and keep the shots whose ancillas read zero."""

    name = "expectation_value"

    def __init__(
        self,
        encoding: Measured,
        observable: Observable | Sequence[Observable],
        state: State | None,
        parameter_values: ArrayLike | None,
        postselect: str,
    ) -> None:
        self._points, self._postselect = Points.of(encoding), checked_postselect(postselect)
        self._is_list = isinstance(observable, list | tuple)
        listed = observable if isinstance(observable, list | tuple) else [observable]
        if not listed:
            raise ValueError("The list of observables is empty. Give at least one.")
        firsts = [first_point(circuit) for circuit in self._points.circuits]
        if len(sizes := {first.num_system_qubits for first in firsts}) > 1:
            raise ValueError(
                f"The encodings have systems of {sorted(sizes)} qubits, so no observable fits all."
            )
        self._observables = [Terms.of(one, firsts[0].num_system_qubits) for one in listed]
        self._state = snapshot(unwrap_state(state))
        self._preparations = [
            prepared(unwrap_runnable(first), unwrap_state(state), parameters=True)
            for first in firsts
        ]
        self._bindings = [_bindings(one, state, parameter_values) for one in self._points.circuits]

    def tasks(self, setting: Setting) -> list[Task]:
        parts = zip(self._points.circuits, self._preparations, self._bindings, strict=True)
        return [self._task(*part, setting) for part in parts]

    def _task(
        self,
        encoding: BlockEncoding | Sweep,
        preparation: Preparation,
        bindings: Bindings,
        setting: Setting,
    ) -> Task:
        first = first_point(encoding)
        held, size, width = (
            unwrap_runnable(first),
            first.num_system_qubits,
            first.circuit.num_qubits,
        )
        needs_padding_flag = may_reach_padding(held, preparation)
        if not setting.keeps_resets:
            preparation = preparation.without_resets()
        circuit = preparation.then(encoding.circuit)
        if on_all_ancillas(self._postselect, setting):
            heralds = [*ancillas_of(held), *preparation.ancillas_after(width)]
        else:
            heralds = [*first.flag_qubits, *preparation.flags_after(width)]
        if needs_padding_flag:
            heralds.append(_flag_padding(circuit, size, first.shape[0]))
        paulis = [terms.paulis for terms in self._observables]
        return Task(circuit, bindings, paulis, range(size), heralds)

    def result(
        self, tasks: list[Task], means: list[Means], job_ids: tuple[str, ...]
    ) -> Expectation:
        warn_of_doubts(means)
        pairs = zip(self._points.circuits, means, strict=True)
        return Parts(*self._points.joined([self._parts(*pair) for pair in pairs])).as_expectation(
            job_ids
        )

    def _parts(self, encoding: BlockEncoding | Sweep, means: Means) -> Parts:
        constants, units = np.array([terms[:2] for terms in self._observables]).T
        chosen = slice(None) if self._is_list else 0
        return Parts(
            (constants + units * means.values)[..., chosen],
            means.probability[..., chosen],
            (units * self._systematic_error(encoding, means))[..., chosen],
            (units * means.errors)[..., chosen],
            (units * means.device_errors)[..., chosen],
            (constants[:, None] + units[:, None] * means.noisy_values)[..., chosen, :],
            (units[:, None] * means.noisy_errors)[..., chosen, :],
        )

    def _systematic_error(self, encoding: BlockEncoding | Sweep, means: Means) -> np.ndarray:
        """Bound how far the errors of the matrix and of the state move each mean.

        They turn the normalised state by an angle ``θ``, which moves a mean by at most
        ``2 ΔO sin θ + 2 ‖O‖ sin² θ``, where ``ΔO`` is the observable's standard deviation.
        """
        if isinstance(held := unwrap_runnable(first_point(encoding)), PreparedState):
            sine = np.array(min(1.0, held.total_error))
        else:
            relative = [
                output_error(unwrap(a), self._state) / a.alpha for a in points_of(encoding).flat
            ]
            by_point = np.reshape(relative, (-1, *[1] * (means.values.ndim - 1)))
            sine = np.minimum(1, by_point / np.sqrt(np.maximum(means.probability, 1e-300)))
        norms = np.array([norm_of(terms.paulis) for terms in self._observables])
        error = 2 * np.minimum(norms, sine * means.spreads + sine**2 * norms)
        return np.where(means.is_lost, 0.0, error)  # There the shots' error spans the range.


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
