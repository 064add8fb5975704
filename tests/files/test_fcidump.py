import gzip

import numpy as np
import pytest

import qiskit_qsp_prony as qsp
from tests.problems import fcidump, integrals
from tests.reference import assert_close, molecule_matrix

ONE, TWO, CONSTANT = integrals(3)
HEADER = " &FCI NORB=3,NELEC=2,MS2=0,\n ORBSYM=1,1,1,\n ISYM=1,\n &END\n"
LISTINGS = {
    "eightfold": lambda p, q, r, s: p >= q and r >= s and (p, q) >= (r, s),
    "fourfold": lambda p, q, r, s: p >= q and r >= s,
    "irregular": lambda p, q, r, s: (p, q) <= (r, s) or p == 1,
}


def rows(listing="eightfold"):
    found = [(TWO[k], *(np.array(k) + 1)) for k in np.ndindex(TWO.shape) if LISTINGS[listing](*k)]
    found += [(ONE[p, q], p + 1, q + 1, 0, 0) for p, q in np.ndindex(3, 3) if p >= q]
    return "".join(
        "{:.16E} {} {} {} {}\n".format(*row)
        for row in [*found, (-0.5, 1, 0, 0, 0), (CONSTANT, 0, 0, 0, 0)]
    )


@pytest.mark.parametrize(
    "text",
    [
        *(HEADER + rows(listing) for listing in LISTINGS),
        "$fci norb=3 nelec=2 $end\n" + rows().replace("E", "d"),
        "! by a program\n&FCI\nNORB = 3 ! three / "
        "orbitals\nNELEC=2\nUHF=.FALSE.\nIUHF=0\nPNTGRP=C1\n/\n" + rows(),
        (HEADER + rows().replace(" ", ", ")).replace("\n", "\r\n"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_forms_that_programs_write(text, pack, tmp_path):
    (path := tmp_path / "FCIDUMP").write_bytes(pack(text.encode()))
    found = qsp.read_integrals(path)
    assert_close(found.one_body, ONE, 1e-15)
    assert_close(found.two_body, TWO, 1e-15)
    assert (found.constant, found.electrons) == (CONSTANT, 2)


def test_the_pauli_sum(tmp_path):
    (path := tmp_path / "FCIDUMP").write_text(HEADER + rows())
    assert_close(qsp.read_operator(path).to_matrix(), molecule_matrix(ONE, TWO, CONSTANT), 1e-13)
    assert len(qsp.read_operator(fcidump("lih"))) == 631


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace("MS2=0", "UHF=.TRUE.") + rows(), "unrestricted"),
        (HEADER.replace("MS2=0", "IUHF=1") + rows(), "unrestricted"),
        (HEADER + "0.5 4 4 1 1\n" + rows(), "line 5.*unrestricted"),
        (HEADER + "(0.5, 0.1) 1 1 1 1\n", "line 5.*complex"),
        (HEADER + "0.5 0.1 1 1 1 1\n", "line 5.*complex"),
        (HEADER + "9.0 1 2 1 1\n" + rows(), "line 5 differs"),
        (HEADER + "nan 1 1 1 1\n", "line 5 must hold a number"),
        (HEADER + "0.5 0 1 1 1\n", "name no integral"),
        (HEADER + "0.5 1 1 1 1\n", "cut short"),
        (HEADER.replace("&END", "") + rows(), "no end"),
        ("&FCI NORB=3 /\n" + rows(), "NELEC"),
        ("&FCI NORB=4000, NELEC=2 /\n", "active space"),
        ("1 0\n0 1\n", "FCIDUMP header"),
    ],
)
def test_refusals(text, message, tmp_path):
    (path := tmp_path / "FCIDUMP").write_text(text)
    with pytest.raises(ValueError, match=message):
        qsp.read_integrals(path)


def test_a_missing_constant_gets_a_warning(tmp_path):
    (path := tmp_path / "FCIDUMP").write_text(HEADER + "".join(rows().splitlines(True)[:-1]))
    with pytest.warns(UserWarning, match="no row for the constant"):
        assert qsp.read_integrals(path).constant == 0
