"""The block encoding of a Pauli sum, in the layout that was asked for."""

from dataclasses import replace

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy import sparse

from ..._checks import EPS, positive_number, real_if_exact
from ..._lazy import Lazy
from .. import spectrum
from ..arrays import norm
from ..encoded import Centred, Encoded
from ..spectrum import Spectrum
from .binary import binary_oracle
from .paulis import Term, decompose
from .unary import unary_oracle

LAYOUTS = ("binary", "unary")
# The entries of a sparse matrix for which Lanczos' method takes a second or two.
_CHEAP_ENTRIES = 2**22


def encode_pauli_sum(operator: SparsePauliOp, layout: str) -> Encoded:
    """``alpha`` is the sum of the weights' moduli."""
    terms, weights, skew = decompose(operator)
    whole = _encode(terms, weights, skew, layout)
    # The identity sorts first. Zero is written with two of them.
    count = sum(not term.letters for term in terms[:2])
    if not count:
        return whole
    centre = sum(terms[index].phase * float(weights[index]) for index in range(count))
    rest = _encode(terms[count:], weights[count:], skew, layout) if terms[count:] else None
    if skew is not None:
        whole = replace(whole, spectrum=Lazy(_shifted, rest, centre.real))
    return replace(whole, centred=Lazy.of(Centred(centre, rest)))


def _encode(terms: list[Term], weights: np.ndarray, skew: float | None, layout: str) -> Encoded:
    alpha = positive_number(weights.sum(), "The sum of the weights")
    build = unary_oracle if layout == "unary" and len(terms) > 1 else binary_oracle
    size = 2 ** terms[0].pauli.num_qubits
    return Encoded(
        Lazy(build, terms, weights),
        alpha,
        (size, size),
        skew is not None,
        Lazy(_spectrum, terms, weights, skew is not None),
        defect=EPS * (1 + np.log2(len(terms)) / 2) + (skew or 0) / alpha,
        narrower='layout="binary" takes fewer qubits. ' * (layout != "binary" and len(terms) > 3),
    )


def _shifted(rest: Encoded | None, centre: float) -> Spectrum:
    return (Spectrum.of(np.zeros(1)) if rest is None else rest.spectrum()).shifted(centre)


def _spectrum(terms: list[Term], weights: np.ndarray, hermitian: bool) -> Spectrum:
    alpha, size = float(weights.sum()), 2 ** terms[0].pauli.num_qubits
    paulis = PauliList([term.pauli for term in terms])
    found = None
    if size <= spectrum.WHOLE_SIZE or (
        hermitian and size * len(np.unique(paulis.x, axis=0)) <= _CHEAP_ENTRIES
    ):
        operator = SparsePauliOp(paulis, weights * [term.phase for term in terms])
        matrix = sparse.csr_array(operator.to_matrix(sparse=True))
        matrix.data = real_if_exact(matrix.data)
        small = size <= 64 or not hermitian
        found = (
            spectrum.of_dense(matrix.toarray(), hermitian) if small else spectrum.of_sparse(matrix)
        )
    # The mean square of the eigenvalues is that of the weights.
    guess = Spectrum.unknown(0, alpha, norm(weights))
    return found or (guess if hermitian else guess.moduli())
