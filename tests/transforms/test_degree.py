import numpy as np
import pytest

import qiskit_qsp_prony as qsp
from tests.problems import unitary, with_spectrum
from tests.reference import function_of, linear_program_error


def test_the_singular_values_get_the_best_polynomial_with_no_bound():
    left, right = unitary(4, 1), unitary(4, 2)
    result = qsp.qsvt(left * [0.1, 0.23, 0.6, 1] @ right, np.sign, degree=25, domain=(0.1, 1))
    assert np.linalg.norm(result.to_matrix() - left @ right, 2) <= result.error
    assert result.error == pytest.approx(3.63e-2, rel=0.02)
    assert result.num_queries == 25
    assert result.alpha < 1.1


@pytest.mark.parametrize(
    ("f", "degree"), [(np.abs, 10), (np.tanh, 3), (lambda x: np.exp(3 * x), 4)]
)
def test_the_eigenvalues_get_the_best_polynomial(f, degree):
    A = with_spectrum([-1, 0, 0.4, 1])
    result = qsp.qet(A, f, degree=degree)
    miss = np.linalg.norm(result.to_matrix() - function_of(A, f), 2)
    assert (
        miss
        <= result.error * result.scale
        <= 1.06 * linear_program_error(f, [(-1, 0), (0, 1)], degree)
    )


LEVELS = np.array([-1, -0.4, 0.2, 1])
FILTERS = {
    "filter": (lambda A, **k: qsp.filter_eigenstate(A, -1, 0.6, **k), LEVELS < -0.9),
    "projector": (lambda A, **k: qsp.spectral_projector(A, (-2, -0.4), 0.6, **k), LEVELS < 0),
    "Fermi": (lambda A, **k: qsp.fermi_dirac(A, 4, **k), 1 / (1 + np.exp(4 * LEVELS))),
    "sweep": (
        lambda A, **k: qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), [0, 1, 3], **k)[2],
        np.exp(-3j * LEVELS),
    ),
}


@pytest.mark.parametrize("name", FILTERS)
def test_the_filters_and_a_sweep_take_a_degree(name):
    (call, exact), errors = FILTERS[name], []
    for degree in (4, 8, 16):
        result = call(np.diag(LEVELS), degree=degree)
        errors.append(np.abs(result.to_matrix() - np.diag(exact)).max())
        assert result.polynomial.degree() <= degree
        assert errors[-1] <= result.error * result.scale
    assert errors[2] < errors[0] / 5
    with pytest.raises(ValueError, match="tol or degree, not both"):
        call(np.diag(LEVELS), degree=4, tol=0.1)
