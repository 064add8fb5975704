"""What is to be measured after a circuit, and what comes back, whichever primitive runs it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from .._errors import warn
from .._lazy import lazy_property
from ..encoding.arrays import HERMITIAN_ROUNDING
from ..gates.counting import check_unrolled_size
from ..gates.lowering import lower
from ..inputs.arrays import PauliSum
from ..inputs.pauli.terms import as_pauli_sum

Observable: TypeAlias = PauliSum | str
# Rows of values for each group of parameters. Their leading axes are broadcast together.
Bindings: TypeAlias = dict[tuple[Parameter, ...], np.ndarray]
# The key in a circuit's metadata that says which part of which experiment it is.
MARK = "qsp_experiment"


class Setting(NamedTuple):
    """All that an experiment's logical circuits depend on, besides the user's problem."""

    primitive: str
    mitigate: bool
    keeps_resets: bool


class Terms(NamedTuple):
    """An observable as ``constant + unit * paulis``, whose largest weight is 1.

    The identity needs no estimate. ``unit`` is 0 if nothing else is left.
    """

    constant: float
    unit: float
    paulis: SparsePauliOp

    @staticmethod
    def of(observable: Observable, num_system: int) -> "Terms":
        if not isinstance(observable, PauliSum | str):
            raise TypeError(
                f"observable must be a SparsePauliOp, not {type(observable).__name__}. For a "
                "matrix use SparsePauliOp.from_operator."
            )
        observable = as_pauli_sum(observable)
        if observable.num_qubits != num_system:
            raise ValueError(
                f"The observable has {observable.num_qubits} qubits, but the system has "
                f"{num_system}."
            )
        observable = observable.simplify(atol=0)
        largest = float(np.abs(observable.coeffs).max())
        if not np.abs(observable.coeffs.imag).max() <= HERMITIAN_ROUNDING * largest:
            raise ValueError("The observable is not Hermitian. Give it finite, real weights.")
        acts = (observable.paulis.x | observable.paulis.z).any(axis=1)
        weights = observable.coeffs.real
        constant, unit = float(weights[~acts].sum()), float(np.abs(weights[acts]).max(initial=0))
        if unit == 0:
            return Terms(constant, 0.0, SparsePauliOp("I" * num_system))
        return Terms(constant, unit, SparsePauliOp(observable.paulis[acts], weights[acts] / unit))


class Basis(NamedTuple):
    """A Pauli letter for each qubit, and each observable's terms that those letters measure."""

    letters: Pauli
    parts: list[SparsePauliOp | None]


@dataclass(frozen=True, eq=False)
class Task:
    """The means of some observables after a circuit, in the shots that are kept.

    Attributes:
        circuit: It has no measurement yet.
        bindings: The values of its parameters, whose leading axes are those of the answer.
        observables: Pauli sums with real weights.
        qubits: Those on which the observables act.
        heralds: A shot is kept only if these qubits read zero.
        flags: Qubits that need not read zero. Where one does not, a sampler counts the shot as 0.
        implied: Qubits that are zero whenever the flags are, so that a sampler discards any other
            such shot as an error.
        flag_value: What the flags must read in place of zero.
        is_twirled: Whether a sampler twirls it, even without mitigation.
    """

    circuit: QuantumCircuit
    bindings: Bindings
    observables: Sequence[SparsePauliOp]
    qubits: Sequence[int]
    heralds: Sequence[int]
    flags: Sequence[int] = ()
    implied: Sequence[int] = ()
    flag_value: int = 0
    is_twirled: bool = False

    @property
    def registers(self) -> dict[str, Sequence[int]]:
        """What a sampler measures, by the name of its register."""
        return {
            "outcome": self.qubits,
            "herald": self.heralds,
            "flags": self.flags,
            "implied": self.implied,
        }

    @property
    def shape(self) -> tuple[int, ...]:
        """The axes of the parameters' rows."""
        return np.broadcast_shapes(*(rows.shape[:-1] for rows in self.bindings.values()))

    def fingerprint(self) -> bytes:
        """A digest of all this. Numbers are rounded, since another process may differ in a bit."""
        check_unrolled_size(
            self.circuit, "Running", "Ask for less, or predict the answer without a primitive."
        )
        flat = lower(self.circuit)
        index = {qubit: number for number, qubit in enumerate(flat.qubits)}
        gates = [(gate.name, [index[qubit] for qubit in gate.qubits]) for gate in flat.data]
        angles = [p for gate in flat.data for p in gate.params if isinstance(p, float)]
        numbers = [np.exp(1j * np.array(angles)), *self.bindings.values()]
        numbers += [observable.coeffs for observable in self.observables]
        labels = [observable.paulis.to_labels() for observable in self.observables]
        registers = [list(qubits) for qubits in self.registers.values()]
        digest = hashlib.blake2b(repr((gates, labels, registers, self.shape)).encode())
        for array in numbers:
            digest.update((np.round(array, 7) + 0j).tobytes())  # Adding takes the sign off a zero.
        return digest.digest()

    @lazy_property
    def bases(self) -> list[Basis]:
        """All terms, grouped by the basis in which they are measured."""
        labels = [observable.paulis.to_labels() for observable in self.observables]
        distinct = PauliList(sorted({label for own in labels for label in own}))
        bases = []
        for group in distinct.group_qubit_wise_commuting():
            members = set(group.to_labels())
            chosen = [[k for k, label in enumerate(own) if label in members] for own in labels]
            parts = [
                observable[places] if places else None
                for observable, places in zip(self.observables, chosen, strict=True)
            ]
            bases.append(Basis(Pauli((group.z.any(axis=0), group.x.any(axis=0))), parts))
        return bases


