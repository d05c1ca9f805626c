"""Walking a strategy and writing its steps."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from locc_analysis.finding.search import strategies
from locc_analysis.finding.search.network import Network
from locc_analysis.finding.search.strategies import Strategy, StrategySearch
from locc_analysis.finding.search.structure.ensembles import Ensemble
from locc_analysis.finding.search.structure.subspaces import find_complement
from locc_analysis.finding.search.verified import PROTOCOL_NAME
from locc_analysis.finding.search.writing.embedding import Embedding, Names
from locc_analysis.finding.search.writing.endings import (
    write_answer,
    write_branching,
    write_in_turn,
    write_readout,
)
from locc_analysis.finding.search.writing.projectors import write_projectors
from locc_analysis.finding.search.writing.tile_tests import Holdings, TileTests
from locc_analysis.finding.search.writing.transfers import Transfers
from locc_circuits import REST, Protocol, StateSet
from locc_circuits.model import Box, BoxSum, Step, data_registers


class StepWriter:
    """Writes one protocol. The search fills in what one party does once it holds everything."""

    def __init__(self, states: StateSet, network: Network, search: StrategySearch) -> None:
        self._states = states
        self._network = network
        self._search = search
        self._names = Names()
        self._transfers = Transfers(network, self._names)

    def write_protocol(self, strategy: Strategy, ensemble: Ensemble) -> Protocol:
        data = {register.owner: register for register in data_registers(self._states)}
        held = [Embedding.of(data[party]) for party in self._network.names]
        return Protocol(
            PROTOCOL_NAME, self._states, tuple(self._write_steps(strategy, ensemble, held))
        )

    def _write_steps(
        self, chosen: Strategy, ensemble: Ensemble, held: Sequence[Embedding]
    ) -> list[Step]:
        steps: list[Step] = []
        held = list(held)
        match chosen:
            case strategies.ReadSites():
                return write_readout(self._states, ensemble, held, self._names)
            case strategies.OneByOne():
                return self._write_state_tests(ensemble, held)
            case strategies.Teleport(sites=sites, receiver=receiver):
                for site in sorted(sites, key=lambda site: held[site].owner):
                    span = ensemble.sites[site].span
                    held[site] = self._transfers.teleport(held[site], span, receiver, steps)
                then = chosen.then or self._search.plan_alone(ensemble, receiver)
                return steps + self._write_steps(then, ensemble, held)
            case strategies.JoinSites(sites=sites, then=then):
                others = [each for site, each in enumerate(held) if site not in sites]
                joint = Embedding.join([held[site] for site in sites])
                return self._write_steps(then, ensemble.join_sites(tuple(sites)), [*others, joint])
            case strategies.MeasureFirst():
                site, blocks, outcomes = chosen.measurement
                held[site] = held[site].separate_blocks(blocks, self._names, steps)
                order = sorted(range(len(outcomes)), key=lambda each: len(outcomes[each].states))
                boxes = [[[held[site].find_levels(blocks[outcome])]] for outcome in order]
                arms = [
                    partial(self._write_steps, chosen.then[o], outcomes[o], held) for o in order
                ]
                operators = write_projectors([held[site].list_digits()], boxes)
                return steps + write_branching(self._names, operators, arms)
            case strategies.FactorByFactor():
                return self._write_factors(chosen, held)
            case _:
                return self._write_tile_tests(chosen, held)

    def _write_factors(
        self, chosen: strategies.FactorByFactor, held: list[Embedding]
    ) -> list[Step]:
        steps: list[Step] = []
        product = chosen.product
        sites = zip(held, product.bases, product.second.sites, strict=True)
        halves = [
            each.split_factors(basis, site.dim, self._names, steps) for each, basis, site in sites
        ]
        first = self._write_steps(chosen.first, product.first, [half for half, _ in halves])
        second = self._write_steps(chosen.second, product.second, [half for _, half in halves])
        return [*steps, *write_in_turn(self._states, tuple(first), tuple(second), product.products)]

    def _write_tile_tests(self, chosen: strategies.FindTile, held: list[Embedding]) -> list[Step]:
        steps: list[Step] = []
        structure, tiling = chosen.structure, chosen.structure.tiling
        for site in sorted(range(len(held)), key=lambda site: held[site].owner):
            held[site] = held[site].separate_blocks(tiling.bases[site], self._names, steps)
        levels = [
            list(map(held[site].find_levels, basis)) for site, basis in enumerate(tiling.bases)
        ]

        def within(tile: int, embeddings: Sequence[Embedding]) -> list[Step]:
            return self._write_steps(chosen.then[tile], tiling.restrict_to_tile(tile), embeddings)

        labels = self._states.labels
        tests = TileTests(structure, levels, labels, self._names, self._transfers, within)
        start = Holdings(tuple(held), structure.get_initial_knowledge(), chosen.rounds)
        return steps + tests.write_steps(structure.everything, start)

    def _write_state_tests(self, ensemble: Ensemble, held: list[Embedding]) -> list[Step]:
        """Turn each factor of a state into a level and test for those. No other state feels it."""
        steps: list[Step] = []
        for position, state in enumerate(ensemble.states[:-1]):
            sides = []
            for index in ensemble.active:
                site = ensemble.sites[index]
                factor = site.rays[site.ray_of[position]][:, None]
                blocks = [factor, find_complement(site.span, factor)]
                embedding = held[index] = held[index].rotate_blocks(blocks, self._names, steps)
                level = np.abs(embedding.isometry @ factor).argmax()
                sides += [r(digits[level]) for r, digits in embedding.list_digits().items()]
            found = partial(write_answer, self._states.labels[state])
            steps += write_branching(
                self._names, [BoxSum((Box(tuple(sides)),)), REST], [found, list]
            )
        return steps + write_answer(self._states.labels[ensemble.states[-1]])
