"""Submitting now and analysing later, with no shot lost."""

import json
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from qiskit.primitives import PrimitiveJob, StatevectorEstimator, StatevectorSampler
from qiskit.transpiler import InstructionProperties
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony.measurement import jobs

A, TIMES = np.array([[0.2, 0.7], [0.7, -0.4]]), [0.0, 0.5, 1.0]
EXACT = [np.abs(linalg.expm(-1j * t * A)[:, 0]) ** 2 @ [1, -1] for t in TIMES]


def swept(times=TIMES):
    return qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), times, tol=1e-2)


def experiments(device):
    options = {"backend": device, "mitigate": True}
    return [
        qsp.Experiment.expectation_value(swept(), "Z", precision=0.03, **options),
        qsp.Experiment.overlap([qsp.qet(A, np.sin, tol=0.01)], [1, 1], precision=0.03, **options),
        qsp.Experiment.moments(A, [1, 0], 3, shots=1_000, backend=device),
    ]


def numbers(result):
    return np.abs(result.values if isinstance(result, qsp.Moments) else result.value).tolist()


def submit_and_save(path):
    sampler, saved = SamplerV2.from_backend(FakeManilaV2(), seed=1), []
    for experiment in experiments(FakeManilaV2()):
        results = [job.result() for job in experiment.submit(sampler)]
        saved.append([results, numbers(experiment.analyze(results))])
    Path(path).write_text(json.dumps(saved, cls=RuntimeEncoder))


def test_another_process_analyses_the_results_after_a_new_calibration(tmp_path):
    code = f"from {__name__} import submit_and_save; submit_and_save({str(tmp_path / 'run')!r})"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
    device = FakeManilaV2()
    device.target.update_instruction_properties("measure", (4,), InstructionProperties(error=0.4))
    rebuilt = experiments(device)
    saved = json.loads((tmp_path / "run").read_text(), cls=RuntimeDecoder)
    for experiment, (results, expected) in zip(rebuilt, saved, strict=True):
        assert numbers(experiment.analyze(results)) == expected
    mark = saved[0][0][0][0].metadata["circuit_metadata"]["qsp_experiment"]
    assert rebuilt[0].pubs[0][0].metadata["qsp_experiment"]["qubits"] != mark["qubits"]


OTHERS = {
    "times": lambda: qsp.Experiment.expectation_value(swept([0, 0.5, 1.001]), "Z"),
    "observable": lambda: qsp.Experiment.expectation_value(swept(), "X"),
    "state": lambda: qsp.Experiment.expectation_value(swept(), "Z", [0.6, 0.8]),
    "mitigation": lambda: qsp.Experiment.expectation_value(swept(), "Z", mitigate=True),
    "kind": lambda: qsp.Experiment.overlap(swept()),
}


@pytest.mark.parametrize("name", OTHERS)
def test_another_experiments_results_are_refused(name):
    (job,) = qsp.Experiment.expectation_value(swept(), "Z").submit(SamplerV2())
    with pytest.raises(ValueError, match=f"another experiment's.*{job.job_id()}") as caught:
        OTHERS[name]().analyze(job)
    assert caught.value.jobs == [job]


def test_the_check_can_be_switched_off_and_nothing_else_passes():
    experiment = qsp.Experiment.expectation_value(swept(), "Z")
    result = experiment.submit(SamplerV2())[0].result()
    unchecked = OTHERS["times"]().analyze(result, check=False)
    assert np.array_equal(unchecked.value, experiment.analyze(result).value)
    with pytest.raises(ValueError, match="stands twice"):
        experiment.analyze([result, result])
    with pytest.raises(ValueError, match="no experiment's mark"):
        experiment.analyze(SamplerV2().run([qsp.transpile_exact(qsp.measured_circuit(A))]))
    result[0].metadata["circuit_metadata"]["qsp_experiment"]["version"] += 1
    with pytest.raises(ValueError, match="Upgrade"):
        experiment.analyze(result)


def test_the_pubs_can_be_sent_by_hand():
    experiment = qsp.Experiment.expectation_value(swept(), "Z", precision=0.02)
    found = experiment.analyze(job := SamplerV2(seed=1).run(experiment.pubs))
    assert job.result()[0].data.outcome.num_shots == 2_500
    assert (np.abs(found.value - EXACT) <= 4 * found.standard_error).all()
    assert found.job_ids == (job.job_id(),)


@pytest.mark.parametrize("primitive", [SamplerV2(seed=1), StatevectorEstimator()])
def test_a_point_that_keeps_no_shot_costs_no_other(primitive):
    curve = qsp.sweep(np.diag([-1.0, 1.0]), lambda x, t: t + x, np.arange(1, 11), tol=1e-8)
    with pytest.warns(UserWarning, match=r"Nothing survives post-selection at the points \[0\]"):
        found = qsp.expectation_value(curve, ["Z", "X"], primitive)
    assert (found.value[0].tolist(), found.standard_error[0].tolist()) == ([0, 0], [1, 1])
    assert np.allclose(found.value[1:, 0], 1)
    assert found.standard_error[1:].max() < 0.15


@pytest.mark.parametrize("error", [KeyboardInterrupt(), RuntimeError("It failed."), OSError(5, "")])
def test_an_interrupt_or_a_failure_names_the_jobs(error):
    with mock.patch.object(PrimitiveJob, "result", side_effect=error), pytest.raises(type(error)):
        qsp.expectation_value(swept(), "Z", StatevectorSampler())
    (job,) = error.jobs
    assert job.job_id() in " ".join([str(error), *getattr(error, "__notes__", [])])
    found = qsp.Experiment.expectation_value(swept(), "Z").analyze(error.jobs)
    assert np.allclose(found.value, EXACT, atol=0.15)


def test_no_job_passes_ten_million_shots():
    experiment = qsp.Experiment.expectation_value(
        swept(np.linspace(0, 2, 30)), ["X", "Z"], precision=0.002
    )
    sampler = mock.create_autospec(SamplerV2, instance=True)
    assert len(experiment.submit(sampler)) == 2
    sizes = [
        sum(len(*rows.values()) for _, rows in call.args[0]) * call.kwargs["shots"]
        for call in sampler.run.call_args_list
    ]
    assert max(sizes) <= 10**7 < sum(sizes) == 15_000_000


@pytest.mark.parametrize(("most", "count"), [(6_000, 2), (2_000, 6)])
def test_several_jobs_are_read_as_one(most, count, monkeypatch):
    monkeypatch.setattr(jobs, "_MOST_EXECUTIONS", most)
    experiment = qsp.Experiment.expectation_value(swept(), "Z", precision=0.02)
    sent = experiment.submit(StatevectorSampler(seed=1))
    found = experiment.analyze(sent[::-1])
    assert len(sent) == len(found.job_ids) == count
    assert (np.abs(found.value - EXACT) <= 4 * found.standard_error).all()
    with pytest.warns(UserWarning, match=r"at the points \[2\], or the job is missing"):
        assert np.array_equal(experiment.analyze(sent[: 2 * count // 3]).value[:2], found.value[:2])


def test_a_list_is_not_padded():
    device, steps = FakeManilaV2(), [qsp.evolve(A, t, tol=1e-2) for t in TIMES]
    listed, padded = (
        qsp.Experiment.expectation_value(curve, "Z", backend=device).pubs
        for curve in (steps, swept())
    )
    counts = [circuit.num_nonlocal_gates() for circuit, *_ in listed]
    assert counts[0] <= 1 < counts[1] <= counts[2] <= padded[0][0].num_nonlocal_gates()
    with pytest.raises(TypeError, match="once for each"):
        qsp.measured_circuit(steps)
