"""Seeded inputs for the tests and the benchmarks."""

from pathlib import Path
from unittest import mock

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp
from scipy import linalg, sparse, spatial, special

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.polynomials.supnorm import peak_on_circle, sup_norm


def ising(n):
    bonds = [("ZZ", [i, i + 1], -1) for i in range(n - 1)]
    return SparsePauliOp.from_sparse_list(bonds + [("X", [i], -0.7) for i in range(n)], n)


def heisenberg(n):
    couplings = (("XX", 1), ("YY", 0.8), ("ZZ", 0.6))
    bonds = [(pauli, [i, i + 1], weight) for i in range(n - 1) for pauli, weight in couplings]
    return SparsePauliOp.from_sparse_list(bonds + [("Z", [i], 0.3) for i in range(n)], n)


def molecule(name):
    return qsp.read_operator(Path(__file__).parents[1] / "examples" / f"{name}.txt")


def gaussian(shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def unitary(size, seed=0):
    return np.linalg.qr(gaussian((size, size), seed))[0]


def hermitian(size, seed=0):
    """A random complex Hermitian matrix of norm 1."""
    matrix = gaussian((size, size), seed)
    matrix = matrix + matrix.conj().T
    return matrix / np.linalg.norm(matrix, 2)


def with_spectrum(values, seed=0):
    basis = unitary(len(values), seed)
    return (basis * values) @ basis.conj().T


def with_condition(size, condition, seed=0):
    """A matrix of norm 1 that is not Hermitian."""
    return (unitary(size, seed) * np.geomspace(1, 1 / condition, size)) @ unitary(size, seed + 99)


def density_matrix(size, rank, seed=0):
    factor = gaussian((size, rank), seed)
    return DensityMatrix(factor @ factor.conj().T / linalg.norm(factor) ** 2)


def pauli_sum(num_qubits, num_terms, seed=0, complex_weights=False):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), num_qubits)) for _ in range(num_terms)]
    weights = gaussian(num_terms, seed)
    return SparsePauliOp(labels, weights if complex_weights else weights.real)


def black_box(matrix, alpha=1.25):
    """An oracle of a Hermitian matrix that is far from Hermitian itself."""
    block = matrix / alpha
    rest = linalg.sqrtm(np.eye(len(block)) - block @ block)
    twists = (linalg.block_diag(np.eye(len(block)), unitary(len(block), seed)) for seed in (1, 2))
    whole = next(twists) @ np.block([[block, rest], [rest, -block]]) @ next(twists)
    circuit = QuantumCircuit(len(block).bit_length())
    circuit.unitary(whole, circuit.qubits)
    return qsp.BlockEncoding(circuit, circuit.num_qubits - 1, alpha=alpha)


def at_peak(poly, peak):
    return poly * (peak / sup_norm(poly.coef))


def random_polynomial(degree, peak, seed=0, decay=0.0):
    """One parity, with coefficients that fall by ``exp(-decay)`` from first to last."""
    coef = np.random.default_rng(seed).normal(size=degree + 1)
    coef[1 - degree % 2 :: 2] = 0
    return at_peak(Chebyshev(coef * np.exp(-np.linspace(0, decay, degree + 1))), peak)


def sweep_polynomial(seed):
    """Degree 0 to 2,000. A third of the peaks are tiny, a third near 1, and one in 20 is 1."""
    rng = np.random.default_rng([seed, 1])
    degree = rng.integers(2001) if seed % 2 else int(2001 ** rng.random()) - 1
    peaks = (10 ** rng.uniform(-12, 0), rng.uniform(0.1, 1), 1 - 10 ** rng.uniform(-12, -1))
    peak = 1.0 if rng.random() < 0.05 else peaks[seed % 3]
    return random_polynomial(degree, peak, seed, rng.choice([0, rng.uniform(0, 40)]))


def circle_polynomial(degree, peak, seed=0, decay=0.0):
    """Complex, with about this peak on the unit circle."""
    coef = gaussian(degree + 1, seed) * np.exp(-np.linspace(decay, 0, degree + 1))
    return Polynomial(coef * peak / np.abs(np.fft.fft(coef, 64 * len(coef))).max())


def on_circle_at_peak(coef):
    return Polynomial(coef / peak_on_circle(coef))


def peak_polynomial(seed):
    """Degree 1 to 1,000, scaled to a peak of exactly 1."""
    rng = np.random.default_rng([seed, 2])
    return random_polynomial(
        int(1001 ** rng.random()), 1, seed, rng.choice([0, rng.uniform(0, 40)])
    )


