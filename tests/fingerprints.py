"""Digests of all that a user sees of about 500 seeded calls, to show that a change moves none.

Run ``python -m tests.fingerprints record`` before the change, and without the word after it.
"""

import hashlib
import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from scipy import sparse, special

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding as B
from qiskit_qsp_prony.gates.lowering import lower
from tests import problems as p

RECORD = Path(__file__).with_suffix(".json")


def hermitian_inputs():
    H = p.heisenberg(2) + qsp.read_operator(Path("examples/h2.txt")).coeffs[0] * p.ising(2)
    yield "array", lambda: p.hermitian(3) + 2 * np.eye(3)
    yield "symmetric", lambda: np.diag([-1, 0.3, 1])
    yield "skewed", lambda: p.hermitian(2) + 1e-13 * p.gaussian((2, 2))
    yield "constant", lambda: 2 * np.eye(2)
    yield "plain sum", lambda: p.ising(3) + p.pauli_sum(3, 2)
    for layout in ("binary", "unary", "grouped", "alias"):
        yield layout, partial(B.from_operator, H, layout=layout)
    yield "rounded", partial(B.from_operator, H, layout="alias", tol=0.05)
    for ends in ("dirichlet", "periodic", "neumann", ("neumann", "dirichlet")):
        yield f"{ends}", partial(B.from_diagonals, {-1: -1, 0: 2.5, 1: -1}, 8, boundary=ends)
    yield (
        "ring of 5",
        partial(B.from_diagonals, {-1: 1j, 0: np.arange(5), 1: -1j}, 5, periodic=True),
    )
    yield "sparse", partial(B.from_matrix, p.finite_elements(2), layout="sparse")
    yield "oracle", lambda: p.black_box(p.hermitian(2))
    yield "gram", lambda: (a := B.from_matrix(p.gaussian((3, 2)))).adjoint() @ a
    yield "kronecker", lambda: p.laplacian_2d(1)
    yield "nested", lambda: qsp.qet(p.hermitian(2), np.cos, tol=1e-3)


def general_inputs():
    terms = p.pauli_sum(2, 3, 1, True)
    yield "array", lambda: p.gaussian((3, 3)) / 2
    yield "jordan", lambda: np.array([[-1, 30], [0, -2]])
    yield "oscillator", lambda: np.array([[0, 5], [-5, -1.5]])
    yield "three levels", lambda: -6j * p.hermitian(3) - np.diag([0, 0.1, 0.3])
    yield (
        "sum",
        lambda: -5j * B.from_operator(p.ising(2)) - B.from_matrix(np.diag([0, 0, 0.1, 0.2])),
    )
    for layout in ("binary", "unary", "grouped"):
        yield layout, lambda layout=layout: B.from_operator(terms, layout=layout).adjoint()
    yield "drift", partial(B.from_diagonals, {-1: 1.5, 0: -2, 1: 0.5}, 6)
    yield "neumann", partial(B.from_diagonals, {-1: 1.5, 0: -2, 1: 0.5}, 4, boundary="neumann")
    yield "sparse", partial(B.from_matrix, [[0, 2j], [1, -1]], layout="sparse")
    yield "wide", lambda: p.gaussian((2, 3))


def encoded(A):
    return (
        A
        if isinstance(A, B)
        else B.from_matrix(A)
        if isinstance(A, np.ndarray)
        else B.from_operator(A)
    )


ON_HERMITIAN = {
    "itself": encoded,
    "exp": lambda A: qsp.qet(A, lambda x: np.exp(-x), tol=1e-4),
    "cos": lambda A: qsp.qet(A, np.cos, tol=1e-8, method="gqsp"),
    "degree": lambda A: qsp.qet(A, np.tanh, degree=5),
    "domain": lambda A: qsp.qet(A, np.sqrt, tol=1e-3, domain=(0.4, 9)),
    "evolve": lambda A: qsp.evolve(A, 0.7, tol=1e-6),
    "invert": lambda A: qsp.invert(A, tol=0.1),
    "project": lambda A: qsp.spectral_projector(A, (-np.inf, 0.5), 2, tol=0.05),
    "filter": lambda A: qsp.filter_eigenstate(A, 2.0, 1.5, tol=0.05),
    "fermi": lambda A: qsp.fermi_dirac(A, 1, 0.3, tol=1e-3),
    "expm": lambda A: qsp.expm(A, -0.3 + 0.2j, tol=1e-4),
    "qsvt": lambda A: qsp.qsvt(A, np.sin, tol=1e-4),
    "walk": qsp.walk,
    "estimate": lambda A: qsp.phase_estimation(A, precision=2),
    "sweep": lambda A: qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), [0, 0.5], tol=1e-3)[1],
    "amplify": lambda A: qsp.amplify(encoded(A)),
    "control": lambda A: qsp.qet(A, Polynomial([0.1, 0.2, 0.3])).control(),
}
ON_ANY = {
    "itself": encoded,
    "funm": lambda A: qsp.funm(A, lambda z: np.cos(z / 9), tol=1e-5),
    "pole": lambda A: qsp.funm(A, np.reciprocal),
    "short": lambda A: qsp.expm(A, 0.2, tol=1e-6),
    "long": lambda A: qsp.expm(A, 1.5, tol=1e-2),
    "odd": lambda A: qsp.qsvt(A, lambda x: np.sin(x / 4), tol=1e-4),
    "even": lambda A: qsp.qsvt(A, lambda x: np.cos(x / 4), degree=4),
    "pinv": lambda A: qsp.invert(A, tol=0.2, rcond=0.2),
    "qet": lambda A: qsp.qet(A, np.cos),
    "tensor": lambda A: B.identity(1).tensor(encoded(A)),
    "power": lambda A: encoded(A) ** 3 - 2j * encoded(A),
}


