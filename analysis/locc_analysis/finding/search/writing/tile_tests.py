"""The copies and tests that find a tile."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from locc_analysis.finding.search.copies.rounds import CopyRound
from locc_analysis.finding.search.copies.tile_structure import (
    Copies,
    Knowledge,
    Partition,
    Region,
    TileStructure,
    WeakCopy,
    groups,
    members,
)
from locc_analysis.finding.search.structure.subspaces import Indices
from locc_analysis.finding.search.writing.embedding import Embedding
from locc_analysis.finding.search.writing.endings import answer, branching
from locc_analysis.finding.search.writing.names import Names
from locc_analysis.finding.search.writing.projectors import Cells, Visible, projectors
from locc_analysis.finding.search.writing.transfers import HeldCopy, Transfers
from locc_analysis.finding.search.writing.weak_test import WeakTest
from locc_circuits.model import Step, moves


@dataclass(frozen=True)
class Holdings:
    """What is in play, apart from the region. Each copy comes with its site."""

    embeddings: tuple[Embedding, ...]
    knowledge: Knowledge
    rounds: Mapping[Region, CopyRound]
    copies: tuple[tuple[int, HeldCopy], ...] = ()


@dataclass(frozen=True)
class TileTests:
    """`levels[site][block]` are the joint levels of a block. `within` finishes a tile."""

    structure: TileStructure
    levels: Sequence[Sequence[Indices]]
    labels: Sequence[str]
    names: Names
    transfers: Transfers
    within: Callable[[int, Sequence[Embedding]], list[Step]]

    def steps(self, region: Region, holdings: Holdings) -> list[Step]:
        states_in = self._states_in(region)
        if len(states_in) == 1:
            return answer(self.labels[min(states_in)])
        if region.bit_count() == 1:
            erasures = [c.erasure() for s, c in holdings.copies if self._varies(c, s, region)]
            return [*erasures, *self.within(region.bit_length() - 1, holdings.embeddings)]
        party, outcomes = self._best_test(region, holdings.knowledge)
        if len(outcomes) == 1:
            return self._round(region, holdings)
        operators = projectors(self._visible(party, holdings), list(map(self._cells, outcomes)))
        arms = [partial(self.steps, outcome, holdings) for outcome in outcomes]
        return branching(self.names, operators, arms)

    def _best_test(self, region: Region, knowledge: Knowledge) -> tuple[int, list[Region]]:
        """The test that leaves the fewest states in its largest outcome, which comes last."""
        tests = []
        for party, known in enumerate(knowledge):
            outcomes: dict[object, Region] = {}
            for group in groups(region, self.structure.view(known)):
                states_in = self._states_in(group)
                # Groups that hold the same one state need not be told apart.
                key = states_in if len(states_in) == 1 else group
                outcomes[key] = outcomes.get(key, 0) | group
            tests.append((party, sorted(outcomes.values(), key=self._size)))
        return min(tests, key=lambda test: (self._size(test[1][-1]), len(test[1])))

    def _round(self, region: Region, holdings: Holdings) -> list[Step]:
        chosen = holdings.rounds[region]
        assert chosen.copies is not None
        kept = [(site, c) for site, c in holdings.copies if self._varies(c, site, region)]
        steps = [c.erasure() for site, c in holdings.copies if (site, c) not in kept]
        holdings = replace(holdings, copies=tuple(kept), rounds=chosen.then)
        holdings = self._after_copying(chosen.copies, holdings, steps)
        if chosen.copies.weak:
            return steps + self._weak_test(chosen.copies.weak, chosen.copies.receiver, holdings)
        return steps + self.steps(region, holdings)

    def _weak_test(self, weak: WeakCopy, receiver: int, holdings: Holdings) -> list[Step]:
        steps: list[Step] = []
        embeddings = list(holdings.embeddings)
        embeddings[weak.site] = embeddings[weak.site].in_one_register(self.names, steps)
        holdings = replace(holdings, embeddings=tuple(embeddings))
        (source,) = embeddings[weak.site].registers
        ones = self._levels_of(weak.site, weak.ones)
        values = [int(level in ones) for level in range(source.dim)]
        qubit = self.transfers.weak_copy(source, values, receiver, steps)

        outcomes = sorted(weak.outcomes, key=self._size)
        halved = outcomes[0] & outcomes[1]
        sure = [self._cells(outcome ^ halved) for outcome in outcomes]
        test = WeakTest(qubit, self._visible(receiver, holdings), sure, self._cells(halved))

        def after(outcome: int) -> list[Step]:
            tidying = test.reset(outcome, self.names)
            sides = (self.structure.sides[tile][weak.site] for tile in members(outcomes[outcome]))
            # On a tile with one value the copy is entangled with nothing.
            if any(side & weak.ones and side & ~weak.ones for side in sides):
                tidying.append(moves.weak_erase(f"erase {qubit.name}", qubit, source, values))
            return tidying + self.steps(outcomes[outcome], holdings)

        arms = [partial(after, outcome) for outcome in (0, 1)]
        return steps + branching(self.names, test.operators(), arms)

    def _after_copying(self, copies: Copies, holdings: Holdings, steps: list[Step]) -> Holdings:
        embeddings, held = list(holdings.embeddings), list(holdings.copies)
        for site in sorted(range(len(embeddings)), key=lambda site: embeddings[site].owner):
            if len(copies.partitions[site]) > 1:
                embeddings[site] = embeddings[site].in_one_register(self.names, steps)
                (source,) = embeddings[site].registers
                values = self._values(site, copies.partitions[site], source.dim)
                made = self.transfers.copy(source, values, copies.receiver, steps)
                held += [(site, copy) for copy in made]
        knowledge = self.structure.after(holdings.knowledge, copies)
        return Holdings(tuple(embeddings), knowledge, holdings.rounds, tuple(held))

    def _values(self, site: int, partition: Partition, dim: int) -> Indices:
        """Classes are numbered by their lowest levels. A level out of play joins the nearest."""
        classes = sorted((self._levels_of(site, blocks) for blocks in partition), key=min)
        distances = [np.abs(np.arange(dim)[:, None] - levels).min(axis=1) for levels in classes]
        return np.asarray(np.argmin(distances, axis=0), np.intp)

    def _visible(self, party: int, holdings: Holdings) -> list[Visible]:
        name = self.structure.network.names[party]
        visible = [each.digits() if each.owner == name else {} for each in holdings.embeddings]
        for site, copy in holdings.copies:
            if copy.held.owner == name:
                visible[site][copy.held] = copy.values
        return list(visible)

    def _varies(self, copy: HeldCopy, site: int, region: Region) -> bool:
        """A copy that has one value on all of the region is entangled with nothing."""
        return bool(np.ptp(copy.values[self._levels_of(site, self.structure.blocks(region)[site])]))

    def _cells(self, region: Region) -> list[Cells]:
        tiles = (self.structure.sides[tile] for tile in members(region))
        return [[self._levels_of(*side) for side in enumerate(sides)] for sides in tiles]

    def _levels_of(self, site: int, blocks: int) -> Indices:
        return np.concatenate([self.levels[site][block] for block in members(blocks)])

    def _states_in(self, region: Region) -> frozenset[int]:
        states_in = self.structure.tiling.states_in
        return frozenset[int]().union(*(states_in[tile] for tile in members(region)))

    def _size(self, region: Region) -> tuple[int, int]:
        return len(self._states_in(region)), region.bit_count()
