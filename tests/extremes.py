"""The fuzzer's other half: seeded problems at the sizes that users bring, where methods are hard.

These are long times, stiff and non-normal matrices, small losses under large offsets, poles, high
powers and deep nesting. A short circuit is judged on its gates. Every one is judged by ``predict``,
and a Taylor series also by itself. A result with a warning must still meet its own ``error``, and
the refusal of a problem that can be solved is a finding. Only public names are used.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from tests import fuzzer, problems
from tests.fuzzer import EPS, Outcome, TooLarge, Wrong, norm
from tests.reference import band_matrix, long_expm, neumann_matrix

ROUNDING = ("Rounding limits", "that rounding allows", "rounding of the input")
RARE = ("almost never succeeds",)


class Operand(NamedTuple):
    """An encoding of ``offset I + matrix``. The two are kept apart, so that neither is rounded."""

    encoding: BlockEncoding
    matrix: np.ndarray
    text: str
    offset: complex = 0


class Problem(NamedTuple):
    """A call and its answer.

    ``noise`` is the answer's own uncertainty. ``excuses`` are the words of the refusals and the
    warnings that would have a true cause.
    """

    call: Callable
    expected: np.ndarray | None
    text: str
    tol: float | None = None
    noise: float = 0.0
    excuses: tuple[str, ...] = ()
    argument: np.ndarray | None = None


def trial(seed):
    """Draw problems until one is quick enough to predict, and judge it."""
    drawer = Drawer(np.random.default_rng([seed, 5]))
    while True:
        with suppress(TooLarge):
            return outcome_of(drawer.problem())


def outcome_of(problem):
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = problem.call()
        notes = [str(warning.message) for warning in caught]
        for note in notes:
            if not any(excuse in note for excuse in problem.excuses):
                return Outcome("crashed", 1, f"a needless warning, {note}: {problem.text}")
        if problem.expected is not None:
            judge(result, problem, warned=bool(notes))
        elif not notes:
            raise Wrong("there is a result, though the answer is out of range")
    except TooLarge:
        raise
    except Wrong as error:
        return Outcome("wrong", 1, f"{error}: {problem.text}")
    except Exception as error:
        excused = fuzzer.is_refusal(error) and any(word in str(error) for word in problem.excuses)
        return Outcome("refused" if excused else "crashed", 1, f"{error!r}: {problem.text}")
    return Outcome("warned" if notes else "right", 1, " ".join([*notes, problem.text]))


def judge(result, problem, warned):
    expected, allowed = problem.expected, problem.noise
    if problem.tol is not None:
        claimed = result.error * result.scale
        if not warned and not claimed <= 1.001 * problem.tol * norm(expected) + problem.noise:
            raise Wrong(f"its error is {claimed / norm(expected):.1e} of the answer, in silence")
        allowed += claimed
        # Predicting a combination of simulations takes time quadratic in its queries.
        combined = type(result.polynomial) is not Polynomial and result.circuit.num_qubits > 14
        if combined and result.num_queries > 4_000:
            raise TooLarge
    state = problems.gaussian(len(expected))
    state /= linalg.norm(state)
    misses = {"predict": np.atleast_2d(result.predict(state).state - expected @ state)}
    if problem.argument is not None and type(result.polynomial) is Polynomial:
        misses["the polynomial"] = series_of(result.polynomial, problem.argument) - expected
    gates = 0
    if result.circuit.num_qubits <= fuzzer.MAX_QUBITS + 2 and len(result.circuit.data) < 300:
        cost = qsp.estimate_resources(result)
        if (gates := cost.two_qubit_gates + cost.rotations) <= 2 * fuzzer.MAX_GATES:
            misses["gates"] = result.to_matrix() - expected
    for route, miss in misses.items():
        bound = allowed + 4 * EPS * result.alpha * (8 + gates * (route == "gates"))
        if not norm(miss) <= bound:
            raise Wrong(f"{route} off by {norm(miss):.1e}, above {bound:.1e}")


def series_of(polynomial, matrix):
    """Horner's rule in long double."""
    low, high = polynomial.domain.astype(np.clongdouble)
    identity = np.eye(len(matrix))
    unit, total = (2 * matrix - (low + high) * identity) / (high - low), 0 * identity
    for weight in polynomial.coef[::-1]:
        total = total @ unit + weight * identity
    return total.astype(complex)


