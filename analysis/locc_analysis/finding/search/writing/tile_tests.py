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
    list_members,
    split_into_groups,
)
from locc_analysis.finding.search.structure.subspaces import Indices
from locc_analysis.finding.search.writing.embedding import Embedding, Names
from locc_analysis.finding.search.writing.endings import write_answer, write_branching
from locc_analysis.finding.search.writing.projectors import (
    Cells,
    Visible,
    WeakTest,
    write_projectors,
)
from locc_analysis.finding.search.writing.transfers import HeldCopy, Transfers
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

    def write_steps(self, region: Region, holdings: Holdings) -> list[Step]:
        states_in = self._list_states(region)
        if len(states_in) == 1:
            return write_answer(self.labels[min(states_in)])
        if region.bit_count() == 1:
            erasures = [c.write_erasure() for s, c in holdings.copies if self._varies(c, s, region)]
            return [*erasures, *self.within(region.bit_length() - 1, holdings.embeddings)]
        party, outcomes = self._choose_test(region, holdings.knowledge)
        if len(outcomes) == 1:
            return self._write_round(region, holdings)
        operators = write_projectors(
            self._list_visible(party, holdings), list(map(self._list_cells, outcomes))
        )
        arms = [partial(self.write_steps, outcome, holdings) for outcome in outcomes]
        return write_branching(self.names, operators, arms)

    def _choose_test(self, region: Region, knowledge: Knowledge) -> tuple[int, list[Region]]:
        """Choose the test with the fewest states in its largest outcome, which comes last."""
        tests = []
        for party, known in enumerate(knowledge):
            outcomes: dict[object, Region] = {}
            for group in split_into_groups(region, self.structure.compute_view(known)):
                states_in = self._list_states(group)
                # Groups that hold the same one state need not be told apart.
                key = states_in if len(states_in) == 1 else group
                outcomes[key] = outcomes.get(key, 0) | group
            tests.append((party, sorted(outcomes.values(), key=self._measure_size)))
        return min(tests, key=lambda test: (self._measure_size(test[1][-1]), len(test[1])))

    def _write_round(self, region: Region, holdings: Holdings) -> list[Step]:
        chosen = holdings.rounds[region]
        assert chosen.copies is not None
        kept = [(site, c) for site, c in holdings.copies if self._varies(c, site, region)]
        steps = [c.write_erasure() for site, c in holdings.copies if (site, c) not in kept]
        holdings = replace(holdings, copies=tuple(kept), rounds=chosen.then)
        holdings = self._write_copies(chosen.copies, holdings, steps)
        if chosen.copies.weak:
            return steps + self._write_weak_test(
                chosen.copies.weak, chosen.copies.receiver, holdings
            )
        return steps + self.write_steps(region, holdings)

    def _write_weak_test(self, weak: WeakCopy, receiver: int, holdings: Holdings) -> list[Step]:
        steps: list[Step] = []
        embeddings = list(holdings.embeddings)
        embeddings[weak.site] = embeddings[weak.site].pack_registers(self.names, steps)
        holdings = replace(holdings, embeddings=tuple(embeddings))
        (source,) = embeddings[weak.site].registers
        ones = self._list_levels(weak.site, weak.ones)
        values = [int(level in ones) for level in range(source.dim)]
        qubit = self.transfers.weak_copy(source, values, receiver, steps)

        outcomes = sorted(weak.outcomes, key=self._measure_size)
        halved = outcomes[0] & outcomes[1]
        sure = [self._list_cells(outcome ^ halved) for outcome in outcomes]
        test = WeakTest(
            qubit, self._list_visible(receiver, holdings), sure, self._list_cells(halved)
        )

        def after(outcome: int) -> list[Step]:
            tidying = test.reset(outcome, self.names)
            sides = (
                self.structure.sides[tile][weak.site] for tile in list_members(outcomes[outcome])
            )
            # On a tile with one value the copy is entangled with nothing.
            if any(side & weak.ones and side & ~weak.ones for side in sides):
                tidying.append(moves.weak_erase(f"erase {qubit.name}", qubit, source, values))
            return tidying + self.write_steps(outcomes[outcome], holdings)

        arms = [partial(after, outcome) for outcome in (0, 1)]
        return steps + write_branching(self.names, test.write_operators(), arms)

    def _write_copies(self, copies: Copies, holdings: Holdings, steps: list[Step]) -> Holdings:
        embeddings, held = list(holdings.embeddings), list(holdings.copies)
        for site in sorted(range(len(embeddings)), key=lambda site: embeddings[site].owner):
            if len(copies.partitions[site]) > 1:
                embeddings[site] = embeddings[site].pack_registers(self.names, steps)
                (source,) = embeddings[site].registers
                values = self._number_classes(site, copies.partitions[site], source.dim)
                made = self.transfers.copy(source, values, copies.receiver, steps)
                held += [(site, copy) for copy in made]
        knowledge = self.structure.apply_copies(holdings.knowledge, copies)
        return Holdings(tuple(embeddings), knowledge, holdings.rounds, tuple(held))

    def _number_classes(self, site: int, partition: Partition, dim: int) -> Indices:
        """Number the classes by their lowest levels. A level out of play joins the nearest."""
        classes = sorted((self._list_levels(site, blocks) for blocks in partition), key=min)
        distances = [np.abs(np.arange(dim)[:, None] - levels).min(axis=1) for levels in classes]
        return np.asarray(np.argmin(distances, axis=0), np.intp)

    def _list_visible(self, party: int, holdings: Holdings) -> list[Visible]:
        name = self.structure.network.names[party]
        visible = [each.list_digits() if each.owner == name else {} for each in holdings.embeddings]
        for site, copy in holdings.copies:
            if copy.held.owner == name:
                visible[site][copy.held] = copy.values
        return list(visible)

    def _varies(self, copy: HeldCopy, site: int, region: Region) -> bool:
        """Return a copy that has one value on all of the region is entangled with nothing."""
        return bool(
            np.ptp(copy.values[self._list_levels(site, self.structure.list_blocks(region)[site])])
        )

    def _list_cells(self, region: Region) -> list[Cells]:
        tiles = (self.structure.sides[tile] for tile in list_members(region))
        return [[self._list_levels(*side) for side in enumerate(sides)] for sides in tiles]

    def _list_levels(self, site: int, blocks: int) -> Indices:
        return np.concatenate([self.levels[site][block] for block in list_members(blocks)])

    def _list_states(self, region: Region) -> frozenset[int]:
        states_in = self.structure.tiling.states_in
        return frozenset[int]().union(*(states_in[tile] for tile in list_members(region)))

    def _measure_size(self, region: Region) -> tuple[int, int]:
        return len(self._list_states(region)), region.bit_count()
