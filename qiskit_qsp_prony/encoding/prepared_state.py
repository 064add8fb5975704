"""What ``amplify`` and ``solution_state`` make: a circuit that stands for one state, not a matrix.

Only the first column of its block means anything, and the others mix with that one. So it can be
run, or be the state of another run, but nothing can be built on it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._lazy import Lazy
from .encoded_matrix import EncodedMatrix, Sector
from .expressions import Lineage
from .oracle import Oracle
from .preparation import Environment, Preparation


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedState:
    """A state, which is ``alpha`` times what the oracle makes of zeros where its flags stay zero.

    Attributes:
        rows: The entries of the state, without any padding.
        columns: Its amplitudes, for a prediction: one column, or for a mixed state several.
        work: About the multiplications that it takes to find them.
        total_error: How far the normalised state may lie from the one that is meant, in the 2-norm.
        uses: How often its circuit uses the encoding that it amplifies.
        environment: If the state is mixed, the qubits that number its columns.
        lineage, sectors, width_advice: As for an ``EncodedMatrix``.
    """

    oracle: Oracle
    alpha: float
    rows: int
    columns: Lazy[np.ndarray]
    work: float
    total_error: float
    uses: int
    environment: Environment | None
    lineage: Lineage
    sectors: frozenset[Sector]
    width_advice: str

    @property
    def num_system(self) -> int:
        return self.oracle.num_system

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, 1

    def preparation(self) -> Preparation:
        """Its circuit, as the start of another run."""
        return Preparation(
            self.oracle.circuit(),
            self.alpha,
            self.num_system,
            self.oracle.flags,
            self.environment,
            queries=self.lineage.queries,
        )


# All that a ``BlockEncoding`` can hold.
Runnable: TypeAlias = EncodedMatrix | PreparedState


def environment_of(runnable: Runnable) -> Environment | None:
    """The environment that a mixed state brings. A matrix has none."""
    return runnable.environment if isinstance(runnable, PreparedState) else None


def ancillas_of(runnable: Runnable) -> list[int]:
    """The qubits that are zero after a success, which are all but system and environment."""
    environment = environment_of(runnable)
    free = environment.qubits if environment else ()
    return [q for q in range(runnable.num_system, runnable.oracle.num_qubits) if q not in free]
