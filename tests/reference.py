"""Routes to the right answer that share no code with the package."""

import io

import numpy as np
from numpy.polynomial import chebyshev
from qiskit import qpy, transpile
from qiskit.quantum_info import Operator, Statevector
from scipy import linalg, optimize, sparse
from scipy.sparse.linalg import LinearOperator, eigsh

BASIS = ["cx", "rz", "sx", "x"]


def sequence_value(angles, x, convention="wx"):
    """The encoded polynomial by plain 2x2 products in long double, of which one row suffices."""
    x = np.asarray(x, dtype=np.longdouble)
    s = np.sqrt((1 - x) * (1 + x))
    off, corner = (s, -x) if convention == "reflection" else (1j * s, x)
    turns = np.exp(1j * np.asarray(angles, dtype=np.longdouble))
    p, q = turns[0] + 0 * x, 0j * x
    for turn in turns[1:]:
        p, q = (p * x + q * off) * turn, (p * off + q * corner) * turn.conjugate()
    return p.imag if convention == "wx-imag" else p.real


def series_value(coef, x):
    """A Chebyshev series in long double."""
    return chebyshev.chebval(np.asarray(x, np.longdouble), np.asarray(coef, np.longdouble))


def judging_points(count=48):
    """Points that crowd toward the ends and the centre, where the paper's targets are sharp."""
    rng = np.random.default_rng(count)
    return np.r_[
        -1, 0, 1, np.cos(rng.uniform(0, np.pi, count)), np.geomspace(2e-5, 0.1, count // 2)
    ]


def phase_error(angles, coef, convention="wx", count=48):
    x = judging_points(count)
    return float(np.abs(sequence_value(angles, x, convention) - series_value(coef, x)).max())


def function_of(matrix, f):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * f(values)) @ vectors.conj().T


def long_expm(matrix):
    """The exponential in long double, by scaling and squaring."""
    matrix = np.asarray(matrix, np.clongdouble)
    squarings = max(0, int(np.log2(float(np.abs(matrix).sum()) + 1e-300)) + 2)
    total = identity = np.eye(len(matrix))
    for order in range(24, 0, -1):
        total = identity + matrix @ total / (order * 2**squarings)
    for _ in range(squarings):
        total = total @ total
    return total.astype(complex)


def lowered(circuit, level=0, **options):
    """The circuit in cx, rz, sx and x, by Qiskit's own transpiler."""
    options = {"qubits_initially_zero": False, "seed_transpiler": 1} | options
    return transpile(circuit, basis_gates=BASIS, optimization_level=level, **options)


def cx_count(circuit, level=2, **options):
    return lowered(circuit, level, **options).count_ops().get("cx", 0)


def block_of(circuit, size):
    """The top-left block by qiskit.quantum_info, without Aer."""
    if circuit.num_qubits <= 6:
        return Operator(circuit).data[:size, :size]
    states = (Statevector.from_int(column, 2**circuit.num_qubits) for column in range(size))
    return np.array([state.evolve(circuit).data[:size] for state in states]).T


def assert_close(actual, expected, tolerance):
    """Entry by entry, with no allowance for a global phase."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)


def through_qpy(circuit):
    stream = io.BytesIO()
    qpy.dump(circuit, stream)
    return qpy.load(io.BytesIO(stream.getvalue()))[0]


def gqsp_value(theta, phi, lam, z):
    """The top-left entry of Motlagh and Wiebe's product, by plain 2x2 products in long double."""
    cos, sin = (f(np.asarray(theta, np.longdouble)) for f in (np.cos, np.sin))
    turns, z = np.exp(1j * np.asarray(phi, np.longdouble)), np.asarray(z, np.clongdouble)
    top, bottom = np.exp(1j * np.longdouble(lam)) / z, 0 * z
    for c, s, turn in zip(cos, sin, turns, strict=True):
        top, bottom = turn * (c * z * top + s * bottom), s * z * top - c * bottom
    return top


def gqsp_error(theta, phi, lam, coef, count=24, value=gqsp_value):
    z = np.exp(
        1j * np.random.default_rng(count).uniform(-np.pi, np.pi, count).astype(np.longdouble)
    )
    exact = np.polynomial.polynomial.polyval(z, np.asarray(coef, np.clongdouble))
    return float(np.abs(value(theta, phi, lam, z) - exact).max())


def band_matrix(diagonals, size, periodic=False):
    matrix = np.zeros((size, size), dtype=complex)
    for offset, values in diagonals.items():
        length = size if periodic else max(0, size - abs(offset))
        for index, value in enumerate(np.broadcast_to(values, length)):
            matrix[(index - min(offset, 0)) % size, (index + max(offset, 0)) % size] += value
    return matrix


