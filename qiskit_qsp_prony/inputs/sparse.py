"""Any sparse matrix, entry by entry, with ``alpha = sqrt(‖A‖₁ ‖A‖∞)``.

Each entry has a slot in its column and one in its row. Rotations prepare ``sqrt(|A_ij|)`` over a
column's slots, a look-up moves (column, slot) to (row, slot), and the rows' preparation is undone.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy import sparse

from .._checks import EPS, numeric_array, positive_number
from .._lazy import Lazy
from .._limits import MAX_SPARSE_ENTRIES, MAX_SPARSE_SIZE
from ..encoding.algebra import zero
from ..encoding.arrays import HERMITIAN_ROUNDING, qubits_for
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.error_bounds import ErrorBounds
from ..encoding.operators import LazyOperator
from ..encoding.oracle import Oracle, lazy_oracle, marked_self_inverse
from ..encoding.spectrum import Spectrum, singular_values, whole_spectrum
from ..gates.box import Box
from ..gates.large import multiplexor
from ..gates.registers import Registers
from ..gates.tables import Table, bits_of, multiplexor_parts

# A table takes about this many CX for an angle, where a multiplexor takes one for every address.
_TABLE_CX = 9


def encode(matrix: sparse.csr_array) -> EncodedMatrix:
    """A matrix from :func:`canonical`, in gates proportional to its nonzero entries."""
    shape, exact = (int(matrix.shape[0]), int(matrix.shape[1])), matrix
    check_size(matrix)
    if not matrix.nnz:
        return zero(shape)
    square, skew = shape[0] == shape[1], 0.0
    hermitian = square and (
        skew := _norm_bound(matrix / 2 - matrix.conj().T / 2)
    ) <= HERMITIAN_ROUNDING * _norm_bound(matrix)
    if hermitian:
        matrix = canonical(matrix / 2 + matrix.conj().T / 2)
    alpha = positive_number(_norm_bound(matrix), "The norm of the matrix")
    operator = LazyOperator.of(matrix)
    return EncodedMatrix(
        lazy_oracle=Lazy(sparse_oracle, matrix, hermitian),
        alpha=alpha,
        shape=shape,
        hermitian=hermitian,
        lazy_spectrum=Lazy(_spectrum, matrix, operator, alpha, hermitian),
        operator=operator,
        errors=ErrorBounds(EPS * (4 + math.log2(matrix.nnz)), skew if hermitian else 0.0),
        lazy_centred=Lazy(_centred, matrix) if square and matrix.diagonal().any() else None,
        hermitian_part=partial(_hermitian_part, exact),
    )


def check_size(given: sparse.sparray | sparse.spmatrix) -> None:
    """Refuse a matrix whose tables would not fit in memory."""
    if given.nnz > MAX_SPARSE_ENTRIES or max(given.shape) > MAX_SPARSE_SIZE:
        raise ValueError(
            f"A matrix of shape {tuple(map(int, given.shape))} with {given.nnz:,} entries is past "
            f"the limit of {MAX_SPARSE_ENTRIES:,} entries or {MAX_SPARSE_SIZE:,} rows and columns. "
            "Reorder it into a band of constant diagonals, build it from sums and tensor products "
            "of encodings, or pass your own oracle."
        )


def canonical(given: sparse.sparray | sparse.spmatrix) -> sparse.csr_array:
    """A checked copy with no duplicate entry and no stored zero."""
    matrix = sparse.csr_array(given, copy=True)
    matrix.data = numeric_array(matrix.data, "The matrix")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _norm_bound(matrix: sparse.csr_array) -> float:
    return float(math.prod(math.sqrt(abs(matrix).sum(axis=axis).max()) for axis in (0, 1)))


def _gershgorin_radii(matrix: sparse.csr_array) -> np.ndarray:
    return np.asarray(abs(matrix).sum(axis=1) - np.abs(matrix.diagonal()))


def _spectrum(
    matrix: sparse.csr_array, operator: LazyOperator, alpha: float, hermitian: bool
) -> Spectrum:
    if not hermitian:
        return singular_values(operator, matrix.shape, alpha)
    main, reach = matrix.diagonal().real, _gershgorin_radii(matrix)
    gershgorin = Spectrum(
        float((main - reach).min()),
        float((main + reach).max()),
        estimate=(float(main.min()), float(main.max())),
    )
    return whole_spectrum(operator, matrix.shape, True) or gershgorin


def _centred(matrix: sparse.csr_array) -> Signal:
    """The middle of Gershgorin's discs, if that lowers ``alpha``."""
    main, reach = matrix.diagonal(), _gershgorin_radii(matrix)
    centre = complex(
        *((part - reach).min() / 2 + (part + reach).max() / 2 for part in (main.real, main.imag))
    )
    rest = canonical(matrix - centre * sparse.eye_array(len(main)))
    if _norm_bound(rest) > 0.9 * _norm_bound(matrix) or rest.nnz > MAX_SPARSE_ENTRIES:
        centre, rest = 0, matrix
    return Signal(centre, replace(encode(rest), lazy_centred=None) if rest.nnz else None)


def _hermitian_part(matrix: sparse.csr_array, weight: complex) -> EncodedMatrix:
    half = weight / 2 * matrix
    return encode(canonical(half + half.conj().T)).as_hermitian()


def _registers(num_system: int, slot_bits: int) -> Registers:
    """The address is the system and then the slot. Two flags take what the sums lack of the norms.

    ``always`` is a work qubit that stands in for a missing control.
    """
    bits = num_system + slot_bits
    return Registers(
        system=num_system, slot=slot_bits, flags=2, moved=bits, always=1, iteration=bits
    )


