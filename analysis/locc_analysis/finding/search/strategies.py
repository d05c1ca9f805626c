"""What the search decides, before it is written out as steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from locc_analysis.finding.search.copies.rounds import CopyRound
from locc_analysis.finding.search.copies.tile_structure import Region, TileStructure
from locc_analysis.finding.search.effort import WithCost
from locc_analysis.finding.search.structure.local_structure import FreeMeasurement
from locc_analysis.finding.search.structure.tensor_products import TensorProduct


class ReadSites(WithCost):
    """Each of the ensemble's identifying sites is read out."""


class OneByOne(WithCost):
    """The party that holds everything tests for one state after another."""


@dataclass(frozen=True)
class Teleport(WithCost):
    """Without `then`, the receiver holds everything, and the rest is free and is chosen later."""

    sites: Sequence[int]
    receiver: int
    then: "Strategy | None" = None


@dataclass(frozen=True)
class Join(WithCost):
    """A party treats several of its sites as one from here on."""

    sites: tuple[int, ...]
    then: "Strategy"


@dataclass(frozen=True)
class MeasureFirst(WithCost):
    measurement: FreeMeasurement
    then: Sequence["Strategy"]


@dataclass(frozen=True)
class FindTile(WithCost):
    """Copies and tests find the tile. `then` has a strategy for each tile with several states."""

    structure: TileStructure
    rounds: Mapping[Region, CopyRound]
    then: Mapping[int, "Strategy"]


@dataclass(frozen=True)
class FactorByFactor(WithCost):
    """The set is a tensor product, and each of its two factors is named by itself."""

    product: TensorProduct
    first: "Strategy"
    second: "Strategy"


Strategy = ReadSites | OneByOne | Teleport | Join | MeasureFirst | FindTile | FactorByFactor
