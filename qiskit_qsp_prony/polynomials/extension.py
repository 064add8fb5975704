"""Fits on a domain at any degree, by FFTs.

In ``t = arccos x``, sample ``f`` on the domain and take zero elsewhere. Cutting that series off
rings, because of the jumps at the domain's edges. A window would smooth them, but needs ``f``
outside the domain. So the few dozen samples beyond each edge are unknowns instead, and a small
least-squares problem picks those that silence the ringing: the best window times ``f``, found from
the domain alone.
"""

from functools import partial

import numpy as np
from scipy import fft, linalg, optimize

from .._checks import EPS, real_if_exact
from .._limits import MAX_FIT_EDGES
from . import chebyshev, intervals
from .approximation import Approximation
from .intervals import Span
from .least_squares import PEAK, SLACK, Problem

_OVERSAMPLING = 2
# The unknown samples on each side of an edge. Any window has died away within as many.
_OUTSIDE, _INSIDE = 56, 6
_REWEIGHTINGS = 8
_RIDGES = (1.0, 0.3, 0.1, 0.03, 0.01)


def extended_fit(problem: Problem, degree: int) -> Approximation:
    """The fit of this degree: the one with the least extension that meets ``tol``, if any does."""
    count = 2 * fft.next_fast_len(
        _OVERSAMPLING * (1 + bool(len(problem.spots))) * (degree + 1) // 2 + 1, real=True
    )
    inside, known = _on_nodes(problem, count)
    values = np.zeros(count, dtype=known.dtype)
    values[inside] = known
    pieces = _pieces(problem, count)
    near = _near_edges(problem.span, pieces, count)
    x, wanted = problem.samples(near)
    unknown = _unknowns(problem, pieces, count)
    if len(unknown):
        start = _series(values, degree, problem.parity)
        effects = partial(_effects, problem, unknown, degree, count)
        kernels, rest = effects(x), wanted - chebyshev.evaluate(start, x)
        if problem.peak < PEAK and len(off := _off_domain(problem, unknown, count)):
            found = _solve_held(
                problem, kernels, rest, effects(off), chebyshev.evaluate(start, off)
            )
        else:
            found = _solve(kernels, rest, problem.tol)
        values = values.astype(np.result_type(values, found))
        values[unknown] += found * (1 if problem.parity is None else 2)
    coef = _series(values, degree, problem.parity)

    curve = chebyshev.Curve(coef)
    inside, known = _on_nodes(problem, curve.count, mirrored=False)
    on_nodes = curve.values[chebyshev.REACH : -chebyshev.REACH][inside] - known
    spots, at_spots = problem.samples(
        np.r_[_near_edges(problem.span, pieces, count, 8), problem.spots]
    )
    error = SLACK * float(np.abs(np.r_[on_nodes, curve(spots) - at_spots]).max())
    return Approximation(problem.scale * coef, problem.scale, error)


def _effects(
    problem: Problem, unknown: np.ndarray, degree: int, count: int, x: np.ndarray
) -> np.ndarray:
    """The series that each unknown sample adds, cut off at the degree, at these points."""
    steps = _steps(x, count)
    kernels = _kernel(steps, unknown, degree, count)
    if problem.parity is not None:
        kernels += (-1) ** problem.parity * _kernel(steps, count - 1 - unknown, degree, count)
    return kernels


def _off_domain(problem: Problem, unknown: np.ndarray, count: int) -> np.ndarray:
    """Close points among the unknown nodes that lie outside the domain, in the span's units."""
    steps = np.add.outer(unknown, np.arange(16) / 16).ravel()
    unit, domain = np.cos(steps * np.pi / count), problem.span.unit(problem.domain)
    return unit[intervals.nearest(domain, unit) != unit]


def _series(values: np.ndarray, degree: int, parity: int | None) -> np.ndarray:
    coef = real_if_exact(chebyshev.interpolate(values)[: degree + 1])
    return coef if parity is None else chebyshev.parity_part(coef, parity)


