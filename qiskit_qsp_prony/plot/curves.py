"""Plots of responses, phases, blocks, spectra and extrapolations."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import Chebyshev

from ..factorization.conventions import convert
from ..factorization.gqsp_phases import GQSPPhases
from ..factorization.phase_factors import PhaseFactors, series_of
from ..measurement.expectation import Expectation
from ..measurement.moments import Moments
from ..polynomials import chebyshev, intervals
from ..polynomials.user_functions import Function, call
from ..transforms.result import Transformed
from ..verification.comparison import Verification

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def response(
    source: PhaseFactors | Transformed,
    target: Function,
    *,
    domain: intervals.Domain | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw a target, the response that stands in for it, and their difference.

    Args:
        source: Phases, whose response is computed from their angles; or the result of a transform,
            whose ``polynomial`` is drawn.
        target: The function to compare with.
        domain: The intervals on which to compare, if not the whole range.
        figure: An empty figure to draw on.

    Raises:
        TypeError: ``source`` has no polynomial on a real interval, as a result of :func:`gqsp`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> figure = qsp.plot.response(qsp.qet(A, np.exp), np.exp)
    """
    if isinstance(source, Transformed):
        if not isinstance(source.polynomial, Chebyshev):
            raise TypeError(
                "This result's polynomial lives on the circle or on a disc, not on an interval. "
                "Plot phases(result.phases[0]), or block(verify(result, A, f))."
            )
        (low, high), coef = source.polynomial.domain, source.polynomial.coef
    elif isinstance(source, PhaseFactors):
        low, high, coef = -1, 1, series_of(source)
    else:
        raise TypeError(f"Expected PhaseFactors or a result of qet(), not {type(source).__name__}.")
    count = max(1000, 4 * len(coef)) // 2 * 2
    x = (low + high) / 2 + (high - low) / 2 * chebyshev.nodes(count)
    got = chebyshev.sample(coef, count)
    inside = np.ones(count, dtype=bool)
    if domain is not None:
        inside = intervals.nearest(intervals.parse(domain), x) == x
    values = call(target, x[inside])
    wanted = np.full(count, np.nan, dtype=np.result_type(values, got))
    wanted[inside] = values
    wanted[~inside] *= np.nan

    figure = new_figure(figure, (7, 4.5))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    parts = {"Re ": np.real, "Im ": np.imag} if np.iscomplexobj(wanted) else {"": np.real}
    for index, (name, part) in enumerate(parts.items()):
        top.plot(x, part(wanted), f"C{index}", linewidth=5, alpha=0.3, label=f"{name}target")
        top.plot(x, part(got), f"C{index}", linewidth=1, label=f"{name}response")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    error = np.abs(got - wanted)
    bottom.semilogy(x, np.maximum(error, 1e-17 * (np.abs(got).max() or 1)), "C3", linewidth=0.7)
    bottom.set(xlabel="x", ylabel="error")
    return figure


def phases(source: PhaseFactors | GQSPPhases, *, ax: Axes | None = None) -> Axes:
    """Draw the angles on ``ax``: GQSP's as they are, and others in ``"wx-imag"``.

    Raises:
        TypeError: ``source`` holds no phases.

    Example:
        >>> axes = qsp.plot.phases(qsp.find_phases(Polynomial([0, 0.3, 0, 0.4])))
    """
    if not isinstance(source, PhaseFactors | GQSPPhases):
        raise TypeError(
            f"Expected PhaseFactors, not {type(source).__name__}. Pick one: result.phases[0]."
        )
    if ax is None:
        ax = new_figure(None, (7, 3)).subplots()
    if isinstance(source, GQSPPhases):
        ax.plot(source.theta, linewidth=0.7, label="θ")
        ax.plot(source.phi, linewidth=0.7, label="φ")
        ax.set(xlabel="index", ylabel="angle (radians)")
        ax.legend()
        return ax
    angles = convert(source.angles, source.convention, "wx-imag")
    ax.plot(angles, ".-" if len(angles) <= 200 else "-", linewidth=0.7)
    ax.set(xlabel="index", ylabel="angle (wx-imag, radians)")
    return ax


