import pytest

import qiskit_qsp_prony as qsp
from tests import fuzzer


@pytest.mark.parametrize("start", range(0, 240, 20))
def test_a_slice_of_the_expressions(start):
    outcomes = {seed: fuzzer.trial(seed) for seed in range(start, start + 20)}
    assert not {seed: o for seed, o in outcomes.items() if o.verdict in ("wrong", "crashed")}
    assert sum(outcome.verdict == "right" for outcome in outcomes.values()) >= 16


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


@pytest.mark.parametrize("seed", [5_705, 16_455])
def test_a_constant_fit_counts_the_skew_of_its_input(seed):
    assert fuzzer.trial(seed).verdict == "right"
