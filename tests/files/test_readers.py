import io
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import io as scipy_io
from scipy import sparse

from qiskit_qsp_prony.files.readers import read_matrix_or_sum, read_operator, read_vector
from tests.problems import gaussian, hermitian
from tests.reference import assert_close

BANNER = "%%MatrixMarket matrix coordinate real"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "input.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "1.5,-2\n0.25,4\n",
        "1.5\t-2\r\n0.25\t4",
        "  1.5   -2\r  .25   +4e0\r",
        "1,5;-2;\n0,25;4;\n",
        "1,5 -2\n0,25 4\n",
        "1,5\t-2\n0,25\t4\n",
        '"1,5","-2"\n"0,25","4"\n',
        "1.5, \u22122\n\n# note\n,,\n2.5D-1, 4  # last\n",
        "[[ 1.5  -2.  ]\n [ 0.25  4.  ]]\n",
        "[[1.5, -2],\n [0.25, 4]]\n",
        "\ufeff1.5,-2\n0.25,4\n",
        "1.5,-2\r\n0.25,4\r\n".encode("utf-16"),
        "1.5,-2\n0.25,4\n".encode("utf-16-be"),
        "Größe\n1.5,-2\n0.25,4\n".encode("cp1252"),
        "sep=;\n1,5;-2\n0,25;4\n",
        "Matrix of run 7\n\nleft,right\n1.5,-2\n0.25,4\n",
        "2x2 test matrix\n-----\n1.5 -2\n0.25 4\n",
        ",0,1\n0,1.5,-2\n1,0.25,4\n",
        ";0;1\n0;1,5;-2\n1;0,25;4\n",
        "\t0\t1\n0\t1.5\t-2\n1\t0.25\t4\n",
        ",a,b\n7,1.5,-2\n3,0.25,4\n",
        ",X,Y\nX,1.5,-2\nY,0.25,4\n",
        "index,a,b\n0,1.5,-2\n1,0.25,4\n",
        "Unnamed: 0,0,1\n0,1.5,-2\n1,0.25,4\n",
        "      0    1\n0  1.50 -2.0\n1  0.25  4.0\n",
        "0,1\n1.5,-2\n0.25,4\n",
        "X1 1.5 -2\nX2 0.25 4\n",
        "X1,X2\n1.5,-2\n0.25,4\n",
        '"a" "b"\n"up" 1.5 -2\n"down" 0.25 4\n',
        ",,1.5,-2\n,,0.25,4\n",
        f"{BANNER} general\n% note\n2 2 4\n1 1 1,5\n1 2 -2\n2 1 0,25\n2 2 4\n".encode("utf-16"),
        "%%MatrixMarket matrix array integer general\r\n2 2\r\n1.5\r\n.25\r\n-2\r\n4",
        npy(np.asfortranarray([[1.5, -2], [0.25, 4]], dtype=">f4")),
    ],
)
def test_one_matrix_as_people_save_it(content, saved):
    assert_close(read_operator(saved(content)), [[1.5, -2], [0.25, 4]], 0)


@pytest.mark.parametrize(
    "content",
    [
        "0,-i\ni,1+2i",
        "0 -1j\n1J 1 + 2j",
        "0; -1,0i\n1,0i; 1,0 + 2,0i",
        "(0+0j) (0+-1j)\n(0+1j) (1+2j)",
    ],
)
def test_complex_numbers(content, saved):
    assert_close(read_operator(saved(content)), [[0, -1j], [1j, 1 + 2j]], 0)


def test_a_square_matrix_may_begin_like_a_header_or_an_index(saved):
    assert_close(read_operator(saved("0,1\n1,0\n")), [[0, 1], [1, 0]], 0)
    assert_close(read_operator(saved("Pauli X\n0 1\n1 0\n")), [[0, 1], [1, 0]], 0)


@given(
    size=st.integers(1, 5),
    seed=st.integers(0, 999),
    delimiter=st.sampled_from(",; \t"),
    real=st.booleans(),
)
def test_savetxt_round_trip(size, seed, delimiter, real, tmp_path_factory):
    matrix, path = gaussian((size, size), seed), tmp_path_factory.mktemp("text") / "matrix.txt"
    matrix = matrix.real if real else matrix
    np.savetxt(path, matrix, delimiter=delimiter, header="saved by NumPy")
    assert_close(read_operator(path), matrix, 0)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize(
    "matrix",
    [
        hermitian(3),
        hermitian(3).real,
        hermitian(3).imag,
        gaussian((2, 3)),
        np.array([[1, 2], [0, 7]], dtype=np.uint32),
    ],
)
def test_matrix_market_round_trip(form, matrix, tmp_path):
    scipy_io.mmwrite(tmp_path / "matrix.mtx", form(matrix))
    assert_close(read_operator(tmp_path / "matrix.mtx"), matrix, 1e-15)


