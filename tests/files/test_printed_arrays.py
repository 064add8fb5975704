"""Arrays as real programs print them, and lines of data that look like titles."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from qiskit_qsp_prony.files.readers import read_operator, read_vector
from tests.problems import gaussian
from tests.reference import assert_close


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "input.txt").write_text(text, "utf-8")
        return tmp_path / "input.txt"

    return save


def savetxt(array, **options):
    np.savetxt(stream := io.StringIO(), array, **options)
    return stream.getvalue()


def frame(array, start=0):
    table = pd.DataFrame(array)
    return table.set_axis(table.index + start).set_axis(table.columns + start, axis=1)


def named(array):
    return frame(array).rename(columns=lambda column: f"c{column}")


# Each writer, and the digits that it keeps of the largest entry.
WRITERS = {
    "print": (str, 7),
    "print with a name": (lambda a: f"A = {a}", 7),
    "print below a name": (lambda a: f"The matrix A:\n{a}", 7),
    "print to three digits": (lambda a: np.array2string(a, precision=3), 2),
    "repr": (repr, 7),
    "repr in single precision": (
        lambda a: repr(a.astype(np.result_type(a.flat[0].item(), "f"))),
        6,
    ),
    "list": (lambda a: str(a.tolist()), 16),
    "list of scalars": (lambda a: str([list(row) for row in a] if a.ndim == 2 else list(a)), 16),
    "savetxt": (savetxt, 16),
    "savetxt with commas": (lambda a: savetxt(a, delimiter=",", header="saved"), 16),
    "json": (lambda a: json.dumps(a.tolist()), 16),
    "json, indented": (lambda a: json.dumps(a.tolist(), indent=2), 16),
    "to_csv": (lambda a: frame(a).to_csv(), 16),
    "to_csv from 1": (lambda a: frame(a, 1).to_csv(), 16),
    "to_csv with names": (lambda a: named(a).to_csv(sep="\t"), 16),
    "to_csv with no index": (lambda a: frame(a).to_csv(index=False), 16),
    "to_csv with no header": (lambda a: frame(a).to_csv(header=False), 16),
    "to_string": (lambda a: frame(a).to_string(), 5),
    "to_string from 1": (lambda a: frame(a, 1).to_string(), 5),
    "to_string with names": (lambda a: named(a).to_string(), 5),
    "print of pandas": (lambda a: str(frame(a) if a.ndim == 2 else pd.Series(a)), 5),
}
SHAPES = [(1, 1), (2, 2), (3, 3), (3, 4), (4, 3), (5, 2), (8, 8), (13, 13), (40, 40)]


def arrays(shape, name):
    values = gaussian(shape, shape[0])
    for array in (values, values.round(1), (4 * values).round(), 1e-9 * values, 1e9 * values):
        yield array.real
        if "json" not in name:  # JSON has no complex numbers.
            yield array
    yield (9 * values.real).astype(int)


def check_read_or_refused(read, array, name, saved):
    write, digits = WRITERS[name]
    text = write(array)
    abridged = ".." in text
    # Without a header and an index together, pandas' labels may be indistinguishable from data.
    may_be_doubtful = "with no" in name
    try:
        found = read(saved(text))
    except ValueError as error:
        cause = "shortened by" if abridged else "counts the|pandas' header|could|2 x 2"
        if not (abridged or may_be_doubtful) or not re.search(cause, str(error)):
            raise AssertionError(text) from error
        return
    assert not abridged
    if may_be_doubtful and np.size(found) != array.size:
        # A single row, and whole numbers that make a square, are all data.
        assert len(found) == 1 or (array.dtype == int and len(found) == found.shape[-1])
        return
    unit = np.abs(array).max() if "e" in text or "j" not in text else max(1, np.abs(array).max())
    assert_close(found, array, 2 * 10.0**-digits * unit)


@pytest.mark.parametrize("name", WRITERS)
def test_matrices_read_back_to_their_printed_digits(name, saved):
    for shape in SHAPES[: -1 if name.startswith(("to_", "list", "savetxt")) else None]:
        for array in arrays(shape, name):
            check_read_or_refused(read_operator, array, name, saved)


@pytest.mark.parametrize("name", WRITERS)
def test_vectors_read_back_to_their_printed_digits(name, saved):
    for length in (1, 2, 3, 8, 36, 70):
        for array in arrays((length,), name):
            check_read_or_refused(lambda path, n=length: read_vector(path, n), array, name, saved)


@pytest.mark.parametrize(
    "text",
    [
        "[[ 1. +0.j    0.5-0.25j]\n [ 0.5+0.25j -2. +0.j  ]]",
        " 1. +0.j    0.5-0.25j\n 0.5+0.25j -2. +0.j",
        "A = [1 0.5-0.25i\n0.5+0.25i -2];",
        "[1 0.5 - 0.25i;0.5 + 0.25i -2]",
        "A = [1, 0.5+0.25i; 0.5-0.25i, -2].'",
        "ComplexF64[1.0 + 0.0im 0.5 - 0.25im; 0.5 + 0.25im -2.0 + 0.0im]",
        "2\xd72 Matrix{ComplexF64}:\n 1.0+0.0im   0.5-0.25im\n 0.5+0.25im  -2.0+0.0im",
        "{{1, 0.5 - 0.25 I}, {5.*^-1 + 0.25*I, -2}}",
        "Out[3]:\ntensor([[1, 0.5-0.25j],\n [0.5+0.25j, -2]], dtype=torch.complex128)",
        "H = np.array([[1, 0.5-0.25j], [0.5+0.25j, -2]], dtype=complex)",
        "[1 0.5-0.25j]\n[0.5+0.25j -2]",
        "Matrix 2024\n1 0.5-0.25j\n0.5+0.25j -2",
        "Matrix 2024\n1,0.5-0.25j\n0.5+0.25j,-2",
    ],
)
def test_one_matrix_as_programs_print_it(text, saved):
    assert_close(read_operator(saved(text)), [[1, 0.5 - 0.25j], [0.5 + 0.25j, -2]], 0)


def test_a_space_before_a_sign_parts_two_numbers_where_numpy_did_not_print_them(saved):
    for text in ("[0 -1i; 1i 0]", "[0 -im; im 0]", "[[0. -1.j]\n[1.j 0.]]"):
        assert_close(read_operator(saved(text)), [[0, -1j], [1j, 0]], 0)


def test_a_name_before_the_first_row_does_not_lose_it(saved):
    found = read_operator(saved("A = [2 0.5 0\n0.5 1 3\n0 3 -1]"))
    assert_close(found, [[2, 0.5, 0], [0.5, 1, 3], [0, 3, -1]], 0)
    assert_close(read_vector(saved("phases: [0.1 0.5\n0.2 0.3 0.4]")), [0.1, 0.5, 0.2, 0.3, 0.4], 0)


@pytest.mark.parametrize(
    "text",
    [
        "real,imag\n1,0\n2,1\n3,0",
        "Im(b);Re(b)\n0;1\n1;2\n0;3",
        ",b_re,b_im\n0,1,0\n1,2,1\n2,3,0",
        "b = [1 2-1i 3]'",
    ],
)
def test_a_complex_vector(text, saved):
    assert_close(read_vector(saved(text), 3), [1, 2 + 1j, 3], 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pi/4\n0.5\n0.25", "line 1: 'pi/4' is not a number"),
        ("-pi/4\n0.5", "line 1: '-pi/4'"),
        ("theta/2\n0.5", "line 1: 'theta/2'"),
        ("np.pi\n0.5", "line 1: 'np.pi'"),
        ("phases: 0.1\n0.5\n0.2", "line (1|2)"),
        ("the first phase is 0.1\n0.5\n0.2", "line (1|2)"),
        ("phases: 0.1 0.5\n0.2 0.3 0.4", "line (1|2)"),
        ("phases: [0.1 0.5\n0.2", "line 2 ends before the bracket of line 1"),
        ("real,imag\n,0\n2,1\n3,0.25", "line 2 has an empty cell"),
        ("1,0\n0,1\n1,1", "line 1: the comma could mark decimals or part two columns"),
        ("1 0\n2 1\n3 0", "line 1: the first column could be an index or data"),
        ("[1 +2j 3 -4j]", r"line 1: '1 \+2j' could be one number or two"),
        ("[1 2] 3", "line 1: '3' follows the closing bracket"),
        ("[1 2]\n3 4", "line 2: '3 4' follows"),
    ],
)
def test_a_line_of_a_vector_is_never_dropped(text, message, saved):
    with pytest.raises(ValueError, match=message):
        read_vector(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n2,3\n4,5", "line 1 only counts the columns"),
        ("0,1,2\n0.5,1.5,2.5\n3.5,4.5,5.5", "line 1 only counts the columns"),
        ("row,col,value\n0,0,1\n1,1,2\n0,1,3", "line 1 heads a list of entries"),
        ("H: 0.5 ZZ\n0.3 XX", "line 1"),
        ("1 2\n[[3 4]]", "line 2"),
        ("[[1 2]\n[3]]", "line 2 has 1 cells"),
        ("[[1 2]]\n[[3 4]]", "line 2: something stands beside"),
        ("[[[1]]]", "third dimension"),
        ("[[1 nan]]", "line 1: 'nan' is not a number"),
        (str(np.linspace(1, 2, 36)), "long vector whose line is wrapped"),
    ],
)
def test_a_line_of_a_matrix_is_never_dropped(text, message, saved):
    with pytest.raises(ValueError, match=message):
        read_operator(saved(text))
