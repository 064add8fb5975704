"""The block encoding that a transform returns."""

from dataclasses import dataclass

from numpy.polynomial import Chebyshev, Polynomial

from .._lazy import Lazy
from ..encoding.block_encoding import BlockEncoding
from ..factorization.gqsp_phases import GQSPPhases
from ..factorization.phase_factors import PhaseFactors


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Transformed(BlockEncoding):
    """A :class:`BlockEncoding` of ``f(A)``, with how it was made. It can be transformed again.

    Attributes:
        polynomial: What stands in for ``f``, in the units of ``A``.
        num_queries: The calls of the oracle or its inverse.
        error: A bound on the spectral-norm error relative to ``scale``. It is at most ``tol``,
            unless a warning said otherwise.
        scale: The largest ``|f|`` between the spectrum's ends, or on the range that stood in for
            them.
        kind: ``"eigenvalues"`` for ``f(A)``. With ``A = W Σ V†``, ``"odd"`` is ``W f(Σ) V†``,
            ``"even"`` is ``V f(Σ) V†``, and ``"inverse"`` is ``V f(Σ) W†``. ``"unitary"`` is ``f``
            of the complex eigenvalues of a unitary.
    """

    polynomial: Chebyshev | Polynomial
    num_queries: int
    error: float
    scale: float
    kind: str
    _phases: Lazy[tuple[PhaseFactors, ...] | tuple[GQSPPhases]]

    def __init__(self) -> None:
        raise TypeError("Only transforms make this class. To wrap a circuit, use BlockEncoding.")

    @property
    def phases(self) -> tuple[PhaseFactors, ...] | tuple[GQSPPhases]:
        """The phases of each nonzero part of ``polynomial``: even or odd, real or imaginary.

        A common phase is taken out first, if that saves parts. A circuit on two signal qubits is
        not made of them, so there they are found on first use. A result of :func:`gqsp` has its one
        :class:`GQSPPhases` instead.
        """
        return self._phases()

    def _summary(self) -> str:
        return (
            f"degree={self.polynomial.degree()}, queries={self.num_queries}, "
            f"{super()._summary()}, error={self.error:.1e}"
        )
