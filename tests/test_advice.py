"""A number that an error message advises is one that works."""

import cmath
import math
import re

import numpy as np
import pytest
from numpy.polynomial import Chebyshev

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.polynomials import optimal


def advised(pattern, call, *args, **options):
    with pytest.raises(ValueError, match=pattern) as caught:
        call(*args, **options)
    return [float(group) for group in re.search(pattern, str(caught.value)).groups()]


def test_the_divisor_of_a_polynomial():
    poly = Chebyshev([0, 1.7320504])
    (divisor,) = advised(r"Divide it by (\S+),", qsp.find_phases, poly)
    assert qsp.find_phases(poly / divisor).error <= 1e-12


def test_the_condition_number():
    matrix = np.diag([3.1415924, -1])
    (kappa,) = advised(r"needs (\S+)\. ", qsp.invert, matrix, kappa=2)
    assert qsp.invert(matrix, kappa=kappa).error <= 1e-10


def test_the_span_of_the_spectrum():
    matrix = np.diag([1.2345678, 3.1415924])
    domain = advised(r"spans \[(\S+), (\S+)\]", qsp.qet, matrix, np.log, domain=(2, 3))
    assert qsp.qet(matrix, np.log, domain=domain).error <= 1e-10


@pytest.mark.parametrize(
    "polynomial",
    [
        lambda tol, size: optimal.inverse(size, 1, tol, 1000),
        lambda tol, size: optimal.eigenvalue_filter(0.2, 1 / size, tol, 1000),
    ],
)
def test_a_looser_tolerance_is_named_only_if_one_would_do(polynomial):
    (tol,) = advised(r"raise tol to (\S+)\.", polynomial, 1e-10, 100)
    assert len(polynomial(tol, 100).coef) <= 1001
    with pytest.raises(ValueError, match="needs degree") as caught:
        polynomial(1e-10, 10_000)
    assert "tol" not in str(caught.value)


def test_text_in_place_of_numbers(tmp_path):
    (path := tmp_path / "matrix.txt").write_text("1 0\n0 2\n")
    for given in (path, str(path)):
        with pytest.raises(TypeError, match=r"pass read_operator\(path\)"):
            qsp.qet(given, np.exp)
    result = qsp.qet(qsp.read_operator(path), np.exp)
    with pytest.raises(TypeError, match="a label has one of 0, 1"):
        result.apply("one")
    assert result.apply("1").state[1] == pytest.approx(np.exp(2))


def test_a_function_that_takes_no_complex_number():
    with pytest.raises(TypeError, match="numpy or cmath"):
        qsp.funm([[0, 1], [0, 0]], math.exp)
    assert np.allclose(qsp.funm([[0, 1], [0, 0]], cmath.exp).to_matrix(), [[1, 1], [0, 1]])


def test_a_whole_sweep_where_one_point_is_needed():
    curve = qsp.sweep(np.diag([1, 2]), lambda x, t: np.cos(t * x), [0.5, 1], tol=0.01)
    with pytest.raises(TypeError, match=r"sweep\[k\]"):
        qsp.estimate_t_cost(curve)
    assert qsp.estimate_t_cost(curve[1]).num_qubits == curve.circuit.num_qubits


def test_the_walk_of_a_matrix_that_is_not_hermitian():
    a = qsp.BlockEncoding.from_matrix([[0, 2], [1, 0]])
    with pytest.raises(ValueError, match=r"a.adjoint\(\) @ a"):
        qsp.moments(a, [1, 1], 8)
    assert np.allclose(qsp.moments(a.adjoint() @ a, [1, 1], 8).levels()[0], [1, 4])


@pytest.mark.parametrize("name", ["FermionOperator", "FermionicOp", "MolecularHamiltonian"])
@pytest.mark.parametrize("call", [qsp.walk, qsp.BlockEncoding.from_operator])
def test_an_operator_on_modes(name, call):
    with pytest.raises(TypeError, match="mapped to qubits"):
        call(type(name, (dict,), {})())