def sparse_oracle(matrix: sparse.csr_array, hermitian: bool) -> Oracle:
    """The oracle of a matrix that has an entry. That of a Hermitian one is self-inverse."""
    longest = max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices).max())
    num_system = qubits_for(matrix.shape)
    registers = _registers(num_system, int(longest - 1).bit_length())
    width = registers.width
    flags, work = range(num_system, registers["flags"].stop), range(registers["flags"].stop, width)
    oracle = lazy_oracle(
        partial(_circuit, matrix, hermitian, registers), num_system, width, flags, work
    )
    return marked_self_inverse(oracle) if hermitian else oracle


def _circuit(
    matrix: sparse.csr_array, hermitian: bool, registers: Registers, controlled: bool
) -> QuantumCircuit:
    entries, bits, width = sparse.coo_array(matrix), registers["slot"].stop, registers.width
    sizes = np.abs(entries.data) / np.abs(entries.data).max()
    sources, targets = (
        _keys(lines, len(registers["system"])) for lines in (entries.col, entries.row)
    )
    # Pairing off the addresses that only one side uses makes the move a permutation.
    starts = np.r_[sources, np.setdiff1d(targets, sources, assume_unique=True)]
    ends = np.r_[targets, np.setdiff1d(sources, targets, assume_unique=True)]
    phases = np.pad(np.angle(entries.data), (0, len(starts) - len(sources)))
    circuit = QuantumCircuit(width + controlled)
    (always,) = registers["always"]
    control = width if controlled else always
    places = [*range(bits), *registers["moved"], control, *registers["iteration"]]
    circuit.x(always)
    columns = _preparation(sources, sizes, registers)
    circuit.append(columns, range(width))
    circuit.append(_look_up(starts, starts ^ ends, bits, phases), places)
    circuit.cx(registers["moved"], range(bits))
    circuit.append(_look_up(ends, starts ^ ends, bits, np.zeros(len(ends))), places)
    (circuit.cswap if controlled else circuit.swap)(*[control] * controlled, bits, bits + 1)
    # The preparations need no control if they are the same, since they then cancel.
    if hermitian:
        circuit.append(columns.inverse(), range(width))
    elif not controlled:
        circuit.append(_preparation(targets, sizes, registers).inverse(), range(width))
    else:
        switched = [control if qubit == always else qubit for qubit in range(width)]
        circuit.append(_preparation(targets, sizes, registers, switched=True).inverse(), switched)
        circuit.x(control)
        circuit.append(_preparation(sources, sizes, registers, switched=True).inverse(), switched)
        circuit.x(control)
    circuit.x(always)
    return circuit


def _keys(lines: np.ndarray, num_system: int) -> np.ndarray:
    """The address of each entry: its row or column, and above that its place there."""
    lines, numbers = lines.astype(np.int64), np.arange(len(lines))
    by_line = sparse.csr_array((np.ones(len(lines)), (lines, numbers)))  # A linear-time sort.
    slots = np.empty_like(lines)
    slots[by_line.indices] = numbers - np.repeat(by_line.indptr[:-1], np.diff(by_line.indptr))
    return lines | slots << num_system


def _grouped(keys: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values of the keys' lowest bits, and each key's place among them."""
    low = keys % 2**bits
    if 2**bits > 4 * len(keys):
        return np.unique(low, return_inverse=True)
    used = np.bincount(low) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[low]


def _look_up(keys: np.ndarray, words: np.ndarray, bits: int, phases: np.ndarray) -> Box:
    order = np.argsort(keys)
    order = order[(words[order] != 0) | (phases[order] != 0)]
    return Table(keys[order], bits, bits_of(words[order], bits), phases[order]).box("move")


def _preparation(
    keys: np.ndarray, sizes: np.ndarray, registers: Registers, switched: bool = False
) -> Box:
    """Spread each line over its slots, and turn a flag by what its sum lacks of the largest.

    It is ``switched`` if the qubit ``always`` is a true control.
    """
    num_system, circuit = len(registers["system"]), QuantumCircuit(registers.width)
    (always,), flag = registers["always"], registers["flags"][0]

    def rotate(addresses: np.ndarray, angles: np.ndarray, bits: int, target: int) -> None:
        addresses, angles = addresses[angles != 0], angles[angles != 0]
        if 2**bits << switched <= _TABLE_CX * len(angles):
            table = np.zeros(2**bits << switched)
            table[addresses + 2**bits * switched] = angles
            controls = [*range(bits), *[always] * switched]
            body = multiplexor("y", table, range(len(controls)), len(controls))
            body.parts = Lazy(multiplexor_parts, table)
            circuit.append(
                Box("qsp_diagonal", "multiplexed RY", len(controls) + 1, body), [*controls, target]
            )
        else:
            box = Table(addresses, bits, np.zeros((len(angles), 1), dtype=bool), angles, "y").box(
                "rotations"
            )
            circuit.append(box, [*range(bits), target, always, *registers["iteration"][:bits]])

    for bit in registers["slot"]:
        addresses, places = _grouped(keys, bit)
        low, high = (np.bincount(places, sizes * (keys >> bit & 1 == value)) for value in (0, 1))
        rotate(addresses, 2 * np.arctan2(np.sqrt(high), np.sqrt(low)), bit, bit)
    # The flag starts turned all the way, so that an empty line needs no gate.
    lines, places = _grouped(keys, num_system)
    sums = np.bincount(places, sizes)
    (circuit.cx if switched else circuit.x)(*[always] * switched, flag)
    rotate(
        lines,
        -2 * np.arctan2(np.sqrt(sums), np.sqrt(sums.max() - sums)),
        num_system,
        flag,
    )
    return Box.of("qsp_spread", "prepare slots", circuit)
