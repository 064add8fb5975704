"""The object that goes into every transform, and comes out of it."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Complex, Integral, Number
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Gate, Operation, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import DensityMatrix, Operator, Pauli
from scipy.sparse import csr_array, issparse

from ._checks import choice, integer, positive_number, real_number
from ._limits import MAX_BLOCK_QUBITS, MAX_DENSE_SIZE
from ._progress import Progress
from ._summary import Summarised
from .encoding import algebra, sectors
from .encoding.encoded_matrix import EncodedMatrix
from .encoding.labels import circuit_of_label, is_label
from .encoding.metadata import described
from .encoding.prepared_state import PreparedState, Runnable, environment_of
from .encoding.states import AppliedState, UnwrappedState, Vector, predicted, prepared, simulate
from .gates.box import Box
from .inputs import band, dense, function, molecule, pauli, sparse
from .inputs import circuit as own_oracle
from .inputs.arrays import Matrix, PauliSum, as_matrix, refuse_foreign_operator
from .inputs.band.encodings import Boundary
from .inputs.molecule import SumOfSquares
from .simulation import aer
from .simulation.limits import check_block, check_width


class _DefaultLayout(str):
    """A layout that the caller did not name, and that a transform is therefore free to improve."""


_UNNAMED = _DefaultLayout("binary")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BlockEncoding(Summarised):
    """A circuit whose top-left block, times ``alpha``, is a matrix.

    The system is qubits ``0..n-1``. With ``N = 2**n`` the matrix is
    ``alpha * Operator(circuit).data[:N, :N]``, global phase included. Encodings can be added,
    subtracted, multiplied by ``@``, raised to a power by ``**``, and scaled by numbers. No call
    changes an encoding. Its ``circuit`` is an ordinary one, so copy it before you add to it.

    Args:
        circuit: Any unitary circuit. It is copied, and need not be Hermitian.
        num_system_qubits: ``n``.
        alpha: The matrix's scale.
        flag_qubits: The ancillas that decide success, if not all of them do. After the circuit
            or its inverse has run on zeroed ancillas, the others must be zero whenever these are.
            Fewer flags make cheaper rotations.

    Attributes:
        shape: The matrix's rows and columns, without any padding to a power of two.

    Raises:
        ValueError: The circuit is not unitary, or a probe shows that ``flag_qubits`` do not
            suffice.

    Example:
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.ry(2 * np.arccos(0.6), 1)
        >>> np.allclose(qsp.BlockEncoding(circuit, 1).to_matrix(), 0.6 * np.eye(2))
        True
    """

    circuit: QuantumCircuit
    num_system_qubits: int
    alpha: float
    flag_qubits: tuple[int, ...]
    shape: tuple[int, int]
    _encoded: Runnable

    def __init__(
        self,
        circuit: QuantumCircuit,
        num_system_qubits: int,
        *,
        alpha: float = 1.0,
        flag_qubits: Iterable[int] | None = None,
    ) -> None:
        alpha = positive_number(alpha, "alpha")
        num_system = integer(num_system_qubits, "num_system_qubits", 1)
        encoded = own_oracle.encode(circuit, num_system, alpha, flag_qubits)
        vars(self).update(vars(wrap(BlockEncoding, encoded)))
        self.circuit.metadata = circuit.metadata | self.circuit.metadata

    @staticmethod
    def from_matrix(A: Matrix, *, layout: str | None = None) -> BlockEncoding:
        """Encode an array, a sparse matrix or nested lists, of any shape.

        Args:
            A: The matrix. Up to the dense limit it takes one ancilla, and ``alpha`` is its spectral
                norm, or 1 if it is zero. A sparse matrix past that limit is encoded as by
                :meth:`from_diagonals` if it is a band, and otherwise entry by entry.
            layout: ``"sparse"`` encodes it entry by entry in any case, with
                ``alpha = sqrt(‖A‖₁ ‖A‖∞)``.

        Raises:
            ValueError: The matrix is empty, not finite, or past a limit.

        Example:
            >>> qsp.BlockEncoding.from_matrix([[0, 3], [1, 0]]).alpha
            3.0
        """
        if layout is None:
            return wrap(BlockEncoding, _encode_matrix(A))
        choice(layout, "layout", ("sparse",))
        given = A if _is_large_and_sparse(A) else csr_array(as_matrix(A))
        return wrap(BlockEncoding, _encode_entries(given))

    @staticmethod
    def from_operator(
        sparse_pauli_op: PauliSum,
        *,
        layout: str = _UNNAMED,
        tol: float | None = None,
        progress: Progress | None = None,
    ) -> BlockEncoding:
        """Encode a Pauli sum without forming its matrix.

        ``alpha`` is the sum of ``|weights|``, or less for the grouped layout.

        Args:
            sparse_pauli_op: A ``SparsePauliOp`` or ``SparseObservable``, with real or complex
                weights.
            layout: ``"binary"`` takes few qubits, which suits simulation. ``"unary"`` takes one
                ancilla for each term. ``"grouped"`` takes one for each group of terms that
                anticommute, and the fewest gates, which suits hardware; its search takes
                seconds. ``"alias"`` takes many qubits and almost no rotations, which suits a
                fault-tolerant machine. If you name none, a transform treats the encoding as the
                plain sum, which is grouped where that pays.
            tol: For the alias layout, how far the weights may change in all, in the units of the
                sum. The least are dropped and the others rounded, which saves most of the qubits.
                See :attr:`truncation_error`.
            progress: Called with the steps of the grouped search that are done, and their number.

        Raises:
            ValueError: The sum has free parameters or too many terms.

        Example:
            >>> qsp.BlockEncoding.from_operator(SparsePauliOp(["XX", "ZI"], [1, -0.5])).alpha
            1.5
        """
        choice(layout, "layout", pauli.LAYOUTS)
        if not isinstance(sparse_pauli_op, PauliSum):
            refuse_foreign_operator(sparse_pauli_op)
            raise TypeError(
                f"Expected a SparsePauliOp, not {type(sparse_pauli_op).__name__}. "
                "For an array use BlockEncoding.from_matrix."
            )
        pauli_sum = pauli.as_pauli_sum(sparse_pauli_op)
        if tol is None:
            layout = pauli.AUTOMATIC if layout is _UNNAMED else layout
            return wrap(BlockEncoding, pauli.encode(pauli_sum, layout, progress))
        if layout != "alias":
            raise ValueError(
                f'The {layout} layout is exact, and takes no tol. Pass layout="alias" with it.'
            )
        return wrap(BlockEncoding, pauli.encode_rounded(pauli_sum, tol))

    @staticmethod
    def from_integrals(
        one_body: ArrayLike,
        two_body: ArrayLike,
        constant: float = 0.0,
        electrons: int | None = None,
        *,
        tol: float = 1e-6,
        optimize: bool = True,
        max_qubits: int | None = None,
        progress: Progress | None = None,
    ) -> BlockEncoding:
        """Encode a molecule's Hamiltonian by the sparse oracle, for a fault-tolerant machine.

        It is ``constant + Σ h_pq E_pq + Σ (pq|rs) (E_pq E_rs - δ_qr E_ps) / 2``, by Jordan and
        Wigner's map. Qubit ``p`` is orbital ``p`` with spin up, and qubit ``n + p`` has spin down.

        Args:
            one_body: The real, symmetric ``h_pq``.
            two_body: The real ``(pq|rs)``, in chemists' order.
            constant: The energy of the nuclei and of any frozen core.
            electrons: Their number. With it the Hamiltonian is shifted to a lower ``alpha``, and is
                right only on such states. Any other state gets a warning, and so does a sum or a
                product with an operator that changes the number.
            tol: How far the Hamiltonian may change in norm, in its own units. See
                :attr:`truncation_error`.
            optimize: Search for the orbitals and the shift that lower the cost. The search is
                seeded, and the block stays in your own orbitals.
            max_qubits: The most qubits of the encoding's circuit. Its look-up then takes the fewest
                Toffolis that fit. By default it takes the fewest qubits within 15% of the least.
            progress: Called with the steps of that search that are done, and their number.

        Raises:
            ValueError: The integrals are complex, lack the eightfold symmetry, or are too many; or
                ``max_qubits`` is too low, and then the message has the least that works.

        Example:
            >>> H = qsp.BlockEncoding.from_integrals([[-1.0]], [[[[0.5]]]], tol=1e-9)
            >>> np.allclose(H.predict([0, 0, 0, 1]).state, [0, 0, 0, -1.5])
            True
        """
        tensors = molecule.as_tensors(one_body, two_body, real_number(constant, "constant"))
        encoded = molecule.encode(tensors, electrons, tol, optimize, max_qubits, progress)
        return wrap(BlockEncoding, encoded)

    @staticmethod
    def from_squares(fit: SumOfSquares, *, max_qubits: int | None = None) -> BlockEncoding:
        """Encode a result of :func:`fit_squares`, for a fault-tolerant machine.

        The block is exactly the Hamiltonian of ``fit.integrals``, on the qubits that
        :meth:`from_integrals` uses. :attr:`total_error` counts the fit's proven bound, which is
        loose, so :func:`phase_estimation` counts ``fit.energy_error`` in its place.

        Args:
            fit: The fit.
            max_qubits: The most qubits of the encoding's circuit. By default it takes the fewest
                Toffolis. A phase estimation adds about one qubit for each bit of its steps.

        Raises:
            ValueError: ``max_qubits`` is too low. The message has the least that works.

        Example:
            >>> fit = qsp.fit_squares(*qsp.read_integrals("h2.fcidump"), tol=1e-3)
            >>> qsp.BlockEncoding.from_squares(fit, max_qubits=150).num_system_qubits
            4
        """
        return wrap(BlockEncoding, molecule.encode_squares(fit, max_qubits))

    @staticmethod
    def from_diagonals(
        diagonals: Mapping[int, ArrayLike],
        size: int,
        *,
        boundary: Boundary = "dirichlet",
        periodic: bool = False,
    ) -> BlockEncoding:
        """Encode a band without forming its matrix. ``alpha`` is the sum of the diagonals' peaks.

        Args:
            diagonals: For each offset, as in ``numpy.diag``, one number or all the entries. A
                constant diagonal costs gates linear in the qubits, and any other a gate for each
                entry. For a smooth potential, add :meth:`from_function` instead.
            size: The rows and columns, any number of them.
            boundary: ``"dirichlet"`` cuts each diagonal off. ``"periodic"`` continues it round the
                corner, so that it has ``size`` entries. ``"neumann"`` mirrors a step off the end,
                as ``u[-1] = u[0]``, so a Laplacian's corner entries become 1; it is cheap if
                ``size`` is a power of two. A pair gives the first and the last end.
            periodic: The same as ``boundary="periodic"``.

        Raises:
            ValueError: A diagonal has the wrong length, or the band is past a limit.

        Example:
            >>> stencil = {-1: -1, 0: 2, 1: -1}
            >>> line = qsp.BlockEncoding.from_diagonals(stencil, 4, boundary="neumann")
            >>> np.allclose(line.to_matrix()[0], [1, -1, 0, 0])
            True
        """
        if periodic and boundary not in ("dirichlet", "periodic"):
            raise ValueError(f"periodic=True contradicts boundary={boundary!r}. Leave one out.")
        return wrap(
            BlockEncoding, band.encode(diagonals, size, "periodic" if periodic else boundary)
        )

    @staticmethod
    def from_function(
        f: Callable[..., Any],
        size: int | Sequence[int],
        *,
        interval: ArrayLike = (0, 1),
        tol: float,
    ) -> BlockEncoding:
        """Encode ``diag(f(x_k))``, with ``x_k = low + (high - low) k / size``.

        A smooth ``f`` becomes a sum of plane waves, whose gates grow only with the qubits. A table
        is taken where that is cheaper, or where ``f`` is not smooth. A grid of up to ``2**22``
        points is checked at every one. A larger one is checked at a few million, and ``f`` is
        trusted to have no narrower feature between them.

        Args:
            f: A real or complex function, with one argument for each axis.
            size: The points, or a tuple of them for up to three axes, in NumPy's order.
            interval: ``(low, high)``, or one such pair for each axis.
            tol: The error allowed, relative to the largest ``|f|``. See :attr:`truncation_error`.

        Raises:
            ValueError: ``f`` is not finite, or is too rough for a grid that no table can hold. The
                message names the spot.

        Example:
            >>> well = qsp.BlockEncoding.from_function(np.cos, 2**30, interval=(-1, 1), tol=1e-6)
            >>> qsp.estimate_resources(well).two_qubit_gates < 300
            True
        """
        return wrap(BlockEncoding, function.encode(f, size, interval, tol, band.encode_diagonal))

    @staticmethod
    def identity(num_qubits: int) -> BlockEncoding:
        """The identity, which takes no gate.

        Example:
            >>> qsp.BlockEncoding.identity(3).shape
            (8, 8)
        """
        return wrap(BlockEncoding, algebra.identity(integer(num_qubits, "num_qubits", 1)))

    @property
    def num_qubits(self) -> int:
        """The qubits of ``circuit``: the system and the ancillas.

        Example:
            >>> qsp.BlockEncoding.from_matrix(np.diag([1.0, 2.0])).num_qubits
            2
        """
        return int(self.circuit.num_qubits)

    @property
    def truncation_error(self) -> float:
        """A bound on the norm by which a constructor's ``tol`` changed the matrix, or else 0.

        It carries through sums and products. The encoded matrix is the changed one, and the errors
        of transforms count from it, so a transform's own is 0. :attr:`total_error` keeps it.

        Example:
            >>> H = SparsePauliOp(["X", "Z", "Y"], [1, 0.7, 0.001])
            >>> rounded = qsp.BlockEncoding.from_operator(H, layout="alias", tol=0.01)
            >>> 0.001 <= rounded.truncation_error <= 0.01
            True
        """
        return 0.0 if isinstance(self._encoded, PreparedState) else self._encoded.errors.truncation

    @property
    def total_error(self) -> float:
        """How far the block, times ``alpha``, may lie from what your whole expression stands for.

        It is absolute, in the spectral norm. It holds every truncation, every polynomial's error
        and the rounding of gates, through any chain of calls, and every error bar counts it. For a
        prepared state it is the distance between the normalised states.

        Example:
            >>> step = qsp.evolve(np.diag([1.0, 2.0]), 3.0, tol=1e-2)
            >>> miss = np.abs((step @ step).to_matrix() - np.diag(np.exp([-6j, -12j]))).max()
            >>> bool(miss <= (step @ step).total_error <= 0.02)
            True
        """
        return self._encoded.total_error

    def adjoint(self) -> BlockEncoding:
        """The conjugate transpose.

        Example:
            >>> qsp.BlockEncoding.from_matrix(np.ones((2, 3))).adjoint().shape
            (3, 2)
        """
        return wrap(BlockEncoding, algebra.adjoint(unwrap(self)))

    def tensor(self, other: BlockEncoding) -> BlockEncoding:
        """``numpy.kron(self, other)``: as in Qiskit, ``other`` is on the first qubits.

        The size of ``other`` must be a power of two.

        Raises:
            ValueError: The size of ``other`` is no power of two.

        Example:
            >>> A = np.diag([1.0, 2.0])
            >>> a = qsp.BlockEncoding.from_matrix(A)
            >>> np.allclose(a.tensor(a).to_matrix(), np.diag([1, 2, 2, 4]))
            True
        """
        return wrap(BlockEncoding, algebra.tensor(unwrap(self), _operand(other, "tensor()")))

    def control(self) -> BlockEncoding:
        """``diag(I, self)``, whose control is one more system qubit, the last.

        Of a transform, only the signal gates are controlled. The size must be a power of two.

        Raises:
            ValueError: The size is no power of two.

        Example:
            >>> A = np.diag([1.0, 2.0])
            >>> a = qsp.BlockEncoding.from_matrix(A)
            >>> np.allclose(a.control().to_matrix(), np.diag([1, 1, 1, 2]))
            True
        """
        return wrap(BlockEncoding, algebra.control(unwrap(self)))

    # This makes NumPy's scalars and arrays leave the operators to us.
    __array_ufunc__ = None

    def __add__(self, other: BlockEncoding) -> BlockEncoding:
        return _added(unwrap(self), 1, _operand(other, "+"))

    def __radd__(self, other: int) -> BlockEncoding:
        if not (isinstance(other, int) and other == 0):  # sum() starts from 0.
            _operand(other, "+")
        return self

    def __sub__(self, other: BlockEncoding) -> BlockEncoding:
        return _added(unwrap(self), -1, _operand(other, "-"))

    def __rsub__(self, other: BlockEncoding) -> BlockEncoding:
        return _added(_operand(other, "-"), -1, unwrap(self))

    def __mul__(self, number: complex) -> BlockEncoding:
        return wrap(BlockEncoding, algebra.combination([(_factor(number), unwrap(self))]))

    __rmul__ = __mul__

    def __truediv__(self, number: complex) -> BlockEncoding:
        return self * (1 / _factor(number))

    def __neg__(self) -> BlockEncoding:
        return self * -1

    def __matmul__(self, other: BlockEncoding) -> BlockEncoding:
        return _multiplied(unwrap(self), _operand(other, "@"))

    def __rmatmul__(self, other: BlockEncoding) -> BlockEncoding:
        return _multiplied(_operand(other, "@"), unwrap(self))

    def __pow__(self, exponent: int) -> BlockEncoding:
        if isinstance(exponent, bool) or not isinstance(exponent, Integral):
            raise TypeError(
                f"** takes an integer, not {exponent!r:.40}. For another power call "
                "qet(a, lambda x: x**p), with a domain that leaves zero out."
            )
        if exponent < 0:
            raise ValueError(f"** takes no negative power. Write invert(a) ** {-exponent}.")
        return wrap(BlockEncoding, algebra.power(unwrap(self), int(exponent)))

    def to_gate(self) -> Gate:
        """The whole circuit as one gate, which supports ``inverse`` and ``control``.

        Example:
            >>> A = np.diag([1.0, 2.0])
            >>> qsp.BlockEncoding.from_matrix(A).to_gate().num_qubits
            2
        """
        return Box.of("qsp_block_encoding", self.circuit.name, self.circuit.copy())

    def to_instruction(self) -> Gate:
        """The same as :meth:`to_gate`. By this name, Qiskit's ``append`` takes an encoding itself.

        Example:
            >>> circuit = QuantumCircuit(3)
            >>> _ = circuit.append(qsp.BlockEncoding.from_matrix(np.diag([1.0, 2.0])), [2, 0])
        """
        return self.to_gate()

    def to_matrix(
        self, *, backend: BackendV2 | None = None, progress: Progress | None = None
    ) -> np.ndarray:
        """Simulate the encoded matrix, of ``shape``, on Aer.

        Args:
            backend: Your own ideal Aer simulator.
            progress: Called now and then with the work that is done, and the work in all.

        Raises:
            ValueError: The circuit is too large to simulate.

        Example:
            >>> np.allclose(qsp.BlockEncoding.from_matrix([[1, 2]]).to_matrix(), [[1, 2]])
            True
        """
        rows, columns = self.shape
        check_pure(self._encoded)
        check_block(
            self.circuit.num_qubits, self.num_system_qubits, backend, self._encoded.width_advice
        )
        block = aer.block(self.circuit, self.num_system_qubits, backend, progress)
        return self.alpha * block[:rows, :columns]

    def apply(
        self,
        state: State | None = None,
        *,
        backend: BackendV2 | None = None,
        progress: Progress | None = None,
    ) -> AppliedState:
        """Simulate the encoded matrix times ``state`` on Aer.

        Args:
            state: A vector of any norm, a ``Statevector``, a label such as ``"01+"``, a circuit
                that prepares it, a result of :func:`amplify`, a ``DensityMatrix``, or ``"mixed"``
                for the equal mixture of the matrix's columns. All zeros by default.
            backend, progress: As for :meth:`to_matrix`.

        Raises:
            ValueError: The state has the wrong size, or the circuit is too large to simulate.

        Example:
            >>> A = np.diag([1.0, 2.0])
            >>> np.allclose(qsp.BlockEncoding.from_matrix(A).apply([1, 1]).state, [1, 2])
            True
        """
        check_width(self.circuit.num_qubits, backend, self._encoded.width_advice)
        preparation = prepared(self._encoded, unwrap_state(state))
        whole = preparation.then(self.circuit)
        return simulate(self._encoded, preparation, whole, backend, progress)

    def predict(self, state: State | None = None) -> AppliedState:
        """What :meth:`apply` would return, with no gate of this circuit simulated.

        It takes sparse products with the matrix, and the polynomial that a transform's own angles
        encode, so the ancillas cost nothing. It is therefore no check of the gates: use
        :func:`verify` for that. Only your own oracle, and a state's circuit, are run on Aer.

        Args:
            state: As for :meth:`apply`. All zeros by default.

        Raises:
            ValueError: The state has the wrong size, or the system is past the limit.

        Example:
            >>> A = np.diag([1.0, 2.0])
            >>> np.allclose(qsp.BlockEncoding.from_matrix(A).predict([1, 1]).state, [1, 2])
            True
        """
        return predicted(self._encoded, unwrap_state(state))

    def _facts(self) -> dict[str, str]:
        return {
            "system_qubits": str(self.num_system_qubits),
            "qubits": str(self.circuit.num_qubits),
            "alpha": f"{self.alpha:.6g}",
            "total_error": f"{self.total_error:.1e}",
        }


Operand: TypeAlias = Matrix | PauliSum | BlockEncoding
State: TypeAlias = Vector | QuantumCircuit | DensityMatrix | BlockEncoding
Unitary: TypeAlias = QuantumCircuit | Operation | Matrix
_Encoding = TypeVar("_Encoding", bound=BlockEncoding)


def unwrap(A: Operand) -> EncodedMatrix:
    """Return the ``EncodedMatrix`` of an encoding, or of a Pauli sum's or matrix's default one."""
    if isinstance(A, BlockEncoding):
        if isinstance(A._encoded, PreparedState):
            raise ValueError(
                "A result of amplify() or solution_state() prepares a state, and is no matrix to "
                "build on. Transform or combine the encodings first, and amplify last."
            )
        return A._encoded
    if isinstance(A, PauliSum):
        return pauli.encode(pauli.as_pauli_sum(A), pauli.AUTOMATIC)
    return _encode_matrix(A)


def unwrap_runnable(encoding: BlockEncoding) -> Runnable:
    """Return what an encoding holds, for a caller that runs or counts it and builds nothing."""
    return encoding._encoded


def unwrap_unitary(U: Unitary) -> EncodedMatrix:
    """Return a circuit, a gate or a unitary array as its own oracle, with no ancilla."""
    if isinstance(U, BlockEncoding):
        raise TypeError(
            "U must be a unitary, not a BlockEncoding. Pass its .circuit, or use qet()."
        )
    if isinstance(U, Operation | Pauli | QuantumCircuit):
        return own_oracle.encode_unitary(U)
    return dense.encode_unitary(as_matrix(U, "U"))


def unwrap_state(state: State | None) -> UnwrappedState:
    """Return the ``PreparedState`` of an amplified state, a label's circuit, or any other state."""
    if is_label(state):
        return circuit_of_label(str(state))
    if not isinstance(state, BlockEncoding):
        return state
    if not isinstance(state._encoded, PreparedState):
        raise TypeError(
            "An encoding is a matrix, not a state. Make one with amplify(encoding, state)."
        )
    return state._encoded


