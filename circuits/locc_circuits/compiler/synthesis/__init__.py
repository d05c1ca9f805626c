"""Small qubit circuits for functions, phases, permutations and bases."""

from locc_circuits.compiler.synthesis.amplitudes import prepare_amplitudes, synthesize_diagonal
from locc_circuits.compiler.synthesis.basis_changes import synthesize_basis_change
from locc_circuits.compiler.synthesis.permutations import synthesize_permutation
from locc_circuits.compiler.synthesis.rotations import synthesize_rotation
