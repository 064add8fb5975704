import json
import textwrap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import qiskit_qsp_prony as qsp
from tests.problems import pauli_sum
from tests.reference import assert_close

SUM = SparsePauliOp(["II", "IZ", "YX"], [0.5, -0.25, 0.1])
PAIRS = [["II", 0.5], ["IZ", -0.25], ["YX", 0.1]]
FORMS = [
    "(0.5+0j) [] +\n(-0.25+0j) [Z0] +\n(0.1+0j) [X0 Y1]",
    "QubitOperator:\n0.5 [] +\n-0.25 [Z0] +\n0.1 [X0 Y1]",
    "  (0.5) [I0]\n+ (-0.25) [Z0]\n+ (0.1) [X0 Y1]",
    "((0.5+0j)) [I0]\n+ ((-0.25+0j)) [Z0]\n+ ((0.1+0j)) [X0 Y1]",
    "0.5 * I([0, 1]) + -0.25 * Z(0) + 0.1 * (X(0) @ Y(1))",
    "(\n    0.5 * I()\n  + (-0.25+0j) * Z(0)\n  + 0.1 * (X(0) @ Y(1))\n)",
    "0.5*Identity(wires=[0]) - 0.25*PauliZ(wires=[0]) + 0.1*PauliX(wires=[0]) @ PauliY(wires=[1])",
    "SparsePauliOp(['II', 'IZ', 'YX'],\ncoeffs=[ 0.5 +0.j, -0.25+0.j,  0.1 +0.j])",
    "H = SparsePauliOp.from_list([('II', 0.5), ('IZ', -0.25), ('YX', 0.1)])",
    "[('II', (0.5+0j)), ('IZ', (-0.25+0j)), ('YX', (0.1+0j))]",
    "[('II', np.complex128(0.5+0j)), ('IZ', np.complex128(-0.25+0j)), ('YX', np.float64(0.1))]",
    "0.5 * II\n- 0.25 * IZ\n+ 0.1 * YX",
    "H = 0.5 - 0.25 IZ + 1e-1*YX",
    "0.5 I0\n-0.25 Z0\n0.1 X0Y1",
    "0,5;I\n-0,25;Z0\n0,1;X0 Y1",
    "term,weight\nI0,0.5\nZ0,-0.25\nX0 Y1,0.1",
    "II\n(0.5+0j)\nIZ\n(-0.25+0j)\nYX\n(0.1+0j)",
    "0.5\nII\n-0.25\nIZ\n0.1\nYX",
    json.dumps({"paulis": [{"label": p, "coeff": {"real": w, "imag": 0}} for p, w in PAIRS]}),
    json.dumps(dict(PAIRS), indent=2),
    json.dumps(PAIRS),
    json.dumps(PAIRS, indent=2),
    json.dumps({"name": "toy", "ok": True, "terms": {"": 0.5, "Z0": "-0.25", "X0 Y1": [0.1, 0]}}),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, encoding="utf-8"):
        path = tmp_path_factory.getbasetemp() / "sum.txt"
        path.write_bytes(text.encode(encoding))
        return qsp.read_operator(str(path))

    return read


@pytest.mark.parametrize("text", FORMS)
def test_one_sum_in_every_form(text, read):
    dressed = f"A toy model on 2 qubits\n# a comment\n\n{text}\n\n".replace("\n", "\r\n")
    for found in (read(text), read(dressed, "utf-16"), read(text.replace("-0", "\u22120"))):
        assert found.paulis == SUM.paulis
        assert_close(found.coeffs, SUM.coeffs, 0)


@given(st.integers(1, 9), st.integers(1, 30), st.integers(0, 999), st.integers(5, 80))
def test_qiskits_printouts_wrapped_anywhere(read, qubits, terms, seed, width):
    operator = pauli_sum(qubits, terms, seed, complex_weights=True)
    for text, tolerance in ((repr(operator), 1e-8), (str(operator.to_list()), 0)):
        flat = " ".join(text.split())
        for wrapped in (
            "\n".join(flat[start : start + width] for start in range(0, len(flat), width)),
            textwrap.fill(flat, width + 50),
        ):
            assert read(wrapped).paulis == operator.paulis
            assert_close(read(wrapped).coeffs, operator.coeffs, tolerance)


