import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial
from qiskit.primitives import StatevectorSampler

import qiskit_qsp_prony as qsp
from tests.problems import hermitian, ising, random_polynomial
from tests.reference import assert_close


def test_response_of_phases():
    poly, figure = random_polynomial(9, 0.5), Figure()
    assert qsp.plot.response(qsp.find_phases(poly), poly + 1e-3, figure=figure) is figure
    x, drawn = figure.axes[0].lines[1].get_data()
    assert_close(drawn, poly(x), 1e-13)
    assert_close(figure.axes[1].lines[0].get_ydata(), np.full(len(x), 1e-3), 1e-13)


def test_response_of_a_result_on_its_domain():
    result = qsp.qet(np.diag([1, 4]), np.log, domain=(1, 4))
    x, error = qsp.plot.response(result, np.log, domain=(1, 4)).axes[1].lines[0].get_data()
    assert np.isnan(error[x < 1]).all()
    assert error[x >= 1].max() < 2e-10


def test_phases():
    ax = Figure().subplots()
    assert qsp.plot.phases(qsp.PhaseFactors([0.1, 0.2, 0.3], "wx-imag"), ax=ax) is ax
    assert_close(ax.lines[0].get_ydata(), [0.1, 0.2, 0.3], 0)
    with pytest.raises(TypeError, match=r"phases\[0\]"):
        qsp.plot.phases(qsp.qet([[1]], np.cos).phases)


@pytest.mark.parametrize(("matrix", "images"), [(hermitian(3), 6), (hermitian(3).real, 3)])
def test_block(matrix, images):
    report = qsp.verify(qsp.qet(matrix, np.cos), matrix, np.cos)
    drawn = [image.get_array() for ax in qsp.plot.block(report).axes for image in ax.images]
    assert len(drawn) == images
    assert_close(drawn[0], report.block.real, 0)


def test_gqsp_phases():
    ax = qsp.plot.phases(qsp.GQSPPhases([0.1, 0.2], [0.3, 0.4]), ax=Figure().subplots())
    assert_close([line.get_ydata() for line in ax.lines], [[0.1, 0.2], [0.3, 0.4]], 0)


def test_the_colour_scale_of_the_difference_starts_at_zero():
    block = np.array([[1.0, 2.0], [3.0, 4.0]])
    figure = qsp.plot.block(qsp.Verification(1.0, block, block * (1 + 1e-9) + 1))
    assert figure.axes[2].images[0].get_clim()[0] == 0


def test_the_circuit_as_the_paper_draws_it():
    def texts(*arguments, **options):
        (ax,) = qsp.plot.circuit(*arguments, figure=Figure(), **options).axes
        return [text.get_text() for text in ax.texts if "rangle" not in text.get_text()]

    short = qsp.qet(np.diag([-1, 1]), Polynomial([0, 0, 1]))
    oracle, inverse, phases = "$U_A$", r"$U_A^\dagger$", [rf"$\varphi_{{{k}}}$" for k in range(3)]
    assert texts(short) == ["H", phases[0], oracle, phases[1], inverse, phases[2], "H"]
    long = qsp.evolve(ising(3), 5)
    drawn = texts(long)
    assert drawn.count(oracle) + drawn.count(inverse) == 4
    assert {"⋯", "3", f"$R_{{{long.num_queries - 2}}}$"} <= set(drawn)
    with pytest.raises(TypeError, match="encoding or a circuit"):
        qsp.plot.circuit(np.eye(2))


def test_labels_and_summaries():
    result = qsp.evolve(ising(2), 0.1, tol=1e-3)
    assert {"U_A", "signal rotation", "controlled U_A"} <= {
        gate.label for gate in result.circuit.data
    }
    assert f"<th>queries</th><td>{result.num_queries}</td>" in result._repr_html_()


def test_density():
    found = qsp.moments(np.diag([-1, 0, 2]), [1, 1, 0], 20)
    ax = qsp.plot.density(found, ax=Figure().subplots())
    assert_close(ax.figure.axes[1].lines[0].get_xydata(), [[-1, 0.5], [0, 0.5]], 1e-9)


def test_a_taylor_series_is_not_drawn_as_a_chebyshev_series():
    with pytest.raises(TypeError, match="on a disc"):
        qsp.plot.response(qsp.funm([[0.5, 1], [0, 0.5]], np.exp), np.exp)


def test_an_extrapolation_shows_each_noise_factor():
    sampler = StatevectorSampler(seed=0)
    mean = qsp.expectation_value(np.diag([1, 2]), ["X", "Z"], sampler, [1, 1], mitigate=True)
    drawn = [bars.lines[0].get_xydata() for bars in qsp.plot.extrapolation(mean, 1).containers]
    expected = np.c_[[1, 3, 5, 0], [*mean.noisy_values[1], mean.value[1]]]
    assert np.array_equal(np.vstack(drawn), expected)
    assert len(qsp.plot.extrapolation(mean).containers) == 4
    with pytest.raises(TypeError, match="mitigate=True"):
        qsp.plot.extrapolation(qsp.overlap(np.eye(2)))
