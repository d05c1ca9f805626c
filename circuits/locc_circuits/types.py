"""The types that appear in the signatures and results of `locc_circuits`, for annotations."""

from locc_circuits.compiler import CircuitLayout, Code, Rule, TableLeaf, Verdict
from locc_circuits.diagrams import QuantikzFigure, Scene
from locc_circuits.files import PathLike
from locc_circuits.model import (
    Basis,
    Bras,
    Claim,
    Cost,
    LevelFunction,
    LevelSet,
    Matrix,
    Operator,
    ResourceSource,
    Steps,
)
from locc_circuits.notation import Label
from locc_circuits.protocols import ProtocolInfo
from locc_circuits.readers import Layout
from locc_circuits.sources import ProtocolSource, SetSource
from locc_circuits.states import Amplitudes, Overlap, Parties, RewardTable, SizeCheck, Task

__all__ = [
    "Amplitudes",
    "Basis",
    "Bras",
    "CircuitLayout",
    "Claim",
    "Code",
    "Cost",
    "Label",
    "Layout",
    "LevelFunction",
    "LevelSet",
    "Matrix",
    "Operator",
    "Overlap",
    "Parties",
    "PathLike",
    "ProtocolInfo",
    "ProtocolSource",
    "QuantikzFigure",
    "ResourceSource",
    "RewardTable",
    "Rule",
    "Scene",
    "SetSource",
    "SizeCheck",
    "Steps",
    "TableLeaf",
    "Task",
    "Verdict",
]