@pytest.mark.parametrize(
    "content",
    [
        "ZZI -1.0\nIXY 0.5\n",
        "-1.0 ZZI\n0.5 IXY\n",
        "zzi -1,0\nixy 0,5\n",
        "Ising chain\npauli;weight\nZZI;-1\nIXY;0,5\n",
        ",pauli,weight\n0,ZZI,(-1+0j)\n1,IXY,(0.5+0j)\n",
        "0\tZZI\t-1\n1\tIXY\t0.5\n",
    ],
)
def test_pauli_lists(content, saved):
    assert read_operator(saved(content)) == SparsePauliOp(["ZZI", "IXY"], [-1, 0.5])


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n-2\n3.25\n",
        "0.5, -2, 3.25",
        "0,5\n-2\n3,25\n",
        "b\n0,5\n-2,0\n3,25\n",
        '"Right side"\n""\nvalue\n0.5\n-2\n3.25\n',
        ",0\n0,0.5\n1,-2.0\n2,3.25\n",
        "0\n0.5\n-2.0\n3.25\n",
        "0,1,2\n0.5,-2,3.25\n",
        "0 0.5\n1 -2\n2 3.25\n",
        "[\n  0.5,\n  -2,\n  3.25\n]\n",
        "[ 0.5  -2.\n  3.25]\n",
        npy(np.array([[0.5], [-2], [3.25]])),
    ],
)
def test_one_vector_as_people_save_it(content, saved):
    assert_close(read_vector(saved(content), 3), [0.5, -2, 3.25], 0)


def test_a_leading_zero_coefficient_is_data(saved):
    assert_close(read_vector(saved("0\n0.5\n0\n0.25\n")), [0, 0.5, 0, 0.25], 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("1,2\n3\n", "line 2 has 1 cells"),
        ("1,,2\n3,4,5\n6,7,8", "line 1 has an empty cell"),
        ("1,2x\n3,4\n", "line 1: '2x' is not a number"),
        ("one,2\n3,4\n", "line 1: 'one' is not a number"),
        ("nan,nan\n3,4\n", "line 1: 'nan'"),
        ("#N/A,2\n3,4\n", "line 1: '#N/A'"),
        ("A = 1 2\n3 4\n", "line 2 has 2 cells, but line 1"),
        ("1,(2)\n3,4\n", r"line 1: '\(2\)'"),
        ("1e999", "line 1.*too large"),
        ("1,234 5\n6 7\n", "line 1.*decimals or thousands"),
        ("1.234;5,5\n6;7\n", "line 1.*decimals or thousands"),
        ("i,j\n1,2\n3,4\n", "line 1 may be a header"),
        ("0,1.5,2\n1,3,4\n", "line 1 the first column only counts"),
        ("a,b,c\n1.5,2,\n3,4,\n", "line 1: the column 'c' has no values"),
        ("ZZ\nXX 1\n", "line 1: ZZ has no weight"),
        ("ZQ 1\nXX 1\n", "line 1: 'ZQ'"),
        ("ZZ 1\nXXX 1\n", "line 2: 'XXX' is not 2"),
        ("__import__('os').getcwd()", "line 1.*not a number"),
        (f"{BANNER} general\n2 2 2\n1 1 1\n", "line 2 promises 2 entries, but 1"),
        (f"{BANNER} general\n2 2 1\n1 1 1 7\n", "line 3 must hold 3"),
        (f"{BANNER} general\n2 2 1\n0 1 1\n", "line 3: the indices"),
        (f"{BANNER} symmetric\n2 2 2\n1 2 1\n2 1 1\n", "line 4 sets the same entry as line 3"),
        (f"{BANNER} skew-symmetric\n2 2 2\n2 1 1\n2 2 3\n", "line 4: the diagonal.*zero"),
        ("%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 1\n3 1", "line 5.*real"),
        (f"{BANNER} symetric\n1 1 1\n1 1 1\n", "its banner must read"),
        (f"{BANNER} general\n99999999 99999999 0\n", "limit of 4,194,304"),
        (npy(np.array([{}], dtype=object)), "pickles are never loaded"),
        (npy(np.eye(2))[:-8], "takes 32 bytes, but 24"),
        (pickle.dumps(np.eye(2)), "not a text file"),
    ],
)
def test_doubtful_matrices_are_refused(content, message, saved):
    with pytest.raises(ValueError, match=rf"input\.txt: .*{message}"):
        read_operator(saved(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,5\n1,5\n2,5\n", "line 1: the comma could follow an index or mark decimals"),
        ("0\n0.0\n0.5\n", "line 1 could be pandas' header"),
        ("cos(1)\n1\n", "line 1: 'cos"),
        ("O.5\n1\n", "line 1: 'O.5'"),
        ('""\n1\n', "line 1 has an empty cell"),
        ("1.5 2\n3 4\n", "one row or one column"),
    ],
)
def test_doubtful_vectors_are_refused(content, message, saved):
    with pytest.raises(ValueError, match=message):
        read_vector(saved(content))


def test_column_numbers_are_doubtful_when_any_shape_will_do(saved):
    with pytest.raises(ValueError, match="line 1 only counts the columns"):
        read_matrix_or_sum(saved("0,1\n1.5,-2\n0.25,4\n"), square=False)