def as_array(
    A: Operand | QuantumCircuit | Gate, num_system: int, backend: BackendV2 | None
) -> np.ndarray:
    """The matrix of any input, by a route that shares nothing with its default encoding."""
    if isinstance(A, BlockEncoding):
        return A.to_matrix(backend=backend)
    if isinstance(A, PauliSum | QuantumCircuit | Gate):
        if A.num_qubits != num_system:
            raise ValueError(f"A has {A.num_qubits} qubits, but the system has {num_system}.")
        A = Operator(pauli.as_pauli_sum(A) if isinstance(A, PauliSum) else A).data
    return as_matrix(A, limit=2**MAX_BLOCK_QUBITS)


def entries_of(A: Operand) -> csr_array | None:
    """The entries of an array or a sparse matrix, or ``None`` for any other input."""
    if isinstance(A, BlockEncoding | PauliSum):
        return None
    return sparse.canonical(A) if _is_large_and_sparse(A) else csr_array(as_matrix(A))


def _encode_matrix(A: Matrix) -> EncodedMatrix:
    if _is_large_and_sparse(A):
        return band.encode_if_banded(A) or _encode_entries(A)
    return dense.encode(as_matrix(A))


def _encode_entries(A: Matrix) -> EncodedMatrix:
    sparse.check_size(A)  # Before the copy takes memory.
    return sparse.encode(sparse.canonical(A))


