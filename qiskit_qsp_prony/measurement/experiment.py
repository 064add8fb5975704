"""``Experiment``: what is sent to a primitive, and how its results are read. It runs nothing."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from qiskit.primitives import BasePrimitiveJob, PrimitiveResult, PubResult
from qiskit.providers import BackendV2

from .._checks import integer, positive_number
from .._errors import warn
from .._summary import Summarised
from ..block_encoding import Operand, State
from . import jobs
from .by_estimator import estimated_means, estimator_pub
from .by_sampler import SamplerResults, sampler_pubs
from .expectation import Expectation
from .mean_plan import MeanPlan
from .moment_plan import MomentPlan
from .moments import Moments
from .overlap_plan import OverlapPlan
from .points import DEFAULT_POSTSELECT, Measured
from .primitives import (
    EXACT_ESTIMATOR,
    SAMPLER,
    USUAL_SHOTS,
    Destination,
    Primitive,
    default_shots,
    device_behind,
    is_noiseless,
    kind_of,
)
from .tasks import MARK, Means, Observable, Setting, Task

Result = TypeVar("Result", covariant=True)
Finished: TypeAlias = BasePrimitiveJob | PrimitiveResult | PubResult
_MARK_VERSION = 1


class Plan(Protocol[Result]):
    """The part of an experiment that differs between means, overlaps and moments."""

    name: str

    def tasks(self, setting: Setting) -> list[Task]:
        """What is to be measured."""

    def result(self, tasks: list[Task], means: list[Means], job_ids: tuple[str, ...]) -> Result:
        """What the user gets from the tasks' means."""


class _Request(NamedTuple):
    """How the user wants it run. Only ``mitigate`` is needed again to read the results."""

    backend: BackendV2 | None
    initial_layout: Sequence[int] | None
    mitigate: bool
    precision: float | None = None
    shots: int | None = None


