"""Sending PUBs, and never losing track of the jobs that hold their shots."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, PrimitiveResult, PubResult

from .._limits import MAX_SHOTS
from .primitives import default_shots, with_one_stream

# IBM's limit on the shots of all circuits in a sampler's job.
_MOST_EXECUTIONS = 10_000_000
# Runtime's twirling rounds the shots of a run up, to a whole number of groups.
_ROUNDING_UP = 64


class Pub(NamedTuple):
    """A sampler's PUB. Its rows of values, if it has any, are on one axis."""

    circuit: QuantumCircuit
    parameter_values: dict[Any, np.ndarray] | None
    shots: int | None

    @property
    def runs(self) -> int:
        return len(next(iter(self.parameter_values.values()))) if self.parameter_values else 1


def repeats_for(shots: int) -> int:
    """Into how many runs so many shots of one circuit must be split, to fit a job each."""
    return -(-shots // (_MOST_EXECUTIONS - _ROUNDING_UP))


def runs_in_a_job(shots: int) -> int:
    """How many runs of so many shots fit one job."""
    return max(1, _MOST_EXECUTIONS // (shots + _ROUNDING_UP))


def check_shots(runs: int, shots: int) -> None:
    """Refuse more shots in all than the limit."""
    if shots * runs > MAX_SHOTS:
        raise ValueError(
            f"{runs:,} circuits of {shots:,} shots each are past the limit of {MAX_SHOTS:,} in "
            "all. Ask for fewer shots, or a coarser precision."
        )


def send(sampler: BaseSamplerV2, pubs: Sequence[Pub]) -> list[Any]:
    """Run PUBs that all take the same shots, in as few jobs as hold them."""
    most = runs_in_a_job(pubs[0].shots or default_shots(sampler))
    batches: list[list[Pub]] = [[]]
    for pub in pubs:
        if sum(other.runs for other in batches[-1]) + pub.runs > most:
            batches.append([])
        batches[-1].append(pub)
    sampler, jobs = with_one_stream(sampler), list[Any]()
    with naming(jobs):
        for batch in batches:
            jobs.append(sampler.run([pub[:2] for pub in batch], shots=batch[0].shots))
    return jobs


def ids_of(jobs: Iterable[object]) -> tuple[str, ...]:
    """The ids of those that are jobs, and not their results."""
    return tuple(str(job.job_id()) for job in jobs if hasattr(job, "job_id"))


@contextmanager
def naming(jobs: Sequence[object]) -> Iterator[None]:
    """Have any exception, and an interrupt too, name the jobs and hold them as ``jobs``."""
    try:
        yield
    except BaseException as error:
        if ids := ids_of(jobs):
            vars(error).update(jobs=list(jobs), job_ids=ids)
            note = f"The shots are not lost: they are in the jobs {', '.join(ids)}."
            if len(error.args) <= 1 and all(isinstance(part, str) for part in error.args):
                error.args = (" ".join([*error.args, note]),)
            else:
                error.add_note(note)
        raise


def as_list(given: object) -> list[Any]:
    """Jobs or results, from one of them or from several."""
    if isinstance(given, PrimitiveResult | PubResult) or hasattr(given, "result"):
        return [given]
    if not isinstance(given, list | tuple):
        raise TypeError(f"Expected jobs or their results, not {type(given).__name__}.")
    return [item for part in given for item in as_list(part)]


def pub_results(items: Sequence[Any]) -> list[PubResult]:
    """Wait for any jobs among the items, and list the result of every PUB."""
    results = (item.result() if hasattr(item, "result") else item for item in items)
    return [
        one for found in results for one in ([found] if isinstance(found, PubResult) else found)
    ]
