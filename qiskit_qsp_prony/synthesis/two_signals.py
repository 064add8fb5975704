"""Any polynomial of degree ``d`` in ``d + 2`` queries, with ``alpha`` its peak.

With ``x = cos t`` and ``z = exp(it)``, GQSP on a qubit ``s`` gives ``B = z**d f(x)`` in ``2d``
controlled steps of the walk. A second qubit ``p``, in the state ``(z, 1)``, lets each two steps
merge into one query that needs no control. The manual's page on the method has the derivation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from scipy import fft

from .._checks import EPS, real_if_exact
from ..encoding.oracle import Oracle
from ..factorization.gqsp_phases import untwisted
from ..factorization.gqsp_solver import PEAKS, scaled_angles
from ..gates.angles import sum_of_phases
from ..gates.two_qubit import PHASE_COLUMN, REAL_ANGLES, layer_angles, layer_unitaries
from ..polynomials.supnorm import sup_norm
from .layers import LayerShape, SignalLayer
from .lcu import parity_parts
from .signal_sequence import SequenceBuilder, SignalSequence, angles_in

# The basis states are numbered 2s + p.
_CX = np.eye(4)[[0, 1, 3, 2]]
_X = np.eye(4)[[2, 3, 0, 1]]
_Z = np.diag([1.0, 1, -1, -1])


@dataclass(frozen=True)
class GQSPSequence(SignalSequence):
    """The layers' angles, in the order in which they act.

    ``relative_phase`` is the phase between the two values of ``p`` at the start, and ``phase`` the
    global one.
    """

    angles: np.ndarray
    relative_phase: float
    phase: float
    scale: float
    deviation: float

    @property
    def alpha(self) -> float:
        return self.scale

    @property
    def num_queries(self) -> int:
        return len(self.angles) + 1 if len(self.angles) else 0

    @property
    def error(self) -> float:
        # A layer has many more angles than the rotation that the budget allows for.
        return self.deviation + EPS * self.angles.size / 3 * self.scale

    def circuit(self, oracle: Oracle) -> tuple[QuantumCircuit, tuple[int, ...]]:
        circuit = oracle.empty_circuit("gqsp", signal=2)
        circuit.global_phase = self.phase
        inner, (p, s) = circuit.qubits[:-2], circuit.qubits[-2:]
        flags = (oracle.num_qubits + 1,)
        if not self.num_queries:
            if self.relative_phase:  # The constant is zero.
                circuit.x(s)
            return circuit, flags
        watched = [p, s, *(inner[index] for index in oracle.flags + oracle.work)]
        queries = [CircuitInstruction(box, inner) for box in (oracle.core, oracle.core.inverse())]
        # Wherever s succeeds, all other ancillas are zero at both ends. So it is the only flag.
        opening = oracle.opening or oracle.controlled_core
        circuit.x(s)
        circuit.h(p)
        circuit.p(self.relative_phase, p)
        circuit.append(opening, [*inner, p])
        for step, row in enumerate(self.angles.tolist()):
            if step:
                circuit._append(queries[step % 2])
            place = "start" if step == 0 else "end" if step == self.num_queries - 2 else ""
            layer = SignalLayer(row, LayerShape(len(oracle.flags), len(oracle.work), place))
            circuit._append(CircuitInstruction(layer, watched))
        circuit.append(opening if self.num_queries % 2 else opening.inverse(), [*inner, p])
        circuit.p(-self.relative_phase, p)
        circuit.h(p)
        oracle.add_ends(circuit, self.num_queries)
        return circuit, flags

    def series(self, circuit: QuantumCircuit) -> np.ndarray:
        if not self.num_queries:
            return np.array([0 if self.relative_phase else self.scale])
        whole = _product(-_Z @ layer_unitaries(angles_in(circuit, SignalLayer)) @ _Z)
        # Where p is 1, the first query brings a factor z, and the last 1/z. Powers run from -d - 1.
        relative_phase = np.exp(1j * self.relative_phase)
        laurent = np.zeros(2 * self.num_queries - 1, dtype=complex)
        laurent[1::2] = whole[:, 0, 2] + whole[:, 1, 3]
        laurent[2::2] += whole[:, 0, 3] * relative_phase
        laurent[:-1:2] += whole[:, 1, 2] / relative_phase
        coef = laurent[self.num_queries - 1 :] + laurent[self.num_queries - 1 :: -1]
        coef[0] /= 2
        return self.scale / 2 * coef


def _product(layers: np.ndarray) -> np.ndarray:
    """The layers with ``diag(1, z²)`` on ``s`` between them, as a polynomial in ``z²``."""
    count = 1 << (len(layers) - 1).bit_length()
    factors = np.zeros((count, 2, 4, 4), dtype=complex)
    factors[:, 0] = np.eye(4)
    factors[: len(layers), 0] = layers
    factors[1 : len(layers), 1, :, 2:], factors[1 : len(layers), 0, :, 2:] = layers[1:, :, 2:], 0
    while len(factors) > 1:
        length = 2 * factors.shape[1] - 1
        spectra = fft.fft(factors, fft.next_fast_len(length), axis=1)
        factors = fft.ifft(spectra[1::2] @ spectra[::2], axis=1)[:, :length]
    return factors[0, : len(layers)]


def _estimate(coef: np.ndarray) -> tuple[int, float, int]:
    return len(coef) + 1 if len(coef) > 1 else 0, (sup_norm(coef) or 1) / PEAKS[0], 2


def compile_gqsp(coef: np.ndarray, headroom: float = 1 - PEAKS[0]) -> GQSPSequence:
    """Find the layers of a Chebyshev series, with its peak scaled to ``1 - headroom`` or less."""
    degree = len(coef) - 1
    if not degree:
        return GQSPSequence(
            np.empty((0, 6)),
            float(not coef[0]),
            float(np.angle(coef[0])),
            float(abs(coef[0])) or 1.0,
            0.0,
        )
    close = [1 - headroom] if headroom < 1 - PEAKS[0] else []
    heights = [*close, *PEAKS]
    b, twist = untwisted(np.r_[coef[:0:-1] / 2, coef[0], coef[1:] / 2])
    angles, alpha, error = scaled_angles(b, sup_norm(coef), heights, headroom / 64 * len(close))
    layers, relative_phase, phase = _layers(angles), 0.0, 0.0
    if isinstance(twist, np.ndarray):
        # These are the layers for y = iz, and diag(1/y, y) is -iZ diag(1/z, z).
        layers[1:] = layers[1:] @ _Z
        relative_phase, phase = np.pi / 2, float(np.angle(twist[0]))
    # s starts as 1 and is read as 0, so that the first and last layers are like the others.
    layers[0], layers[-1] = layers[0] @ _X, _X @ layers[-1]
    # Qiskit's controls act on 1, where the derivation's act on p = 0.
    layers[0], layers[-1] = layers[0][:, [1, 0, 3, 2]], layers[-1][[1, 0, 3, 2]]
    return GQSPSequence(
        layer_angles(-_Z @ layers @ _Z), relative_phase, phase, alpha, alpha * error
    )


def _layers(angles: np.ndarray) -> np.ndarray:
    """The ``d + 1`` unitaries on ``(s, p)``, from the ``2d + 1`` rotations on ``s``."""
    sizes = np.abs(angles)
    cos, sin = np.cos(sizes), np.sinc(sizes / np.pi) * angles
    rotations = np.kron(np.array([[cos, -sin.conj()], [sin, cos]]).transpose(2, 0, 1), np.eye(2))
    k = np.tile(np.eye(4, dtype=angles.dtype), (len(angles) // 2, 1, 1))
    k[:, 1, 1] = k[:, 2, 2] = cos[1::2]
    k[:, 1, 2], k[:, 2, 1] = -sin[1::2].conj(), sin[1::2]
    layers = rotations[::2].copy()
    layers[:-1] = layers[:-1] @ _CX @ rotations[1::2] @ _CX @ k.conj().mT
    layers[1:] = k @ layers[1:]
    return layers[::-1]


def _compile_alike(
    series: Sequence[np.ndarray], negligible: Sequence[float]
) -> list[SignalSequence]:
    """Pad the series to one degree, and give all layers the complex form if any needs it."""
    length, sequences = max(2, *map(len, series)), []
    for coef, allowed in zip(series, negligible, strict=True):
        # Without a common phase, an evolution keeps its real layers, which take a CX fewer.
        parts, dropped = parity_parts(coef, allowed)
        common, plain = parts[0][0], np.zeros(length, dtype=complex)
        for unit, part, _ in parts:
            plain[: len(part)] += np.round(unit / common) * part
        found = compile_gqsp(real_if_exact(plain))
        sequences.append(
            replace(
                found,
                phase=found.phase + float(np.angle(common)),
                deviation=found.deviation + dropped,
            )
        )
    if all(found.angles.shape[1] == REAL_ANGLES for found in sequences):
        return list(sequences)
    return list(map(_with_complex_layers, sequences))


def _with_complex_layers(sequence: GQSPSequence) -> GQSPSequence:
    """The layers' own phases join the global one, so that one parameter holds them all."""
    angles = layer_angles(layer_unitaries(sequence.angles))
    phase, angles[:, PHASE_COLUMN] = sum_of_phases([sequence.phase, *angles[:, PHASE_COLUMN]]), 0
    return replace(sequence, angles=angles, phase=phase)


GQSP = SequenceBuilder(_estimate, compile_gqsp, _compile_alike)
