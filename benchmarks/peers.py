"""The phase solvers beside their peers: one process each, the same polynomials, the same judge."""

import argparse
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

import qiskit_qsp_prony as qsp
from tests.problems import at_peak, circle_polynomial, evolution_polynomial
from tests.reference import gqsp_error, gqsp_value, phase_error

from .measure import heading, row, seconds
from .worker import GQSP_SOLVERS, MISSING, SOLVERS

CASES = {
    "0.3 cos(1000x)": (qsp.targets.cosine(1000), 1092, 0.3),
    "0.99 cos(1000x)": (qsp.targets.cosine(1000), 1092, 0.99),
    "1/x, κ = 1024, peak 0.3": (qsp.targets.reciprocal(1024), 51_553, 0.3),
    "1/x, κ = 1024, peak 0.99": (qsp.targets.reciprocal(1024), 51_553, 0.99),
}
PEAK_CASES = {
    f"cos({tau}x), peak 1": (qsp.targets.cosine(tau), degree)
    for tau, degree in ((60, 102), (1000, 1092), (10_000, 10_198))
}
PEAK_SOLVERS = ["ours", "qsppack, Newton", "pyqsp", "nlft-qsp"]
GQSP_CASES = {
    "Evolution, t = 440": evolution_polynomial(1000, 440),
    "Evolution, t = 4,870": evolution_polynomial(10_000, 4870),
    "Random complex, peak 0.9": circle_polynomial(1000, 0.9),
    "Random complex, peak 0.9, long": circle_polynomial(10_000, 0.9),
}
# A peer counts as correct up to this error, which is a hundred times what we ask of ourselves.
CORRECT = 1e-10


@dataclass
class Run:
    seconds: float
    megabytes: float
    error: float


def run(
    solver: str,
    coef: np.ndarray,
    python: str = sys.executable,
    limit: float = 120,
    points: int = 200,
) -> Run | str:
    """The solver's median time, its memory and its error; or why there is none."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "coef.npy", coef)
        command = [python, "-m", "benchmarks.worker", solver, name]
        try:
            status = subprocess.run(command, capture_output=True, timeout=limit).returncode
            excuse = "skipped: not installed" if status == MISSING else "failed"
        except subprocess.TimeoutExpired:
            excuse = f"over {limit:g} s"
        if not (folder / "result.npz").exists():
            return excuse
        with np.load(folder / "result.npz") as result, np.errstate(invalid="ignore"):
            angles, target = result["angles"], result["scale"] * coef
            if solver in GQSP_SOLVERS:
                value = gqsp_value if solver.startswith(("ours", "PennyLane")) else axes_value
                error = gqsp_error(*np.split(angles[:-1], 2), angles[-1], target, value=value)
            else:
                error = phase_error(angles, target, count=points)
            return Run(
                np.median(result["times"][1:].tolist() or result["times"]),
                float(result["memory"]),
                error,
            )


def axes_value(theta: np.ndarray, phi: np.ndarray, lam: float, z: np.ndarray) -> np.ndarray:
    """The top-left entry of ``exp(iλZ) ∏ exp(iφX) exp(iθZ)``, with ``diag(z, 1)`` between."""
    left, right = np.exp(1j * np.longdouble(lam)) / z, 0 * z
    for turn, tilt in zip(
        np.exp(1j * theta.astype(np.longdouble)), phi.astype(np.longdouble), strict=True
    ):
        c, s = np.cos(tilt), 1j * np.sin(tilt)
        left, right = (z * left * c + right * s) * turn, (z * left * s + right * c) / turn
    return left


def compare(title: str, solvers: list[str], coef: np.ndarray, python: str, limit: float) -> Run:
    """One table. The first solver is ours, and its run is returned."""
    heading(
        f"{title}, d = {len(coef) - 1:,}", "Solver", "Seconds", "Times ours", "Peak MB", "Error"
    )
    ours = run(solvers[0], coef)
    assert isinstance(ours, Run), ours
    for solver in solvers:
        own = sys.executable if solver.startswith("ours") else python
        found = ours if solver == solvers[0] else run(solver, coef, own, limit)
        if isinstance(found, str):
            row([solver, found, "", "", ""])
            continue
        error = f"{found.error:.0e}" + ("" if found.error <= CORRECT else " (wrong)")
        ratio = f"{found.seconds / ours.seconds:,.1f}"
        row([solver, f"{found.seconds:.3g}", ratio, f"{found.megabytes:,.0f}", error])
    return ours


def in_ffts(time: float, degree: int) -> str:
    """A time as a multiple of one real FFT of the first fast length from 8d on."""
    values = np.random.default_rng(0).random(fft.next_fast_len(8 * degree, real=True))
    return f"{time / seconds(partial(fft.rfft, values), 20):.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the one that has the peers")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each process")
    parser.add_argument("--only", choices=["qsp", "peak", "gqsp"], help="one group of tables")
    args = parser.parse_args()
    for title, (target, degree, peak) in CASES.items() if args.only in (None, "qsp") else ():
        coef = at_peak(qsp.approximate(target, degree=degree), peak).coef
        left_out = ["qsppack, Newton", *["ours, as published"] * (peak > 0.3)]
        solvers = [name for name in SOLVERS if name not in left_out]
        ours = compare(title, solvers, coef, args.python, args.limit)
        print(f"\nOurs takes as long as {in_ffts(ours.seconds, degree)} real FFTs of length 8d.")
    for title, (target, degree) in PEAK_CASES.items() if args.only in (None, "peak") else ():
        coef = at_peak(qsp.approximate(target, degree=degree), 1).coef
        compare(title, PEAK_SOLVERS, coef, args.python, args.limit)
    for title, poly in GQSP_CASES.items() if args.only in (None, "gqsp") else ():
        # PennyLane finds roots, which takes minutes at the higher degree.
        solvers = list(GQSP_SOLVERS)[: None if title == "Evolution, t = 440" else -1]
        compare(title, solvers, poly.coef, args.python, args.limit)


if __name__ == "__main__":
    main()
