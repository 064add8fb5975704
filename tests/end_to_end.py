"""Seeded calls as users make them, from the input to the simulated block, judged by SciPy."""

import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg, sparse, special

import qiskit_qsp_prony as qsp
from tests import problems
from tests.reference import band_matrix

KINDS = ["array", "definite", "diagonal", "sparse", "binary", "unary", "sum", "oracle", "any shape"]
CALLS = [
    "qet",
    "qet",
    "qet",
    "domain",
    "domain",
    "qsvt",
    "evolve",
    "invert",
    "solve",
    "filter",
    "fermi",
]
# Seeds from here on draw what the first release lacked. Those below also ran on it.
LATER = 5_500
LATER_KINDS = ["grouped", "band", "expression", "array"]
BASES = [None, None, None, ["cx", "rz", "sx", "x"], ["u", "cx"]]
# The only warnings that these calls have a reason for. Any other counts as a wrong answer.
DOUBTS = (
    "is out of reach relative to",
    "The rounding of the input",
    "The result is all error",
    "neither equal to it, nor gap",
    "must not be repeated as if it were the unitary",
)


class Outcome(NamedTuple):
    """``verdict`` is "right", "raised", "warned" or "wrong". ``cost`` is calls times alpha."""

    verdict: str
    call: str
    miss: float = 0.0
    cost: float = 0.0
    note: str = ""
    is_within_error: bool = False


