"""Means from fake devices with real shots: raw, mitigated, and by Runtime's estimator.

The arguments name the tables to make. ``release`` makes only the raw column, which any release can.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import RZZGate
from qiskit.providers import BackendV2
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit_aer import noise
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import EstimatorV2, fake_provider
from scipy import linalg

import qiskit_qsp_prony as qsp

from .measure import heading, row

PRECISION = 0.007
A = np.array([[0.2, 0.7], [0.7, -0.4]])
BAND = np.eye(4) - (np.eye(4, k=1) + np.eye(4, k=-1)) / 3
SPINS = SparsePauliOp(["ZZ", "XI", "IX"], [-1, -0.7, -0.7]).to_matrix()
# Each device's longest evolution has about as many gates as its error rates bear.
LONGEST = {"FakeManilaV2": 1.5, "FakeTorino": 9.0, "FakeSherbrooke": 3.0, "FakeFez": 20.0}
# The estimator measures every qubit of the device, which only a small one can simulate.
SMALL = "FakeManilaV2"


class Case(NamedTuple):
    device: str
    name: str
    encoding: qsp.Transformed
    observables: list[str]
    exact: np.ndarray


def cases() -> Iterator[Case]:
    for device, time in LONGEST.items():
        for name, encoding, matrix, observables in (
            ("qet", qsp.qet(A, np.sin, tol=1e-2), linalg.sinm(A), ["Z"]),
            ("invert", qsp.invert(BAND, tol=0.02), linalg.inv(BAND), ["ZZ", "ZI"]),
            ("evolve", qsp.evolve(A, 3, tol=1e-2), linalg.expm(-3j * A), ["Z"]),
            (
                "evolve",
                qsp.evolve(SPINS, time, tol=1e-2),
                linalg.expm(-1j * time * SPINS),
                ["ZZ", "IZ"],
            ),
        ):
            state = matrix[:, 0] / linalg.norm(matrix[:, 0])
            exact = [np.vdot(state, SparsePauliOp(z).to_matrix() @ state).real for z in observables]
            yield Case(device, name, encoding, observables, np.array(exact))


@cache
def device_of(name: str) -> BackendV2:
    return getattr(fake_provider, name)()


@cache
def gate_errors(device_name: str) -> list:
    return noise.device.basic_device_gate_errors(target=device_of(device_name).target)


def noise_model(device_name: str, kind: str, used: set[int]) -> noise.NoiseModel:
    """The device's own noise on the qubits in use, since Aer takes seconds to load all of it."""
    target, model = (
        device_of(device_name).target,
        noise.NoiseModel(["rz", "sx", "x", "cx", "cz", "ecr"]),
    )
    for name, qubits, error in gate_errors(device_name):
        if used.issuperset(qubits):
            if kind == "coherent" and len(qubits) == 2:
                error = error.compose(noise.coherent_unitary_error(Operator(RZZGate(0.03))))
            model.add_quantum_error(error, name, qubits)
    for qubit in used:
        rate = target["measure"][qubit,].error
        zero, one = (0.4 * rate, 1.6 * rate + 0.02) if kind == "uneven" else (rate, rate)
        model.add_readout_error([[1 - zero, zero], [one, 1 - one]], [qubit])
    return model


def measured(case: Case, kind: str, **options: object) -> tuple[qsp.Expectation, int, bool]:
    """The means, the two-qubit gates of their circuit, and whether there was a warning."""
    device = device_of(case.device)
    built = qsp.transpile_exact(qsp.measured_circuit(case.encoding), device)
    used = {built.find_bit(qubit).index for gate in built.data for qubit in gate.qubits}
    if options:  # A mitigated run may be placed elsewhere, so its own circuits say where.
        pubs = qsp.Experiment.expectation_value(
            case.encoding, case.observables, backend=device, precision=1.0, **options
        ).pubs
        used = {c.find_bit(q).index for c, *_ in pubs for gate in c.data for q in gate.qubits}
    model = noise_model(case.device, kind, used)
    sampler = SamplerV2(options={"backend_options": {"noise_model": model}})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        found = qsp.expectation_value(
            case.encoding, case.observables, sampler, backend=device, precision=PRECISION, **options
        )
    return found, built.num_nonlocal_gates(), bool(caught)


def table(kind: str) -> None:
    columns = "Two-qubit gates", "Exact", "Raw miss", "its bar", "Mitigated miss", "its bar"
    heading(f"Means under the noise '{kind}'", "Device", "Call", *columns, "Warned")
    figures = []
    for case in cases():
        (raw, gates, _), (found, _, warned) = (
            measured(case, kind),
            measured(case, kind, mitigate=True),
        )
        own = [
            figure
            for mean in (raw, found)
            for figure in (
                abs(mean.value - case.exact),
                np.hypot(mean.shot_error, mean.device_error),
            )
        ]
        for exact, *cells in zip(case.exact, *own, strict=True):
            row([case.device, case.name, gates, *(f"{x:.3f}" for x in (exact, *cells)), warned])
            figures.append(cells)
    raw_miss, raw_bar, miss, bar = np.transpose(figures)
    for name, misses, bars in (("Raw", raw_miss, raw_bar), ("Mitigated", miss, bar)):
        print(
            f"{name}: mean miss {misses.mean():.3f}, worst {misses.max():.3f}, mean bar "
            f"{bars.mean():.3f}, and {(misses <= 2 * bars).sum()} of {len(bars)} within two bars"
        )


def release() -> None:
    misses = [abs(measured(case, "own")[0].value - case.exact) for case in cases()]
    print(f"Raw: mean miss {np.concatenate(misses).mean():.3f}")


def estimator() -> None:
    """Both take three noise factors of as many shots, and some more for the readout."""
    heading(f"Root-mean-square miss of four runs on {SMALL}", "Call", "Ours", "Runtime at level 2")
    for case in (case for case in cases() if case.device == SMALL):
        theirs = EstimatorV2(mode=device_of(SMALL), options={"resilience_level": 2})
        with warnings.catch_warnings(action="ignore"):
            runs = [
                [
                    measured(case, "own", mitigate=True)[0].value,
                    qsp.expectation_value(
                        case.encoding, case.observables, theirs, precision=PRECISION
                    ).value,
                ]
                for _ in range(4)
            ]
        squares = np.square(np.array(runs) - case.exact).mean(axis=(0, 2))
        row([case.name, *(f"{math.sqrt(square):.3f}" for square in squares)])


if __name__ == "__main__":
    for name in sys.argv[1:] or ("own", "uneven", "coherent", "estimator"):
        {"release": release, "estimator": estimator}.get(name, lambda kind=name: table(kind))()