def routed(layout):
    device = GenericBackendV2(12, coupling_map=CouplingMap.from_grid(3, 4), seed=1)
    result = qsp.evolve(B.from_operator(p.ising(3), layout=layout), 0.4, tol=1e-3)
    return qsp.transpile_exact(result.circuit, device)


def others():
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(2048, 2048)).tolil()
    yield "large band", lambda: qsp.evolve(line.tocsr(), 1, tol=1e-3)
    mirrored = line.copy()
    mirrored[0, 0] = mirrored[-1, -1] = 1
    yield "large neumann", lambda: qsp.evolve(mirrored.tocsr(), 1, tol=1e-3)
    yield "large sparse", lambda: B.from_matrix(p.finite_elements(33))
    yield "unknown ends", lambda: qsp.qet(p.ising(30), lambda x: np.exp(-x), tol=1e-2)
    yield (
        "sign",
        lambda: qsp.qet(np.diag([-1, 0.2, 2]), np.sign, tol=1e-6, domain=[(-1, -0.2), (0.2, 2)]),
    )
    yield (
        "long fit",
        lambda: qsp.qet(np.diag([-1, 0.4, 2]), lambda x: special.erf(300 * x), tol=1e-4),
    )
    yield "jump", lambda: qsp.qet(np.diag([-1, 1]), np.sign)
    yield "tight", lambda: qsp.qet(np.diag([1, 2]), np.exp, tol=1e-15)
    for size in (1, 2):
        molecule = partial(B.from_integrals, *p.integrals(size), size, tol=0.05)
        yield f"molecule {size}", molecule
        yield f"sector {size}", lambda m=molecule: qsp.phase_estimation(m(), precision=1)
    for lowest in (0, -1, -4):
        yield (
            f"gqsp {lowest}",
            partial(qsp.gqsp, p.unitary(3), Polynomial([1, 2j, 1]), lowest_power=lowest),
        )
    for layout in ("binary", "unary", "grouped"):
        yield f"routed {layout}", partial(routed, layout)
    for seed in range(30):
        matrix = p.with_spectrum(np.random.default_rng(seed).uniform(-3, 5, 4), seed)
        f = [np.exp, np.sin, np.abs, np.arctan, lambda x: np.exp(-x * x)][seed % 5]
        yield (
            f"seed {seed}",
            partial(qsp.qet, matrix, f, tol=10.0 ** -(2 + seed % 7 * (seed % 5 != 2))),
        )


def calls():
    for inputs, transforms in ((hermitian_inputs, ON_HERMITIAN), (general_inputs, ON_ANY)):
        for name, make in inputs():
            for action, call in transforms.items():
                yield f"{action} of {name}, {inputs.__name__}", lambda m=make, c=call: c(m())
    yield from others()


def facts_of(result):
    if isinstance(result, QuantumCircuit):
        return {"gates": qsp.to_qasm3(result)}
    cost = qsp.estimate_resources(result)
    facts = {"cost": cost, "T": qsp.estimate_t_cost(result), "metadata": result.circuit.metadata}
    facts |= {key: getattr(result, key, None) for key in ("alpha", "error", "scale", "precision")}
    if cost.two_qubit_gates < 4_000:
        facts["gates"] = qsp.to_qasm3(lower(result.circuit))
    if isinstance(result, B) and result.shape[1] <= 16:
        facts["predict"] = (result.predict().state / result.alpha).round(9) + 0j
    return facts


def fingerprint(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            facts = facts_of(call())
        except (ValueError, qsp.ConvergenceError) as error:
            facts = {"refusal": repr(error)}
    facts["warnings"] = [str(warning.message) for warning in caught]
    return {key: hashlib.sha1(repr(value).encode()).hexdigest()[:6] for key, value in facts.items()}


if __name__ == "__main__":
    now = {name: fingerprint(call) for name, call in calls()}
    if sys.argv[1:] == ["record"]:
        rows = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in now.items())
        RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    then = json.loads(RECORD.read_text())
    changed = {
        n: sorted({k for k, _ in then[n].items() ^ now[n].items()})
        for n in now
        if now[n] != then[n]
    }
    refused = sum("refusal" in facts for facts in now.values())
    sys.stdout.write(f"{len(now)} calls, {refused} refused. Changed: {changed}\n")
    sys.exit(bool(changed))