def trial(seed):
    rng, later = np.random.default_rng([seed, 2]), seed >= LATER
    call, tol = CALLS[seed % len(CALLS)], 10 ** rng.uniform(-11, -1.5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            given, matrix = _input(rng, call, later)
            while call in ("invert", "solve") and _kappa(rng, given, linalg.svdvals(matrix)) > 80:
                given, matrix = _input(rng, call, later)  # That one would take long to simulate.
            if call == "solve":
                outcome = _solved(rng, given, matrix, tol)
            else:
                outcome = _transformed(rng, call, given, matrix, tol, later)
        except (ValueError, qsp.ConvergenceError) as error:
            return Outcome("raised", call, note=str(error))
    notes = [str(warning.message) for warning in caught if warning.category is UserWarning]
    if needless := [note for note in notes if not any(doubt in note for doubt in DOUBTS)]:
        return outcome._replace(verdict="wrong", note=needless[0])
    # A warning excuses a missed tol, but never a miss that the result's own error leaves out.
    if notes and outcome.is_within_error:
        return outcome._replace(verdict="warned", note=notes[0])
    return outcome


def _input(rng, call, later):
    """What the user passes, and its matrix."""
    kind = rng.choice(KINDS if call in ("qsvt", "invert", "solve") else KINDS[:-1])
    kind = rng.choice(LATER_KINDS) if later else kind
    seed, size, norm = (
        rng.integers(10**6),
        rng.integers(1, 7),
        10.0 ** rng.choice([-6, -1, 0, 0, 1, 6]),
    )
    shift = rng.choice([0, rng.uniform(-3, 3)])
    if kind in ("binary", "unary", "sum", "grouped"):
        qubits = rng.integers(1, 4)
        operator = problems.pauli_sum(qubits, rng.integers(1, 6), seed)
        operator = norm * (operator + SparsePauliOp("I" * qubits, 2 * shift))
        given = (
            operator if kind == "sum" else qsp.BlockEncoding.from_operator(operator, layout=kind)
        )
        matrix = operator.to_matrix()
    elif kind == "band":
        hop, periodic = problems.gaussian(1, seed)[0], bool(rng.integers(2))
        main = 2 * shift + rng.choice([0, 1]) * rng.normal(size=size)
        diagonals = {-1: norm * hop, 0: norm * (main + (size == 1)), 1: norm * hop.conjugate()}
        given = qsp.BlockEncoding.from_diagonals(diagonals, size, periodic=periodic)
        matrix = band_matrix(diagonals, size, periodic)
    elif kind == "expression":
        X, H = problems.gaussian((2, 2), seed), problems.pauli_sum(1, 2, seed)
        x, h = qsp.BlockEncoding.from_matrix(X), qsp.BlockEncoding.from_operator(H)
        given = norm * (x.adjoint() @ x - h + shift * qsp.BlockEncoding.identity(1))
        matrix = norm * (X.conj().T @ X - H.to_matrix() + shift * np.eye(2))
    elif kind == "oracle":
        matrix = problems.hermitian(2 ** rng.integers(1, 3), seed)
        circuit = problems.black_box(matrix).circuit
        given = qsp.BlockEncoding(circuit, circuit.num_qubits - 1, alpha=1.25 * norm)
        matrix = norm * matrix
    else:
        values = (
            np.geomspace(1, rng.uniform(1, 60), size)
            if kind == "definite"
            else rng.uniform(-1, 1, size) + shift
        )
        matrix = norm * (
            np.diag(values) if kind == "diagonal" else problems.with_spectrum(values, seed)
        )
        if kind == "any shape":
            matrix = norm * problems.gaussian(
                (size, rng.integers(1, 6) if call == "qsvt" else size), seed
            )
        given = sparse.csr_array(matrix) if kind == "sparse" else matrix
    if kind != "any shape" and call in ("qet", "evolve", "fermi") and rng.random() < 0.2:
        # An outer transform counts from what the inner circuit encodes, so that one is exact.
        inner = Polynomial(rng.normal(size=3) / linalg.norm(matrix, 2) ** np.arange(3))
        given = qsp.qet(given, inner)
        matrix = sum(c * np.linalg.matrix_power(matrix, k) for k, c in enumerate(inner.coef))
    return given, matrix


def _smooth(rng, unit):
    rate, centre, mix = rng.uniform(-6, 6), rng.uniform(-1, 1), rng.normal(size=4)
    functions = [
        lambda y: np.exp(rate * y),
        lambda y: np.exp(3 * rate * y),
        lambda y: np.exp(1j * rate * y),
        lambda y: np.cos(rate * y),
        lambda y: np.tanh(rate * y),
        lambda y: np.exp(-((rate * (y - centre)) ** 2)),
        lambda y: 1 / (y - centre + 0.4j),
        lambda y: np.abs(y - centre) ** 7,
    ]
    if (index := rng.integers(len(functions) + 1)) == len(functions):
        return Polynomial(mix / unit ** np.arange(4))
    return lambda x: functions[index](x / unit)


def _with_domain(rng, values, unit):
    """A function that is singular between or beside the eigenvalues, and a domain for it."""
    edges = np.r_[values[0] - rng.uniform(0.1, 1) * unit, values]
    index = rng.choice([0, np.diff(edges).argmax()])
    spot, clear = edges[index : index + 2].mean(), np.diff(edges)[index] / 2 * rng.uniform(0.6, 1)
    domain = [(spot + clear, values[-1] + rng.uniform(0, 0.2) * unit)]
    domain += [(values[0], spot - clear)] * bool(index)
    g = rng.choice(
        [np.sign, np.abs, np.reciprocal, lambda y: np.log(abs(y)), lambda y: np.sqrt(y + 0j)]
    )
    return lambda x: g((x - spot) / unit), domain


def _kappa(rng, given, singular_values):
    if not isinstance(given, qsp.BlockEncoding | SparsePauliOp):
        alpha = singular_values[0]
    else:
        alpha = getattr(given, "alpha", None) or qsp.BlockEncoding.from_operator(given).alpha
    return alpha / max(singular_values[-1], 1e-9 * alpha) * rng.choice([1 + 1e-9, 1.3])


def _transformed(rng, call, given, matrix, tol, later):
    unit, domain = linalg.norm(matrix, 2), None
    if call in ("qsvt", "invert"):
        left, values, right = linalg.svd(matrix, full_matrices=False)
    else:
        values, left = linalg.eigh(matrix, driver="evd")
        right = left.conj().T
    rate = rng.uniform(-6, 6) / unit
    if call == "qsvt":
        g = rng.choice([np.sin, np.tanh, lambda y: 1j * np.sinh(y), lambda y: y * np.exp(-y * y)])
        result = qsp.qsvt(given, f := lambda x: g(rate * x), tol=tol)
    elif call == "invert":
        result = qsp.invert(given, tol=tol, kappa=_kappa(rng, given, values))
        f, left, right = np.reciprocal, right.conj().T, left.conj().T
    elif call == "evolve":
        result = qsp.evolve(given, rate, tol=tol, amplify=bool(rng.integers(2)))
        f = lambda x: np.exp(-1j * rate * x)  # noqa: E731
    elif call == "fermi":
        mu = rng.uniform(-1.2, 1.2) * unit
        result = qsp.fermi_dirac(given, 2 * rate, mu, tol=tol)
        f = lambda x: special.expit(2 * rate * (mu - x))  # noqa: E731
    elif call == "filter" and later:
        index = np.diff(np.r_[values, values[-1] + unit / 4]).argmax()
        gap = np.r_[values, values[-1] + unit / 4][index + 1] - values[index]
        result = qsp.spectral_projector(given, (-np.inf, values[index]), gap * 0.999, tol=tol)
        f = lambda x: 1.0 * (x <= values[index])  # noqa: E731
    elif call == "filter":
        energy = rng.choice(values)
        gap = min([d for d in np.abs(values - energy) if d > 1e-9 * unit], default=unit)
        gap = max(gap * rng.uniform(0.7, 1), 0.03 * unit)
        result = qsp.filter_eigenstate(given, energy, gap, tol=tol)
        f = lambda x: 1.0 * (np.abs(x - energy) <= 1e-9 * unit)  # noqa: E731
        domain = [(energy, energy)]
    else:
        f, domain = (
            _with_domain(rng, values, unit) if call == "domain" else (_smooth(rng, unit), None)
        )
        result = qsp.qet(given, f, tol=tol, domain=domain, method="gqsp" if later else "lcu")

    encoding, basis = result, BASES[rng.integers(len(BASES))]
    cost = qsp.estimate_resources(result)
    gates = cost.two_qubit_gates + cost.rotations
    if basis and gates < 3000:
        circuit = qsp.transpile_exact(result.circuit, basis_gates=basis)
        encoding = qsp.BlockEncoding(circuit, result.num_system_qubits, alpha=result.alpha)
        gates = circuit.size()
    block = encoding.to_matrix()[: len(left), : right.shape[1]]
    # The simulator and SciPy round too.
    error = linalg.norm(block - (left * f(values)) @ right, 2) - 2e-16 * (gates + 50) * result.alpha
    miss = error / (tol * _largest(f, values, domain))
    within = bool(error <= result.error * result.scale)
    verdict = "right" if miss <= 1 and within else "wrong"
    return Outcome(verdict, call, miss, result.num_queries * result.alpha, is_within_error=within)


def _largest(f, values, domain):
    """What ``tol`` is relative to: the largest ``|f|`` between the spectrum's ends."""
    pairs = np.clip(domain or [(-np.inf, np.inf)], values.min(), values.max())
    return np.abs(f(np.r_[values, np.linspace(*pairs.T, 20_001).ravel()])).max() or 1


def _solved(rng, given, matrix, tol):
    b, tol = problems.gaussian(len(matrix), rng.integers(999)), max(tol, 1e-9)
    x = qsp.solve(given, b, tol=tol, kappa=_kappa(rng, given, linalg.svdvals(matrix))).x
    expected = linalg.solve(matrix, b)
    miss = linalg.norm(x - expected) / linalg.norm(expected) / tol
    return Outcome("right" if miss <= 1 else "wrong", "solve", miss)


@cache
def _release_costs():
    path = Path(__file__).parent / "data" / "release-0.1.0" / "costs.txt"
    return path.read_text().split("\n", 1)[1].split()


def cost_ratio(seed, outcome):
    """The cost over the first release's, where its result met today's ``tol``."""
    if seed >= LATER or _release_costs()[seed] == "-":
        return None
    before = float(_release_costs()[seed])
    return outcome.cost / before if before else np.inf if outcome.cost else 1.0
