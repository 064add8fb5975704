"""Qiskit circuits for functions of matrices, with phases from Prony factorization."""

import importlib
import typing

__version__ = "0.1.0"

__all__ = [
    "AppliedState",
    "BlockEncoding",
    "ConvergenceError",
    "Expectation",
    "PhaseFactors",
    "PostSelection",
    "Resources",
    "Solution",
    "Transformed",
    "Verification",
    "approximate",
    "estimate_resources",
    "evolve",
    "expectation_value",
    "fermi_dirac",
    "filter_eigenstate",
    "find_phases",
    "invert",
    "measured_circuit",
    "plot",
    "postselect",
    "qet",
    "qet_circuit",
    "qsvt",
    "solve",
    "targets",
    "to_qasm3",
    "transpile_exact",
    "verify",
]

if typing.TYPE_CHECKING:
    from . import plot
    from ._errors import ConvergenceError
    from .applications.evolution import evolve
    from .applications.linear_systems import Solution, invert, solve
    from .applications.spectral import fermi_dirac, filter_eigenstate
    from .encoding.block_encoding import AppliedState, BlockEncoding
    from .factorization.phase_factors import PhaseFactors
    from .factorization.solver import find_phases
    from .hardware.estimation import Expectation, expectation_value
    from .hardware.export import to_qasm3
    from .hardware.resources import Resources, estimate_resources
    from .hardware.sampling import PostSelection, measured_circuit, postselect
    from .hardware.transpiling import transpile_exact
    from .polynomials import targets
    from .polynomials.approximation import approximate
    from .synthesis.sequence import qet_circuit
    from .transforms.functions import qet, qsvt
    from .transforms.transformed import Transformed
    from .verification.comparison import Verification, verify
else:
    # Every transpile() imports this package for its plugins, so the names load on first use.
    _MODULES = {"plot": "plot", "targets": "polynomials.targets"}
    _HOMES = {
        "ConvergenceError": "_errors",
        "Expectation": "hardware.estimation",
        "expectation_value": "hardware.estimation",
        "evolve": "applications.evolution",
        "qet": "transforms.functions",
        "qsvt": "transforms.functions",
        "Solution": "applications.linear_systems",
        "invert": "applications.linear_systems",
        "solve": "applications.linear_systems",
        "PostSelection": "hardware.sampling",
        "measured_circuit": "hardware.sampling",
        "postselect": "hardware.sampling",
        "fermi_dirac": "applications.spectral",
        "filter_eigenstate": "applications.spectral",
        "AppliedState": "encoding.block_encoding",
        "BlockEncoding": "encoding.block_encoding",
        "PhaseFactors": "factorization.phase_factors",
        "find_phases": "factorization.solver",
        "approximate": "polynomials.approximation",
        "to_qasm3": "hardware.export",
        "Resources": "hardware.resources",
        "estimate_resources": "hardware.resources",
        "qet_circuit": "synthesis.sequence",
        "Transformed": "transforms.transformed",
        "transpile_exact": "hardware.transpiling",
        "Verification": "verification.comparison",
        "verify": "verification.comparison",
    }

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f".{_MODULES[name]}", __name__)
        if name in _HOMES:
            return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
