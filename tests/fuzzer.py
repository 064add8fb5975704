"""Seeded expressions that nest transforms and algebra, with every step judged against NumPy.

The gates on Aer and ``predict`` are judged separately, because ``predict`` shares the beliefs of
the code that built the circuit. Each step is judged twice over: by its ``tol``, against the
matrices that its operands really encode, and by its ``total_error``, against the exact expression.
"""

import re
import sys
import traceback
import warnings
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from numpy.polynomial import Polynomial
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests import problems
from tests.amplitudes import columns_of
from tests.reference import band_matrix, molecule_matrix, neumann_matrix

EPS = np.finfo(float).eps
MAX_QUBITS, MAX_GATES = 11, 2_500
# With these, a small matrix takes the paths of a large one: first Lanczos' method, then bounds.
# Aer misapplies the one-qubit matrix diag(i, 1), so no box of two rows is made native.
THRESHOLDS = [
    {},
    {"WHOLE_SIZE": 0, "MAX_VALUES": 2, "_SMALL_SIZE": 0, "_NATIVE_SIZE": 4},
    {
        "WHOLE_SIZE": 0,
        "MAX_VALUES": 2,
        "_SMALL_SIZE": 0,
        "CHEAP_WORK": 0,
        "_STORED_ENTRIES": 0,
        "_BLOCK_QUBITS": 0,
    },
]
DEFINED_TWICE = {"_SMALL_SIZE"}


class Node(NamedTuple):
    """An encoding, its matrix, how far rounding may have moved that, and how it was made.

    ``exact`` is the matrix of the same expression with no truncation and no polynomial, and
    ``miss`` is how far the gates lie from that.
    """

    encoding: BlockEncoding
    matrix: np.ndarray
    noise: float
    text: str
    exact: np.ndarray
    miss: float = 0.0


class Reference(NamedTuple):
    """What a step should give, from its operands' own matrices and from their exact ones."""

    matrix: np.ndarray
    exact: np.ndarray


def by(rule, *operands):
    return Reference(rule(*(a.matrix for a in operands)), rule(*(a.exact for a in operands)))


def given(matrix):
    return Reference(matrix, matrix)


def dagger(matrix):
    return matrix.conj().T


def normalised(vector):
    return vector / norm(np.atleast_2d(vector))


class Outcome(NamedTuple):
    """``verdict`` is "right", "warned", "refused", "wrong" or "crashed".

    Only a matrix that is not Hermitian may be refused. Any other error counts as a crash.
    ``slack`` is the whole expression's ``total_error`` over its true miss.
    """

    verdict: str
    steps: int
    note: str = ""
    slack: float = np.nan


class Wrong(Exception):
    pass


class TooLarge(Exception):
    pass


def trial(seed, loose=False):
    """Draw expressions until one is small enough to simulate, and judge it.

    A ``loose`` one has tolerances from 1e-1 to 1e-4 and truncated inputs, and is also measured.
    """
    rng = np.random.default_rng([seed, 4 + loose])
    thresholds = THRESHOLDS[rng.choice(3, p=[0.6, 0.25, 0.15])]
    with lowered(thresholds):
        return _first_judged(rng, not thresholds, loose)


def _first_judged(rng, exact_spectra, loose):
    while True:
        builder = Builder(rng, exact_spectra, loose)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                node = builder.expression()
        except TooLarge:
            continue
        except Wrong as error:
            return Outcome("wrong", builder.steps, str(error))
        except UserWarning as warning:
            return Outcome("warned", builder.steps, str(warning))
        except Exception as error:
            verdict = "refused" if builder.may_refuse and is_refusal(error) else "crashed"
            return Outcome(verdict, builder.steps, f"{error!r} after {builder.last}")
        slack = node.encoding.total_error / node.miss if node.miss else np.inf
        return Outcome("right", builder.steps, node.text, slack)


@cache
def definitions():
    """How many of the package's modules define each constant."""
    sources = (path.read_text("utf-8") for path in Path(qsp.__file__).parent.rglob("*.py"))
    return Counter(name for text in sources for name in re.findall(r"^(\w+) =", text, re.M))


@contextmanager
def lowered(thresholds):
    for key in thresholds:
        if definitions()[key] != 1 + (key in DEFINED_TWICE):
            raise LookupError(f"The threshold {key} was renamed or removed. Update THRESHOLDS.")
    with ExitStack() as stack:
        for public in qsp.__all__:
            getattr(qsp, public)  # Modules load on first use.
        for name, module in list(sys.modules.items()):
            if name.startswith("qiskit_qsp_prony."):
                for key in thresholds.keys() & vars(module).keys():
                    stack.enter_context(mock.patch.object(module, key, thresholds[key]))
        yield


