"""A polynomial of any square matrix, by GQSP on an oracle that counts its failures."""

import numpy as np
from numpy.polynomial import Polynomial
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding.combinations import counting_oracle
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.operators import LazyOperator, SumOperator
from ..factorization.gqsp_phases import monomials_of
from ..gates.box import Box
from ..polynomials.supnorm import peak_on_circle
from ..polynomials.taylor import TaylorSeries
from ..synthesis.one_signal import gqsp_sequence
from .budget import gate_rounding
from .gqsp import scaled_phases
from .prediction import STEP_WORK, LaurentOperator
from .result import Draft, as_oracle, encode_sequence
from .signal import disc_signal


def on_disc(encoded: EncodedMatrix, series: TaylorSeries) -> Draft:
    """Block-encode a series on the matrix's disc. Its error is relative to its peak there.

    By von Neumann's inequality, the series errs no more on the matrix than on the disc.
    """
    signal, (coef, truncation) = disc_signal(encoded), series
    disc, inner = signal.disc, signal.encoded
    degree, peak = len(coef) - 1, peak_on_circle(coef)
    check_degree(degree, MAX_CIRCUIT_DEGREE, "Use a smoother function, or a shorter time.")
    phases, alpha = scaled_phases(coef / (peak or 1), float(peak > 0), rescale=True)
    alpha *= peak or 1
    oracle, counter = counting_oracle(inner.oracle, max(1, degree))
    circuit = gqsp_sequence(oracle, phases, 0)
    if counter:
        basis = QuantumCircuit(len(counter))
        basis.h(basis.qubits)
        gate = CircuitInstruction(
            Box.of("qsp_counter_basis", "H", basis), [circuit.qubits[q] for q in counter]
        )
        circuit.data.insert(0, gate)
        circuit.append(gate)
    per_query = inner.oracle_error + inner.oracle.outer_rounding
    rounding = alpha * (phases.error or 0) + gate_rounding((4 + len(counter)) * degree, alpha)
    rounding += per_query * (peak + float(np.arange(degree + 1) @ np.abs(coef)))
    shape, work = inner.shape, inner.operator.work
    unit = LazyOperator(Lazy(SumOperator, shape, 0, [(1 / inner.alpha, inner.operator)]), work)
    powers = Lazy(LaurentOperator, shape, unit, alpha * monomials_of(phases), 0)
    operator = LazyOperator(powers, len(coef) * (work + STEP_WORK))
    gates = as_oracle(circuit, oracle, (*oracle.flags, circuit.num_qubits - 1))
    ends = np.array([-1, 1]) * (disc.radius or max(1, abs(disc.centre))) + disc.centre
    return Draft(
        encoded=encode_sequence(
            inner,
            gates,
            num_queries=degree,
            alpha=alpha,
            operator=operator,
            rounding=rounding / alpha,
        ),
        circuit=circuit,
        polynomial=Polynomial(coef, ends),
        phases=Lazy.of((phases,)),
        num_queries=degree,
        error=(truncation + rounding) / (peak or 1),
        scale=peak or 1.0,
    )