class Drawer:
    """Draws operands, and problems for them."""

    def __init__(self, rng):
        self.rng = rng

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def between(self, low, high):
        """Evenly in the logarithm."""
        return float(10 ** self.rng.uniform(np.log10(low), np.log10(high)))

    def gaussian(self, shape):
        return problems.gaussian(shape, self.rng.integers(10**6))

    def problem(self):
        return self.pick([self.expm] * 5 + [self.funm] * 4 + [self.power, self.nested])()

    # Operands. Each has a norm near 1, and most of them decay.

    def operand(self):
        kinds = [self.stiff, self.non_normal, self.stencil, self.oscillator, *[self.paulis] * 2]
        found = self.pick(kinds)()
        if self.rng.random() < 0.35:
            return Operand(found.encoding.adjoint(), found.matrix.conj().T, f"{found.text}†")
        return found

    def array(self, matrix, text):
        layout = self.pick([None, None, None, "sparse"])
        return Operand(BlockEncoding.from_matrix(matrix, layout=layout), matrix, f"{text}/{layout}")

    def stiff(self):
        size, slowest = self.pick([2, 2, 3, 4]), self.between(1e-5, 1e-1)
        coupling = slowest * np.triu(self.gaussian((size, size)).real, 1) * self.pick([0, 1, 1, 3])
        matrix = coupling - np.diag(np.geomspace(slowest, 1, size))
        basis = self.pick([np.eye(size), problems.unitary(size, self.rng.integers(999))])
        return self.array(basis @ matrix @ basis.conj().T, "stiff")

    def non_normal(self):
        size = self.pick([2, 2, 3, 5])
        rates = self.between(1e-3, 1) * self.pick([np.ones(size), self.rng.random(size)])
        return self.array(np.eye(size, k=1) - np.diag(rates), "non-normal")

    def oscillator(self):
        size, seed = self.pick([2, 3]), self.rng.integers(999)
        loss = self.pick([0, self.between(1e-9, 0.3)]) * np.diag(self.rng.random(size))
        return self.array(-1j * problems.hermitian(size, seed) - loss, "oscillator")

    def stencil(self):
        size, drift = self.pick([3, 4, 8]), self.pick([0, self.between(1e-3, 1)])
        stencil = {-1: (1 + drift) / 4, 0: -0.5, 1: (1 - drift) / 4}
        boundary = self.pick(["dirichlet", "periodic", "neumann"])
        matrix = (
            neumann_matrix(stencil, size)
            if boundary == "neumann"
            else band_matrix(stencil, size, boundary == "periodic")
        )
        encoding = BlockEncoding.from_diagonals(stencil, size, boundary=boundary)
        return Operand(encoding, matrix, f"stencil/{boundary}")

    def paulis(self):
        layout, qubits = self.pick(["binary", "unary", "grouped", "grouped", "alias"]), 2
        terms = problems.pauli_sum(qubits, self.pick([2, 3, 4]), self.rng.integers(10**6), True)
        if layout == "alias":  # Only weights in simple ratios leave it narrow.
            terms = SparsePauliOp(terms.paulis[:2], np.sign(terms.coeffs[:2]))
        terms = terms / np.abs(terms.coeffs).sum()
        if layout != "alias" and self.rng.random() < 0.7:
            terms -= SparsePauliOp("II", self.growth(terms.to_matrix()))
        encoding = BlockEncoding.from_operator(terms, layout=layout)
        return Operand(encoding, terms.to_matrix(), f"paulis/{layout}")

    def offset_with_loss(self):
        """A Hamiltonian with a large real offset, and a loss that looks like its rounding."""
        offset, size = 2.0 ** self.rng.integers(10, 40), 4
        loss = self.pick([0, offset * self.between(1e-15, 1e-9)])
        main = -1j * loss * self.pick([np.ones(size), np.arange(size) / size])
        matrix = band_matrix({-1: 0.5, 0: main, 1: 0.5}, size)
        whole, kind = matrix + offset * np.eye(size), self.pick(["band", "array", "sum"])
        if kind == "band":
            encoding = BlockEncoding.from_diagonals({-1: 0.5, 0: offset + main, 1: 0.5}, size)
        elif kind == "sum":
            hop = BlockEncoding.from_diagonals({-1: 0.5, 1: 0.5}, size)
            encoding = hop + BlockEncoding.from_matrix(np.diag(offset + main))
        else:
            encoding = self.array(whole, "").encoding
        return Operand(encoding, matrix, f"{kind} + {offset:.0e} - {loss:.0e}j", offset)

    @staticmethod
    def growth(matrix):
        return linalg.eigvalsh(matrix + matrix.conj().T)[-1] / 2

    # Problems

    def expm(self):
        tol = self.between(1e-10, 1e-2)
        # A long time takes seconds, so one problem in six has it.
        length = self.between(1e2, 1e4) if self.rng.random() < 1 / 6 else self.between(1e-3, 1e2)
        if self.rng.random() < 0.15:
            a, time = self.offset_with_loss(), -1j * float(np.float32(min(length, 100)))
        else:
            a, time = self.operand(), length * self.pick([1, 1, 1, 1, 1j, np.exp(0.1j)])
        exponent, text = time * a.matrix, f"expm({a.text}, {time:.4g}, tol={tol:.1e})"
        with np.errstate(all="ignore"):
            expected = np.exp(time * a.offset) * long_expm(np.clongdouble(time) * a.matrix)
        growth = self.growth(exponent)

        def call():
            return qsp.expm(a.encoding, time, tol=tol)

        if not (np.isfinite(expected).all() and 1e-290 < norm(expected) < 1e290):
            if np.isfinite(expected).all() and 1e-305 < norm(expected) < 1e305:
                raise TooLarge  # A result may be right here, but its error cannot be measured.
            return Problem(call, None, text, excuses=("range of a double", *ROUNDING, *RARE))
        # No circuit on this oracle has an alpha below exp(growth), and each query rounds.
        log_excess = growth - np.log(norm(expected))
        rounding = 2e3 * EPS * (10 + abs(time) * a.encoding.alpha)
        excuses = ROUNDING * bool(log_excess > np.log(tol / rounding)) + RARE * bool(log_excess > 3)
        excuses += ("range of a double",) * bool(abs(growth) > 650)
        argument = None if a.offset else a.matrix
        return Problem(call, expected, text, tol, 4 * EPS * norm(expected), excuses, argument)

    def funm(self):
        a, tol = self.operand(), self.between(1e-9, 1e-2)
        identity, values = np.eye(len(a.matrix)), linalg.eigvals(a.matrix)
        with warnings.catch_warnings(action="ignore"):
            low, high = qsp.funm(a.encoding, np.exp, tol=0.1).polynomial.domain
        centre, radius = (low + high) / 2, abs(high - low) / 2
        turn, rate = np.exp(2j * np.pi * self.rng.random()), self.between(0.1, 5)
        kind, excuses = self.pick(["pole", "weak pole", "weak pole", "sinc", "phi", "power"]), ()
        if kind == "pole":
            pole = centre + radius * (1 + self.between(0.02, 2)) * turn
            f, expected = (lambda z: 1 / (z - pole)), linalg.inv(a.matrix - pole * identity)
        elif kind == "weak pole":
            residue = self.between(1e-13, 1e-5)
            pole = self.pick(values) + self.between(1e-9, 0.3) * radius * turn
            f = lambda z: 1 + residue / (z - pole)  # noqa: E731
            if np.linalg.cond(shifted := a.matrix - pole * identity) > 1e11:
                return self.funm()
            expected = identity + residue * linalg.inv(shifted)
            # Its part of the answer, or of f on the circle, is what no series can follow.
            on_circle = residue / abs(abs(pole - centre) - radius)
            strong = max(norm(expected - identity), 30 * on_circle) > tol / 30
            excuses = ("pole", "singular", "narrow", "degree", "does not give", *ROUNDING) * bool(
                strong
            )
        elif kind == "power":
            exponent = int(self.pick([63, 64, 255, 1023, 4095, 8191, self.between(10, 3000)]))
            f = lambda z: 2 + ((z - centre) / radius) ** exponent  # noqa: E731
            unit = (a.matrix.astype(np.clongdouble) - centre * identity) / radius
            expected = 2 * identity + np.linalg.matrix_power(unit, exponent).astype(complex)
        else:
            f, expected = removable(kind, rate, a.matrix)
        peak = np.abs(f(centre + radius * np.exp(1j * np.arange(1.0, 500)))).max()
        excess = peak / norm(expected)
        excuses += ROUNDING * bool(1e-10 * excess > tol) + RARE * bool(excess > 300)
        # The answer itself moves this far when the matrix is rounded.
        noise = 100 * EPS * norm(expected) * (np.linalg.cond(shifted) if kind == "weak pole" else 1)
        text = f"funm({a.text}, {kind}, tol={tol:.1e})"
        call = lambda: qsp.funm(a.encoding, f, tol=tol)  # noqa: E731
        return Problem(call, expected, text, tol, noise, excuses, a.matrix)

    def power(self):
        a, exponent = self.operand(), int(self.between(3, 400))
        scale, divisor = self.between(1e-3, 1e3), self.pick([1, 1.3, 0.8])
        step, matrix = scale * a.encoding, scale * a.matrix
        if self.rng.random() < 0.6:
            step, matrix = step.adjoint() @ step, matrix.conj().T @ matrix
        step, matrix = step / (divisor * step.alpha), matrix / (divisor * step.alpha)
        expected, text = np.linalg.matrix_power(matrix, exponent), f"({a.text})**{exponent}"
        noise = 64 * EPS * exponent * divisor**-exponent
        return Problem(lambda: step**exponent, expected, text, noise=noise)

    def nested(self):
        """Horner's rule, from either side, with an adjoint now and then."""
        matrix = self.gaussian((2, 2))
        matrix, steps = matrix / (1.5 * norm(matrix)), int(self.between(3, 200))
        moves, expected = self.rng.choice(3, steps, p=[0.49, 0.49, 0.02]), np.eye(2)
        for move in moves:
            expected = (matrix @ expected, expected @ matrix, expected.conj().T / 2)[move] + np.eye(
                2
            )

        def call():
            a, x = BlockEncoding.from_matrix(matrix), (one := BlockEncoding.identity(1))
            for move in moves:
                x = (a @ x if move == 0 else x @ a if move == 1 else x.adjoint() / 2) + one
            return x

        return Problem(call, expected, f"{steps} nested steps", noise=1e-13)


def removable(kind, rate, matrix):
    """A function that is 0 / 0 at zero, and its value by Saad's augmented exponential."""
    size = len(matrix)

    def phi(argument):
        augmented = np.block([[argument, np.eye(size)], [np.zeros((size, 2 * size))]])
        return long_expm(augmented)[:size, size:]

    if kind == "phi":
        return (lambda z: np.expm1(rate * z) / (rate * z)), phi(rate * matrix)
    sinc = (phi(1j * rate * matrix) + phi(-1j * rate * matrix)) / 2
    return (lambda z: np.sin(rate * z) / (rate * z)), sinc
