"""Every public name has an example, and each example runs."""

import doctest
import inspect
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import qiskit
from numpy.polynomial import Polynomial
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import Operator, SparsePauliOp

import qiskit_qsp_prony as qsp

# The reference's first page lists these.
NAMES = {"np": np, "qsp": qsp} | {
    kind.__name__: kind
    for kind in (
        Operator,
        Polynomial,
        qiskit.QuantumCircuit,
        SparsePauliOp,
        StatevectorEstimator,
        StatevectorSampler,
    )
}
PUBLIC = {
    f"{module.__name__.split('.')[-1]}.{name}": member
    for module in (qsp, qsp.plot, qsp.targets)
    for name in dir(module)
    if not name.startswith("_")
    and getattr(member := getattr(module, name), "__module__", "").startswith(module.__name__)
    and (inspect.isfunction(member) or inspect.isclass(member))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example(name, monkeypatch, tmp_path):
    if name.endswith("to_clifford_t") and not hasattr(qiskit.synthesis, "gridsynth_rz"):
        pytest.skip("It needs Qiskit 2.3.")
    monkeypatch.chdir(
        shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    )
    methods = [getattr(PUBLIC[name], key) for key in vars(PUBLIC[name]) if key[0] != "_"]
    for documented in [PUBLIC[name], *filter(inspect.isroutine, methods)]:
        assert ">>>" in documented.__doc__, documented
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(PUBLIC[name], globs=NAMES):
        assert not runner.run(example).failed
    plt.close("all")
