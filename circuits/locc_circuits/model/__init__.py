"""A protocol as immutable data, and the builder that writes one."""

from locc_circuits.model import moves
from locc_circuits.model.bases import Basis, Bras, Fourier, Hadamard, Levels
from locc_circuits.model.builder import (
    LevelFunction,
    ProtocolBuilder,
    append_steps,
    close_other_paths,
    current_scope,
    list_taken_names,
    write_answer,
)
from locc_circuits.model.costs import (
    Consumption,
    Cost,
    cost_of,
    count_messages,
    counts_entropy,
    ebit_range,
    ghz_range,
)
from locc_circuits.model.operators import (
    MAX_MATRIX_DIMENSION,
    REST,
    Box,
    BoxSum,
    Kraus,
    LevelColumns,
    Matrix,
    Operator,
    P,
    write_boxes,
)
from locc_circuits.model.protocol import Claim, Protocol, data_registers
from locc_circuits.model.registers import (
    MAX_REGISTER_DIMENSION,
    Ket,
    LevelSet,
    Register,
    party_name,
)
from locc_circuits.model.resources import (
    ENTROPY_CAVEAT,
    Resource,
    ResourceSource,
    entropy,
    resolve_resources,
)
from locc_circuits.model.steps import (
    Ancilla,
    Group,
    Identify,
    LocalUnitary,
    Measure,
    Outcome,
    Permute,
    Phase,
    Readout,
    Share,
    Step,
    Steps,
    Unitary,
    names_the_state,
    ungrouped,
    walk,
)
