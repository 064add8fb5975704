"""Product formulas with optimised weights from the literature, on two groups of terms.

A splitting alternates between the groups, and lists the share of the step that each stage takes.
"""

from functools import cache, partial, reduce
from itertools import cycle, permutations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

from .product_formulas import OPERATORS, cheapest, fewest_steps, layers, networks

FERMIONIC_SWAP = np.diag([1, 1, 1, -1])[[0, 2, 1, 3]]


def palindrome(outer: list[float], inner: list[float]) -> np.ndarray:
    """``a1 b1 a2 … a2 b1 a1``, with the middle weights that make each group's sum to 1."""
    half = np.c_[outer, [*inner, 0.5 - sum(inner)]].ravel()
    return np.r_[half, 1 - 2 * sum(outer), half[::-1]]


def composition(outermost_first: list[float]) -> np.ndarray:
    """A symmetric chain of second-order steps, with the stages at which they meet merged."""
    lengths = np.r_[outermost_first, 1 - 2 * sum(outermost_first), outermost_first[::-1]]
    outer = np.convolve(lengths, [0.5, 0.5])
    return np.r_[np.c_[outer[:-1], lengths].ravel(), outer[-1]]


# The keys are the source and the order. The weights are from Blanes and Moan (J. Comput. Appl.
# Math. 142, 2002), Kahan and Li (Math. Comp. 66, 1997), and Morales et al. (arXiv:2210.15817).
# fmt: off
SPLITTINGS = {
    ("Blanes and Moan", 4): palindrome(
        [0.0792036964311957, 0.353172906049774, -0.0420650803577195],
        [0.209515106613362, -0.143851773179818],
    ),
    ("Blanes and Moan", 6): palindrome(
        [0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569,
         0.541960678450780],
        [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175],
    ),
    ("Kahan and Li, 15 stages", 8): composition(
        [0.7416703643506130, -0.4091008258000316, 0.1907547102962384, -0.5738624711160823,
         0.2990641813036559, 0.3346249182452982, 0.3152930923967666],
    ),
    ("Kahan and Li, 17 stages", 8): composition(
        [0.1302024830888901, 0.5611629817751084, -0.3894749626448473, 0.1588419065551556,
         -0.3959038941332376, 0.1845396409783157, 0.2583743876863220, 0.2950117236093103],
    ),
    ("Morales et al., 17 stages", 8): composition(
        [0.1278336098628411, 0.5614884526635645, -0.3840057330149140, 0.1598276220860992,
         -0.4004911042818011, 0.1866964814954069, 0.2602039423490415, 0.2913738476798666],
    ),
    ("Morales et al., 21 stages", 8): composition(
        [0.0982495574147085, 0.2327167934936986, -0.3266021894843913, 0.4961736738811466,
         -0.4861642448032619, 0.2343987448254138, 0.1719387948465677, 0.2743566425898468,
         -0.4691601234700420, 0.5935806040085063],
    ),
}
# fmt: on


def two_groups(name: str) -> list[SparsePauliOp]:
    """Two parts whose exponentials are cheap and exact."""
    operator = OPERATORS[name]
    if name.startswith("Heisenberg"):  # The fields join the even bonds, which cover every qubit.
        even, odd, fields = layers(operator)
        return [even + fields, odd]
    diagonal = ~operator.paulis.x.any(axis=1)
    return [operator[diagonal], operator[~diagonal]]


def append_bonds(circuit: QuantumCircuit, group: SparsePauliOp, time: float) -> None:
    """One two-qubit unitary for each of some disjoint bonds, with the fields on it."""
    support = group.paulis.x | group.paulis.z
    for bond in np.unique(support[support.sum(axis=1) == 2], axis=0):
        low, own = int(bond.argmax()), group[~(support & ~bond).any(axis=1)]
        terms = [(label[::-1][low : low + 2][::-1], weight) for label, weight in own.to_list()]
        circuit.unitary(
            linalg.expm(-1j * time * SparsePauliOp.from_list(terms).to_matrix()), [low, low + 1]
        )


def append_hopping(circuit: QuantumCircuit, group: SparsePauliOp, time: float) -> None:
    """The rows' bonds, a fermionic swap, and the columns' bonds, in ten CX for each spin.

    The swap transposes the lattice, which the Hamiltonian does not feel, so it is not undone.
    """
    bond = SparsePauliOp(["XX", "YY"], group.coeffs[0]).to_matrix()
    for spin in (0, 4):
        for step in range(2):
            if step:
                circuit.unitary(FERMIONIC_SWAP, [spin + 1, spin + 2])
            for site in (spin, spin + 2):
                circuit.unitary(linalg.expm(-1j * time * bond), [site, site + 1])


def step_matrix(weights: np.ndarray, eigensystems: list, time: float) -> np.ndarray:
    stages = (
        (vectors * np.exp(-1j * time * weight * values)) @ vectors.conj().T
        for weight, (values, vectors) in zip(weights, cycle(eigensystems))
    )
    return reduce(np.matmul, stages)


def repeated(weights: np.ndarray, steps: int) -> np.ndarray:
    """The weights of several steps, in which each step's last stage joins the next one's first."""
    merged = np.r_[np.tile(weights[:-1], steps), 0]
    merged[len(weights) - 1 :: len(weights) - 1] += weights[-1]
    return merged / steps


def circuits_for(name: str, stages: list[tuple[SparsePauliOp, float]]) -> list[QuantumCircuit]:
    """The ways to apply each group for its time."""
    circuit = QuantumCircuit(OPERATORS[name].num_qubits)
    if name.startswith("Heisenberg"):
        for group, time in stages:
            append_bonds(circuit, group, time)
    elif name.startswith("Hubbard"):
        transposed = False
        for group, time in stages:
            if group.paulis.x.any():
                append_hopping(circuit, group, time)
                transposed = not transposed
            else:
                circuit.compose(PauliEvolutionGate(group, time).definition, inplace=True)
        for spin in (0, 4) if transposed else ():
            circuit.unitary(FERMIONIC_SWAP, [spin + 1, spin + 2])
    else:
        rotations = [
            (label, qubits, 2 * time * weight.real)
            for group, time in stages
            for label, qubits, weight in group.to_sparse_list()
        ]
        return networks(circuit.num_qubits, rotations)
    return [circuit]


@cache
def best_splitting(name: str, time: float, tol: float) -> QuantumCircuit:
    """Over all the splittings, with either group on the outside."""
    found = []
    for groups in permutations(two_groups(name)):
        # SciPy's default driver loses orthogonality on these degenerate spectra.
        eigensystems = [np.linalg.eigh(group.to_matrix()) for group in groups]
        for weights in SPLITTINGS.values():
            step = partial(step_matrix, weights, eigensystems)
            if steps := fewest_steps(name, time, tol, step, 200):
                found.append(list(zip(cycle(groups), time * repeated(weights, steps))))
    # A stage of one group costs more than one of the other, so the fewest stages need not win.
    least = min(map(len, found))
    near = [stages for stages in found if len(stages) <= least + 2]
    return cheapest(name, time, tol, [c for stages in near for c in circuits_for(name, stages)])