class Experiment(Summarised, Generic[Result]):
    """A measurement that is built now, submitted, and analysed whenever its jobs are done.

    It needs no file. The same arguments give an experiment that can analyse the same results, in
    another process and after the device has been calibrated again. Make one by
    :meth:`expectation_value`, :meth:`overlap` or :meth:`moments`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> jobs = qsp.Experiment.expectation_value(A, "Z", [0, 1]).submit(StatevectorSampler())
        >>> qsp.Experiment.expectation_value(A, "Z", [0, 1]).analyze(jobs).value
        -1.0
    """

    _plan: Plan[Result]
    _request: _Request
    _tasks: dict[Setting, tuple[list[Task], str]]
    _pubs: list[Any] | None

    def __init__(self) -> None:
        raise TypeError("Call Experiment.expectation_value(), .overlap() or .moments().")

    @staticmethod
    def expectation_value(
        encoding: Measured,
        observable: Observable | Sequence[Observable],
        state: State | None = None,
        *,
        backend: BackendV2 | None = None,
        precision: float | None = None,
        parameter_values: ArrayLike | None = None,
        postselect: str = DEFAULT_POSTSELECT,
        mitigate: bool = False,
        initial_layout: Sequence[int] | None = None,
    ) -> Experiment[Expectation]:
        """The experiment of :func:`expectation_value`, whose arguments it has.

        Example:
            >>> len(qsp.Experiment.expectation_value(np.diag([1.0, 2.0]), "Z").pubs)
            1
        """
        plan = MeanPlan(encoding, observable, state, parameter_values, postselect)
        return _experiment(plan, _Request(backend, initial_layout, mitigate, precision))

    @staticmethod
    def overlap(
        encoding: Measured,
        state: State | None = None,
        *,
        backend: BackendV2 | None = None,
        precision: float | None = None,
        postselect: str = DEFAULT_POSTSELECT,
        mitigate: bool = False,
        initial_layout: Sequence[int] | None = None,
    ) -> Experiment[Expectation]:
        """The experiment of :func:`overlap`, whose arguments it has.

        Example:
            >>> experiment = qsp.Experiment.overlap(np.diag([1.0, 2.0]), [0, 1])
            >>> round(experiment.analyze(experiment.submit(StatevectorEstimator())).value.real, 6)
            2.0
        """
        plan = OverlapPlan(encoding, state, postselect)
        return _experiment(plan, _Request(backend, initial_layout, mitigate, precision))

    @staticmethod
    def moments(
        H: Operand,
        state: State | None,
        count: int,
        *,
        shots: int = 10_000,
        backend: BackendV2 | None = None,
        mitigate: bool = False,
        initial_layout: Sequence[int] | None = None,
    ) -> Experiment[Moments]:
        """The experiment of :func:`moments`, whose arguments it has.

        Example:
            >>> experiment = qsp.Experiment.moments(np.diag([1.0, 2.0]), [0, 1], 3, shots=100)
            >>> experiment.analyze(experiment.submit(StatevectorSampler())).values
            array([1., 1., 1.])
        """
        request = _Request(backend, initial_layout, mitigate, shots=integer(shots, "shots", 1))
        return _experiment(MomentPlan(H, state, count), request)

    @property
    def pubs(self) -> list[Any]:
        """The PUBs that were last submitted, or else those that a sampler would be sent."""
        if self._pubs is None:
            destination = Destination.of(self._request.backend, self._request.initial_layout)
            self._pubs = self._sampler_pubs(destination, USUAL_SHOTS)
        return list(self._pubs)

    def submit(self, sampler: Primitive) -> list[BasePrimitiveJob]:
        """Transpile the circuits and send them, without waiting for their results.

        Args:
            sampler: Any ``SamplerV2``; or an ``EstimatorV2``, unless the experiment mitigates. If
                the experiment has no ``backend``, it takes the primitive's own device.

        Returns:
            One job, or several if a sampler's would hold more than ten million shots.

        Example:
            >>> experiment = qsp.Experiment.overlap(np.diag([1.0, 2.0]), precision=0.1)
            >>> (job,) = experiment.submit(StatevectorSampler())
        """
        kind, request = kind_of(sampler), self._request
        backend = device_behind(sampler) if request.backend is None else request.backend
        destination = Destination.of(backend, request.initial_layout)
        destination = destination._replace(is_noiseless=is_noiseless(sampler))
        if kind == SAMPLER:
            self._pubs = self._sampler_pubs(destination, default_shots(sampler))
            return jobs.send(sampler, self._pubs)
        if request.mitigate:
            raise ValueError(
                "mitigate=True needs the shots of a sampler. Pass one, or leave it out and use the "
                "estimator's own mitigation, such as Runtime's options.resilience_level = 2."
            )
        precision = request.precision
        if request.shots is not None and kind != EXACT_ESTIMATOR:
            precision = request.shots**-0.5
        setting = self._setting(kind, destination)
        tasks = enumerate(self._tasks_of(setting)[0])
        self._pubs = self._stamped(
            [estimator_pub(*task, sampler, destination, precision) for task in tasks], setting
        )
        return [sampler.run(self._pubs, precision=precision)]

    def analyze(
        self, jobs_or_results: Finished | Sequence[Finished], *, check: bool = True
    ) -> Result:
        """Wait for the jobs, and read what they measured.

        Args:
            jobs_or_results: What :meth:`submit` returned, the same jobs fetched again, or their
                results, in any order. The points of a job that is missing get a warning.
            check: Refuse results whose circuits were not this experiment's. Switch it off only if
                another machine or release has built the same experiment from other gates.

        Raises:
            ValueError: The results are another experiment's. Like any exception from here, and an
                interrupt, it names the jobs, and holds them as ``jobs``.

        Example:
            >>> experiment = qsp.Experiment.expectation_value(np.diag([1.0, 2.0]), "Z")
            >>> results = [job.result() for job in experiment.submit(StatevectorSampler())]
            >>> experiment.analyze(results).value
            1.0
        """
        given = jobs.as_list(jobs_or_results)
        with jobs.naming(given):
            results = self._with_marks(jobs.pub_results(given))
            setting = Setting(*results[0][0]["setting"])
            tasks, digest = self._tasks_of(setting._replace(mitigate=self._request.mitigate))
            if check and any(mark["digest"] != digest for mark, _ in results):
                raise ValueError(
                    "These results are another experiment's. Build this one from the arguments "
                    "that were submitted. If it is, and only its gates differ, pass check=False."
                )
            if setting.primitive == SAMPLER:
                shots = SamplerResults(results)
                means = [shots.means(*task, setting.mitigate) for task in enumerate(tasks)]
            else:
                means = estimated_means(tasks, results)
            return self._plan.result(tasks, means, jobs.ids_of(given))

    def _setting(self, kind: str, destination: Destination) -> Setting:
        # A simulator of pure states follows one random branch of a reset, and none can be folded.
        mitigate, on_device = self._request.mitigate, destination.target is not None
        return Setting(kind, mitigate, on_device and kind != EXACT_ESTIMATOR and not mitigate)

    def _tasks_of(self, setting: Setting) -> tuple[list[Task], str]:
        """The tasks, and a digest of all in them that does not depend on the device."""
        if setting not in self._tasks:
            tasks = self._plan.tasks(setting)
            digest = hashlib.blake2b(repr((self._plan.name, setting)).encode(), digest_size=12)
            for task in tasks:
                digest.update(task.fingerprint())
            self._tasks[setting] = tasks, digest.hexdigest()
        return self._tasks[setting]

    def _sampler_pubs(self, destination: Destination, usual_shots: int) -> list[Any]:
        request, setting = self._request, self._setting(SAMPLER, destination)
        (tasks, digest), shots = self._tasks_of(setting), request.shots or usual_shots
        if request.precision is not None:
            shots = math.ceil(max(positive_number(request.precision, "precision"), 1e-100) ** -2)
        # The twirls are seeded, so that a seeded simulator repeats its answer.
        rng = np.random.default_rng(int(digest, 16))
        pubs = sampler_pubs(tasks, destination, shots, request.mitigate, rng)
        return self._stamped(pubs, setting)

    def _stamped(self, pubs: list[Any], setting: Setting) -> list[Any]:
        """Add to each circuit's mark whose it is."""
        digest = self._tasks_of(setting)[1]
        for circuit, *_ in pubs:
            circuit.metadata[MARK].update(version=_MARK_VERSION, digest=digest, setting=[*setting])
        return pubs

    def _with_marks(self, results: list[PubResult]) -> list[tuple[dict[str, Any], PubResult]]:
        """Each result with its circuit's mark, which a primitive hands back in the metadata."""
        if not results:
            raise ValueError("There are no results. Pass the jobs that submit() returned.")
        given = [result.metadata.get("circuit_metadata") for result in results]
        if all(metadata is None for metadata in given) and len(self._pubs or ()) == len(results):
            warn(
                "The primitive returned no circuit metadata, so the results are taken on trust to "
                "be those of this experiment's pubs, in order."
            )
            given = [circuit.metadata for circuit, *_ in self.pubs]
        marks: list[Any] = [(metadata or {}).get(MARK) for metadata in given]
        if None in marks:
            raise ValueError(
                "These results carry no experiment's mark. Pass those of the jobs that submit() "
                "returned, with their metadata."
            )
        if any(mark["version"] > _MARK_VERSION for mark in marks):
            raise ValueError("A newer release submitted these jobs. Upgrade qiskit-qsp-prony.")
        runs = {(mark["task"], mark.get("factor"), mark.get("start")) for mark in marks}
        if len(runs) < len(marks):
            raise ValueError(
                "A circuit stands twice in these results. Analyse each run on its own."
            )
        return list(zip(marks, results, strict=True))

    def _facts(self) -> dict[str, str]:
        backend = getattr(self._request.backend, "name", None)
        return {
            "of": self._plan.name,
            "backend": str(backend),
            "mitigate": str(self._request.mitigate),
        }


def _experiment(plan: Plan[Result], request: _Request) -> Experiment[Result]:
    if request.precision is not None and request.precision != 0:  # Zero asks for an exact mean.
        positive_number(request.precision, "precision")
    if not isinstance(request.mitigate, bool | np.bool_):
        raise TypeError(f"mitigate must be True or False, not {request.mitigate!r:.40}.")
    Destination.of(request.backend)
    experiment = Experiment.__new__(Experiment)
    request = request._replace(mitigate=bool(request.mitigate))
    vars(experiment).update(_plan=plan, _request=request, _tasks={}, _pubs=None)
    return experiment
