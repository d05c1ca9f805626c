"""Removing the parts of a tree that do nothing."""

from collections.abc import Sequence

import numpy as np

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.forest import evaluate
from locc_analysis.finding.optimization.product_terms import Array, ProductTerms, adjoint
from locc_analysis.finding.optimization.tree import Products, Tree, effects, no_operations
from locc_circuits.states import polar_factor


def prune_root(
    inputs: ProductTerms, tree: Tree, price: float, parallel: float = tuning.PARALLEL
) -> Tree:
    """Prune a whole tree that has its figures, and give it new ones."""
    return evaluate(inputs, prune(tree, no_operations(inputs), price, parallel))


def prune_to_size(inputs: ProductTerms, tree: Tree, max_leaves: float) -> Tree:
    """Raise the price of a leaf until the tree has no more than so many."""
    tree, price = evaluate(inputs, tree), tuning.MIN_LEAF_PRICE
    while tree.leaves > max(max_leaves, 1):
        price = max(2 * price, tuning.LEAF_PRICE * tree.error)
        tree = prune_root(inputs, tree, price)
    return tree


def prune(node: Tree, branch: Products, price: float, parallel: float = tuning.PARALLEL) -> Tree:
    """Remove what gains less than `price` a leaf. The tree needs its nodes' scores.

    Outcomes whose effects make a squared sine below `parallel` tell the same, and become one.
    """
    if node.success - node.blind_success <= price:
        return node.as_leaf()
    children = [
        prune(child, below, price, parallel) if child.children else child
        for child, below in node.outcomes(branch)
    ]
    node = _join_repeats(node.with_outcomes(node.kraus, children))
    node = merge_outcomes(
        node, _group_alike(node.children, node.kraus @ branch[node.party], price, parallel)
    )
    if node.success - node.blind_success <= price * (node.leaves - 1):
        return node.as_leaf()
    return node


def merge_outcomes(node: Tree, groups: Sequence[list[int]]) -> Tree:
    """Make one outcome of each group, with the subtree of the group's first."""
    if len(groups) == len(node.children):
        return node
    kraus = node.kraus[[group[0] for group in groups]]
    children = [node.children[group[0]] for group in groups]
    for row, group in enumerate(groups):
        if len(group) > 1:
            root = np.linalg.qr(np.concatenate(node.kraus[group])).R
            if children[row].children:  # of all roots, the nearest to what the subtree expects
                root = polar_factor(kraus[row] @ adjoint(root)) @ root
            kraus[row] = root
    if len(groups) == 1:
        return children[0].preceded_by(node.party, kraus[0])
    return node.with_outcomes(kraus, children)


def _join_repeats(node: Tree) -> Tree:
    """Make one measurement of those by one party that follow each other at once."""
    if all(child.party != node.party for child in node.children):
        return node
    operators, children = [], []
    for child, kraus in zip(node.children, node.kraus, strict=True):
        again = child.party == node.party
        operators.append(child.kraus @ kraus if again else kraus[None])
        children += list(child.children) if again else [child]
    return node.with_outcomes(np.concatenate(operators), children)


def _group_alike(
    children: Sequence[Tree], products: Array, price: float, parallel: float
) -> list[list[int]]:
    """Group outcomes that give one answer or tell the same. Rare ones join the likeliest."""
    rows = effects(products).reshape(len(products), -1)
    gram = (rows @ rows.conj().T).real.tolist()
    groups: list[list[int]] = []
    for index in sorted(range(len(children)), key=lambda i: -children[i].probability):
        child = children[index]
        for group in groups:
            first = group[0]
            kept = children[first]
            if (
                child.success <= price * child.leaves
                or (not child.children and not kept.children and child.guess == kept.guess)
                or gram[index][first] ** 2
                > (1 - parallel) * gram[index][index] * gram[first][first]
            ):
                group.append(index)
                break
        else:
            groups.append([index])
    return groups
