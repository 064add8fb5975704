"""Sizes past which a request is refused. The manual's page on limits gives the reasons."""

MAX_DEGREE = 2_000_000
MAX_CONVERTED_DEGREE = 20_000
MAX_NEWTON_DEGREE = 100_000
MAX_PRONY_GRID = 2**29
MAX_FIT_COEFFICIENTS = 3_000
MAX_FIT_EDGES = 48
MAX_CIRCUIT_DEGREE = 500_000
MAX_SWEEP_QUERIES = 1_000_000
MAX_FACTORS = 100_000
MAX_TIME_STEPS = 5_000
MAX_NESTING = 1_000
MAX_MOMENTS = 1_000_000
MAX_ESTIMATION_QUERIES = 2**32
MAX_DENSE_SIZE = 1_024
MAX_DIAGONALS = 64
MAX_VARYING_ENTRIES = 2**21
MAX_SPARSE_ENTRIES = 2**21
MAX_BAND_QUBITS = 256
MAX_GRID_QUBITS = 64
MAX_WAVES = 2**18
MAX_PAULI_TERMS = 65_536
MAX_ORBITALS = 64
MAX_SQUARES_VECTORS = 4_096
MAX_STATE_QUBITS = 16
MAX_PREDICTED_QUBITS = 24
MAX_SOLVED_QUBITS = 22
MAX_MIXED_SIZE = 4_096
MAX_SIMULATED_QUBITS = 26
MAX_SIMULATED_GATES = 10_000_000
MAX_BLOCK_QUBITS = 11
MAX_BLOCK_WORK_QUBITS = 30
MAX_TRANSPILED_GATES = 10_000_000
MAX_CLIFFORD_T_GATES = 50_000_000
MAX_ESTIMATOR_FLAGS = 12
MAX_SHOTS = 1_000_000_000
MAX_TWIRLED_ANGLES = 200_000_000
MAX_SPARSE_SIZE = 2**22
MAX_FILE_BYTES = 2**27


def check_degree(degree: float, limit: int, advice: str, tol: float | None = None) -> None:
    """Refuse a degree above ``limit``, saying what it is and how to lower it.

    Pass ``tol`` if the degree grows as its logarithm. A looser one is then named, if one would do.
    """
    if not degree <= limit:
        if tol is not None and (looser := 8 * (tol / 4) ** (0.95 * limit / degree)) < 0.2:
            advice += f" Or raise tol to {looser:.0e}."
        shown = f"{degree:,.0f}" if degree < 1e15 else f"{degree:.1e}"
        raise ValueError(f"This needs degree {shown}, above the limit of {limit:,}. {advice}")
