"""Running an encoding on a ``SamplerV2``, and keeping the shots that succeeded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TypeAlias

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import PrimitiveResult, SamplerPubResult

from .._checks import integer
from ..block_encoding import Operand, State, unwrap_runnable, unwrap_state
from ..encoding.prepared_state import ancillas_of
from ..encoding.states import prepared
from ..transforms.sweeps import Sweep
from .points import as_measured, first_point
from .primitives import with_measurements

_REGISTERS = ("outcome", "herald", "prepared")

Shots: TypeAlias = PrimitiveResult | SamplerPubResult | Mapping[str, int]


@dataclass(frozen=True)
class PostSelection:
    """What :func:`postselect` returns.

    Attributes:
        counts: The system's bitstrings in the shots whose ancillas all read zero.
        success_probability: The share of such shots.
        shots: All shots, kept or not.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> run = StatevectorSampler().run([qsp.measured_circuit(a, [0, 1])])
        >>> qsp.postselect(a, run.result()).success_probability
        1.0
    """

    counts: dict[str, int]
    success_probability: float
    shots: int

    @property
    def probabilities(self) -> dict[str, float]:
        """``counts`` over their sum."""
        kept = sum(self.counts.values())
        return {outcome: count / kept for outcome, count in self.counts.items()}


def measured_circuit(encoding: Operand | Sweep, state: State | None = None) -> QuantumCircuit:
    """Prepare ``state``, apply the encoding, and measure all but a mixed state's environment.

    The system goes to the register ``outcome`` and the ancillas to ``herald``, or to ``prepared``
    if they are an amplified state's. Pass the circuit through :func:`transpile_exact` to any
    ``SamplerV2``, and its result to :func:`postselect`.

    Args:
        encoding: The encoding of a matrix ``M``, or a :class:`Sweep`. The kept shots sample
            ``M|state>``, normalised.
        state: As for :meth:`BlockEncoding.apply`. All zeros by default.

    Raises:
        ValueError: The state has the wrong size.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.measured_circuit(qsp.BlockEncoding.from_matrix(A), [0, 1]).num_clbits
        2
    """
    encoding = as_measured(encoding)
    encoded = unwrap_runnable(first_point(encoding))
    preparation = prepared(encoded, unwrap_state(state), parameters=True)
    return with_measurements(
        preparation.then(encoding.circuit),
        outcome=range(encoded.num_system),
        herald=ancillas_of(encoded),
        prepared=preparation.ancillas_after(encoding.circuit.num_qubits),
    )


def postselect(
    encoding: Operand | Sweep, result: Shots, *, index: int | None = None
) -> PostSelection:
    """Keep the shots of a :func:`measured_circuit` whose ancillas all read zero.

    A shot in a row that only pads the matrix to a power of two is a failure too.

    Args:
        encoding: The encoding or sweep that was measured.
        result: A sampler's result for that one circuit, or a dictionary of its counts.
        index: The row of parameters to take, if the circuit ran with several.

    Raises:
        ValueError: No shot survived.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> a = qsp.BlockEncoding.from_matrix(A)
        >>> run = StatevectorSampler().run([qsp.measured_circuit(a, [0, 1])])
        >>> qsp.postselect(a, run.result()).probabilities
        {'1': 1.0}
    """
    encoding = first_point(as_measured(encoding))
    size = encoding.num_system_qubits
    width = size + len(ancillas_of(unwrap_runnable(encoding)))
    kept: Counter[str] = Counter()
    shots = 0
    for key, count in _counts(result, index).items():
        bits, registers = str(key).replace(" ", ""), str(key).split()
        of_state = len(registers[0]) if len(registers) > 1 + (width > size) else 0
        if len(bits) != width + of_state or bits.strip("01"):
            raise ValueError(
                f"The outcome {key!r} is not {width} bits, one for each qubit of the encoding. "
                "Pass the counts of its measured_circuit(), with all registers."
            )
        shots += integer(count, "A count")
        if count and int(bits, 2) < encoding.shape[0]:
            kept[bits[-size:]] += int(count)
    if not kept:
        raise ValueError(
            f"None of the {shots:,} shots survived post-selection. Take more shots, or choose a "
            "state on which the matrix is larger."
        )
    return PostSelection(dict(sorted(kept.items())), kept.total() / shots, shots)


def _counts(result: Shots, index: int | None) -> Mapping[str, int]:
    if isinstance(result, PrimitiveResult):
        if len(result) != 1:
            raise ValueError(f"The result holds {len(result)} circuits. Pass one: result[i].")
        result = result[0]
    if isinstance(result, SamplerPubResult):
        bits = result.join_data(sorted(result.data, key=lambda name: (name != "outcome", name)))
        if index is None and bits.size > 1:
            raise ValueError(
                f"The result holds {bits.size} rows of parameters. Pick one with index=."
            )
        counts = bits.get_counts(index)
        if "prepared" not in result.data:
            return counts
        # As in a circuit's counts, spaces part the registers.
        cuts = [
            0,
            *accumulate(
                result.data[name].num_bits for name in _REGISTERS[::-1] if name in result.data
            ),
        ]
        return {" ".join(key[a:b] for a, b in pairwise(cuts)): n for key, n in counts.items()}
    if not isinstance(result, Mapping):
        raise TypeError(f"Expected a sampler's result or counts, not {type(result).__name__}.")
    return result
