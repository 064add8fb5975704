"""A polynomial of any square matrix, by GQSP on an oracle that counts its failures."""

import numpy as np
from numpy.polynomial import Polynomial
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..block_encoding import wrap
from ..encoding.combinations import counting_oracle
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.error_bounds import ErrorBounds
from ..encoding.expressions import Lineage
from ..encoding.operators import LazyOperator, SumOperator
from ..encoding.spectrum import singular_values
from ..factorization.gqsp_phases import monomials_of
from ..gates.box import Box
from ..polynomials.supnorm import peak_on_circle
from ..polynomials.taylor import TaylorSeries
from ..synthesis.one_signal import gqsp_sequence
from .budget import gate_rounding
from .gqsp import scaled_phases
from .prediction import LaurentOperator
from .result import Transformed, as_oracle
from .signal import disc_signal


def on_disc(encoded: EncodedMatrix, series: TaylorSeries) -> Transformed:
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
    operator = LazyOperator(powers, len(coef) * (work + 3000))
    gates = as_oracle(circuit, oracle, (*oracle.flags, circuit.num_qubits - 1))
    result = EncodedMatrix(
        lazy_oracle=gates,
        alpha=alpha,
        shape=shape,
        hermitian=None,
        lazy_spectrum=Lazy(singular_values, operator, shape, alpha),
        operator=operator,
        errors=ErrorBounds(rounding / alpha),
        width_advice=inner.width_advice,
        sectors=inner.sectors,
        lineage=Lineage.above([inner.lineage]),
    )
    ends = np.array([-1, 1]) * (disc.radius or max(1, abs(disc.centre))) + disc.centre
    return wrap(
        Transformed,
        result,
        circuit,
        polynomial=Polynomial(coef, ends),
        _phases=Lazy.of((phases,)),
        num_queries=degree,
        error=(truncation + rounding) / (peak or 1),
        scale=peak or 1.0,
        kind="eigenvalues",
    )
