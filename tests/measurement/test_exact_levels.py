"""From exact moments, no level lies further from the spectrum than its error says."""

from pathlib import Path

import numpy as np
import pytest

import qiskit_qsp_prony as qsp
from tests import problems


def assert_within_errors(found, spectrum):
    energies, _, errors = found.levels()
    assert (np.abs(energies[:, None] - spectrum).min(axis=1) <= errors).all()


def hard_spectrum(rng):
    """Levels about 1 apart, of which some have a close partner and some a large penalty."""
    values = np.cumsum(rng.uniform(0.5, 1.5, rng.integers(2, 14)))
    paired = values[rng.random(len(values)) < rng.choice([0, 0.3])]
    values = np.r_[values, paired + 10 ** rng.uniform(-9, -1, len(paired))]
    penalties = rng.integers(0, rng.integers(1, 4), len(values)) * 10 ** rng.uniform(1, 5) / 2
    return values + penalties


@pytest.mark.parametrize(
    "start", [0, *(pytest.param(start, marks=pytest.mark.slow) for start in range(100, 1_000, 100))]
)
def test_spectra_with_penalties_and_close_pairs(start):
    for seed in range(start, start + 100):
        rng = np.random.default_rng(seed)
        spectrum, count = hard_spectrum(rng), int(rng.choice([3, 8, 16, 33, 64, 128, 255, 512]))
        state = rng.normal(size=len(spectrum)) * 10 ** rng.uniform(-3, 0, len(spectrum))
        matrix = np.diag(spectrum) if seed % 2 else problems.with_spectrum(spectrum, seed)
        assert_within_errors(qsp.moments(matrix, state if seed % 3 else "mixed", count), spectrum)


def test_levels_that_one_large_eigenvalue_squeezes_together():
    spectrum = np.r_[np.arange(7), 1e4]
    assert_within_errors(qsp.moments(np.diag(spectrum), "mixed", 64), spectrum)


def test_hydrogen_keeps_a_small_error():
    H = qsp.read_operator(Path(__file__).parents[2] / "examples" / "h2.fcidump")
    energies, _, errors = qsp.moments(H, np.eye(16)[0b0101], 16).levels()
    assert abs(energies[0] - np.linalg.eigvalsh(H.to_matrix())[0]) <= errors[0] < 1e-5
