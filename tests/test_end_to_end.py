import pytest

from tests.end_to_end import trial


@pytest.mark.parametrize("start", range(0, 88, 11))
def test_a_slice_of_the_sweep(start):
    outcomes = {seed: trial(seed) for seed in range(start, start + 11)}
    assert not {seed: outcome for seed, outcome in outcomes.items() if outcome.verdict == "wrong"}
    assert sum(outcome.verdict == "right" for outcome in outcomes.values()) >= 9
