"""Small qubit circuits for functions, phases, permutations and bases."""

from locc_circuits.compiler.synthesis.amplitudes import prepare_amplitudes, synth_diagonal
from locc_circuits.compiler.synthesis.basis_changes import synth_basis_change
from locc_circuits.compiler.synthesis.permutations import synth_permutation
from locc_circuits.compiler.synthesis.rotations import synth_rotation
