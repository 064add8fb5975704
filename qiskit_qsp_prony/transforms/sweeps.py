"""``sweep``: one circuit with parameters, for a whole family of functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import DEFAULT_TOL, choice, tolerance_or_degree
from .._errors import ConvergenceError
from .._limits import MAX_SWEEP_QUERIES
from .._progress import Progress, tracked
from .._summary import Summarised
from ..block_encoding import Operand, unwrap
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.oracle import Oracle
from ..gates.templates import with_parameters
from ..polynomials import intervals
from ..polynomials.intervals import Domain
from ..polynomials.user_functions import Function
from ..synthesis.control import control_sequence
from ..synthesis.lcu import LCU, parity_parts
from ..synthesis.signal_sequence import SequenceBuilder
from ..synthesis.two_signals import GQSP
from .budget import CompiledFit, sequence_error
from .qet import METHODS
from .result import Transformed, draft_of, finish
from .signal import real_signals, require_hermitian
from .strategies import fit_target
from .target import EVERYWHERE, on_eigenvalues

# The share of tol that may go to dropping a part of a polynomial, which saves gates at every point.
_NEGLIGIBLE = 0.002


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Summarised):
    """What :func:`sweep` returns. ``sweep[k]`` is the :class:`Transformed` of point ``k``.

    Attributes:
        circuit: The circuit of all points, whose angles and global phase are parameters. It has no
            ``alpha`` in its metadata, since each point has its own.
        parameter_values: A row for each point, in the order of ``circuit.parameters``.
        alphas: Each point's subnormalisation.
        errors: Each point's bound on the error, relative to its own ``scale``.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> curve = qsp.sweep(A, lambda x, t: np.cos(t * x), [0.5, 1.0])
        >>> np.allclose(curve[1].to_matrix(), np.diag(np.cos([1, 2])))
        True
    """

    circuit: QuantumCircuit
    parameter_values: np.ndarray
    alphas: np.ndarray
    errors: np.ndarray
    _points: tuple[Transformed, ...]
    _oracle: Oracle

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: int) -> Transformed:
        return self._points[index]

    def __iter__(self) -> Iterator[Transformed]:
        return iter(self._points)

    def _facts(self) -> dict[str, str]:
        return {
            "points": str(len(self)),
            "queries": str(self[0].num_queries),
            "qubits": str(self.circuit.num_qubits),
            "error": f"{self.errors.max():.1e}",
        }


def sweep(
    A: Operand,
    f: Callable[[Any, Any], Any],
    values: Iterable[Any],
    *,
    tol: float | None = DEFAULT_TOL,
    degree: int | None = None,
    domain: Domain | None = None,
    method: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Block-encode ``f(A, value)`` for many values, in one circuit with parameters.

    The circuit is transpiled once, and runs as the one PUB ``(circuit, parameter_values)``. Every
    point is padded to the queries of the longest. On a noisy device, a list of encodings may serve
    better.

    Args:
        A: A Hermitian array, Pauli sum or :class:`BlockEncoding`.
        f: A function of an eigenvalue and a value, such as ``lambda x, t: exp(-1j * t * x)``.
        values: The points. They may be anything that ``f`` takes.
        tol, degree, domain: As for :func:`qet`, at each point.
        method: ``"lcu"`` or ``"gqsp"``, as for :func:`qet`. By default it is ``"gqsp"``, unless
            every polynomial is real and all have the same parity.
        progress: Called with the points that are done, and the points in all.

    Raises:
        ValueError: There are no values, or as for :func:`qet`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> len(qsp.sweep(A, lambda x, t: np.exp(-1j * t * x), [0, 1, 2]).parameter_values)
        3
    """
    (tol, degree), encoded = tolerance_or_degree(tol, degree), require_hermitian(unwrap(A))
    if not callable(f) or not isinstance(values, Iterable):
        raise TypeError("sweep() takes a function f(x, value), and then a list of the values.")
    functions = [partial(_at_value, f, value) for value in islice(values, MAX_SWEEP_QUERIES + 1)]
    if not functions:
        raise ValueError("values is empty. Give at least one.")
    _check_size(len(functions), 1)
    pairs = EVERYWHERE if domain is None else intervals.parse(domain)
    builder = GQSP if method is None else METHODS[choice(method, "method", METHODS)]
    for share in (1.0, 0.5):  # Padding adds rounding, for which the first fits may leave no room.
        fit = partial(_fit_point, encoded, pairs, share * tol, degree, builder)
        fits = _on_one_signal(fit, functions, real_signals(encoded), progress)
        padded = _padded(fits, LCU if method is None and _has_one_part(fits) else builder, tol)
        worst = max(
            (new.error for old, new in zip(fits, padded, strict=True) if old.error <= tol),
            default=0,
        )
        if worst <= tol or degree is not None:
            break
    else:
        raise ConvergenceError(
            f"Rounding limits the padded circuits to an error of {worst:.1e}, above tol={tol:g}. "
            "Raise tol.",
            worst,
        )
    points = tuple(finish(draft_of(compiled)) for compiled in padded)
    circuit, rows = with_parameters([point.circuit for point in points])
    del circuit.metadata["alpha"]
    alphas, errors = np.array([(point.alpha, point.error) for point in points]).T
    return Sweep(circuit, rows, alphas, errors, points, padded[0].signal.encoded.oracle)


