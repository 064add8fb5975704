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

from .._checks import integer, positive_number, real_number, shown
from .._errors import quietly, warn
from .._limits import MAX_ESTIMATION_QUERIES, MAX_MIXED_SIZE, MAX_MOMENTS
from .._summary import Summarised
from ..applications.walks import total_walk_error, walk_error, walk_signal
from ..block_encoding import Operand, State, unwrap, unwrap_state
from ..encoding.encoded_matrix import Signal
from ..encoding.preparation import Preparation
from ..encoding.prepared_state import PreparedState
from ..encoding.states import UnwrappedState, prepared_unitarily, snapshot
from ..gates.box import Box
from ..synthesis.qubitization import Qubitization
from ..synthesis.windows import add_if, error_of_shot, least_steps, sine_window, window_overlaps
from . import jobs
from .moments import exact_moments
from .primitives import Destination, device_behind, with_measurements

# Within these, a state's mean energy is found in a few seconds.
_QUICK_QUBITS, _QUICK_WORK = 20, 2e9


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(Summarised):
    """What :func:`phase_estimation` returns.

    Attributes:
        circuit: The whole algorithm. Its register ``phase`` reads an integer ``y`` of ``m`` bits,
            which stands for the energy ``centre + radius cos(2π y / 2**m)``.
        num_queries: The queries of the oracle.
        precision: A bound on the root-mean-square error of one shot. It is at most what was asked
            for, plus the ``total_error`` of ``H``. It leaves out a device's noise. For a sum of
            squares it adds ``energy_error`` instead, and then holds only for the ground state.
        centre, radius: The range of the walk.
        oracle_queries: As in :class:`Resources`.
        steps: The steps of the walk.
        effective_radius: ``sqrt((E - low) (high - E))``, for the state's mean energy and the ends
            of that range; or ``radius``, if the energy is not known.
        energy_error: That of the fit, if ``H`` is a sum of squares, and otherwise ``None``.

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
    steps: int = 1
    effective_radius: float = 0.0
    energy_error: float | None = None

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
        if self.steps > MAX_MOMENTS:
            raise ValueError(
                f"Predicting {self.steps:,} steps is past the limit of {MAX_MOMENTS:,}. Ask for a "
                "coarser precision; estimate_t_cost() has no such limit."
            )
        # The distribution is the Fourier transform of the moments times the window's own overlaps.
        series = window_overlaps(2 * self.steps) * self._moments(2 * self.steps)
        probabilities = (2 * fft.rfft(series, size).real - 1) / size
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
            "precision": f"{self.precision:.3g}"
            + " for the ground state" * (self.energy_error is not None),
        }


def phase_estimation(
    H: Operand, state: State | None = None, *, precision: float, energy: float | None = None
) -> PhaseEstimation:
    """Build the circuit that measures an energy of ``H`` in a state.

    Each shot gives an eigenvalue, with the probability of its weight in the state. It takes about
    ``π effective_radius / (2 precision)`` steps of the :func:`walk`, so a state whose mean energy
    is near an edge of the range takes fewer. Only one step is controlled. The powers are nested, so
    a million take no longer to build and to cost than a thousand.

    Args:
        H: A Hermitian array, Pauli sum or :class:`BlockEncoding`.
        state: As for :meth:`BlockEncoding.apply`. All zeros by default.
        precision: The root-mean-square error allowed, in the units of ``H``. It counts from the
            encoded matrix, so the result's own adds the error of that.
        energy: The state's mean energy. It is found where that is quick, and a value that you give
            is then checked. Otherwise it is trusted, and without it the whole radius is paid for.

    Raises:
        ValueError: ``H`` is not Hermitian, the state has the wrong size, ``energy`` lies outside
            the range, or ``precision`` takes more queries than the limit.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> [qsp.phase_estimation(A, state, precision=0.01).num_queries for state in "0+"]
        [13, 79]
    """
    precision, encoded = positive_number(precision, "precision"), unwrap(H)
    signal, start = walk_signal(encoded), unwrap_state(state)
    preparation = prepared_unitarily(signal.encoded, start)
    (centre, radius), floor = signal.span, walk_error(signal)
    effective = _effective_radius(signal, start, preparation, energy, precision)
    steps = least_steps(precision - floor, radius, effective, MAX_ESTIMATION_QUERIES)
    if steps > MAX_ESTIMATION_QUERIES:
        finest = error_of_shot(MAX_ESTIMATION_QUERIES, radius, effective) + floor
        raise ValueError(
            f"precision={precision:g} is past the limit of {MAX_ESTIMATION_QUERIES:,} queries, or "
            f"below the rounding of H. Raise it to {shown(1.001 * finest, up=True)} or more."
        )
    gates = Qubitization(signal.encoded.oracle)
    circuit, phase = _circuit(gates, steps)
    whole = with_measurements(
        preparation.then(circuit), phase=phase, prepared=preparation.flags_after(circuit.num_qubits)
    )
    of_matrix = (
        total_walk_error(signal) if encoded.ground_error is None else floor + encoded.ground_error
    )
    return PhaseEstimation(
        whole,
        steps * gates.queries,
        error_of_shot(steps, radius, effective) + of_matrix,
        centre,
        radius,
        partial(exact_moments, signal, snapshot(start)),
        steps * gates.queries * signal.encoded.lineage.queries + preparation.queries,
        steps,
        effective,
        encoded.ground_error,
    )


def _effective_radius(
    signal: Signal,
    state: UnwrappedState,
    preparation: Preparation,
    energy: float | None,
    precision: float,
) -> float:
    """Bound the root of the mean of ``radius² sin²θ``, which is concave in the energy."""
    (centre, radius), encoded = signal.span, signal.encoded
    stated = None if energy is None else (real_number(energy, "energy") - centre) / radius
    if stated is not None and abs(stated) > 1 + 1e-9:
        raise ValueError(
            f"energy={energy:.9g} lies outside [{centre - radius:.9g}, {centre + radius:.9g}], "
            "which holds the spectrum. Give the state's mean energy under H, with any constant."
        )
    rank = preparation.environment.rank if preparation.environment else 1
    is_quick = encoded.num_system <= _QUICK_QUBITS and rank <= MAX_MIXED_SIZE
    work = rank * encoded.operator.work + (state.work if isinstance(state, PreparedState) else 0)
    if not is_quick or work > _QUICK_WORK:
        return radius * _sine(stated or 0.0)
    with quietly():  # Its preparation has already given any warning.
        found = float(exact_moments(signal, state, 2)[1])
    slack = max(1e-3 * (1 - abs(found)), (precision + total_walk_error(signal)) / radius)
    if stated is not None and abs(stated - found) > slack:
        warn(
            f"energy={energy:.9g} is not the state's mean energy, which is "
            f"{centre + radius * found:.9g}. That is used in its place; correct or omit energy."
        )
    return radius * _sine(found)


def _sine(cosine: float) -> float:
    """The margin is for the rounding of an energy at the very edge."""
    return math.sqrt(min(1.0, max(0.0, 1 - cosine**2) + 1e-14))


def _circuit(gates: Qubitization, steps: int) -> tuple[QuantumCircuit, range]:
    """The circuit but for its state, and the qubits of the phase.

    A window of ``2 steps`` values applies ``W**n``, up to a common power, by steps forward or
    backward for each bit of ``n``. The top bit stands for fewer steps than its place, and the lower
    bits make up for that meanwhile.
    """
    count = 2 * steps
    # With two more values than the window has, its ends do not meet round the circle.
    top, bits = count.bit_length() - 1, count.bit_length()
    circuit = gates.start("phase_estimation", estimate=bits)
    register = range(circuit.num_qubits - bits, circuit.num_qubits)
    window = sine_window(count)
    circuit.append(Box.of("qsp_window", "sine window", window), register[: window.num_qubits])
    shift = QuantumCircuit(bits)
    if rest := steps - 2 ** (top - 1):
        add_if(shift, 2 ** (top - 1) - rest, range(1, top), top)
    recount = Box.of("qsp_recount", "recount", shift)
    circuit.append(recount, register)
    gates.step(circuit, register[0])
    for exponent, qubit in enumerate(register[1:top]):
        gates.append_steps(circuit, 2**exponent, qubit)
    if rest:
        gates.append_steps(circuit, rest, register[top])
    circuit.append(recount.inverse(), register)
    fourier = synth_qft_full(bits, do_swaps=False, inverse=True)
    circuit.append(Box.of("qsp_fourier", "inverse QFT", fourier), register[::-1])
    return gates.finish(circuit), register[::-1]


def _kept_phases(data: DataBin) -> np.ndarray:
    """The bits of the phase, in the shots in which an amplified state was prepared."""
    bits = data["phase"].to_bool_array("little")
    return np.asarray(bits[~data["prepared"].array.any(axis=1)] if "prepared" in data else bits)
