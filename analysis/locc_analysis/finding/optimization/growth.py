"""One worker's job: start a tree afresh, or improve one where its error is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from locc_analysis.deadline import Deadline
from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.ascent import ascend
from locc_analysis.finding.optimization.forest import TINY, Forest, evaluate
from locc_analysis.finding.optimization.polish import polish
from locc_analysis.finding.optimization.problem import Rows
from locc_analysis.finding.optimization.product_terms import MAX_TABLE, ProductTerms
from locc_analysis.finding.optimization.proposals import Position, Proposer, Shape
from locc_analysis.finding.optimization.pruning import prune, prune_root
from locc_analysis.finding.optimization.tree import LEAF, Products, Tree, no_operations
from locc_analysis.finding.optimization.tuning import Sweeps
from locc_analysis.finding.optimization.unambiguous import make_unambiguous
from locc_analysis.finding.optimization.work import Work


@dataclass(frozen=True)
class Attempt:
    """One tree on its way up. Trees may differ in their order of parties, and in being complex.

    Attributes:
        inputs: with the objective that the tree climbs.
        shape: the trees that it may become.
        tree: with its figures for that objective.
        never_wrong: for the unambiguous task, the best tree without errors that it has led to.
    """

    inputs: ProductTerms
    shape: Shape
    tree: Tree = LEAF
    never_wrong: Tree | None = None

    @property
    def result(self) -> Tree:
        """The tree that would be returned. The success at its root is the task's own."""
        return self.never_wrong or self.tree


@dataclass(frozen=True)
class Target:
    """What a search aims at.

    Attributes:
        success: at which to stop.
        may_be_perfect: False if an error of zero is known to be out of reach.
        only_perfect: whether anything less is of no use. Deepening then seldom repays its time.
        unambiguous_for: the states that must never be misnamed, if that is the task.
    """

    success: float
    may_be_perfect: bool
    only_perfect: bool = False
    unambiguous_for: Rows | None = None

    def is_met(self, tree: Tree) -> bool:
        return tree.success >= self.success


def advance(
    attempt: Attempt,
    target: Target,
    tests: int,
    seed: Sequence[int],
    amount: float,
    deadline: Deadline,
) -> tuple[Attempt, float]:
    """Do about `amount` of work on the attempt, and return it with the work done.

    A bare leaf first gets a random tree, with `tests` two-outcome tests before its readouts.
    """
    work = Work(deadline)
    tree = _Grower(attempt, target, np.random.default_rng(seed), work).grow(tests, amount)
    if tree is not attempt.tree:
        attempt = adopt_tree(attempt, tree, target, work)
    return attempt, work.done


def adopt_tree(attempt: Attempt, tree: Tree, target: Target, work: Work) -> Attempt:
    """Give the attempt a new tree, and for the unambiguous task see what it is truly worth."""
    if target.unambiguous_for is None:
        return replace(attempt, tree=tree)
    sure = make_unambiguous(tree, target.unambiguous_for, work)
    if attempt.never_wrong and attempt.never_wrong.success >= sure.success:
        sure = attempt.never_wrong
    return replace(attempt, tree=tree, never_wrong=sure)


def finish(attempt: Attempt, target: Target, deadline: Deadline) -> Tree:
    """Converge the attempt's result, and make it as small as it can be at no loss."""
    work = Work(deadline)
    if target.unambiguous_for is None:
        return _Grower(attempt, target, np.random.default_rng(0), work).finish()
    if target.is_met(attempt.result):
        return attempt.result
    return make_unambiguous(attempt.result, target.unambiguous_for, work, thorough=True)


def settle(
    inputs: ProductTerms,
    trees: Sequence[Tree],
    stages: Sequence[Sweeps],
    price: float,
    work: Work,
    branches: Sequence[Products] | None = None,
) -> list[Tree]:
    """Run each stage of the ascent and prune after it, and return the trees with their scores."""
    branches = branches or [no_operations(inputs)] * len(trees)
    for sweeps in stages:
        forest = Forest(inputs, trees, branches)
        work.count(tuning.PACKING_SWEEPS * forest.entries)
        ascend(forest, sweeps, work)
        trees = [prune(*each, price) for each in zip(forest.unpack(), branches, strict=True)]
    return Forest(inputs, trees, branches).unpack()


def price_of_leaf(tree: Tree) -> float:
    return tuning.LEAF_PRICE * max(tree.error, 0) + tuning.MIN_LEAF_PRICE


def is_better(tree: Tree, than: Tree, price: float | None = None) -> bool:
    """Compare the successes, less the price of the leaves."""
    price = price_of_leaf(than) if price is None else price
    return tree.success - price * tree.leaves > than.success - price * than.leaves