def controlled_sweep(family: Sweep) -> QuantumCircuit:
    """A sweep's circuit under the control of one more qubit, the last."""
    return control_sequence(family.circuit, family._oracle)


def _at_value(f: Callable[[Any, Any], Any], value: Any, x: Any) -> Any:
    return f(x, value)


def _check_size(points: int, queries: int) -> None:
    if points * queries > MAX_SWEEP_QUERIES:
        raise ValueError(
            f"{points:,} points of {queries:,} queries each are past the limit of "
            f"{MAX_SWEEP_QUERIES:,} in all. Split the values into several sweeps."
        )


def _fit_point(
    encoded: EncodedMatrix,
    domain: np.ndarray,
    tol: float,
    degree: int | None,
    builder: SequenceBuilder,
    f: Function,
    signals: list[Signal],
) -> CompiledFit:
    return fit_target(on_eigenvalues(encoded, f, domain, degree), signals, tol, builder)


def _on_one_signal(
    fit: Callable[[Function, list[Signal]], CompiledFit],
    functions: Sequence[Function],
    signals: list[Signal],
    progress: Progress | None,
) -> list[CompiledFit]:
    """Fit every function, on the signal that the longest polynomial chooses."""
    fits = []
    for function in tracked(functions, progress):
        fits.append(fit(function, signals))
        _check_size(len(functions), len(fits[-1].fit.coef))
    chosen = max(fits, key=lambda found: len(found.fit.coef)).signal
    return [
        found if found.signal is chosen else fit(function, [chosen])
        for function, found in zip(functions, fits, strict=True)
    ]


def _has_one_part(fits: list[CompiledFit]) -> bool:
    parts = [parity_parts(found.fit.coef)[0] for found in fits if found.fit.coef.any()]
    return all(len(own) == 1 for own in parts) and len({len(own[0][1]) % 2 for own in parts}) <= 1


def _padded(fits: list[CompiledFit], builder: SequenceBuilder, tol: float) -> list[CompiledFit]:
    """Give each fit a sequence of the common structure, and count that one's rounding instead."""
    sequences = builder.compile_alike(
        [found.fit.coef for found in fits], [_NEGLIGIBLE * tol * found.fit.scale for found in fits]
    )
    padded = []
    for found, sequence in zip(fits, sequences, strict=True):
        more = (sequence_error(sequence) - sequence_error(found.sequence)) / found.fit.scale
        padded.append(
            replace(
                found, sequence=sequence, error=found.error + more, rounding=found.rounding + more
            )
        )
    return padded