def block(verification: Verification, *, figure: Figure | None = None) -> Figure:
    """Draw the simulated block, the expected one, and their difference, on an empty ``figure``.

    Raises:
        TypeError: ``verification`` is no result of :func:`verify`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> figure = qsp.plot.block(qsp.verify(qsp.qet(A, np.exp), A, np.exp))
    """
    if not isinstance(verification, Verification):
        raise TypeError(f"Expected the result of verify(), not {type(verification).__name__}.")
    got, wanted = verification.block, verification.expected
    limit = max(np.abs(got).max(), np.abs(wanted).max()) or 1
    parts = {"Re": np.real, "Im": np.imag}
    if max(np.abs(got.imag).max(), np.abs(wanted.imag).max()) <= 1e-9 * limit:
        del parts["Im"]
    figure = new_figure(figure, (9, 2.7 * len(parts)))
    grid = figure.subplots(len(parts), 3, squeeze=False)
    for row, (name, part) in zip(grid, parts.items(), strict=True):
        for ax, title, matrix in ((row[0], "simulated", got), (row[1], "expected", wanted)):
            image = ax.imshow(part(matrix), cmap="RdBu_r", vmin=-limit, vmax=limit)
            ax.set_title(f"{name} {title}")
        figure.colorbar(image, ax=row[1])
        figure.colorbar(row[2].imshow(np.abs(part(got - wanted)), cmap="Greys", vmin=0), ax=row[2])
        row[2].set_title(f"|{name} difference|")
    for ax in grid.flat:
        ax.locator_params(integer=True)
    return figure


def density(source: Moments, *, ax: Axes | None = None) -> Axes:
    """Draw the spectral density of a state on ``ax``, with its levels and their errors.

    Raises:
        TypeError: ``source`` is no result of :func:`moments`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> axes = qsp.plot.density(qsp.moments(A, [1, 1], 32))
    """
    if not isinstance(source, Moments):
        raise TypeError(f"Expected the result of moments(), not {type(source).__name__}.")
    if ax is None:
        ax = new_figure(None, (7, 3.2)).subplots()
    energies = source.centre + source.radius * chebyshev.nodes(max(400, 8 * len(source.values)))
    heights, (levels, weights, errors) = source.density(energies), source.levels()
    ax.fill_between(energies, heights, alpha=0.3)
    ax.set(xlabel="energy", ylabel="spectral density", ylim=(0, 1.1 * heights.max()))
    beside = ax.twinx()
    beside.vlines(levels, 0, weights, "C3")
    beside.errorbar(levels, weights, xerr=errors, fmt="C3o", markersize=4, elinewidth=0.7)
    beside.set(ylim=(0, 1.1 * weights.max()))
    beside.set_ylabel("weight of a level", color="C3")
    return ax


def extrapolation(
    source: Expectation, index: int | tuple[int, ...] = (), *, ax: Axes | None = None
) -> Axes:
    """Draw a mitigated mean at zero noise on ``ax``, beside its values at each noise factor.

    Args:
        source: A result that was measured with ``mitigate=True``.
        index: The one point to draw. By default all are drawn, and of a complex mean both parts.
        ax: The axes to draw on.

    Raises:
        TypeError: ``source`` is no mitigated :class:`Expectation`.

    Example:
        >>> A, sampler = np.diag([1.0, 2.0]), StatevectorSampler()
        >>> axes = qsp.plot.extrapolation(qsp.expectation_value(A, "X", sampler, mitigate=True))
    """
    if not isinstance(source, Expectation) or not source.noise_factors:
        raise TypeError("Expected an Expectation that was measured with mitigate=True.")
    if ax is None:
        ax = new_figure(None, (5, 3.2)).subplots()
    values, errors, noisy, noisy_errors = (
        np.asarray(field)[index]
        for field in (source.value, source.standard_error, source.noisy_values, source.noisy_errors)
    )
    parts = (np.real, np.imag) if np.iscomplexobj(values) else (np.real,)
    for number, (point, part) in enumerate(product(np.ndindex(values.shape), parts)):
        colour, heights = f"C{number % 10}", part(noisy[point])
        ax.errorbar(source.noise_factors, heights, noisy_errors[point], fmt="o", color=colour)
        ax.plot([0, source.noise_factors[1]], [part(values[point]), heights[1]], ":", color=colour)
        ax.errorbar(0, part(values[point]), errors[point], fmt="s", color=colour, capsize=3)
    ax.set(xlabel="noise factor", ylabel="mean", xticks=[0, *source.noise_factors])
    return ax


def new_figure(figure: Figure | None, size: tuple[float, float]) -> Figure:
    """The caller's figure, or else a new one from pyplot."""
    if figure is not None:
        return figure
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    return pyplot.figure(figsize=size, layout="constrained")
