"""Copies and teleportations along the allowed links, over the allowed resources."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from locc_analysis.finding.search.network import Network
from locc_analysis.finding.search.structure.subspaces import Indices, Subspace
from locc_analysis.finding.search.writing.embedding import Embedding, Names
from locc_circuits import Hadamard, Register
from locc_circuits.model import Group, Phase, Readout, Share, Step, Steps, moves


@dataclass(frozen=True, eq=False)
class HeldCopy:
    """`held` has the level `values[x]` whenever `source` has the level x."""

    held: Register
    source: Register
    values: Indices

    def write_erasure(self) -> Step:
        return moves.erase(f"erase {self.held.name}", self.held, self.source, self.values.tolist())


class Transfers:
    """Its methods append their steps to `steps`."""

    def __init__(self, network: Network, names: Names) -> None:
        self._network = network
        self._names = names

    def copy(
        self, source: Register, values: Indices, receiver: int, steps: list[Step]
    ) -> list[HeldCopy]:
        """Give `values[source]` to the receiver, and to every party that it reaches besides."""
        copies = []
        for digit in self._split_digits(values):
            held, table = source, digit
            for _, party in self._list_links(source.owner, receiver):
                held, *others = self._copy_once(held, table, party, steps)
                table = np.arange(held.dim)
                copies += [HeldCopy(each, source, digit) for each in (held, *others)]
        return copies

    def weak_copy(
        self, source: Register, values: Sequence[int], receiver: int, steps: list[Step]
    ) -> Register:
        owners = source.owner, self._network.names[receiver]
        near, far = self._share(2, owners, steps, moves.WEAK_WEIGHTS)
        steps.append(moves.weak_copy(self._names.next("M"), source, near, far, values))
        return far

    def teleport(
        self, embedding: Embedding, span: Subspace, receiver: int, steps: list[Step]
    ) -> Embedding:
        """Move a site whose states lie in `span`, over pairs of no higher rank than that needs."""
        links, rank = self._list_links(embedding.owner, receiver), span.shape[1]
        if not links:
            return embedding
        if self._fits_pairs(embedding, rank):
            return self._relay_registers(embedding, links, steps)
        if len(embedding.find_levels(span)) > rank:
            embedding = embedding.rotate_blocks([span], self._names, steps)
        embedding = embedding.pack_registers(self._names, steps)
        embedding = embedding.lower_levels(embedding.find_levels(span), steps)
        (source,) = embedding.registers
        if self._fits_pairs(embedding, rank):
            return self._relay_registers(embedding, links, steps)
        arrived = self._send_low_levels(source, rank, links[0][1], steps)
        isometry = np.zeros((np.prod([r.dim for r in arrived]), len(span)), np.complex128)
        isometry[:rank] = embedding.isometry[:rank]
        return self._relay_registers(Embedding(arrived, isometry), links[1:], steps)

    def _fits_pairs(self, embedding: Embedding, rank: int) -> bool:
        """Say whether teleporting each register whole is allowed, and wastes nothing."""
        allowed = self._network.allowed
        if allowed.qubits_only and any(register.dim != 2 for register in embedding.registers):
            return False
        return rank == len(embedding.isometry) and not allowed.ghz

    def _relay_registers(
        self, embedding: Embedding, links: Sequence[tuple[str, str]], steps: list[Step]
    ) -> Embedding:
        registers = list(embedding.registers)
        for _, party in links:
            for position, source in enumerate(registers):
                near, far = self._share(source.dim, (source.owner, party), steps)
                steps.append(moves.teleport(f"teleport {source.name}", source, near, far))
                registers[position] = far
        return Embedding(tuple(registers), embedding.isometry)

    def _send_low_levels(
        self, source: Register, rank: int, party: str, steps: list[Step]
    ) -> tuple[Register, ...]:
        """Teleport by copying the level and erasing the original. Higher levels must be empty."""
        digits = self._split_digits(np.arange(source.dim) % rank)
        arrived = []
        for digit in digits:
            held, *unwanted = self._copy_once(source, digit, party, steps)
            steps += [HeldCopy(each, source, digit).write_erasure() for each in unwanted]
            arrived.append(held)

        def signs(outcome: int) -> Steps:
            phases = []
            for place, held in enumerate(reversed(arrived)):
                turns = [(outcome & (y << place)).bit_count() % 2 / 2 for y in range(held.dim)]
                phases += [Phase("phase", held, tuple(turns))] if any(turns) else []
            return tuple(phases)

        name, outcomes = f"erase {source.name}", range(Hadamard().outcome_count(source.dim))
        erasure = Readout(name, source, Hadamard(), tuple(map(signs, outcomes)))
        steps.append(Group("erase" if len(arrived) == 1 else "block", name, (erasure,)))
        return tuple(arrived)

    def _split_digits(self, values: Indices) -> list[Indices]:
        """Split values into what each resource carries: all of it, or one bit, highest first."""
        if not self._network.allowed.qubits_only:
            return [values]
        return [values >> place & 1 for place in reversed(range(int(values.max()).bit_length()))]

    def _copy_once(
        self, source: Register, values: Indices, party: str, steps: list[Step]
    ) -> list[Register]:
        """Return the party's copy, and after it those that a GHZ state gives to the others."""
        owners = [source.owner, party]
        if self._network.allowed.ghz:
            owners += sorted(set(self._network.names) - set(owners))
        near, *far = self._share(int(values.max()) + 1, owners, steps)
        steps.append(moves.copy(self._names.next("M"), source, near, far, values.tolist()))
        return far

    def _share(
        self,
        rank: int,
        owners: Sequence[str],
        steps: list[Step],
        weights: tuple[float, ...] | None = None,
    ) -> tuple[Register, ...]:
        registers = tuple(self._names.register(rank, owner) for owner in owners)
        steps.append(Share(registers, weights))
        return registers

    def _list_links(self, sender: str, receiver: int) -> list[tuple[str, str]]:
        names = self._network.names
        route = self._network.get_route(names.index(sender), receiver)
        return list(pairwise(names[party] for party in route))