def neumann_matrix(stencil, size, ends=("neumann", "neumann")):
    """The stencil applied to each unit vector, with NumPy's own padding as the ghost points."""
    reach, modes = max(map(abs, stencil)), {"neumann": "symmetric", "dirichlet": "constant"}
    padded = np.pad(np.eye(size), ((reach, 0), (0, 0)), modes[ends[0]])
    padded = np.pad(padded, ((0, reach), (0, 0)), modes[ends[1]])
    rows = (
        np.reshape(value, (-1, 1)) * padded[reach + k : reach + k + size]
        for k, value in stencil.items()
    )
    return sum(rows)


def molecule_matrix(one_body, two_body, constant=0.0):
    """The second-quantised Hamiltonian from Kronecker products, with the spin-up orbitals first."""
    size, lower = len(one_body), []
    for mode in range(2 * size):
        string = np.diag([(-1.0) ** index.bit_count() for index in range(2**mode)])
        lower.append(np.kron(np.eye(2 ** (2 * size - 1 - mode)), np.kron([[0, 1], [0, 0]], string)))
    total = constant * np.eye(4**size)
    for p, q, spin in np.ndindex(size, size, 2):
        create, destroy = lower[p + spin * size].T, lower[q + spin * size]
        total += one_body[p, q] * create @ destroy
        for r, s, other in np.ndindex(size, size, 2):
            total += (
                two_body[p, q, r, s]
                / 2
                * create
                @ lower[r + other * size].T
                @ lower[s + other * size]
                @ destroy
            )
    return total


def ground_energy(one_body, two_body, constant, electrons):
    """Full CI by Lanczos, with each spin's hopping matrices cut from Kronecker products."""
    size, hops, lower = len(one_body), [], []
    for mode in range(size):
        string = sparse.diags([(-1.0) ** index.bit_count() for index in range(2**mode)])
        rest = sparse.identity(2 ** (size - 1 - mode))
        lower.append(sparse.kron(rest, sparse.kron([[0, 1], [0, 0]], string), "csr"))
    for count in ((electrons + 1) // 2, electrons // 2):
        kept = [index for index in range(2**size) if index.bit_count() == count]
        hops.append([(p.T @ q).tocsr()[kept][:, kept] for p in lower for q in lower])
    pairs = [sparse.kronsum(up, down, "csr") for up, down in zip(*hops, strict=True)]
    stacked, beside = sparse.vstack(pairs, "csr"), sparse.hstack(pairs, "csr")
    one = (one_body - np.einsum("prrq->pq", two_body) / 2).reshape(-1, 1)

    def product(vector):
        images = (stacked @ vector.ravel()).reshape(size**2, -1)
        return beside @ (one * vector.ravel() + two_body.reshape(size**2, -1) @ images / 2).ravel()

    rows = stacked.shape[1]
    if rows < 500:
        return constant + linalg.eigvalsh([product(row) for row in np.eye(rows)])[0]
    start = np.random.default_rng(0).normal(size=rows)
    operator = LinearOperator((rows, rows), product, dtype=float)
    return constant + eigsh(operator, 1, which="SA", v0=start, tol=1e-8)[0][0]


def linear_program_error(f, domain, degree, parity=None, bound=None, density=20):
    """The least error on a grid, by a linear program in the Chebyshev coefficients."""
    degrees = np.arange(parity == "odd", degree + 1, 2 if parity else 1)
    whole = np.cos(np.linspace(0, np.pi / (2 if parity else 1), density * len(degrees)))
    x = np.concatenate(
        [
            np.r_[
                whole[(low < whole) & (whole < high)],
                low + (high - low) * (1 + np.cos(np.linspace(0, np.pi, 100))) / 2,
            ]
            for low, high in np.reshape(domain, (-1, 2))
        ]
    )
    inside, everywhere = (np.cos(np.outer(np.arccos(p.clip(-1, 1)), degrees)) for p in (x, whole))
    rows = [np.c_[sign * inside, -np.ones(len(x))] for sign in (1, -1)]
    limits = [f(x), -f(x)]
    if bound is not None:
        rows += [np.c_[sign * everywhere, np.zeros(len(whole))] for sign in (1, -1)]
        limits += [np.full(2 * len(whole), bound)]
    cost = np.r_[np.zeros(len(degrees)), 1]
    return optimize.linprog(cost, np.vstack(rows), np.concatenate(limits), bounds=(None, None)).fun