def flat_window(steepness):
    """1 on about [-0.5, 0.5], and 0 elsewhere."""
    rise, fall = (lambda x, edge=edge: special.erf(steepness * (x - edge)) for edge in (-0.5, 0.5))
    return qsp.approximate(lambda x: (rise(x) - fall(x)) / 2)


def evolution_polynomial(degree, time):
    """``0.99 z**N exp(-i time cos θ)``, with ``N`` half the degree."""
    orders = np.abs(np.arange(degree + 1) - degree // 2)
    return Polynomial(0.99 * np.array([1, -1j, -1, 1j])[orders % 4] * special.jv(orders, time))


def hubbard():
    """2x2 at hopping 1 and U = 4, half filled, by Jordan-Wigner with one spin after the other."""
    hops = [
        (pauli + "Z" * (b - a - 1) + pauli, range(a + spin, b + spin + 1), -0.5)
        for spin in (0, 4)
        for a, b in ((0, 1), (2, 3), (0, 2), (1, 3))
        for pauli in "XY"
    ]
    return SparsePauliOp.from_sparse_list(hops + [("ZZ", [i, i + 4], 1) for i in range(4)], 8)


def lattice(side):
    """Heisenberg's model on an open square."""
    sites = np.arange(side * side).reshape(side, side)
    bonds = [
        *zip(sites[:-1].flat, sites[1:].flat, strict=True),
        *zip(sites[:, :-1].flat, sites[:, 1:].flat, strict=True),
    ]
    terms = [(pauli, bond, 1) for bond in bonds for pauli in ("XX", "YY", "ZZ")]
    return SparsePauliOp.from_sparse_list(terms, side * side)


def laplacian(size, periodic=False):
    return qsp.BlockEncoding.from_diagonals({-1: -1, 0: 2, 1: -1}, size, periodic=periodic)


def laplacian_2d(qubits):
    line, identity = laplacian(2**qubits), qsp.BlockEncoding.identity(qubits)
    return line.tensor(identity) + identity.tensor(line)


def finite_elements(side):
    """The stiffness and mass of linear elements on a jittered mesh, in a shuffled order."""
    rng = np.random.default_rng(side)
    grid = np.stack(np.meshgrid(np.arange(side), np.arange(side)), -1).reshape(-1, 2)
    points = rng.permutation(grid + rng.uniform(-0.2, 0.2, grid.shape))
    triangles = spatial.Delaunay(points).simplices
    edges = points[np.roll(triangles, 1, 1)] - points[np.roll(triangles, 2, 1)]
    areas = np.abs(np.linalg.det(edges[:, :2])) / 2
    triangles, edges, areas = (part[areas > 0.2] for part in (triangles, edges, areas))
    local = edges @ edges.transpose(0, 2, 1) / (4 * areas[:, None, None])
    local += areas[:, None, None] * (1 + np.eye(3)) / 12
    places = np.repeat(triangles, 3, 1).ravel(), np.tile(triangles, 3).ravel()
    return sparse.csr_array((local.ravel(), places), (side * side,) * 2)


def stiffness(size, row_decades, column_decades, seed=0):
    """A chain of random springs, whose rows and columns are in units that span some decades."""
    rng = np.random.default_rng(seed)
    springs, units = rng.uniform(1, 2, size + 1), rng.permutation(np.linspace(-0.5, 0.5, size))
    chain = (
        np.diag(springs[:-1] + springs[1:]) - np.diag(springs[1:-1], 1) - np.diag(springs[1:-1], -1)
    )
    return np.outer(10 ** (row_decades * units), 10 ** (column_decades * units)) * chain


def integrals(size, seed=0):
    """Random real integrals with the eightfold symmetry, and a constant."""
    factors = np.random.default_rng(seed).normal(size=(4, size, size)) / 4
    one_body, *factors = factors + factors.transpose(0, 2, 1)
    return one_body, np.einsum("kpq,krs->pqrs", factors, factors) / 4, 0.7


def fcidump(name):
    return Path(__file__).parents[1] / "examples" / f"{name}.fcidump"


def as_waves(f, size, tol):
    """A function's encoding as plane waves, on a grid so small that a table would be cheaper."""
    limits = {"MAX_VARYING_ENTRIES": 0, "_SHORT_TABLE": 0}
    with mock.patch.multiple("qiskit_qsp_prony.inputs.function.encodings", **limits):
        return qsp.BlockEncoding.from_function(f, size, tol=tol)