class _Grower:
    def __init__(
        self, attempt: Attempt, target: Target, rng: np.random.Generator, work: Work
    ) -> None:
        if target.unambiguous_for:  # the penalised objective lies above the true success
            target = Target(1 - tuning.ZERO_ERROR, may_be_perfect=False)
        self._inputs, self._shape, self._tree = attempt.inputs, attempt.shape, attempt.tree
        self._target, self._rng, self._work = target, rng, work
        self._root = no_operations(self._inputs)
        entries = max(self._inputs.dims) ** 2
        self._max_leaves = min(tuning.MAX_LEAVES, MAX_TABLE // max(self._inputs.columns, entries))
        self._batch = min(tuning.BATCH_LEAVES, self._max_leaves, tuning.BATCH_ENTRIES // entries)

    def grow(self, tests: int, amount: float) -> Tree:
        """Try random changes until the work is done, and keep those that gain."""
        tree = self._tree
        if not tree.children:
            is_product = self._inputs.is_product
            share = tuning.START_SHARE if is_product else tuning.START_SHARE_IF_ENTANGLED
            tree = self._polish(self._start(tests, share * amount))
        self._shape = replace(self._shape, turns=tree.turns())
        while self._goes_on(tree, amount):
            choice = self._rng.random()
            deepens = choice < tuning.DEEPEN_SHARE and not self._target.only_perfect
            if deepens and (deeper := self._deepen(tree)):
                changed = deeper
            elif choice < tuning.DEEPEN_SHARE + tuning.SUBTREE_SHARE:
                changed = self._replace_subtrees(tree, tests)
            else:
                changed = self._add_outcomes(tree)
            if is_better(changed, tree):
                has_fallen = changed.error < tuning.POLISH_AFTER_FALL * tree.error
                tree = self._polish(changed) if has_fallen else changed
        return tree

    def finish(self) -> Tree:
        tree = self._tree
        for _ in range(tuning.MAX_CONVERGING_STAGES):
            if tree.error <= tuning.ZERO_ERROR or self._work.deadline.has_passed:
                break
            further = self._settle(tree, [tuning.CONVERGE], price_of_leaf(tree))
            gain = further.success - tree.success
            tree = further if is_better(further, tree) else tree
            if gain < tuning.CONVERGED_GAIN:
                break
        for price in tuning.FINAL_LEAF_PRICES if self._target.is_met(tree) else ():
            smaller = prune_root(self._inputs, tree, price)
            if smaller.leaves < tree.leaves:
                if not self._target.is_met(smaller):
                    smaller = self._polish(self._settle(smaller, [tuning.CONVERGE], price))
                tree = smaller if smaller.success >= tree.success - tuning.ZERO_ERROR else tree
        return tree

    def _goes_on(self, tree: Tree, amount: float) -> bool:
        return self._work.done < amount and not (
            self._target.is_met(tree) or self._work.deadline.has_passed
        )

    def _start(self, tests: int, amount: float) -> Tree:
        """Return the best of some random trees."""
        inputs, price = self._inputs, tuning.START_LEAF_PRICE
        proposer, best = self._proposer(Position(LEAF, self._root)), evaluate(inputs, LEAF)
        leaves = self._max_leaves
        if not inputs.is_product and len(inputs.dims) == 2:
            leaves = min(leaves, tuning.MAX_LEAVES_OF_ENTANGLED_START)
        while self._goes_on(best, amount):
            trees: list[Tree] = []
            while len(trees) < tuning.BATCH_TREES and sum(t.leaves for t in trees) < self._batch:
                trees.append(proposer.draw_tree(tests, leaves))
            trees = settle(inputs, trees, self._choose_stages(), price, self._work)
            if not inputs.is_product:
                trees = sorted(trees, key=lambda tree: tree.error)[: (len(trees) + 1) // 2]
                trees = settle(inputs, trees, [tuning.LEARN_RESOURCE], price, self._work)
            for tree in trees:
                best = tree if is_better(tree, best) else best
        return best

    def _replace_subtrees(self, tree: Tree, tests: int) -> Tree:
        """Try other subtrees at some sites, all in one forest, and keep the better ones."""
        rng, price = self._rng, price_of_leaf(tree)
        smallest, largest = tuning.MIN_SITE_LEAVES, tuning.MAX_SITE_SHARE * tree.leaves
        size = smallest * (largest / smallest) ** rng.random()
        size = min(size, self._max_leaves / tuning.MAX_EXTENSION)
        sites = list(Position(tree, self._root).cut(size))
        errors = np.array([max(site.node.error, 0) + TINY for site in sites])
        chosen: list[Position] = []
        proposals: list[Tree] = []
        for index in rng.choice(len(sites), tuning.SUBTREE_TRIALS, p=errors / errors.sum()):
            site = sites[index]
            proposal = self._propose_subtree(site, tests)
            self._work.count(tuning.ENTRIES_PER_LAYER * len(self._root))
            if self._shape.allows(proposal, site.parties):
                chosen.append(site)
                proposals.append(proposal)
            if sum(proposal.leaves for proposal in proposals) > self._batch:
                break
        if not proposals:
            return tree
        branches = [site.branch for site in chosen]
        stages = self._choose_stages()
        settled = settle(self._inputs, proposals, stages, price, self._work, branches)
        best: dict[tuple[int, ...], Tree] = {}
        for site, subtree in zip(chosen, settled, strict=True):
            if is_better(subtree, best.get(site.outcomes, site.node), price):
                best[site.outcomes] = subtree
        for outcomes, subtree in best.items():
            tree = tree.with_subtree(outcomes, subtree)
        return self._settle(tree, [tuning.SETTLE], price) if best else tree

    def _propose_subtree(self, site: Position, tests: int) -> Tree:
        proposer, node, changes = self._proposer(site), site.node, tuning.SUBTREE_CHANGES
        change = self._rng.choice(list(changes), p=list(changes.values()))
        if change == "fresh" or not node.children:
            leaves = min(self._max_leaves, tuning.MAX_SUBTREE_GROWTH * node.leaves)
            return proposer.draw_tree(int(self._rng.integers(tests + 1)), leaves)
        if change == "drop":
            return proposer.drop_outcome(node)
        if change == "rare":
            return proposer.add_rare_outcome(node)
        node = proposer.add_weak_test(node)
        return proposer.shake(node) if change == "shaken test" else node

    def _deepen(self, tree: Tree) -> Tree | None:
        """Put a weak test before all else, which frees every measurement at once, if that fits."""
        deeper = self._proposer(Position(tree, self._root)).add_weak_test(tree)
        if deeper.leaves > self._max_leaves or not self._shape.allows(deeper):
            return None
        return self._settle(deeper, [tuning.LOOSEN, tuning.SETTLE], price_of_leaf(tree))

    def _add_outcomes(self, tree: Tree) -> Tree:
        """Add outcomes at several sites at once, so that earlier measurements can adapt too."""

        def extend(site: Position) -> Tree:
            node = site.node
            if not node.children:
                return node
            node = node.with_outcomes(node.kraus, [extend(below) for below in site.below()])
            share = max(node.error, 0) / max(tree.error, TINY)
            if self._rng.random() > tuning.EXTEND_SHARE * math.sqrt(share):
                return node
            larger = self._proposer(site).add_rare_outcome(node)
            fits = larger.leaves <= min(self._max_leaves, tuning.MAX_EXTENSION * site.node.leaves)
            return larger if fits and self._shape.allows(larger, site.parties) else node

        stages = [tuning.LOOSEN, tuning.SETTLE, tuning.SETTLE]
        return self._settle(extend(Position(tree, self._root)), stages, price_of_leaf(tree))

    def _choose_stages(self) -> list[Sweeps]:
        """Choose the stages of the ascent for random trees."""
        is_entangled = not self._inputs.is_product
        is_brief = is_entangled and self._rng.random() < tuning.BRIEF_SHARE_IF_ENTANGLED
        return [tuning.SOFTEN_BRIEFLY if is_brief else tuning.SOFTEN, tuning.SETTLE]

    def _polish(self, tree: Tree) -> Tree:
        is_near = tuning.ZERO_ERROR < tree.error < tuning.NEAR_PERFECT
        if not (is_near and self._target.may_be_perfect):
            return tree
        enough = 1 - self._target.success
        lean = prune_root(self._inputs, tree, tuning.LEAN_LEAF_PRICE, tuning.LEAN_PARALLEL)
        if lean.leaves < tree.leaves and lean.error < tuning.LEAN_FACTOR * tuning.NEAR_PERFECT:
            lean = polish(self._inputs, lean, enough, self._work)
            if lean.error < max(enough, tree.error / tuning.LEAN_FACTOR):
                return lean
        return polish(self._inputs, tree, enough, self._work)

    def _proposer(self, site: Position) -> Proposer:
        return Proposer(self._inputs, self._shape, site, self._rng)

    def _settle(self, tree: Tree, stages: Sequence[Sweeps], price: float) -> Tree:
        return settle(self._inputs, [tree], stages, price, self._work)[0]