def _on_nodes(
    problem: Problem, count: int, *, mirrored: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes in the domain, and ``f`` there. A parity continues it to their mirror images."""
    x = problem.span.at(chebyshev.nodes(count))
    inside = np.searchsorted(problem.domain.ravel(), x) % 2 == 1
    known = problem.samples(x[inside])[1] if inside.any() else np.zeros(0)
    if problem.parity is None or not mirrored:
        return inside, known
    values = np.zeros(count, dtype=known.dtype)
    values[inside] = known
    values = np.where(inside, values, (-1) ** problem.parity * values[::-1])
    return inside | inside[::-1], values[inside | inside[::-1]]


def _steps(unit: np.ndarray, count: int) -> np.ndarray:
    """Where points lie among the nodes, whose places are the integers."""
    return np.arccos(unit.astype(np.longdouble)) * (count / np.arccos(np.longdouble(-1))) - 0.5


def _pieces(problem: Problem, count: int) -> np.ndarray:
    """The domain, cut at the first few rough spots, which ring as edges do."""
    places = np.rint(_steps(problem.span.unit(problem.spots), count) / 4)
    cuts = problem.spots[np.unique(places, return_index=True)[1]][:4]
    return np.sort(np.r_[problem.domain.ravel(), cuts, cuts]).reshape(-1, 2)


def _unknowns(problem: Problem, pieces: np.ndarray, count: int) -> np.ndarray:
    """The nodes near an edge. With a parity, each stands for its mirror image too."""
    unit = problem.span.unit(pieces)
    if problem.parity is not None:
        unit = np.r_[unit, intervals.mirror(unit)]
    nodes = [np.zeros(0, dtype=int)]
    for edge, outward in zip(unit.ravel(), [1, -1] * len(unit), strict=True):
        if abs(edge) < 1:
            middle = round(float(_steps(np.array(edge), count)))
            nodes.append(middle + outward * np.arange(-_INSIDE, _OUTSIDE))
    if problem.domain.size > MAX_FIT_EDGES:
        raise ValueError(
            f"At this degree a domain may have {MAX_FIT_EDGES} ends, and this one has more. "
            "Join the intervals between which f is smooth."
        )
    found = np.unique(np.concatenate(nodes))
    return found[(found >= 0) & (found < (count if problem.parity is None else count // 2))]


def _near_edges(span: Span, pieces: np.ndarray, count: int, density: int = 1) -> np.ndarray:
    """Points of the domain: all around its edges, and further in a wave's worth now and then."""
    clusters = np.geomspace(64, max(count, 65), 4 * int(np.log(count)))[:, None] + 0.7 * np.arange(
        6
    )
    steps = np.r_[np.linspace(0, 8, 160 * density) ** 2, clusters.ravel()]
    points = []
    for pair in pieces:
        far, close = np.arccos(span.unit(pair))
        offsets = steps[steps * np.pi / count <= (far - close) / 2] * np.pi / count
        angles = np.r_[
            close + offsets,
            far - offsets,
            close + (far - close) * np.sin(np.linspace(0, np.pi / 2, 24 * density)) ** 2,
        ]
        points += [pair, np.clip(span.at(np.cos(angles)), *pair)]
    return np.concatenate(points)


def _kernel(steps: np.ndarray, nodes: np.ndarray, degree: int, count: int) -> np.ndarray:
    """Dirichlet's kernel about each node and about its image at ``-t``."""
    whole = np.rint(steps)
    part = (steps - whole).astype(float)[:, None]
    total = np.zeros((len(steps), len(nodes)))
    for image in (nodes, -1 - nodes):
        distance = (whole.astype(int)[:, None] - image + count) % (2 * count) - count + part
        total += np.sinc((degree + 0.5) / count * distance) / np.sinc(distance / (2 * count))
    return total * ((degree + 0.5) / count)


def _solve(kernels: np.ndarray, rest: np.ndarray, tol: float) -> np.ndarray:
    """Ridge regression, with the strongest ridge that leaves the residual within ``tol``.

    If none does, Lawson's reweighting moves the last toward the least maximum.
    """
    left, sizes, right = linalg.svd(kernels, full_matrices=False, lapack_driver="gesvd")
    for ridge in _RIDGES:
        damped = np.hypot(sizes, max(ridge * tol, EPS))
        basis, penalty = left * (sizes / damped), np.diag(1 - (sizes / damped) ** 2)
        best = basis.T @ rest
        residual = rest - basis @ best
        if (least := np.abs(residual).max()) <= 0.9 * tol:
            break
    weights, start, first = np.ones(len(rest)), best, residual
    for _ in range(_REWEIGHTINGS if 0.9 * tol < least < 8 * tol else 0):
        weights *= np.abs(residual) / least + 0.05
        weights /= weights.mean()
        weighted = basis.T * weights
        step = linalg.lstsq(weighted @ basis + penalty, weighted @ first - penalty @ start)[0]
        residual = first - basis @ step
        if np.abs(residual).max() < least:
            best, least = start + step, np.abs(residual).max()
    return right.T @ (best / damped)


def _solve_held(
    problem: Problem, kernels: np.ndarray, rest: np.ndarray, outside: np.ndarray, there: np.ndarray
) -> np.ndarray:
    """The least largest residual whose series also stays within the peak, by a linear program.

    ``outside`` are the kernels at points off the domain, where the series is ``there`` so far. The
    program starts from the least-squares answer, in an orthonormal basis, so it is well scaled.
    """
    # The series may pass its samples by a little between them.
    limit = problem.peak - min(2e-3 * problem.peak, (problem.peak - 1) / 2)
    system = np.r_[kernels / problem.tol, outside / limit]
    wanted = np.r_[rest / problem.tol, -there / limit]
    left, sizes, right = linalg.svd(system, full_matrices=False, lapack_driver="gesvd")
    kept = sizes > 0.01
    basis, start = left[:, kept], left[:, kept].T @ wanted
    misses, is_inside = basis @ start - wanted, np.arange(len(wanted)) < len(rest)
    program = optimize.linprog(
        np.r_[np.zeros(len(start)), 1.0],
        np.c_[np.r_[basis, -basis], -1.0 * np.tile(is_inside, 2)],
        np.r_[-misses, misses] + np.tile(~is_inside, 2),
        bounds=(None, None),
    )
    return right[kept].T @ ((start + program.x[:-1] if program.success else start) / sizes[kept])
