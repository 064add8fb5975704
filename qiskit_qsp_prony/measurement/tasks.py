"""What is to be measured after a circuit, and what comes back, whichever primitive runs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from ..encoding.arrays import HERMITIAN_ROUNDING
from ..inputs.arrays import PauliSum
from ..inputs.pauli.terms import as_pauli_sum
from .primitives import Bindings

Observable: TypeAlias = PauliSum | str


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


@dataclass(frozen=True)
class Experiment:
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
    """

    circuit: QuantumCircuit
    bindings: Bindings
    observables: Sequence[SparsePauliOp]
    qubits: Sequence[int]
    heralds: Sequence[int]
    flags: Sequence[int] = ()
    implied: Sequence[int] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The axes of the parameters' rows."""
        return np.broadcast_shapes(*(rows.shape[:-1] for rows in self.bindings.values()))

    def bases(self) -> list[Basis]:
        """Group all terms by the basis in which they are measured."""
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
    """What an experiment gives. The observables are on the last axis.

    Attributes:
        values, errors: The means in the kept shots, and their standard errors.
        spreads: At least the standard deviation of each observable in that state.
        probability: The chance that a shot is kept, on a last axis of length 1.
    """

    values: np.ndarray
    errors: np.ndarray
    spreads: np.ndarray
    probability: np.ndarray


def check_survivors(probability: np.ndarray, error: np.ndarray | float) -> None:
    """Refuse a success probability that cannot be told from zero. Its last axis is not an index."""
    # An exact estimator sums Pauli terms of order 1, so it cannot resolve a smaller probability.
    lost = ~(probability > np.maximum(2 * np.asarray(error), 1e-12))
    if lost.any():
        where = f" at index {np.argwhere(lost)[0, :-1].tolist()}" * (lost.ndim > 1)
        raise ValueError(
            f"Nothing survives post-selection{where}: the success probability, "
            f"{probability[lost][0]:.1e} ± {np.broadcast_to(error, lost.shape)[lost][0]:.1e}, "
            "cannot be told from zero. Ask for a finer precision, or choose a state on which the "
            "matrix is larger."
        )
