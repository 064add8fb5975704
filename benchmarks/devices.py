"""Routing one period beside routing the whole circuit, and verifying by probes."""

import warnings

import numpy as np
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeNighthawk

import qiskit_qsp_prony as qsp

from .measure import heading, numbers_from, row, timed
from .product_formulas import OPERATORS

WHOLE = {"routing_method": "sabre"}  # Any routing option leaves the circuit to Qiskit.
_TRANSPILE = """
import time, qiskit_qsp_prony as qsp
from qiskit_ibm_runtime.fake_provider import FakeFez
from benchmarks.measure import peak_megabytes
from tests.problems import ising, molecule
backend, circuit, transpile = FakeFez(), qsp.evolve({}, tol=1e-6).circuit, qsp.transpile_exact
backend.target
before, start = peak_megabytes(), time.perf_counter()
built = transpile(circuit, backend, **{})
print(time.perf_counter() - start, built.count_ops()["cz"], peak_megabytes() - before)
"""
# A process of its own starts with no kept search.
_TWICE = """
import qiskit_qsp_prony as qsp
from benchmarks.devices import FakeFez, grouped, timed
backend, result = FakeFez(), grouped({!r})
estimate, transpile = qsp.estimate_resources, qsp.transpile_exact
backend.target
print(timed(estimate, result, backend)[0], timed(transpile, result.circuit, backend)[0])
"""


def grouped(name: str) -> qsp.Transformed:
    return qsp.evolve(
        qsp.BlockEncoding.from_operator(OPERATORS[name], layout="grouped"), 1, tol=1e-6
    )


def routing() -> None:
    columns = "FakeFez: ours", "whole circuit", "FakeNighthawk: ours", "whole circuit"
    heading("CZ for the grouped evolve at t = 1, to 1e-6", "H", *columns)
    with warnings.catch_warnings(action="ignore"):  # Nighthawk's error rates are not typical.
        backends = FakeFez(), FakeNighthawk()
    for name in OPERATORS:
        circuit = grouped(name).circuit
        built = [
            qsp.transpile_exact(circuit, b, **options) for b in backends for options in ({}, WHOLE)
        ]
        row([name, *(f"{c.count_ops()['cz']:,}" for c in built)])


def long_circuits() -> None:
    columns = "Seconds", "CZ", "Added MB", "Whole circuit: times as long", "CZ", "Added MB"
    heading("transpile_exact for FakeFez", "Evolution", *columns)
    cases = {
        "Ising(8), t = 100": 'qsp.BlockEncoding.from_operator(ising(8), layout="grouped"), 100',
        "LiH, t = 1": 'molecule("lih"), 1',
    }
    for name, arguments in cases.items():
        (ours, *costs), (whole, *others) = (
            numbers_from(_TRANSPILE.format(arguments, options)) for options in ({}, WHOLE)
        )
        counts = [f"{count:,.0f}" for count in (*costs, *others)]
        row([name, f"{ours:.1f}", *counts[:2], f"{whole / ours:.1f}", *counts[2:]])


def kept_searches() -> None:
    heading(
        "transpile_exact after estimate_resources, for FakeFez",
        "H",
        "Seconds for the estimate",
        "Transpiling, times that",
    )
    for name in OPERATORS:
        estimate, transpile = numbers_from(_TWICE.format(name))
        row([name, f"{estimate:.1f}", f"{transpile / estimate:.2f}"])


def probes() -> None:
    heading(
        "verify of that evolve on Ising(8)",
        "Seconds by probes",
        "Whole block, times that",
        "Errors",
    )
    result = grouped("Ising(8)")
    (quick, probed), (slow, whole) = (
        timed(qsp.verify, result, OPERATORS["Ising(8)"], lambda x: np.exp(-1j * x), probes=count)
        for count in (None, 0)
    )
    row([f"{quick:.1f}", f"{slow / quick:.0f}", f"{probed.error:.4e}, {whole.error:.4e}"])


if __name__ == "__main__":
    routing()
    long_circuits()
    kept_searches()
    probes()
