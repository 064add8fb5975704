"""Seeded sweeps of polynomials, of calls from end to end, and of nested expressions."""

import os
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from numpy.polynomial import Chebyshev

import qiskit_qsp_prony as qsp
from tests import end_to_end, extremes, fuzzer
from tests.problems import peak_polynomial, sweep_polynomial
from tests.reference import phase_error

from .measure import heading, row

COUNT, AT_PEAK = 10_000, 2_000
CASES = 6_600
EXPRESSIONS, LOOSE, EXTREMES = 16_000, 10_000, 4_000
TOL = 1e-12


def trial(make: Callable[[int], Chebyshev], seed: int) -> tuple[str | None, float]:
    poly = make(seed)
    try:
        phases = qsp.find_phases(poly, tol=TOL)
    except qsp.ConvergenceError as error:
        return "raised", error.reached
    error = phase_error(phases.angles, poly.coef)
    return (phases.method if error <= TOL else "wrong or NaN"), error


def sweep(work: Callable[[int], object], count: int) -> list:
    # For the workers, which fill the cores already.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(work, range(count), chunksize=20))


def phases(title: str, make: Callable[[int], Chebyshev], count: int) -> bool:
    errors = defaultdict(list, {"prony": [], "newton": [], "raised": [], "wrong or NaN": []})
    for outcome, error in sweep(partial(trial, make), count):
        errors[outcome].append(error)
    heading(title, "Outcome", "Polynomials", "Median error", "Largest error")
    for outcome, found in errors.items():
        figures = (f"{f(found):.0e}" if found else "" for f in (np.median, np.max))
        row([outcome, f"{len(found):,}", *figures])
    return not (errors["wrong or NaN"] or errors["raised"])


def calls(outcomes: list[end_to_end.Outcome]) -> bool:
    verdicts = "right", "raised", "warned", "wrong"
    heading(
        "From end to end",
        "Call",
        *verdicts,
        "Largest error over tol",
        "Cost over the release's: median",
        "and largest",
    )
    for call in dict.fromkeys(end_to_end.CALLS):
        own = [outcome for outcome in outcomes if outcome.call == call]
        counts = (sum(outcome.verdict == verdict for outcome in own) for verdict in verdicts)
        ratios = [
            end_to_end.cost_ratio(*pair) for pair in enumerate(outcomes) if pair[1].call == call
        ]
        ratios = [ratio for ratio in ratios if ratio is not None]
        figures = (f"{f(ratios):.2f}" if ratios else "" for f in (np.median, np.max))
        row([call, *counts, f"{max(o.miss for o in own if o.verdict != 'warned'):.3f}", *figures])
    wrong = [seed for seed, outcome in enumerate(outcomes) if outcome.verdict == "wrong"]
    if wrong:
        print("Wrong seeds:", *wrong)
    return not wrong


def expressions(title: str, outcomes: list[fuzzer.Outcome]) -> bool:
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    columns = "right", "refused", "warned", "wrong", "crashed"
    heading(title, "Expressions", "Steps judged", *columns)
    steps = sum(outcome.steps for outcome in outcomes)
    row(f"{count:,}" for count in (len(outcomes), steps, *(verdicts[key] for key in columns)))
    failed = [pair for pair in enumerate(outcomes) if pair[1].verdict in ("wrong", "crashed")]
    for seed, outcome in failed:
        print(f"Seed {seed}: {outcome.note}")
    return not failed


def chains() -> bool:
    """Expressions at loose tolerances, and how far their ``total_error`` is above the true miss."""
    outcomes = sweep(partial(fuzzer.trial, loose=True), LOOSE)
    passed = expressions("Loose tolerances", outcomes)
    slacks = [outcome.slack for outcome in outcomes if outcome.verdict == "right"]
    quartiles = np.quantile(slacks, [0.25, 0.5, 0.75], method="nearest")
    print("total_error over the true miss, by quartile:", *(f"{q:.2f}" for q in quartiles))
    return passed and quartiles[1] < 10


SWEEPS = {
    "phases": partial(phases, "Phases", sweep_polynomial, COUNT),
    "peaks": partial(phases, "Phases at a peak of 1", peak_polynomial, AT_PEAK),
    "calls": lambda: calls(sweep(end_to_end.trial, CASES)),
    "expressions": lambda: expressions("Nested expressions", sweep(fuzzer.trial, EXPRESSIONS)),
    "chains": chains,
    "extremes": lambda: expressions("Extreme sizes", sweep(extremes.trial, EXTREMES)),
}

if __name__ == "__main__":
    passed = [SWEEPS[name]() for name in sys.argv[1:] or SWEEPS]
    sys.exit(not all(passed))