class Means(NamedTuple):
    """What a task gives. Its observables are on the last axis, or before the noise factors'.

    Attributes:
        values, errors: The means in the kept shots, and their standard errors.
        device_errors: Estimates of the bias that noise has left in them.
        spreads: At least the standard deviation of each observable in that state.
        is_lost: Where no shot was kept, so that the error spans the observable's range.
        is_trusted: Where the circuit was not mostly noise, and any extrapolation was sound.
        noisy_values, noisy_errors: The means at each noise factor, and their standard errors.
        probability: The chance that a shot is kept, on a last axis of length 1.
        fidelity: The chance that the circuit ran without an error, as far as that is known.
        pulls: If there is one mean, and from a sampler: how far each shot moved it.
    """

    values: np.ndarray
    errors: np.ndarray
    device_errors: np.ndarray
    spreads: np.ndarray
    is_lost: np.ndarray
    is_trusted: np.ndarray
    noisy_values: np.ndarray
    noisy_errors: np.ndarray
    probability: np.ndarray
    fidelity: float
    pulls: list[np.ndarray]

    @staticmethod
    def empty(task: Task, factors: int, fidelity: float) -> "Means":
        """Arrays of the right shapes, to be filled in."""
        shape = (*task.shape, len(task.observables))
        return Means(
            values=np.zeros(shape),
            errors=np.zeros(shape),
            device_errors=np.zeros(shape),
            spreads=np.zeros(shape),
            is_lost=np.zeros(shape, dtype=bool),
            is_trusted=np.ones(shape, dtype=bool),
            noisy_values=np.zeros((*shape, factors)),
            noisy_errors=np.zeros((*shape, factors)),
            probability=np.zeros((*task.shape, 1)),
            fidelity=fidelity,
            pulls=[],
        )

    @property
    def is_mitigated(self) -> bool:
        return bool(self.noisy_values.shape[-1] > 1)


def norm_of(observable: SparsePauliOp) -> float:
    """A bound on the modulus of every value that an observable can read."""
    return float(np.abs(observable.coeffs).sum())


def marked(circuit: QuantumCircuit, mark: dict[str, Any]) -> QuantumCircuit:
    """A copy of the circuit that carries this mark."""
    copy = circuit.copy()
    copy.metadata = {MARK: mark}
    return copy


def warn_of_doubts(means: Sequence[Means]) -> None:
    """Say which points kept no shot, and which are mostly noise. They count through all tasks."""
    lost, doubtful = (
        np.flatnonzero(np.concatenate([flags.any(axis=-1).ravel() for flags in own])).tolist()
        for own in ([one.is_lost for one in means], [~one.is_trusted for one in means])
    )
    is_one = len(means) == 1 and means[0].probability.size == 1
    if lost:
        warn(
            f"Nothing survives post-selection{'' if is_one else f' at the points {lost}'}, or the "
            "job is missing, so the error there spans the observable's range. Ask for a finer "
            "precision, or choose a state on which the matrix is larger."
        )
    if doubtful:
        finding = "The circuit is mostly noise"
        if means[0].is_mitigated:
            finding = "The extrapolation to zero noise cannot be trusted"
        warn(
            f"{finding}{'' if is_one else f' at the points {doubtful}'}: the fidelity is about "
            f"{min(one.fidelity for one in means):.1g}, and device_error is only rough. Shorten "
            "the circuit by a lower degree= or a looser tol, and pass a list in place of a sweep."
        )
