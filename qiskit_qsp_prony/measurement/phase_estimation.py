"""Phase estimation on the qubitization walk (Babbush et al., arXiv:1805.03662, section II B)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, DataBin
from qiskit.providers import BackendV2
from qiskit.synthesis import synth_qft_full
from scipy import fft

from .._checks import integer, positive_number, shown
from .._limits import MAX_ESTIMATION_QUERIES, MAX_MOMENTS
from .._summary import Summarised
from ..applications.walks import total_walk_error, walk_error, walk_signal
from ..block_encoding import Operand, State, unwrap, unwrap_state
from ..encoding.states import prepared_unitarily, snapshot
from ..gates.box import Box
from ..synthesis.qubitization import Qubitization
from . import jobs
from .moments import exact_moments
from .primitives import Destination, device_behind, with_measurements


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(Summarised):
    """What :func:`phase_estimation` returns.

    Attributes:
        circuit: The whole algorithm. Its register ``phase`` reads an integer ``y`` of ``m`` bits,
            which stands for the energy ``centre + radius cos(2π y / 2**m)``.
        num_queries: The queries of the oracle.
        precision: A bound on the root-mean-square error of one shot. It is at most what was asked
            for, plus the ``total_error`` of ``H``. It leaves out a device's noise.
        centre, radius: The range of the walk.
        oracle_queries: As in :class:`Resources`.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> energies, probabilities = qsp.phase_estimation(A, [0, 1], precision=0.01).predict()
        >>> round(float(energies @ probabilities), 2)
        2.0
    """

    circuit: QuantumCircuit
    num_queries: int
    precision: float
    centre: float
    radius: float
    _moments: Callable[[int], np.ndarray]
    oracle_queries: int = 1

    def sample(
        self,
        sampler: BaseSamplerV2,
        *,
        shots: int = 1_000,
        backend: BackendV2 | None = None,
        initial_layout: Sequence[int] | None = None,
    ) -> np.ndarray:
        """Run the circuit, and return the energy of each shot.

        Args:
            sampler: Any ``SamplerV2``.
            shots: How many. Those in which an amplified state was not prepared are left out.
            backend, initial_layout: As for :func:`expectation_value`.

        Raises:
            ValueError: The circuit is too long to unroll, or no shot prepared the state.

        Example:
            >>> estimation = qsp.phase_estimation(np.diag([1.0, 2.0]), [0, 1], precision=0.1)
            >>> energies = estimation.sample(StatevectorSampler(seed=0), shots=100)
            >>> bool(abs(energies.mean() - 2) < 0.1)
            True
        """
        if not isinstance(sampler, BaseSamplerV2):
            raise TypeError(f"sampler must be a SamplerV2, not {type(sampler).__name__}.")
        jobs.check_shots(1, integer(shots, "shots", 1))
        destination = Destination.of(backend or device_behind(sampler), initial_layout)
        built, repeats = destination.ready(self.circuit), jobs.repeats_for(shots)
        sent = jobs.send(sampler, [jobs.Pub(built, None, -(-shots // repeats))] * repeats)
        with jobs.naming(sent):
            bits = np.vstack([_kept_phases(result.data) for result in jobs.pub_results(sent)])
            if not len(bits):
                raise ValueError("No shot prepared the state. Take more, or amplify it further.")
        return self._energies(bits @ 2 ** np.arange(bits.shape[1]))

    def predict(self) -> tuple[np.ndarray, np.ndarray]:
        """The energies that a shot can give, lowest first, and their probabilities.

        They come from products with the matrix, and no gate is simulated.

        Raises:
            ValueError: The queries or the system qubits are past the limits of a prediction.

        Example:
            >>> estimation = qsp.phase_estimation(np.diag([1.0, 2.0]), [0.6, 0.8], precision=0.01)
            >>> energies, probabilities = estimation.predict()
            >>> round(float(probabilities[energies > 1.5].sum()), 2)
            0.64
        """
        size = 2 ** self.circuit.cregs[0].size
        if size > 2 * MAX_MOMENTS:
            raise ValueError(
                f"Predicting {size // 2:,} steps is past the limit of {MAX_MOMENTS:,}. Ask for a "
                "coarser precision; estimate_t_cost() has no such limit."
            )
        # The distribution is the Fourier transform of the moments times the window's own overlaps.
        shifts = np.pi * np.arange(size) / size
        overlaps = (1 - shifts / np.pi) * np.cos(shifts) + np.sin(shifts) / (
            size * np.sin(np.pi / size)
        )
        probabilities = (2 * fft.rfft(overlaps * self._moments(size)).real - 1) / size
        probabilities[1:-1] *= 2  # The phases θ and -θ give one energy.
        return self._energies(np.arange(size // 2, -1, -1)), np.maximum(probabilities[::-1], 0)

    def _energies(self, readings: np.ndarray) -> np.ndarray:
        size = 2 ** self.circuit.cregs[0].size
        return self.centre + self.radius * np.cos(
            2 * np.pi * np.minimum(readings, size - readings) / size
        )

    def _facts(self) -> dict[str, str]:
        return {
            "queries": str(self.num_queries),
            "qubits": str(self.circuit.num_qubits),
            "precision": f"{self.precision:.3g}",
        }


def phase_estimation(
    H: Operand, state: State | None = None, *, precision: float
) -> PhaseEstimation:
    """Build the circuit that measures an energy of ``H`` in a state.

    Each shot gives an eigenvalue, with the probability of its weight in the state. ``N`` steps of
    the :func:`walk` reach a root-mean-square error of ``π radius / (2 N)``, and ``N`` is a power
    of two. Only one step is controlled. The powers are nested, so a million take no longer to
    build and to cost than a thousand.

    Args:
        H: A Hermitian array, Pauli sum or :class:`BlockEncoding`.
        state: As for :meth:`BlockEncoding.apply`. All zeros by default.
        precision: The root-mean-square error allowed, in the units of ``H``. It counts from the
            encoded matrix, so the result's own adds the ``total_error`` of ``H``.

    Raises:
        ValueError: ``H`` is not Hermitian, the state has the wrong size, or ``precision`` takes
            more queries than the limit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.phase_estimation(A, [1, 0], precision=0.01).num_queries
        128
    """
    precision, signal = positive_number(precision, "precision"), walk_signal(unwrap(H))
    centre, radius = signal.span
    floor = walk_error(signal)
    finest = math.pi * radius / (2 * MAX_ESTIMATION_QUERIES) + floor
    if precision < finest:
        raise ValueError(
            f"precision={precision:g} is past the limit of {MAX_ESTIMATION_QUERIES:,} queries, or "
            f"below the rounding of H. Raise it to {shown(1.001 * finest, up=True)} or more."
        )
    bits = 1 + max(0, math.ceil(math.log2(math.pi * radius / (2 * (precision - floor)))))
    start = unwrap_state(state)
    preparation = prepared_unitarily(signal.encoded, start)
    gates = Qubitization(signal.encoded.oracle)
    circuit = gates.start("phase_estimation", estimate=bits)
    register = range(circuit.num_qubits - bits, circuit.num_qubits)
    circuit.append(Box.of("qsp_window", "sine window", _sine_window(bits)), register)
    gates.step(circuit, register[0])
    for exponent, qubit in enumerate(register[1:]):
        # R W R is the inverse of W, so each further bit chooses a direction by two signs.
        circuit.x(qubit)
        gates.reflect(circuit, qubit)
        circuit.append(gates.power(exponent), gates.qubits)
        gates.reflect(circuit, qubit)
        circuit.x(qubit)
    fourier = synth_qft_full(bits, do_swaps=False, inverse=True)
    circuit.append(Box.of("qsp_fourier", "inverse QFT", fourier), register[::-1])
    whole = with_measurements(
        preparation.then(gates.finish(circuit)),
        phase=register[::-1],
        prepared=preparation.flags_after(circuit.num_qubits),
    )
    num_queries = 2 ** (bits - 1) * gates.queries
    return PhaseEstimation(
        whole,
        num_queries,
        math.pi * radius / 2**bits + total_walk_error(signal),
        centre,
        radius,
        partial(exact_moments, signal, snapshot(start)),
        num_queries * signal.encoded.lineage.queries + preparation.queries,
    )


def _kept_phases(data: DataBin) -> np.ndarray:
    """The bits of the phase, in the shots in which an amplified state was prepared."""
    bits = data["phase"].to_bool_array("little")
    return np.asarray(bits[~data["prepared"].array.any(axis=1)] if "prepared" in data else bits)


def _sine_window(bits: int) -> QuantumCircuit:
    """Prepare ``sin(π (n + 1/2) / 2**bits)`` as two plane waves, in a few gates for each bit."""
    circuit, unit = QuantumCircuit(bits), math.pi / 2**bits
    circuit.h(range(bits))
    circuit.p(unit + math.pi, -1)
    for bit in range(bits - 1):
        circuit.cp(2 * unit * 2**bit, -1, bit)
    circuit.h(-1)
    for bit in range(bits):
        circuit.p(-unit * 2**bit, bit)
    return circuit
