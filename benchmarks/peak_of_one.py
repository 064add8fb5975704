"""``find_phases`` at and near a peak of 1, and the bounded fits that lead there."""

import tracemalloc
from functools import partial

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

import qiskit_qsp_prony as qsp
from tests.problems import at_peak, random_polynomial
from tests.reference import linear_program_error, phase_error

from .measure import heading, row, seconds, timed

GAPS = (1e-2, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 1e-12)
SIGN = {"parity": "odd", "bound": 1}


def cosine(degree: int) -> Chebyshev:
    tau = degree - 9 * degree ** (1 / 3)
    return at_peak(qsp.approximate(qsp.targets.cosine(tau), degree=degree), 1)


def by_degree() -> None:
    heading("A cosine at a peak of 1", "Degree", "Seconds", "MB allocated", "Error")
    for degree in (1_000, 4_000, 10_000, 60_000):
        poly = cosine(degree)
        time, phases = timed(qsp.find_phases, poly)
        memory = ""
        if degree <= 10_000:  # Tracing slows the iteration.
            tracemalloc.start()
            qsp.find_phases(poly)
            memory = f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f}"
            tracemalloc.stop()
        row([f"{degree:,}", f"{time:.2f}", memory, f"{phase_error(phases.angles, poly.coef):.0e}"])


def near_one() -> None:
    heading(
        "Peaks from 0.99 to 1", "Polynomial", "Seconds at 1", "Slowest, times that", "At 1 less"
    )
    for name, poly in {
        "cosine, degree 100": cosine(100),
        "cosine, degree 1,000": cosine(1_000),
        "cosine, degree 4,000": cosine(4_000),
        "T_1000": Chebyshev.basis(1_000),
        "T_5000": Chebyshev.basis(5_000),
        "random, degree 1,000": random_polynomial(1_000, 1),
        "erf(100x)": qsp.approximate(lambda x: special.erf(100 * x)),
    }.items():
        at_one, *below = (
            seconds(partial(qsp.find_phases, at_peak(poly, 1 - gap), tol=1e-10), 3)
            for gap in (0, *GAPS)
        )
        row([name, f"{at_one:.3f}", f"{max(below) / at_one:.1f}", f"{GAPS[np.argmax(below)]:g}"])


def fits() -> None:
    columns = "Degree", "Seconds", "Error", "Linear program: times ours", "and its error"
    heading("The sign on [0.02, 1], within 1", *columns)
    x = np.linspace(0.02, 1, 20_001)
    for degree in (101, 401):
        fit = partial(qsp.approximate, np.sign, degree=degree, domain=(0.02, 1), **SIGN)
        ours, error = seconds(fit, 3), np.abs(fit()(x) - 1).max()
        # The program gets a coarse grid, of eight points to a coefficient, which makes it quick.
        theirs, least = timed(linear_program_error, np.sign, (0.02, 1), degree, "odd", 1, 8)
        row([degree, f"{ours:.3f}", f"{error:.2e}", f"{theirs / ours:.0f}", f"{least:.2e}"])
    heading("The sign on [0.002, 1], to 1e-6", "Degree", "Seconds to fit", "Seconds for the phases")
    fitting, poly = timed(qsp.approximate, np.sign, tol=1e-6, domain=(2e-3, 1), **SIGN)
    row([f"{poly.degree():,}", f"{fitting:.1f}", f"{timed(qsp.find_phases, poly)[0]:.1f}"])


if __name__ == "__main__":
    by_degree()
    near_one()
    fits()
