"""The tree view: who measures what, which subsets survive each outcome, and what it has cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from locc_circuits.diagrams.content import symbols
from locc_circuits.diagrams.content.events import Event, Trace, TracedOutcome, all_events
from locc_circuits.model import Identify, Measure, Protocol, Readout, Register, Share, party_name
from locc_circuits.notation import (
    Label,
    Move,
    RoundStatistics,
    RoundSummary,
    SubsetNames,
    bold,
    is_cleanup,
    join_labels,
    party_label,
    pluralise,
    step_symbol,
    symbol,
    words,
)

_MAX_MERGING_OUTCOMES = 6


@dataclass(frozen=True)
class TreeEdge:
    outcome: Label
    survivors: tuple[Label, ...]


@dataclass(frozen=True)
class TreeNode:
    """A step. `forks` leave the trunk, and the `onward` outcomes lead to the next node on it."""

    party: str | None
    action: Label
    subject: Label
    comment: Label = ()
    forks: tuple[tuple[Label, "DecisionTree"], ...] = ()
    onward: tuple[TreeEdge, ...] = ()


@dataclass(frozen=True)
class DecisionTree:
    """The subsets that enter, then a trunk of nodes. A leaf has none, and says what was spent."""

    survivors: tuple[Label, ...]
    nodes: tuple[TreeNode, ...] = ()
    cost: Label = ()
    answer: Label = ()
    rejoins: bool = False


@dataclass(frozen=True)
class _CostRange:
    """The least and the most that the paths to here have used."""

    ebits: tuple[float, float] = (0.0, 0.0)
    ghz: tuple[int, int] = (0, 0)

    def plus(self, share: Share) -> "_CostRange":
        (low, high), (few, many) = self.ebits, self.ghz
        return _CostRange(
            (low + share.ebits, high + share.ebits), (few + share.is_ghz, many + share.is_ghz)
        )

    @staticmethod
    def either(paths: Sequence["_CostRange"]) -> "_CostRange":
        ebits, ghz = [x for p in paths for x in p.ebits], [x for p in paths for x in p.ghz]
        return _CostRange((min(ebits), max(ebits)), (min(ghz), max(ghz)))

    @property
    def label(self) -> Label:
        least, most = map(symbols.cost_text, self.ebits, self.ghz)
        return words(most if least == most else f"{least} to {most}")


def decision_tree(protocol: Protocol, summary: RoundSummary | None = None) -> DecisionTree:
    states = protocol.states
    count = words(f": {len(states):,} {pluralise('state', len(states))}")
    trace = Trace(protocol, summary.opening if summary else None)
    tree, spent = _TreeBuilder(protocol).tree(trace.subsets, trace.events, _CostRange())
    if summary:
        tree = replace(tree, nodes=(*tree.nodes, *_round_nodes(summary.rounds, spent)))
    if not tree.nodes:
        return tree
    entangled = () if states.is_mixed else states.entangled
    traits = ["mixed"] if states.is_mixed else []
    traits += [f"{len(entangled):,} entangled"] if entangled else []
    traits += [] if states.is_uniform else ["unequal priors"]
    return replace(tree, survivors=(symbol(states.name) + count, *map(words, traits)))


class _TreeBuilder:
    def __init__(self, protocol: Protocol) -> None:
        self._names = SubsetNames(protocol.states.subsets)
        self._task = protocol.task

    def tree(
        self, survivors: tuple[str, ...], events: Sequence[Event], spent: _CostRange
    ) -> tuple[DecisionTree, _CostRange]:
        """Return the tree of these events, and what has been spent where its trunk ends."""
        entering = tuple(self._names.listing(survivors))
        nodes: list[TreeNode] = []
        ahead = list(events)
        while ahead:
            event = ahead.pop(0)
            step = event.step
            if isinstance(step, Identify):
                leaf = self._draw_leaf(step, survivors, spent)
                if not nodes:
                    return leaf, spent
                action = words(" ".join(symbols.LAST_STEPS[self._task]))
                nodes.append(TreeNode(None, action, (), forks=(((), leaf),)))
            elif isinstance(step, Share):
                spent = spent.plus(step)
                nodes.append(_share_node(step))
            elif isinstance(step, Measure | Readout):
                trunk = _choose_trunk_arms(event.arms)
                node, spent = self._draw_measurement(step, event.arms, trunk, survivors, spent)
                nodes.append(node)
                going_on = {
                    n for arm in trunk or _list_merging_arms(event.arms) for n in arm.survivors
                }
                survivors = tuple(name for name in survivors if name in going_on)
                ahead[:0] = trunk[0].events if len(trunk) == 1 else ()
            elif not step.erases:
                nodes.append(_move_node(step))
        return DecisionTree(entering, tuple(nodes)), spent

    def _draw_measurement(
        self,
        step: Measure | Readout,
        arms: Sequence[TracedOutcome],
        trunk: Sequence[TracedOutcome],
        survivors: tuple[str, ...],
        spent: _CostRange,
    ) -> tuple[TreeNode, _CostRange]:
        forks: list[tuple[Label, DecisionTree]] = []
        merging = [spent] if trunk else []
        for arm in arms:
            if any(arm is other for other in trunk):
                continue
            if not arm.survivors:
                forks.append((symbol(arm.outcome), DecisionTree((words("never occurs"),))))
                continue
            tree, after = self.tree(arm.survivors, arm.events, spent)
            forks.append((symbol(arm.outcome), replace(tree, rejoins=not arm.ends)))
            merging += [] if arm.ends else [after]
        onward = [
            TreeEdge(symbol(a.outcome), tuple(self._names.listing(a.survivors))) for a in trunk
        ]
        if len(trunk) == len(arms) > 1 and all(arm.survivors == survivors for arm in arms):
            onward = [TreeEdge(words("any outcome"), (words("all survive"),))]
        if len(onward) > _MAX_MERGING_OUTCOMES:
            others = trunk[_MAX_MERGING_OUTCOMES - 1 :]
            left = [name for name in survivors if any(name in arm.survivors for arm in others)]
            last = TreeEdge(words(f"{len(others)} others"), tuple(self._names.listing(left)))
            onward[_MAX_MERGING_OUTCOMES - 1 :] = [last]
        node = _local_node(step_symbol(step.name), step.registers)
        node = replace(node, forks=tuple(forks), onward=tuple(onward))
        return node, _CostRange.either(merging or [spent])

    def _draw_leaf(
        self, step: Identify, survivors: tuple[str, ...], spent: _CostRange
    ) -> DecisionTree:
        """Make a leaf. One that measures nothing more gives its answer, unless that is plain."""
        answer: Label = ()
        if not step.readings and ((step.sole_answer,) != survivors or self._task == "exclude"):
            answer = words("answer: ") + symbols.answer_label(step.sole_answer, self._task)
        return DecisionTree(tuple(self._names.listing(survivors)), cost=spent.label, answer=answer)


def _list_merging_arms(arms: Sequence[TracedOutcome]) -> list[TracedOutcome]:
    return [arm for arm in arms if arm.survivors and not arm.ends]


def _choose_trunk_arms(arms: Sequence[TracedOutcome]) -> list[TracedOutcome]:
    """Choose the outcomes that go straight down: those that merge at once, or the longest."""
    merging = _list_merging_arms(arms)
    if merging:
        return merging if len(merging) == 1 else [arm for arm in merging if not _count_steps(arm)]
    longest = max(reversed(arms), key=_count_steps)
    return [longest] if _count_steps(longest) else []


def _count_steps(arm: TracedOutcome) -> int:
    steps = (event.step for event in all_events(arm.events))
    return sum(not isinstance(step, Identify) and not is_cleanup(step) for step in steps)


def _local_node(action: Label, registers: Sequence[Register]) -> TreeNode:
    party = registers[0].owner
    subject = words("on ") + join_labels(symbol(register.name) for register in registers)
    return TreeNode(party, party_label(party) + words(": ") + action, subject)


def _round_nodes(rounds: Sequence[RoundStatistics], spent: _CostRange) -> Iterator[TreeNode]:
    for number, each in enumerate(rounds, start=1):
        count, party = len(each.outcome_counts), None if each.parties[1:] else each.parties[0]
        who = party_label(party) if party else bold(" or ".join(each.parties))
        guess = words(f"{each.best_guess:.4f}")
        stop = DecisionTree((words(f"probability {each.ends:.3g}"),), cost=spent.label)
        if number == len(rounds):
            stop = replace(stop, answer=words("best guess: ") + guess)
        yield TreeNode(
            party,
            who + words(f": round {number}"),
            words(f"({count:,} {pluralise('case', count)})"),
            forks=((words("stop"), stop),) if each.ends > 0 or number == len(rounds) else (),
            onward=(TreeEdge(words("best guess"), (guess,)),) if number < len(rounds) else (),
        )


def _share_node(share: Share) -> TreeNode:
    owners = ", ".join(party_name(register.owner) for register in share.registers)
    held = join_labels(symbol(register.name) for register in share.registers)
    cost = words(f"{owners}: {symbols.cost_text(share.ebits, share.is_ghz)}")
    return TreeNode(
        None, words("share ") + symbols.resource_label(share), words("as ") + held, cost
    )


def _move_node(move: Move) -> TreeNode:
    verb = {"copy": "copies ", "weak copy": "weakly copies ", "teleport": "teleports "}[move.kind]
    receivers = ", ".join(sorted(party_name(register.owner) for register in move.held))
    comment = words(verb) + symbol(move.source.name) + words(f" to {receivers}")
    return replace(_local_node(symbols.move_label(move), move.measured), comment=comment)
