"""Texts that nearly read as something else give their true numbers, or name the true cause."""

import numpy as np
import pandas as pd
import pytest

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.cli.main import main
from qiskit_qsp_prony.files.readers import read_vector


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("-0.000-0.500j", -0.5j),
        ("-0.000+0.500j", 0.5j),
        ("-.25-.5j", -0.25 - 0.5j),
        ("-0e-3-1e-3j", -1e-3j),
        ("-1e-3j", -1e-3j),
    ],
)
def test_a_leading_sign_belongs_to_the_real_part(text, weight, saved):
    assert qsp.read_operator(saved(f"{text} X0 Y1\n1 Z0")).to_list()[0] == ("YX", weight)


@pytest.mark.parametrize("values", [[0.3, -0.2, 0.3], [1e-20, 0.5]])
@pytest.mark.parametrize("option", [["--convention", "wx", "--angles"], ["--chebyshev"]])
def test_the_header_of_a_series_is_no_angle(values, option, saved, tmp_path, capsys):
    np.savetxt(matrix := tmp_path / "matrix", np.diag([0.5, -1]))
    text = pd.Series(values).to_csv(index=False)
    assert main(["circuit", str(matrix), *option, str(saved(text))]) == 1
    assert "line 1 could be pandas' header" in capsys.readouterr().err
    assert read_vector(saved(f"#{text}")).tolist() == values
    assert read_vector(saved(f"0.{text}")).tolist() == [0, *values]


OCTAVE = "# name: {}\n# type: matrix\n# rows: {}\n# columns: 2\n"
REFUSED = {
    "inv([1 2; 3 4])": r"inv\(\) may change",
    "np.transpose([[1, 2], [3, 4]])": r"np.transpose\(\) may change",
    "np.diag([1, 2])": r"np.diag\(\) may change",
    "B = expm(\n[1 2; 3 4])": r"expm\(\) may change",
    OCTAVE.format("A", 2) + " 1 2\n 3 4\n\n" + OCTAVE.format("b", 1) + " 5 6\n": "b is a second",
    OCTAVE.format("A", 3000) + " 1 2\n" * 3000 + OCTAVE.format("x", 1) + " 5 6\n": "x is a second",
    "1 500\t2 000\n3 250\t4 750\n": "'1 500' could mark thousands",
    "1\xa0500\t2\xa0000\n3\xa0250\t4\xa0750\n": "could mark thousands",
    "1\u202f500 2\u202f100\n3\u202f250 4\u202f750\n": "could mark thousands",
    "1 500\n2 000\n": "'2 000' could mark thousands",
    "(1,0) (0,-1)\n(0,1) (2,0)\n": "a real and an imaginary part",
    "(1.5, 0.0),(0.0, -1.0)\n(0.0, 1.0),(2.0, 0.0)\n": "a real and an imaginary part",
    ",0.5,1.5\n0.5,1.0,2.0\n1.5,3.0,4.0\n": "corner above row labels",
}


@pytest.mark.parametrize("text", REFUSED, ids=lambda text: text[:24])
def test_it_is_refused_with_its_cause(text, saved):
    with pytest.raises(ValueError, match=REFUSED[text]):
        qsp.read_operator(saved(text))


SQUARE, STATES = np.arange(16).reshape(4, 4) / 4, ["00", "01", "10", "11"]
READ = {
    "np.array([[1, 2], [3, 4]])": [[1, 2], [3, 4]],
    "A = torch.tensor(\n[[1, 2], [3, 4]])": [[1, 2], [3, 4]],
    OCTAVE.format("A", 2) + " 1 2\n 3 4\n": [[1, 2], [3, 4]],
    "1 500\n2 250\n": [[1, 500], [2, 250]],
    "A =\n\n   1.0e+03 *\n\n    1.0000    0.0020\n    0.5000    4.0000\n": [[1000, 2], [500, 4000]],
    "  1.0e-04 *\n\n  0.5000 + 1.0000i  0.0000 + 0.0000i\n  0.0000 + 0.0000i  2.0000 - 1.0000i": [
        [5e-5 + 1e-4j, 0],
        [0, 2e-4 - 1e-4j],
    ],
    "2\xd72 Diagonal{Float64, Vector{Float64}}:\n 1.0   \u22c5 \n  \u22c5   2.0\n": [
        [1, 0],
        [0, 2],
    ],
    "2\xd72 SparseMatrixCSC{Int64, Int64} with 1 stored entry:\n \u22c5  7\n \u22c5  \u22c5\n": [
        [0, 7],
        [0, 0],
    ],
    pd.DataFrame(SQUARE, STATES, STATES).to_csv(): SQUARE,
    pd.DataFrame(SQUARE, STATES, STATES).to_string(): SQUARE,
}


@pytest.mark.parametrize("text", READ, ids=lambda text: text[:24])
def test_it_is_read(text, saved):
    np.testing.assert_allclose(qsp.read_operator(saved(text)), READ[text], rtol=1e-15)


def test_a_vector_with_a_common_factor(saved):
    assert read_vector(saved("b =\n  1.0e+02 *\n  0.5000\n  2.0000\n"), 2).tolist() == [50, 200]


@pytest.mark.parametrize("constant", [0.0, 1.5])
def test_a_model_without_hopping(constant, saved):
    rows = "&FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,1,\n ISYM=1,\n&END\n 4 1 1 1 1\n 4 2 2 2 2\n"
    one, two, found, _ = qsp.read_integrals(saved(f"{rows} {constant} 0 0 0 0\n"))
    assert (np.abs(one).sum(), two.sum(), two[1, 1, 1, 1], found) == (0, 8, 4, constant)
    with pytest.raises(ValueError, match="cut short"):
        qsp.read_integrals(saved(rows))
