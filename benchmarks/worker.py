"""Run one solver on one polynomial: ``python -m benchmarks.worker SOLVER FOLDER``.

It reads ``coef.npy`` and rewrites ``result.npz`` after every call, so that a time limit keeps what
was done. The result holds ``"wx"`` angles, or GQSP's θ, φ and λ in the solver's own convention, and
the factor by which the solver scaled its target.
"""

import importlib
import sys
import time
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .measure import peak_megabytes

MISSING = 3
_SECONDS = 4.0

Answer = tuple[np.ndarray, float]


def ours(module: ModuleType, coef: np.ndarray) -> Answer:
    return module.find_phases(Chebyshev(coef)).angles, 1.0


def ours_as_published(module: ModuleType, coef: np.ndarray) -> Answer:
    return module.find_phases(Chebyshev(coef), method="prony-hankel").angles, 1.0


def nlft_qsp(module: ModuleType, coef: np.ndarray) -> Answer:
    return np.array(module.ChebyshevQSPPhaseFactors.solve(list(coef)).phi, dtype=float), 1.0


def qsppack(module: ModuleType, coef: np.ndarray) -> Answer:
    degree = len(coef) - 1
    # A peak near 1 needs a fine grid, which up to this size takes no noticeable time.
    options = {"method": "NLFT", "N": max(2**18, 1 << (16 * degree).bit_length())}
    return np.array(module.solve(coef[degree % 2 :: 2], degree % 2, options)[0]), 1.0


def qsppack_newton(module: ModuleType, coef: np.ndarray) -> Answer:
    degree = len(coef) - 1
    options = {"method": "Newton", "criteria": 1e-12, "maxiter": 100, "print": False}
    return np.array(module.solve(coef[degree % 2 :: 2], degree % 2, options)[0]), 1.0


def qrisp(module: ModuleType, coef: np.ndarray) -> Answer:
    angles, alpha = module.qsp_angles(coef, "even" if len(coef) % 2 else "odd", "X")
    return np.array(angles), float(1 / np.float64(alpha))


def pyqsp(module: ModuleType, coef: np.ndarray) -> Answer:
    found = module.QuantumSignalProcessingPhases(coef, method="sym_qsp", chebyshev_basis=True)
    angles = np.array(found[0], dtype=float)
    angles[[0, -1]] -= np.pi / 4
    return angles, 1.0


def ours_gqsp(module: ModuleType, coef: np.ndarray) -> Answer:
    found = module.find_gqsp_phases(Polynomial(coef))
    return np.r_[found.theta, found.phi, found.lam], 1.0


def nlft_gqsp(module: ModuleType, coef: np.ndarray) -> Answer:
    found = module.GQSPPhaseFactors.solve(module.Polynomial(list(coef)))
    return np.r_[found.theta, found.phi, found.lbd], 1.0


def qrisp_gqsp(module: ModuleType, coef: np.ndarray) -> Answer:
    angles, alpha = module.gqsp_angles(coef)
    return np.hstack([np.array(part) for part in angles]), float(1 / np.float64(alpha))


def pennylane_gqsp(module: ModuleType, coef: np.ndarray) -> Answer:
    theta, phi, lam = module.poly_to_angles(coef, "GQSP")
    return np.r_[theta, phi, lam[0]], 1.0


GQSP_SOLVERS = {
    "ours, GQSP": ("qiskit_qsp_prony.factorization.gqsp_solver", ours_gqsp),
    "Qrisp, GQSP": ("qrisp.algorithms.gqsp.gqsp_angles", qrisp_gqsp),
    "nlft-qsp, GQSP": ("nlft_qsp", nlft_gqsp),
    "PennyLane, GQSP": ("pennylane", pennylane_gqsp),
}
SOLVERS = {
    "ours": ("qiskit_qsp_prony.factorization.solver", ours),
    "ours, as published": ("qiskit_qsp_prony.factorization.solver", ours_as_published),
    "nlft-qsp": ("nlft_qsp", nlft_qsp),
    "qsppack": ("qsppack", qsppack),
    "qsppack, Newton": ("qsppack", qsppack_newton),
    "Qrisp": ("qrisp.algorithms.gqsp.gqsp_angles", qrisp),
    "pyqsp": ("pyqsp.angle_sequence", pyqsp),
}


def main(solver: str, folder: Path) -> None:
    name, solve = (SOLVERS | GQSP_SOLVERS)[solver]
    try:
        module = importlib.import_module(name)
    except ModuleNotFoundError:
        sys.exit(MISSING)
    coef, times = np.load(folder / "coef.npy"), []
    # The first call may compile, so it counts only if there is no time for another.
    while len(times) < 4 or sum(times[1:]) < _SECONDS:
        start = time.perf_counter()
        angles, scale = solve(module, coef)
        times.append(time.perf_counter() - start)
        memory = peak_megabytes()
        np.savez(folder / "next.npz", angles=angles, scale=scale, times=times, memory=memory)
        (folder / "next.npz").replace(folder / "result.npz")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
