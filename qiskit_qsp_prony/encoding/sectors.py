"""Warning when a Hamiltonian that was shifted for one number of electrons meets other states."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._errors import warn
from .._limits import MAX_PREDICTED_QUBITS
from ..simulation import aer
from .arrays import norm
from .encoded_matrix import EncodedMatrix, Sector
from .mixtures import Mixture
from .operators import multiply
from .prepared_state import PreparedState
from .spectrum import CHEAP_WORK

# An amplitude outside the sector up to this size is put down to the error of a transform.
_LEAK = 1e-6
# The name of a box that keeps the number of ones among its qubits.
KEEPS_ELECTRONS = "qsp_orbitals"


def check_vector(sectors: Iterable[Sector], vector: np.ndarray) -> None:
    """Warn if a state has weight outside a sector."""
    for sector in sectors:
        if (share := _weight_outside(sector, vector) / norm(vector)) > _LEAK:
            _warn(sector, f"A share of {share**2:.2g} of the state has another number")


def check_mixture(sectors: Iterable[Sector], mixture: Mixture) -> None:
    """Warn if a mixed state has weight outside a sector."""
    if mixture.factor is not None:
        check_vector(sectors, np.linalg.norm(mixture.factor, axis=1))
        return
    for sector in sectors:
        _warn(sector, 'The state "mixed" holds every number')


def check_circuit(sectors: frozenset[Sector], circuit: QuantumCircuit) -> None:
    """Warn if the state that a circuit prepares has, or may have, weight outside a sector."""
    if not sectors:
        return
    gates = [(gate.name, [circuit.find_bit(q).index for q in gate.qubits]) for gate in circuit.data]
    if gates and gates[-1][0] == KEEPS_ELECTRONS:
        qubits = set(gates[-1][1])
        gates = gates[:-1] if all(qubits <= set(sector.modes) for sector in sectors) else gates
    if all(name == "x" for name, _ in gates):
        flips = Counter(qubit for _, (qubit,) in gates)
        for sector in sectors:
            if (count := sum(flips[mode] % 2 for mode in sector.modes)) != sector.electrons:
                _warn(sector, f"The state has {count}")
    elif circuit.num_qubits <= MAX_PREDICTED_QUBITS and not circuit.num_parameters:
        check_vector(sectors, aer.amplitudes(circuit, np.arange(2**circuit.num_qubits)))
    else:
        for sector in sectors:
            _warn(sector, "The state's circuit cannot be checked for that")


def check_prepared(sectors: frozenset[Sector], state: PreparedState) -> None:
    """Warn if a result of ``amplify`` has, or may have, weight outside a sector."""
    for sector in sectors - state.sectors:
        if _is_quick(state.num_system, state.work):
            check_vector([sector], np.linalg.norm(state.columns(), axis=1))
        else:
            _warn(sector, "The amplified state is too large to check for that")


def check_combined(first: EncodedMatrix, second: EncodedMatrix) -> None:
    """Warn if one operand of a sum or a product may take a state out of the other's sector."""
    for shifted, other in ((first, second), (second, first)):
        if other.expression.terms == ():  # A multiple of the identity.
            continue
        for sector in shifted.sectors - other.sectors:
            if other.shape != shifted.shape or not _is_quick(other.num_system, other.operator.work):
                _warn(
                    sector,
                    "The other operand cannot be checked to keep that number",
                    of_state=False,
                )
                continue
            indices = np.arange(other.shape[1])
            inside = np.random.default_rng(0).normal(size=len(indices)) * _holds(sector, indices)
            image = multiply(other.operator, inside[:, None])[:, 0]
            if _weight_outside(sector, image) > _LEAK * norm(image):
                _warn(sector, "The other operand changes that number", of_state=False)


def _is_quick(num_system: int, work: float) -> bool:
    return num_system <= MAX_PREDICTED_QUBITS and work <= 256 * CHEAP_WORK


def _holds(sector: Sector, indices: np.ndarray) -> np.ndarray:
    """Which of these basis states lie in the sector."""
    mask = sum(1 << mode for mode in sector.modes if mode < 62)
    return np.asarray(np.bitwise_count(indices & mask) == sector.electrons)


def _weight_outside(sector: Sector, vector: np.ndarray) -> float:
    support = np.flatnonzero(vector)
    return norm(vector[support[~_holds(sector, support)]])


def _warn(sector: Sector, finding: str, *, of_state: bool = True) -> None:
    fixes = [f"use a state of {sector.electrons} electrons"] * of_state
    if sector.constructor:
        fixes.append(f"leave electrons out of {sector.constructor}")
    advice = ", or ".join(fixes) or "use an encoding with no shift"
    warn(
        f"The Hamiltonian was shifted for {sector.electrons} electrons, and is another operator on "
        f"other states. {finding}. {advice.capitalize()}."
    )