def _is_large_and_sparse(A: Matrix) -> bool:
    shape: tuple[int, ...] = getattr(A, "shape", ())
    return bool(issparse(A) and len(shape) == 2 and min(shape) > 0 and max(shape) > MAX_DENSE_SIZE)


def _added(left: EncodedMatrix, sign: int, right: EncodedMatrix) -> BlockEncoding:
    total = algebra.combination([(1, left), (sign, right)])
    sectors.check_combined(left, right)
    return wrap(BlockEncoding, total)


def _multiplied(left: EncodedMatrix, right: EncodedMatrix) -> BlockEncoding:
    product = algebra.product(left, right)
    sectors.check_combined(left, right)
    return wrap(BlockEncoding, product)


def _operand(other: object, sign: str) -> EncodedMatrix:
    """The other side of an operator, which must be an encoding."""
    if isinstance(other, BlockEncoding):
        return unwrap(other)
    if isinstance(other, Number):
        advice = (
            "For a multiple of the identity, write number * BlockEncoding.identity(num_qubits)."
        )
    else:
        advice = "Encode it first, with from_matrix() or from_operator(); for a state, use apply()."
    raise TypeError(
        f"{sign} needs two encodings, but one side is a {type(other).__name__}. {advice}"
    )


def _factor(number: object) -> complex:
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number.item()
    if not isinstance(number, Complex):
        raise TypeError(
            f"* and / take a number, not {type(number).__name__}. For a matrix product use @."
        )
    if not cmath.isfinite(number):
        raise ValueError(f"The factor must be finite, not {number}.")
    return complex(number)


