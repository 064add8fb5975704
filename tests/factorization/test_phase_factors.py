import dataclasses
import itertools
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qiskit_qsp_prony as qsp
from tests.problems import random_polynomial
from tests.reference import assert_close, judging_points, phase_error, sequence_value

CONVENTIONS = ["wx", "wx-imag", "reflection"]
VERSION_1 = Path(__file__).parents[1] / "data" / "phases-v1.json"


@pytest.mark.parametrize("degree", range(9))
def test_each_convention_against_its_own_products(degree):
    angles, x = np.random.default_rng(degree).uniform(-3, 3, degree + 1), judging_points()
    for source, target in itertools.product(CONVENTIONS, repeat=2):
        expected = sequence_value(angles, x, source)
        phases = qsp.PhaseFactors(angles, source).to_convention(target)
        assert phases.convention == target
        assert_close(sequence_value(phases.angles, x, target), expected, 1e-14)
        assert_close(phases.evaluate(x), expected, 1e-14)


def test_the_error_covers_the_rounding_of_a_conversion():
    poly = random_polynomial(6000, 0.5, decay=60)
    phases = qsp.find_phases(poly).to_convention("reflection")
    assert phase_error(phases.angles, poly.coef, "reflection") <= phases.error <= 1e-12


def test_frozen_and_independent_of_the_callers_array():
    angles = np.zeros(3)
    phases = qsp.PhaseFactors(angles)
    angles[0] = 1
    for copy in (phases, pickle.loads(pickle.dumps(phases))):
        assert copy == qsp.PhaseFactors([0, 0, 0])
        with pytest.raises(ValueError, match="read-only"):
            copy.angles[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        phases.convention = "reflection"
    assert repr(phases) == "PhaseFactors(degree=2, convention='wx')"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qsp.PhaseFactors([]), "one or more"),
        (lambda: qsp.PhaseFactors([1j]), "real"),
        (lambda: qsp.PhaseFactors([np.inf]), "infinity"),
        (lambda: qsp.PhaseFactors([0], "Wz"), "'reflection'"),
        (lambda: qsp.PhaseFactors([0]).evaluate(1.5), r"\[-1, 1\]"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@given(angles=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_files_are_bit_exact(angles, tmp_path_factory):
    path = tmp_path_factory.mktemp("phases") / "phases.json"
    saved = qsp.PhaseFactors(angles, "wx-imag", method="newton", error=1e-15, scale=0.1)
    saved.save(path)
    loaded = qsp.PhaseFactors.load(path)
    assert loaded.angles.tobytes() == saved.angles.tobytes()
    assert repr(loaded) == repr(saved)


def test_format_version_1_still_opens():
    phases, x = qsp.PhaseFactors.load(VERSION_1), judging_points()
    assert (phases.convention, phases.method, phases.scale) == ("reflection", "prony", 0.5)
    assert_close(sequence_value(phases.angles, x, "reflection"), 0.5 * (4 * x**3 - 3 * x), 1e-14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer.*Upgrade"),
        ({"version": "1"}, "damaged"),
        ({"format": "other"}, "not a file of phase factors"),
        ({"angles": [0.1, 0.2]}, "checksum"),
        ({"angles": "abc"}, "checksum"),
        ({"convention": "wx"}, "checksum"),
        ({"error": -1}, "damaged: error"),
    ],
)
def test_damaged_and_newer_files(change, message, tmp_path):
    path = tmp_path / "phases.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        qsp.PhaseFactors.load(path)


@pytest.mark.parametrize("content", [b"", VERSION_1.read_bytes()[:-20], b"\x80\x04\xff"])
def test_files_that_are_not_json(content, tmp_path):
    (tmp_path / "phases.json").write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        qsp.PhaseFactors.load(tmp_path / "phases.json")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "phases.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*phases\.json"):
        qsp.PhaseFactors([0.1]).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "text", ["0.1 0.2 0.3", "0.1\n0.2\n", "0.1,0.2", "[0.1, 0.2]", "[0.1 0.2]"]
)
def test_another_tools_angles_are_not_called_damaged(text, tmp_path):
    (tmp_path / "angles.txt").write_text(text)
    with pytest.raises(ValueError, match=r"PhaseFactors\(angles, convention\)"):
        qsp.PhaseFactors.load(tmp_path / "angles.txt")
