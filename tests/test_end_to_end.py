import warnings
from functools import partial

import pytest

import qiskit_qsp_prony as qsp
from tests.end_to_end import LATER, cost_ratio, trial


@pytest.mark.parametrize("start", [0, 11, 22, 44, LATER, LATER + 11])
@pytest.mark.slow
def test_a_slice_of_the_sweep(start):
    outcomes = {seed: trial(seed) for seed in range(start, start + 11)}
    assert not {seed: outcome for seed, outcome in outcomes.items() if outcome.verdict == "wrong"}
    assert sum(outcome.verdict == "right" for outcome in outcomes.values()) >= 9
    assert all((cost_ratio(*pair) or 0) <= 1.1 for pair in outcomes.items())


def test_a_warning_excuses_no_wrong_answer(monkeypatch):
    sound = qsp.evolve

    def faulty(H, time, message, **options):
        warnings.warn(message, stacklevel=1)
        return sound(H, time * (1.01 if "rounding" in message else 1), **options)

    assert trial(6).verdict == "right"
    for message in ("Something else.", "The rounding of the input"):
        monkeypatch.setattr(qsp, "evolve", partial(faulty, message=message))
        assert trial(6).verdict == "wrong"