def wrap(
    cls: type[_Encoding],
    encoded: Runnable,
    circuit: QuantumCircuit | None = None,
    **fields: object,
) -> _Encoding:
    """Make the public object for a matrix or a state. Its circuit is one query by default."""
    oracle = encoded.oracle
    encoding = cls.__new__(cls)
    vars(encoding).update(
        fields,
        circuit=described(encoded, circuit, str(fields.get("kind", "eigenvalues"))),
        num_system_qubits=oracle.num_system,
        alpha=encoded.alpha,
        flag_qubits=oracle.flags,
        shape=encoded.shape,
        _encoded=encoded,
    )
    return encoding


def check_pure(encoded: Runnable) -> None:
    """Refuse to read an amplified mixed state as a block, which would show only one column."""
    if environment_of(encoded):
        raise ValueError(
            "An amplified mixed state is no block of its circuit. Call apply(), which gives all "
            "its columns."
        )


def as_encoding(A: Operand) -> BlockEncoding:
    """An encoding as it is, or the default one of a Pauli sum or a matrix."""
    if not isinstance(A, PauliSum | np.ndarray | list | tuple | Operator) and not issparse(A):
        check_encoding(A)
    return A if isinstance(A, BlockEncoding) else wrap(BlockEncoding, unwrap(A))


def check_encoding(encoding: object) -> None:
    """Refuse what is not an encoding, such as its bare circuit."""
    if not isinstance(encoding, BlockEncoding):
        raise TypeError(
            f"Expected a BlockEncoding, not {type(encoding).__name__}. Pass the result of qet() "
            "or one point, sweep[k], of a sweep; or wrap a circuit: BlockEncoding(circuit, "
            "num_system_qubits)."
        )