def is_refusal(error):
    """Whether the package raised this on purpose, where NumPy's ValueErrors are crashes."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    on_purpose = "qiskit_qsp_prony" in last.filename and last.line.startswith("raise ")
    return on_purpose and isinstance(error, ValueError | qsp.ConvergenceError)


def norm(matrix):
    unit = np.abs(matrix).max()
    return unit * linalg.norm(matrix / unit, 2) if unit > 1e-300 else unit


def is_power_of_two(size):
    return size > 1 and size.bit_count() == 1


class Builder:
    """Grows one expression from the top, for a wanted shape and unit."""

    def __init__(self, rng, exact_spectra, loose):
        self.rng, self.exact_spectra, self.steps, self.last = rng, exact_spectra, 0, ""
        self.may_refuse, self.loose = False, loose

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def seed(self):
        return self.rng.integers(10**6)

    def size(self):
        return self.pick([1, 2, 2, 2, 2, 3, 3, 4, 4, 5])

    def unit(self):
        return self.pick([1.0, 1.0, 1.0, 1e-150, 1e150, 10 ** self.rng.uniform(-150, 150)])

    def expression(self):
        rows = self.size()
        shape = self.pick([(rows, rows), (rows, rows), (rows, self.size())])
        node = self.grow(shape, self.unit(), self.pick([1, 2, 2, 3]), hermitian=False)
        ending = self.rng.random()
        if self.loose:
            self.measured(node)
        if ending < (0.1 if self.loose else 0.04):
            return self.amplified(node)
        if ending < 0.14:
            return self.on_a_mixture(node)
        return self.solution(node) if ending < 0.24 else node

    def grow(self, shape, unit, depth, hermitian):
        rows, columns = shape
        if not depth:
            return self.atom(shape, unit, hermitian)
        if rows == columns and self.rng.random() < 0.2:
            hermitian = True
        steps = [self.sum, self.multiple, self.adjoint, self.product, self.qsvt, self.inverse]
        if rows == columns:
            steps += [self.qet, self.qet, self.projector, self.gqsp, self.power, self.funm]
            steps += (
                [self.gram, self.even_qsvt, self.disguised]
                if hermitian
                else [self.evolve, self.evolve, self.expm]
            )
        if rows == columns and is_power_of_two(rows):
            steps += [self.walk, self.offset, *[self.control] * 2 * (rows > 2)]
        if rows % 2 == columns % 2 == 0:
            steps += [self.tensor] * (1 + (rows > 2))
        return self.pick(steps)(shape, unit, depth - 1, hermitian)

    def judged(self, encoding, reference, noise, text, allowed=0.0):
        """Compare the gates, and then the prediction, with the reference."""
        matrix, exact = reference
        self.steps, self.last, self.may_refuse = self.steps + 1, text, False
        if encoding.circuit.num_qubits > MAX_QUBITS:
            raise TooLarge
        cost = qsp.estimate_resources(encoding)
        gates = cost.two_qubit_gates + cost.rotations
        if gates > MAX_GATES:
            raise TooLarge
        rounding = 4 * EPS * (gates + 100) * encoding.alpha
        state = problems.gaussian(matrix.shape[1], self.seed())
        state /= linalg.norm(state)
        block, predicted = encoding.to_matrix(), encoding.predict(state).state
        if block.shape != matrix.shape:
            raise Wrong(f"the shape is {block.shape}, not {matrix.shape}: {text}")
        for route, miss in (("gates", block - matrix), ("predict", (predicted - matrix @ state))):
            # An input may lose an anti-Hermitian part of 1e-12. A transform must count that.
            error = norm(np.atleast_2d(miss))
            bound = (allowed or 4e-12 * encoding.alpha) + noise + rounding
            if not error <= bound:
                raise Wrong(f"{route} off by {error:.1e}, above {bound:.1e}: {text}")
        miss = norm(block - exact)
        if not miss <= encoding.total_error + noise + rounding:
            raise Wrong(f"off by {miss:.1e}, above total_error={encoding.total_error:.1e}: {text}")
        # The tol of what is built on a transform counts from the matrix that it really encodes.
        if allowed:
            columns = [encoding.predict(column).state for column in np.eye(len(state))]
            noise += 2 * rounding + norm(np.transpose(columns) - block)
            return Node(encoding, block, noise, text, exact, miss)
        return Node(encoding, matrix, noise + 8 * EPS * encoding.alpha, text, exact, miss)

    # Atoms

    def atom(self, shape, unit, hermitian):
        kinds = [self.dense, self.dense, self.sparse]
        if shape[0] == shape[1]:
            kinds += [self.band, self.with_spectrum, self.neumann]
        if shape[0] == shape[1] and is_power_of_two(shape[0]):
            kinds += [self.paulis, self.paulis, self.black_box, self.identity]
        if self.loose and shape in ((2, 2), (4, 4)) and self.rng.random() < 0.15:
            return self.truncated(shape, unit)
        if self.loose and shape[0] == shape[1] > 1 and self.rng.random() < 0.04:
            return (self.function if hermitian or self.rng.random() < 0.7 else self.driven)(
                shape, unit, hermitian
            )
        kind = self.molecule if shape == (4, 4) and self.rng.random() < 0.05 else self.pick(kinds)
        encoding, matrix = kind(shape, unit, hermitian)
        return self.judged(encoding, given(matrix), 0.0, f"{kind.__name__}{shape}*{unit:.0e}")

    def shift(self):
        return self.pick([0, 0, 0, self.rng.uniform(-3, 3), self.rng.uniform(-3, 3), 1e3, -1e6])

    def dense(self, shape, unit, hermitian):
        matrix = problems.gaussian(shape, self.seed()) / 2
        if hermitian:
            skew = self.pick([0, 0, 1e-13, 1e-11]) * matrix
            shift = self.shift()
            matrix = (matrix + matrix.conj().T) / 2 + shift * np.eye(shape[0]) + (1 + shift) * skew
        elif self.rng.random() < 0.15:
            matrix = matrix[:, :1] @ matrix[:1] * self.rng.integers(2)  # Of rank 1 or 0.
        return BlockEncoding.from_matrix(unit * matrix), unit * matrix

    def with_spectrum(self, shape, unit, hermitian):
        values = self.rng.choice([-1, 0, 0.5, 1], shape[0]) + self.shift()  # They repeat.
        matrix = self.pick([np.diag(values), problems.with_spectrum(values, self.seed())])
        return BlockEncoding.from_matrix(unit * matrix), unit * matrix

    def band(self, shape, unit, hermitian):
        size, (hop, back) = shape[0], problems.gaussian(2, self.seed()) / 2
        shift, distance, periodic = self.shift(), self.pick([1, 1, 2]), self.pick([False, True])
        if hermitian:
            back = hop.conjugate() + self.pick([0, 0, 5e-13]) * shift
        main = shift + self.pick([0, (-1.0) ** np.arange(size), self.rng.normal(size=size)])
        diagonals = {-distance: unit * back, 0: unit * main, distance: unit * hop}
        encoding = BlockEncoding.from_diagonals(diagonals, size, periodic=periodic)
        return encoding, band_matrix(diagonals, size, periodic)

    def sparse(self, shape, unit, hermitian):
        matrix = problems.gaussian(shape, self.seed()) * (self.rng.random(shape) < 0.4)
        matrix = unit * (matrix + matrix.conj().T if hermitian else matrix)
        return BlockEncoding.from_matrix(matrix, layout="sparse"), matrix

    def neumann(self, shape, unit, hermitian):
        hop, ends = (
            self.number(hermitian),
            self.rng.permutation(["neumann", self.pick(["neumann", "dirichlet"])]).tolist(),
        )
        stencil = {
            -1: unit * hop,
            0: unit * self.shift(),
            1: unit * (hop if hermitian else self.number(False)),
        }
        return BlockEncoding.from_diagonals(stencil, shape[0], boundary=ends), neumann_matrix(
            stencil, shape[0], ends
        )

    def paulis(self, shape, unit, hermitian):
        qubits, layout = (
            shape[0].bit_length() - 1,
            self.pick(["binary", "unary", "grouped", "alias"]),
        )
        terms = problems.pauli_sum(qubits, self.rng.integers(1, 4), self.seed(), not hermitian)
        if layout == "alias":  # Only weights in simple ratios leave it narrow.
            terms = SparsePauliOp(terms.paulis[:2], np.sign(terms.coeffs[:2]))
        else:
            terms += SparsePauliOp("I" * qubits, self.shift())
        terms = SparsePauliOp(terms.paulis, unit * terms.coeffs)
        return BlockEncoding.from_operator(terms, layout=layout), terms.to_matrix()

    def truncated(self, shape, unit):
        """An alias table whose least weight is dropped, and whose others are rounded coarsely."""
        paulis = problems.pauli_sum(shape[0].bit_length() - 1, 3, self.seed()).paulis
        small = 10 ** self.rng.uniform(-4, -1.5)
        weights = np.array([1, 1 + small * self.rng.random(), small]) * self.rng.choice([-1, 1], 3)
        terms = SparsePauliOp(paulis, unit * weights)
        encoding = BlockEncoding.from_operator(terms, layout="alias", tol=4 * small * unit)
        return self.approximate(encoding, terms.to_matrix(), f"truncated{shape}*{unit:.0e}")

    def function(self, shape, unit, hermitian):
        rate = self.number(hermitian)

        def f(x):
            return unit * np.exp(rate * x)

        encoding = problems.as_waves(f, shape[0], 10 ** self.rng.uniform(-5, -2))
        exact = np.diag(f(np.arange(shape[0]) / shape[0]))
        return self.approximate(encoding, exact, f"function{shape}*{unit:.0e}")

    def driven(self, shape, unit, hermitian):
        """In a frame that turns with ``levels``, this Hamiltonian is constant."""
        levels, rest = (
            self.rng.normal(size=shape[0]) / 2,
            problems.hermitian(shape[0], self.seed()) / 2,
        )
        gaps = levels[:, None] - levels
        encoding = qsp.evolve(lambda t: rest * np.exp(1j * gaps * t), 1, tol=1e-2)
        exact = np.exp(1j * levels)[:, None] * linalg.expm(-1j * (np.diag(levels) + rest))
        return self.approximate(unit * encoding, unit * exact, f"driven{shape}*{unit:.0e}")

    def approximate(self, encoding, exact, text):
        """An atom whose own matrix is only within its ``total_error`` of what is meant."""
        columns = np.transpose([encoding.predict(column).state for column in np.eye(len(exact))])
        return self.judged(encoding, Reference(columns, exact), 0.0, text)

    def molecule(self, shape, unit, hermitian):
        """Its gates are too wide for Aer, so they are followed amplitude by amplitude."""
        tensors = [unit * np.asarray(part) for part in problems.integrals(1, self.seed())]
        arguments, columns = (*tensors[:2], float(tensors[2])), [0, 1, 2, 3]
        if self.rng.random() < 0.5:
            encoding = BlockEncoding.from_integrals(*arguments, tol=unit / 100)
        else:
            fit = qsp.fit_squares(*arguments, 1, tol=unit / 100)
            encoding, columns = BlockEncoding.from_squares(fit), [1, 2]
        block = encoding.alpha * columns_of(encoding.circuit, 2, columns)
        if (
            not norm(block - molecule_matrix(*tensors)[:, columns])
            <= encoding.truncation_error + 1e-13 * encoding.alpha
        ):
            raise Wrong("a molecule's gates are off by more than its truncation_error")
        raise TooLarge

    def black_box(self, shape, unit, hermitian):
        matrix = problems.hermitian(shape[0], self.seed())
        circuit = problems.black_box(matrix).circuit
        if not hermitian:
            circuit = circuit.copy()
            circuit.s(0)
            matrix = np.resize([1, 1j], shape[0])[:, None] * matrix
        return BlockEncoding(circuit, circuit.num_qubits - 1, alpha=1.25 * unit), unit * matrix

    def identity(self, shape, unit, hermitian):
        return unit * BlockEncoding.identity(shape[0].bit_length() - 1), unit * np.eye(shape[0])

    # The algebra

    def number(self, real):
        number = problems.gaussian(1, self.seed())[0]
        return number.real if real else number

    def sum(self, shape, unit, depth, hermitian):
        a = self.grow(shape, unit, depth, hermitian and self.pick([True, False]))
        if hermitian and norm(a.matrix - a.matrix.conj().T) > 1e-13 * norm(a.matrix):
            encoding, reference = a.encoding + a.encoding.adjoint(), by(lambda x: x + dagger(x), a)
            return self.judged(encoding, reference, 2 * a.noise, f"({a.text} + its adjoint)")
        b, sign = (
            self.grow(shape, unit, self.rng.integers(depth + 1), hermitian),
            self.pick([1, -1]),
        )
        encoding = a.encoding + b.encoding if sign == 1 else a.encoding - b.encoding
        text = f"({a.text} {'+' if sign == 1 else '-'} {b.text})"
        return self.judged(encoding, by(lambda x, y: x + sign * y, a, b), a.noise + b.noise, text)

    def times(self, number, a):
        if number == 1:
            return a
        text = f"{number:.1g} * {a.text}"
        return self.judged(
            number * a.encoding, by(lambda x: number * x, a), abs(number) * a.noise, text
        )

    def multiple(self, shape, unit, depth, hermitian):
        inner = self.unit()
        a = self.grow(shape, inner, depth, hermitian)
        return self.times(unit / inner * self.number(hermitian), a)

    def disguised(self, shape, unit, depth, hermitian):
        """A Hermitian matrix that is a phase times one which is not."""
        phase = self.pick([1j, np.exp(0.7j)])
        if self.rng.random() < 0.3:
            return self.times(phase, self.times(1 / phase, self.grow(shape, unit, depth, True)))
        matrix = self.pick([self.dense, self.with_spectrum])(shape, unit, True)[1] / phase
        encoding = BlockEncoding.from_matrix(matrix)
        if is_power_of_two(shape[0]) and self.rng.random() < 0.4:
            terms = SparsePauliOp.from_operator(matrix / unit, atol=0)[:3]
            terms = SparsePauliOp(terms.paulis, unit * terms.coeffs)
            encoding, matrix = (
                BlockEncoding.from_operator(terms, layout="grouped"),
                terms.to_matrix(),
            )
        return self.times(phase, self.judged(encoding, given(matrix), 0.0, f"disguised{shape}"))

    def offset(self, shape, unit, depth, hermitian):
        a, shift = self.grow(shape, unit, depth, hermitian), unit * (self.shift() or 1)
        identity = BlockEncoding.identity(shape[0].bit_length() - 1)
        reference = by(lambda x: x + shift * np.eye(shape[0]), a)
        return self.judged(
            a.encoding + shift * identity, reference, a.noise, f"({a.text} + {shift:.1g})"
        )

    def adjoint(self, shape, unit, depth, hermitian):
        a = self.grow(shape[::-1], unit, depth, hermitian)
        return self.judged(a.encoding.adjoint(), by(dagger, a), a.noise, f"{a.text}†")

    def multiplied(self, a, b):
        noise = a.noise * b.encoding.alpha + b.noise * a.encoding.alpha
        text = f"({a.text} @ {b.text})"
        return self.judged(a.encoding @ b.encoding, by(np.matmul, a, b), noise, text)

    def product(self, shape, unit, depth, hermitian):
        if hermitian:
            a = self.grow(shape, np.sqrt(unit), depth, True)
            return self.multiplied(a, a)
        inner, depths = self.size(), self.rng.permutation([depth, 0])
        a = self.grow((shape[0], inner), unit, depths[0], False)
        return self.multiplied(a, self.grow((inner, shape[1]), 1.0, depths[1], False))

    def power(self, shape, unit, depth, hermitian):
        exponent = self.pick([3, 4, 5])
        a = self.grow(shape, unit ** (1 / exponent), depth, hermitian)
        reference, alpha = by(lambda x: np.linalg.matrix_power(x, exponent), a), a.encoding.alpha
        noise = exponent * (a.noise + 4e-12 * alpha) * alpha ** (exponent - 1)
        return self.judged(a.encoding**exponent, reference, noise, f"{a.text}**{exponent}")

    def gram(self, shape, unit, depth, hermitian):
        a = self.grow((self.size(), shape[1]), np.sqrt(unit), depth, False)
        adjoint = Node(
            a.encoding.adjoint(), dagger(a.matrix), a.noise, "its adjoint", dagger(a.exact)
        )
        return self.multiplied(adjoint, a)

    def tensor(self, shape, unit, depth, hermitian):
        depths = self.rng.permutation([depth, 0])
        a = self.grow((shape[0] // 2, shape[1] // 2), unit, depths[0], hermitian)
        b = self.grow((2, 2), 1.0, depths[1], hermitian)
        noise = a.noise * b.encoding.alpha + b.noise * a.encoding.alpha
        encoding = a.encoding.tensor(b.encoding)
        return self.judged(encoding, by(np.kron, a, b), noise, f"({a.text} ⊗ {b.text})")

    def control(self, shape, unit, depth, hermitian):
        a = self.grow((shape[0] // 2,) * 2, 1.0, depth, hermitian)
        reference = by(lambda x: linalg.block_diag(np.eye(len(x)), x), a)
        return self.times(
            unit, self.judged(a.encoding.control(), reference, a.noise, f"c({a.text})")
        )

    # Transforms

    def tol(self, digits=9):
        return 10 ** self.rng.uniform(*((-4, -1) if self.loose else (-digits, -2)))

    def transformed(self, result, reference, tol, largest, noise, text):
        """``largest`` is what ``tol`` is relative to, if the spectrum's ends are known."""
        if not result.error <= tol:
            raise Wrong(f"its error is {result.error:.1e}, above tol, with no warning: {text}")
        allowed = result.error * result.scale
        if largest:
            allowed = min(allowed, 1.01 * (tol if self.exact_spectra else np.sqrt(tol)) * largest)
        return self.judged(result, reference, noise, text, allowed or 1e-300)

    def operand(self, shape, depth):
        """A Hermitian node, and the centre and radius of its spectrum. Now and then it is none."""
        a = self.grow(shape, self.unit(), depth, self.rng.random() < 0.97)
        skew = a.matrix - a.matrix.conj().T  # An array is judged by its largest entry.
        self.may_refuse = norm(skew) > 1e-12 * np.abs(a.matrix).max()
        values = linalg.eigvalsh(a.matrix / 2 + a.matrix.conj().T / 2)
        centre, radius = values[0] / 2 + values[-1] / 2, values[-1] / 2 - values[0] / 2
        if radius <= 1e-7 * a.encoding.alpha:
            radius = a.encoding.alpha
        # Without a centred oracle, a function that is narrow beside alpha takes too many queries.
        if radius < a.encoding.alpha / 4:
            time = min(1 / radius, 30 / a.encoding.alpha)
            if qsp.evolve(a.encoding, time, tol=0.1, amplify=False).num_queries > 8:
                radius = a.encoding.alpha
            elif time < 1 / radius:  # It is centred, though perhaps not closely.
                queries = qsp.evolve(a.encoding, 1 / radius, tol=0.1, amplify=False).num_queries
                radius *= max(1, queries / 4)
        return a, values, centre, radius

    def qet(self, shape, unit, depth, hermitian):
        a, values, centre, radius = self.operand(shape, depth)
        weights = [self.number(hermitian) for _ in range(3)]
        rate, tol = self.number(hermitian) * self.pick([0.3, 1, 1, 5]), self.tol()
        identity = np.eye(shape[0])
        y = by(lambda x: (x - centre * identity) / radius, a)
        if self.rng.random() < 0.5:
            g, slope = Polynomial(weights), 2 * np.abs(weights).sum()
            y = by(lambda y: weights[0] * identity + weights[1] * y + weights[2] * y @ y, y)
        else:
            g, y = (lambda y: np.exp(rate * y)), by(lambda y: linalg.expm(rate * y), y)
            slope = abs(rate) * norm(y.matrix)
        method = self.pick(["lcu", "gqsp"])
        result = qsp.qet(
            a.encoding, lambda x: unit * g((x - centre) / radius), tol=tol, method=method
        )
        largest = unit * np.abs(g((np.linspace(*values[[0, -1]], 999) - centre) / radius)).max()
        noise = unit * slope * (a.noise / radius)
        return self.transformed(
            result, by(lambda y: unit * y, y), tol, largest, noise, f"qet({a.text})"
        )

    def evolve(self, shape, unit, depth, hermitian):
        a, _, centre, radius = self.operand(shape, depth)
        time, tol = self.rng.uniform(-2, 2) / radius, self.tol()
        result = qsp.evolve(a.encoding, time, tol=tol, amplify=self.pick([True, False]))
        phase, offset = np.exp(-1j * time * centre), centre * np.eye(shape[0])
        reference = by(lambda x: phase * linalg.expm(-1j * time * (x - offset)), a)
        noise, text = abs(time) * a.noise, f"evolve({a.text})"
        return self.times(unit, self.transformed(result, reference, tol, 1, noise, text))

    def funm(self, shape, unit, depth, hermitian):
        a, tol = self.grow(shape, self.unit(), depth, hermitian), self.tol()
        alpha, weight = a.encoding.alpha, self.number(hermitian) / 2
        result = qsp.funm(a.encoding, lambda z: unit * np.cos(weight * (z / alpha) + 0.5), tol=tol)
        reference = by(lambda x: unit * linalg.cosm(weight * (x / alpha) + np.eye(len(x)) / 2), a)
        noise, text = 8 * unit * (a.noise / alpha), f"funm({a.text})"
        return self.transformed(result, reference, tol, norm(reference.matrix), noise, text)

    def expm(self, shape, unit, depth, hermitian):
        a, tol = self.grow(shape, self.unit(), depth, self.rng.random() < 0.2), self.tol()
        time = self.pick([1, 1j, self.number(False)]) / 2 / a.encoding.alpha
        result = qsp.expm(a.encoding, time, tol=tol)
        reference = by(lambda x: linalg.expm(time * x), a)
        size, noise, text = norm(reference.matrix), 8 * abs(time) * a.noise, f"expm({a.text})"
        return self.times(unit, self.transformed(result, reference, tol, size, noise, text))

    def walk(self, shape, unit, depth, hermitian):
        a, _, _, _ = self.operand(shape, depth)
        walk, identity = qsp.walk(a.encoding), np.eye(shape[0])
        y = (a.matrix - walk.centre * identity) / walk.radius
        encoding = BlockEncoding(walk.circuit.repeat(3), a.encoding.num_system_qubits)
        if encoding.shape != shape:
            raise TooLarge
        noise = 9 * (a.noise + walk.error + 4e-12 * a.encoding.alpha) / walk.radius
        if (
            not norm(a.exact - a.matrix)
            <= walk.total_error + 2 * a.noise + 4e-12 * a.encoding.alpha
        ):
            raise Wrong(f"the walk's total_error is too small: {a.text}")
        # A circuit that a user wraps is exact by definition.
        return self.times(
            unit, self.judged(encoding, given(4 * y @ y @ y - 3 * y), noise, f"walk({a.text})")
        )

    def projector(self, shape, unit, depth, hermitian):
        a, values, _, radius = self.operand(shape, depth)
        gaps = np.diff(np.r_[values, values[-1] + radius / 2])
        index, tol = gaps.argmax(), self.tol(4)
        # The interval and the gap are true of the exact matrix too.
        moved = norm(a.exact - a.matrix) * self.loose
        edge, gap = values[index] + gaps[index] / 100 + moved, 0.98 * gaps[index] - 2 * moved
        if gap < gaps[index] / 2:
            raise TooLarge
        result = qsp.spectral_projector(a.encoding, (-np.inf, edge), gap, tol=tol)
        kept = by(lambda x: linalg.eigh(x / radius)[1][:, : index + 1], a)
        reference = by(lambda vectors: vectors @ dagger(vectors), kept)
        noise, text = 4 * a.noise / gap, f"projector({a.text})"
        return self.times(unit, self.transformed(result, reference, tol, 1, noise, text))

    def singular(self, a, unit, g, even):
        alpha, tol = a.encoding.alpha, self.tol()

        def rule(matrix):
            left, values, right = linalg.svd(matrix, full_matrices=even)
            if even:
                left, values = dagger(right), np.pad(values, (0, len(right) - len(values)))
            return unit * (left * g(values / alpha)) @ right

        result = qsp.qsvt(a.encoding, lambda x: unit * g(x / alpha), tol=tol)
        # For a Hermitian matrix, tol counts from the ends of its eigenvalues, which may hold 0.
        largest = unit * np.abs(g(np.linspace(0, norm(a.matrix) / alpha, 999))).max()
        noise = 8 * unit * (a.noise / alpha)
        return self.transformed(result, by(rule, a), tol, largest, noise, f"qsvt({a.text})")

    def qsvt(self, shape, unit, depth, hermitian):
        a, weight = self.grow(shape, self.unit(), depth, hermitian), self.number(hermitian) / 2
        return self.singular(a, unit, self.pick([np.sin, lambda y: y + weight * y**3]), False)

    def even_qsvt(self, shape, unit, depth, hermitian):
        a = self.grow((self.size(), shape[1]), self.unit(), depth, False)
        return self.singular(a, unit, self.pick([np.cos, np.square, lambda y: 1 + y * y]), True)

    def inverse(self, shape, unit, depth, hermitian):
        a, tol = self.grow(shape[::-1], 1 / unit, depth, hermitian), self.tol(4)
        values, alpha = linalg.svdvals(a.matrix), a.encoding.alpha
        kept = values[values > 1e-8 * values[0]]
        if 1e-14 * alpha < values[0] < alpha / 6 or (len(kept) and kept[-1] < alpha / 6):
            raise TooLarge
        if len(kept) == shape[0] == shape[1]:
            options = {"kappa": self.pick([None] * self.exact_spectra + [1.01 * alpha / kept[-1]])}
        elif self.exact_spectra:
            options = {"rcond": 1e-8}
        else:
            raise TooLarge
        result = qsp.invert(a.encoding, tol=tol, **options)
        reference = by(lambda x: linalg.pinv(x / alpha, rtol=1e-8) / alpha, a)
        size = norm(reference.matrix)
        noise = 8 * (a.noise * size) * size
        return self.transformed(result, reference, tol, size, noise, f"invert({a.text})")

    def gqsp(self, shape, unit, depth, hermitian):
        U, tol = problems.unitary(shape[0], self.seed()), self.tol()
        first, middle, last = self.number(False), self.number(True), self.number(False)
        last = first.conjugate() if hermitian else last
        result = qsp.gqsp(U, Polynomial([first, middle, last]), lowest_power=-1, tol=tol)
        matrix = first * U.conj().T + middle * np.eye(len(U)) + last * U
        return self.times(
            unit, self.transformed(result, given(matrix), tol, 0, 0.0, f"gqsp{shape}")
        )

    def amplified(self, a):
        state = problems.gaussian(a.matrix.shape[1], self.seed())
        output = a.matrix @ state / a.encoding.alpha / linalg.norm(state)
        if linalg.norm(output) < 0.2 + a.noise / a.encoding.alpha:
            return a
        reference = by(lambda x: normalised(x @ state[:, None]), a)
        result, noise = qsp.amplify(a.encoding, state), 20 * a.noise / a.encoding.alpha
        return self.as_state(self.judged(result, reference, noise, f"amplify({a.text})"))

    def on_a_mixture(self, a):
        size = a.matrix.shape[1]
        density = problems.density_matrix(size, self.size(), self.seed())
        state, density = self.pick([("mixed", np.eye(size) / size), (density, density.data)])
        block, cost = a.matrix / a.encoding.alpha, qsp.estimate_resources(a.encoding)
        rounding = 8 * EPS * (cost.two_qubit_gates + cost.rotations + 100)
        self.steps, self.last = self.steps + 1, f"{a.text} on a mixture"
        for route in (a.encoding.apply, a.encoding.predict):
            columns = route(state).state / a.encoding.alpha
            error = norm(columns @ columns.conj().T - block @ density @ block.conj().T)
            if not error <= 2 * (a.noise / a.encoding.alpha + 4e-12) + rounding:
                raise Wrong(f"{route.__name__} off by {error:.1e}: {self.last}")
        return a

    def solution(self, a):
        block, (rows, columns) = a.matrix / a.encoding.alpha, a.matrix.shape
        floor = 0.2 + a.noise / a.encoding.alpha
        if rows != columns or (least := linalg.svdvals(block)[-1]) < floor:
            return a
        b, tol = problems.gaussian(rows, self.seed()), 10 ** self.rng.uniform(-3, -1)
        x, self.last = linalg.solve(block, b), f"solution_state({a.text})"
        guess = self.pick([None, self.rng.uniform(0.5, 2) * linalg.norm(x) / a.encoding.alpha])
        kappa = self.pick([None] * self.exact_spectra + [1.01 / least])
        result = qsp.solution_state(a.encoding, b, tol=tol, kappa=kappa, norm=guess)
        if result.predict().success_probability < (0.9 if guess is None else 0.55):
            raise Wrong(f"it seldom succeeds: {self.last}")
        noise = 20 * a.noise / a.encoding.alpha
        reference = by(lambda x: normalised(linalg.solve(x / a.encoding.alpha, b[:, None])), a)
        self.as_state(self.judged(result, reference, noise, self.last, tol))
        return a

    # Error bars

    def as_state(self, prepared):
        """Measure a further matrix in a prepared state."""
        if self.loose and (rows := len(prepared.matrix)) > 1:
            a = self.grow((rows, rows), 1.0, self.pick([0, 1]), False)
            if a.encoding.num_system_qubits == prepared.encoding.num_system_qubits:
                self.measured(a, prepared)
        return prepared

    def measured(self, a, prepared=None):
        """The exact overlap and the exact mean must lie within their error bars."""
        (rows, columns), alpha = a.matrix.shape, a.encoding.alpha
        if prepared is None:
            state = vector = normalised(problems.gaussian(columns, self.seed()))
        else:
            state, vector = prepared.encoding, prepared.exact[:, 0]
        noise = a.noise / alpha + 1e-11 + (prepared.noise if prepared else 0)
        output, self.last = a.exact / alpha @ vector, f"{a.text} measured"
        if rows == columns:
            found = qsp.overlap(a.encoding, state)
            miss = abs(found.value / alpha - np.vdot(vector, output))
            if not miss <= found.standard_error / alpha + 3 * noise:
                raise Wrong(f"an overlap is off by {miss:.1e} of alpha: {self.last}")
        length, width = linalg.norm(a.matrix / alpha @ vector), a.encoding.num_system_qubits
        qubits = a.encoding.circuit.num_qubits + (state.circuit.num_qubits if prepared else 0)
        if (
            length < 0.05
            or qubits > MAX_QUBITS + 2
            or self.rng.random() < (0 if prepared else 0.75)
        ):
            return
        observable = problems.pauli_sum(width, 2, self.seed())
        found = qsp.expectation_value(a.encoding, observable, StatevectorEstimator(), state)
        output = np.pad(normalised(output), (0, 2**width - rows))
        miss = abs(found.value - np.vdot(output, observable.to_matrix() @ output))
        if not miss <= found.standard_error + 10 * noise / length:
            raise Wrong(f"a mean is off by {miss:.1e}, not {found.standard_error:.1e}: {self.last}")
