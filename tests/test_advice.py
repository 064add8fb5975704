"""A number that an error message advises is one that works."""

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
