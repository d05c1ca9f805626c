"""The protocol file: its keys, their types and its limits.

Version 2 adds three optional keys to version 1: `amplitudes` with `dims`, `prior` and `weights`.
Version 3 adds `task`, and `mixture` for a state.
"""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from locc_circuits.files import MEBIBYTE
from locc_circuits.model import MAX_MATRIX_DIMENSION, MAX_REGISTER_DIMENSION
from locc_circuits.states import MAX_PARTIES, Task

FORMAT = "locc-protocol"
VERSION = 3

MAX_BYTES = 128 * MEBIBYTE
MAX_STATES = 2**18
MAX_REGISTERS = 4096
MAX_NAME_LENGTH = 1000


def _as_pair(value: Any) -> Any:
    return value if isinstance(value, list) else [value, 0]


Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH)]
Whole = Annotated[int, Field(ge=0, le=MAX_REGISTER_DIMENSION)]
Dimension = Annotated[int, Field(ge=1, le=MAX_REGISTER_DIMENSION)]
Position = Annotated[int, Field(ge=0)]
Amplitude = Annotated[list[float], Field(min_length=2, max_length=2), BeforeValidator(_as_pair)]
Vector = Annotated[list[Amplitude], Field(min_length=1, max_length=MAX_REGISTER_DIMENSION)]
Row = Annotated[list[Amplitude], Field(max_length=MAX_MATRIX_DIMENSION)]
Rows = Annotated[list[Row], Field(max_length=MAX_MATRIX_DIMENSION)]


class StrictEntry(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class VectorEntry(StrictEntry):
    factors: list[Position] = []
    amplitudes: list[Amplitude] = []


class RowEntry(VectorEntry):
    weight: float


class StateEntry(VectorEntry):
    label: Name
    subset: Name | None = None
    prior: float | None = None
    mixture: Annotated[list[RowEntry], Field(max_length=MAX_STATES)] = []


class SetEntry(StrictEntry):
    """Factors repeat across a set, so each party's are listed once and states point at them.

    An entangled set has `dims` in place of `vectors`, and each state has its `amplitudes`.
    In a mixed set, every state has a `mixture` of weighted rows, which hold those keys instead.
    """

    name: Name
    vectors: Annotated[list[list[Vector]], Field(max_length=MAX_PARTIES)] = []
    dims: Annotated[list[Dimension], Field(max_length=MAX_PARTIES)] = []
    states: Annotated[list[StateEntry], Field(min_length=1, max_length=MAX_STATES)]


class RegisterEntry(StrictEntry):
    name: Name
    dim: Dimension
    owner: Name


class LevelsEntry(StrictEntry):
    type: Literal["levels"]


class HadamardEntry(StrictEntry):
    type: Literal["hadamard"]


class FourierEntry(StrictEntry):
    type: Literal["fourier"]
    start: Whole
    size: Dimension


BasisEntry = Annotated[LevelsEntry | HadamardEntry | FourierEntry, Field(discriminator="type")]


class BoxEntry(StrictEntry):
    levels: dict[Name, list[Whole]]
    weight: float = 1.0


class ProjectorsEntry(StrictEntry):
    type: Literal["projectors"]
    terms: list[BoxEntry]


class KrausEntry(StrictEntry):
    type: Literal["kraus"]
    on: list[Name]
    matrix: Rows


class RestEntry(StrictEntry):
    type: Literal["rest"]


OperatorEntry = Annotated[ProjectorsEntry | KrausEntry | RestEntry, Field(discriminator="type")]


class ShareEntry(StrictEntry):
    type: Literal["share"]
    on: list[Name]
    weights: list[float] | None = None


class AncillaEntry(StrictEntry):
    type: Literal["ancilla"]
    on: Name


class PermuteEntry(StrictEntry):
    type: Literal["permute"]
    name: Name
    on: Name
    control: Name | None = None
    images: list[list[Whole]]


class PhaseEntry(StrictEntry):
    type: Literal["phase"]
    name: Name
    on: Name
    turns: list[float]


class UnitaryEntry(StrictEntry):
    type: Literal["unitary"]
    name: Name
    on: list[Name]
    matrix: Rows


class OutcomeEntry(StrictEntry):
    name: Name
    operator: OperatorEntry
    then: list["StepEntry"] = []


class MeasureEntry(StrictEntry):
    type: Literal["measure"]
    name: Name
    outcomes: Annotated[list[OutcomeEntry], Field(min_length=1)]


class ReadoutEntry(StrictEntry):
    type: Literal["readout"]
    name: Name
    on: Name
    basis: BasisEntry
    then: list[list["StepEntry"]]


class ReadingEntry(StrictEntry):
    on: Name
    basis: BasisEntry


class NamingEntry(StrictEntry):
    outcomes: list[Whole]
    label: Name


class IdentifyEntry(StrictEntry):
    type: Literal["identify"]
    subset: Name
    readings: list[ReadingEntry]
    names: list[NamingEntry]
    otherwise: Name | None = None


class GroupEntry(StrictEntry):
    type: Literal["group"]
    kind: Name
    name: Name
    steps: list["StepEntry"]


StepEntry = Annotated[
    ShareEntry
    | AncillaEntry
    | PermuteEntry
    | PhaseEntry
    | UnitaryEntry
    | MeasureEntry
    | ReadoutEntry
    | IdentifyEntry
    | GroupEntry,
    Field(discriminator="type"),
]


class ClaimEntry(StrictEntry):
    source: Name
    ebits: float
    ghz: float = 0.0


class ProtocolEntry(StrictEntry):
    format: str
    version: int
    name: Name
    task: Task = "identify"
    claim: ClaimEntry | None = None
    set: SetEntry
    registers: Annotated[list[RegisterEntry], Field(max_length=MAX_REGISTERS)]
    steps: list[StepEntry]