@pytest.mark.parametrize(
    ("text", "labels", "weights"),
    [
        ("-1+2j [Z3]", ["ZIII"], [-1 + 2j]),
        ("-2j [X0] +\n1e-3j [Y1]", ["IX", "YI"], [-2j, 1e-3j]),
        ("1.0 * XX - 1+2j * ZZ", ["XX", "ZZ"], [1, -1 - 2j]),
        ("X(0) + -1.0 * Z(2)", ["IIX", "ZII"], [1, -1]),
        ("ZZ + 0.5 * XI - IX", ["ZZ", "XI", "IX"], [1, 0.5, -1]),
        ("2.0 * I([0, 1, 2])", ["III"], [2]),
        ("ZZ\n0.5", ["ZZ"], [0.5]),
    ],
)
def test_signs_widths_and_weights_left_out(text, labels, weights, read):
    assert read(text) == SparsePauliOp(labels, weights)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 [] +\n0.1 [X0 Q1]", "line 2.*OpenFermion"),
        ("0.5 [] +\n0.1 [X0 Y1] +", "line 2.*cut short.*OpenFermion"),
        ("0.5 [] +\n[X0 Y1]", "line 2.*OpenFermion"),
        ("nan [Z0] +\n0.1 [X0]", "line 1.*OpenFermion"),
        ("FermionOperator:\n0.5 [0^ 1] +\n0.5 [1^ 0]", "line 2.*Map them to qubits"),
        ("0.5 [X0 Z0]", "line 1.*twice"),
        ("0.5 * Z(0) + 0.1 * X('a')", "line 1.*PennyLane"),
        ("0.5 * (Z(0) + X(1))", "line 1.*PennyLane"),
        ("SparsePauliOp(['II', 'IZ'],\ncoeffs=[0.5, ..., 0.1])", r"line 2 is shortened.*repr"),
        ("SparsePauliOp(['II', 'IZ'],\ncoeffs=[0.5+0.j])", "line 2.*1 weights for 2.*repr"),
        ("SparsePauliOp(['II', 'IZ'],\ncoeffs=[0.5, 0.1", "line 2.*never closed.*repr"),
        ("[('II', 0.5),\n('IZ', __import__('os').getpid())]", "line 2.*not a number.*to_list"),
        ("[('II', 0.5),\n('IZZ', 1)]", "line 2.*not 2 letters.*to_list"),
        ("[('ZZ', [0, 1], 0.5)]", "line 1.*not a label and a weight"),
        ("0.5 * II\n- 0.25 * IQ", "line 2.*written sum"),
        ("0.5 * II 0.25 * IZ", "line 1.*written sum"),
        ("0.5\n-0.25 Z0", "line 1.*indexed"),
        ("0.5 I0\nZ0\n0.1 X1", "line 2.*indexed"),
        ("0.5 X0\n-\n0.1 Z0", "line 2 holds only dashes"),
        ("X0,0.5\nZ0,(0.25)", r"line 2: '\(0.25\)' is not a number"),
        ("0.5 X0\n0.1 ZZ", "line 2.*no qubit numbers"),
        ("0.5 X99999999999", "line 1.*too wide"),
        ("II\n0.5\nIZ\n-0.25\nYX", "line 5.*alternate"),
        ("II\n0.5\nIZ\nYX\n0.1\nZZ", "line 4.*alternate"),
        ('{"II": 0.5,\n"II": 1}', "line 2.*stands once.*JSON"),
        ('{"II": 0.5,\n"IZ": NaN}', "line 2.*not a number.*JSON"),
        ('{"II": 1e999}', "line 1.*not finite"),
        ('{"paulis": [{"label": "Z", "coeff": 1, "qubits": [3]}]}', "line 1.*no others.*JSON"),
        ('{"paulis": [["Z", 1]],\n"constant": 2}', "line 2.*may be a term"),
    ],
)
def test_a_near_miss_names_the_form_and_the_line(text, message, read):
    with pytest.raises(ValueError, match=rf"sum\.txt: {message}"):
        read(text)


def test_a_printout_that_numpy_shortened(read):
    with np.printoptions(threshold=5), pytest.raises(ValueError, match="shortened"):
        read(repr(pauli_sum(3, 9)))


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("(0.1 * X(0)) @ Y(1)", [("YX", 0.1)]),
        ("2 * ((0.1 * X(0)) @ (-0.5j * Y(1))) - Z(0)", [("YX", -0.1j), ("IZ", -1)]),
        ("((1+2j) * (X(0) @ Z(2))) @ Y(1)", [("ZYX", 1 + 2j)]),
        ("0.5 * I + 0.2 * Z(0)", [("I", 0.5), ("Z", 0.2)]),
        ("0.5 * X(0) + Z(0) @ Y(1) + 0.3j * Y(0)", [("IX", 0.5), ("YZ", 1), ("IY", 0.3j)]),
        ('{"paulis": ["IZ", "XX"], "coeffs": [0.5, 0.25]}', [("IZ", 0.5), ("XX", 0.25)]),
        ('{"paulis": ["IZ", "XX"], "coeffs": [[0.5, 1], [2, 0]]}', [("IZ", 0.5 + 1j), ("XX", 2)]),
        ('[[{}, 2.0], [{"0": "X", "1": "Z"}, 0.5]]', [("II", 2), ("ZX", 0.5)]),
        ('{"name": "h", "paulis": [{"label": "IZ", "coeff": 0.5, "note": "a"}]}', [("IZ", 0.5)]),
    ],
)
def test_further_forms_of_pennylane_and_json(text, terms, read):
    assert read(text).to_list() == terms
