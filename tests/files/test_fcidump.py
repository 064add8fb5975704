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


def listing_of(one, two):
    header = f"&FCI NORB={len(one)},NELEC=2 &END\n"
    found = [(two[tuple(k)], *(k + 1)) for k in np.argwhere(two)]
    found += [(one[tuple(k)], *(k + 1), 0, 0) for k in np.argwhere(one)]
    return header + "".join("{:.16E} {} {} {} {}\n".format(*row) for row in [*found, (0,) * 5])


def plane_waves(sites):
    p, q, r, s = np.indices((sites,) * 4)
    one = np.diag(-2 * np.cos(2 * np.pi * np.arange(sites) / sites))
    return one, 4 / sites * ((p - q + r - s) % sites == 0)


def test_a_hubbard_ring_in_plane_waves_keeps_its_fourfold_symmetry(tmp_path):
    one, two = plane_waves(3)
    (path := tmp_path / "FCIDUMP").write_text(listing_of(one, two))
    matrix = qsp.read_operator(path).to_matrix()
    assert_close(matrix, molecule_matrix(one, two), 1e-13)
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(-3.123, abs=1e-3)
    with pytest.raises(ValueError, match="fourfold symmetry of complex orbitals"):
        qsp.BlockEncoding.from_integrals(*qsp.read_integrals(path))


def test_any_integrals_with_the_fourfold_symmetry(tmp_path):
    two = np.random.default_rng(0).normal(size=(3,) * 4)
    two = two + two.transpose(1, 0, 3, 2)
    two = two + two.transpose(2, 3, 0, 1)
    (path := tmp_path / "FCIDUMP").write_text(listing_of(ONE, two))
    assert_close(qsp.read_operator(path).to_matrix(), molecule_matrix(ONE, two), 1e-13)


def test_a_file_in_physicists_order_is_not_taken_for_complex_orbitals(tmp_path):
    one, two, _, _ = qsp.read_integrals(fcidump("lih"))
    (path := tmp_path / "FCIDUMP").write_text(listing_of(one, two.transpose(0, 2, 1, 3)))
    with pytest.raises(ValueError, match="not in chemists' order"):
        qsp.read_integrals(path)
    path.write_text(listing_of(one, two))
    assert_close(qsp.read_integrals(path).two_body, two, 1e-15)


def test_a_listing_that_could_be_for_either_kind_of_orbital_gets_a_warning(tmp_path):
    rows = "1 1 1 1 1\n0.6 2 2 1 1\n0.2 2 1 1 2\n-1 1 1 0 0\n0 0 0 0 0\n"
    (path := tmp_path / "FCIDUMP").write_text("&FCI NORB=2,NELEC=2 &END\n" + rows)
    with pytest.warns(UserWarning, match="filled in as for real ones"):
        assert qsp.read_integrals(path).two_body[1, 0, 1, 0] == 0.2


def test_a_title_over_the_header(tmp_path):
    (path := tmp_path / "FCIDUMP").write_text("LiH / STO-3G, run 7\n\n" + HEADER + rows())
    assert_close(qsp.read_integrals(path).two_body, TWO, 1e-15)
    assert qsp.read_operator(path).num_qubits == 6
    path.write_text("0.5 1 1 1 1\n" + HEADER + rows())
    with pytest.raises(ValueError, match="line 1 holds an integral above"):
        qsp.read_integrals(path)
