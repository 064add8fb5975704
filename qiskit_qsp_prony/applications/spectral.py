"""Eigenstate filtering and the Fermi-Dirac operator."""

import math
from functools import partial

import numpy as np
from scipy.special import expit

from .._checks import positive_number, real_number, tolerance
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.block_encoding import Operand
from ..polynomials import optimal
from ..transforms.functions import transform_eigenvalues
from ..transforms.pipeline import build, design, hermitian_encoding
from ..transforms.transformed import Transformed


def filter_eigenstate(H: Operand, energy: float, gap: float, *, tol: float = 1e-10) -> Transformed:
    """Block-encode the projector on the eigenvalue ``energy``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`.
        energy: The eigenvalue, anywhere in the spectrum. Give it to full precision: the filter
            falls from 1 to ``tol`` within ``gap`` of it.
        gap: A lower bound on its distance from all other eigenvalues.
        tol: The spectral-norm error allowed.
    """
    energy, gap, tol = real_number(energy, "energy"), positive_number(gap, "gap"), tolerance(tol)
    encoding = hermitian_encoding(H)
    alpha = encoding.alpha
    beyond = max(0.0, abs(energy) - alpha)
    if beyond >= gap / 2:
        raise ValueError(
            f"energy={energy:.12g} is no eigenvalue: the spectrum lies in [{-alpha:.12g}, "
            f"{alpha:.12g}]."
        )
    centre = 0.0 if abs(energy) < 1e-14 * alpha else min(1.0, max(-1.0, energy / alpha))
    # An eigenvalue at exactly the gap must not slip inside it by rounding.
    width = max((gap - beyond) / alpha - 1e-13, gap / alpha / 4)
    plan = design(
        encoding,
        partial(optimal.eigenvalue_filter, centre, width, max_degree=MAX_CIRCUIT_DEGREE),
        tol,
    )
    spectrum = encoding.spectrum
    if spectrum is not None:
        distance = np.abs(spectrum - energy)
        missed = plan.misses(spectrum / alpha, distance < min(gap / 2, alpha / 8), tol)
        if missed.any():
            index = missed.argmax()
            raise ValueError(
                f"The eigenvalue {spectrum[index]:.12g} is {distance[index]:.3g} from energy: "
                f"neither equal to it, nor gap={gap:g} away. Correct energy, or lower gap."
            )
    return build(encoding, plan)


def fermi_dirac(H: Operand, beta: float, mu: float = 0.0, *, tol: float = 1e-10) -> Transformed:
    """Block-encode ``1 / (1 + exp(beta (H - mu)))``.

    Args:
        H: A Hermitian array, ``SparsePauliOp`` or :class:`BlockEncoding`.
        beta: The inverse temperature, in the inverse units of ``H``.
        mu: The chemical potential.
        tol: As for :func:`qet`.
    """
    beta, mu, tol = real_number(beta, "beta"), real_number(mu, "mu"), tolerance(tol)
    encoding = hermitian_encoding(H)
    if abs(beta) * encoding.alpha > 1:
        # The poles at mu ± iπ/beta set the rate at which the coefficients fall.
        pole = complex(mu, math.pi / beta) / encoding.alpha
        rate = max(float(np.arccosh(pole).real), 1e-300)
        check_degree(math.log(1 / tol) / rate, MAX_CIRCUIT_DEGREE, "Lower beta.", tol)
    return transform_eigenvalues(encoding, lambda x: expit(beta * (mu - x)), tol)
