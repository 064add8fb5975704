"""Compressed files, files of named arrays, and formats that are refused by name."""

import bz2
import gzip
import io
import json
import lzma
import tracemalloc

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from qiskit_qsp_prony import read_operator
from qiskit_qsp_prony.cli.main import main
from qiskit_qsp_prony.files import archives
from tests.problems import gaussian
from tests.reference import assert_close

A = gaussian((3, 3))
MARKET = b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1.5\n2 1 -2\n"


def written(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, file="input", **options):
        (tmp_path / file).write_bytes(data)
        return read_operator(tmp_path / file, **options)

    return read


@pytest.mark.parametrize(
    "data",
    [
        written(np.savez, A),
        written(np.savez_compressed, A=A, b=np.ones(3), note="text"),
        *(
            written(sparse.save_npz, sparse.coo_array(A).asformat(form))
            for form in ("csr", "csc", "coo", "dia", "bsr")
        ),
        written(scipy_io.savemat, {"A": A, "n": 3, "title": "text"}),
        written(scipy_io.savemat, {"A": A}, format="4"),
        written(
            scipy_io.savemat, {"Problem": {"A": sparse.csc_array(A), "id": 7}}, do_compression=True
        ),
        gzip.compress(written(np.save, A)),
    ],
    ids=lambda data: len(data),
)
def test_the_one_matrix_of_a_file(data, read):
    assert_close(read(data, "input.mat"), A, 0)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_text(compress, read):
    assert_close(read(compress(MARKET), "matrix.mtx.gz"), [[1.5, 0], [-2, 0]], 0)
    assert read(compress(b"ZX 0.5")).to_list() == [("ZX", 0.5)]
    with pytest.raises(ValueError, match="cut short"):
        read(compress(MARKET)[:-12])


def test_a_large_sparse_matrix_stays_sparse(read):
    matrix = sparse.eye_array(5000, k=1, format="csr")
    for data in (written(sparse.save_npz, matrix), written(scipy_io.savemat, {"A": matrix})):
        assert (read(data) != matrix).nnz == 0


@pytest.mark.parametrize("save", [np.savez, lambda file, **arrays: scipy_io.savemat(file, arrays)])
def test_several_matrices_are_listed_and_one_is_picked(save, read, tmp_path, capsys):
    data = written(save, K=np.diag([1.0, 2]), M=np.eye(2), f=np.ones(2), g=np.zeros(2))
    with pytest.raises(ValueError, match=r"'K' of shape \(2, 2\), 'M' of.*name='K'"):
        read(data)
    assert_close(read(data, name="M"), np.eye(2), 0)
    with pytest.raises(ValueError, match="no array named 'Q', but 'K'"):
        read(data, name="Q")
    command = ["solve", *[str(tmp_path / "input")] * 2, "--json", "--name", "K"]
    assert main(command) == 1
    assert "--b-name f" in capsys.readouterr().err
    assert main([*command, "--b-name", "f"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx([1, 0.5], abs=1e-6)


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: gzip.compress(zeros.tobytes(), 1),
        lambda zeros: written(np.savez_compressed, zeros),
        lambda zeros: written(scipy_io.savemat, {"A": zeros}, do_compression=True),
    ],
)
def test_nothing_is_unpacked_past_the_limit(pack, read, monkeypatch):
    data = pack(np.zeros((2000, 2000)))
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr("qiskit_qsp_prony._files.MAX_FILE_BYTES", 2**20)
    tracemalloc.start()
    with pytest.raises(ValueError, match="unpacked, it is larger than the limit of 1 MiB"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (written(np.savez, A=np.array([{}])), "key 'A'.*pickles"),
        (written(np.savez, A=A * np.nan), "'A' is not valid.*NaN"),
        (written(np.savez, A)[:-30], "cut short"),
        (written(scipy_io.savemat, {"A": A})[:-30], "cut short"),
        (
            written(
                np.savez, format="csr", shape=[2, 2], data=[1.0], indices=[7], indptr=[0, 1, 1]
            ),
            "not valid",
        ),
        (written(sparse.save_npz, sparse.coo_array((2**40, 2**40))), "past the limit"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5.*h5py"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "HDF5.*-v7"),
        (b"# name: A\n# type: sparse matrix\n# nnz: 3\n1 1 4\n2 2 5\n3 3 6\n", "line 2.*Octave"),
        (b"c a graph\np edge 3 2\ne 1 3\ne 2 3\n", "line 2.*DIMACS"),
        (b"*Vertices 3\n*Edges\n1 3 1\n2 3 1\n3 1 2\n", "Pajek"),
        (b"3\nwater\nO 0.0 0.0 0.1\nH 0.0 0.7 -0.4\nH 0.0 -0.7 -0.4\n", "XYZ"),
        (b"# Nodes: 3\n# FromNodeId ToNodeId\n1 3\n3 2\n", "edge list"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(data, message, read):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize("other", [{"steps": 3}, None])
def test_an_entry_that_holds_objects_is_passed_over_and_never_unpickled(
    other, tmp_path, monkeypatch
):
    np.savez(path := tmp_path / "run.npz", A=np.eye(2), settings=other)
    monkeypatch.setattr("pickle.load", None)
    for name in (None, "A"):
        assert_close(read_operator(path, name=name), np.eye(2), 0)
    with pytest.raises(ValueError, match=r"key 'settings'.*pickles"):
        read_operator(path, name="settings")
