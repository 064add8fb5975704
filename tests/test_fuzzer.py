import pytest

import qiskit_qsp_prony as qsp
from tests import extremes, fuzzer


@pytest.mark.parametrize("start", range(0, 240, 20))
def test_a_slice_of_the_expressions(start):
    outcomes = {seed: fuzzer.trial(seed) for seed in range(start, start + 20)}
    assert not {seed: o for seed, o in outcomes.items() if o.verdict in ("wrong", "crashed")}
    assert sum(outcome.verdict == "right" for outcome in outcomes.values()) >= 16


@pytest.mark.parametrize("start", range(0, 80, 20))
def test_a_slice_of_the_loose_expressions(start):
    outcomes = {seed: fuzzer.trial(seed, loose=True) for seed in range(start, start + 20)}
    assert not {seed: o for seed, o in outcomes.items() if o.verdict in ("wrong", "crashed")}
    assert sum(outcome.verdict == "right" for outcome in outcomes.values()) >= 16


def test_the_fuzzer_sees_an_error_that_is_dropped(monkeypatch):
    monkeypatch.setattr(qsp.BlockEncoding, "total_error", property(lambda a: 1e-12 * a.alpha))
    assert "wrong" in [fuzzer.trial(seed, loose=True).verdict for seed in range(5)]


@pytest.mark.parametrize(
    "start", [0, *(pytest.param(start, marks=pytest.mark.slow) for start in range(40, 200, 20))]
)
def test_a_slice_of_the_extremes(start):
    outcomes = {seed: extremes.trial(seed) for seed in range(start + 15, start + 35)}
    assert not {seed: o for seed, o in outcomes.items() if o.verdict in ("wrong", "crashed")}
    assert sum(outcome.verdict == "right" for outcome in outcomes.values()) >= 14


@pytest.mark.parametrize("seed", [280, 328, 536, 697, 1005])
def test_a_weak_pole_just_outside_the_disc_counts_in_the_error(seed):
    assert extremes.trial(seed).verdict == "right"


@pytest.mark.slow
def test_the_extremes_see_a_series_that_is_cut_short(monkeypatch):
    sound = qsp.funm
    monkeypatch.setattr(qsp, "funm", lambda A, f, tol: sound(A, f, tol=max(tol, 0.05)))
    assert "wrong" in [extremes.trial(seed).verdict for seed in range(15, 25)]


def test_a_threshold_that_no_longer_exists_is_noticed():
    with pytest.raises(LookupError, match="FORMER_SIZE"), fuzzer.lowered({"FORMER_SIZE": 0}):
        pass


@pytest.mark.parametrize("route", ["to_matrix", "predict"])
def test_the_fuzzer_sees_a_small_fault_in_either_route(route, monkeypatch):
    sound = getattr(qsp.BlockEncoding, route)

    def faulty(*arguments):
        answer = sound(*arguments)
        if route == "predict":
            return answer._replace(state=answer.state * (1 + 1e-9))
        return answer * (1 + 1e-9)

    monkeypatch.setattr(qsp.BlockEncoding, route, faulty)
    assert [fuzzer.trial(seed).verdict for seed in range(5)] == ["wrong"] * 5


@pytest.mark.parametrize("seed", [310, 5_705, 16_455])
def test_a_transform_counts_the_skew_of_its_input(seed):
    assert fuzzer.trial(seed).verdict == "right"
