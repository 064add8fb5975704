# The public names. __init__.py reads this list, and loads each on first use.

from . import plot as plot
from ._errors import ConvergenceError as ConvergenceError
from .applications.amplification import amplify as amplify
from .applications.evolution import evolve as evolve
from .applications.linear_systems import Solution as Solution
from .applications.linear_systems import invert as invert
from .applications.linear_systems import solve as solve
from .applications.spectral import fermi_dirac as fermi_dirac
from .applications.spectral import filter_eigenstate as filter_eigenstate
from .applications.spectral import spectral_projector as spectral_projector
from .encoding.block_encoding import BlockEncoding as BlockEncoding
from .encoding.states import AppliedState as AppliedState
from .factorization.gqsp_phases import GQSPPhases as GQSPPhases
from .factorization.gqsp_solver import find_gqsp_phases as find_gqsp_phases
from .factorization.phase_factors import PhaseFactors as PhaseFactors
from .factorization.solver import find_phases as find_phases
from .files.readers import read_operator as read_operator
from .hardware.clifford_t import to_clifford_t as to_clifford_t
from .hardware.export import to_qasm3 as to_qasm3
from .hardware.transpiling import transpile_exact as transpile_exact
from .measurement.expectation import Expectation as Expectation
from .measurement.expectation import expectation_value as expectation_value
from .measurement.sampling import PostSelection as PostSelection
from .measurement.sampling import measured_circuit as measured_circuit
from .measurement.sampling import postselect as postselect
from .polynomials import targets as targets
from .polynomials.approximation import approximate as approximate
from .resources.gate_counts import Resources as Resources
from .resources.gate_counts import estimate_resources as estimate_resources
from .resources.t_cost import TCost as TCost
from .resources.t_cost import estimate_t_cost as estimate_t_cost
from .synthesis.qet import qet_circuit as qet_circuit
from .transforms.functions import qet as qet
from .transforms.functions import qsvt as qsvt
from .transforms.sweeps import Sweep as Sweep
from .transforms.sweeps import sweep as sweep
from .transforms.transformed import Transformed as Transformed
from .transforms.unitaries import gqsp as gqsp
from .verification.comparison import Verification as Verification
from .verification.comparison import verify as verify

__version__: str
