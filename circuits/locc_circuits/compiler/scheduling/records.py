"""What the bits of a program's record mean."""

from itertools import accumulate

from locc_circuits.compiler.export.decoder import (
    BranchRule,
    Decoder,
    NameRule,
    Reading,
    Rule,
    name_rule,
    share_rule,
)
from locc_circuits.compiler.lowering.operations import Block, Branch, Leaf, Tree
from locc_circuits.compiler.scheduling.program import Program
from locc_circuits.states import Task

IDLE_REGISTER = "idle"


def decoder_of(program: Program, idle_bits: int, task: Task) -> Decoder:
    """The tree's shares, branches and leaves as a table, on the bits that the program gave them."""
    sizes = [register.size for register in program.registers]
    offsets = dict(zip(program.registers, accumulate(sizes, initial=0), strict=False))

    def positions(operation: Branch | Leaf) -> list[int]:
        return [offsets[bit.register] + bit.index for bit in program.results[operation]]

    def rules(tree: Tree) -> list[Rule]:
        found: list[Rule] = []
        for operation in tree:
            if isinstance(operation, Block) and (share := operation.resource):
                found.append(share_rule(share))
            elif isinstance(operation, Branch):
                arms = {str(result): rules(arm) for result, arm in operation.arms.items()}
                found.append(BranchRule(bits=positions(operation), arms=arms))
            elif isinstance(operation, Leaf):
                found.append(_name_rule(operation, positions(operation)))
        return found

    registers = [(register.name, register.size) for register in program.registers if register.size]
    return Decoder(
        registers + [(IDLE_REGISTER, idle_bits)] * bool(idle_bits), rules(program.tree), task
    )


def _name_rule(leaf: Leaf, positions: list[int]) -> NameRule:
    bit_of = dict(zip(leaf.wires, positions, strict=True))
    readings = [
        Reading(bits=[bit_of[wire] for wire in wires], outcomes=list(outcomes))
        for wires, outcomes in leaf.readings
    ]
    return name_rule(leaf.step, readings)
