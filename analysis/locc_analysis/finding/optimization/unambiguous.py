"""From a tree that seldom errs to one that never does, and says "don't know" instead.

The search only penalises wrong answers. Here Newton steps follow the tree as the penalty rises,
and then remove what is left of the wrong amplitudes. A leaf that still errs becomes inconclusive.
"""

import math
from dataclasses import replace

import numpy as np

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.newton import (
    CutTree,
    apply_along,
    compute_loss,
    cut_to_rank,
    minimise_loss,
    pad_to_square,
)
from locc_analysis.finding.optimization.problem import Rows
from locc_analysis.finding.optimization.product_terms import Array
from locc_analysis.finding.optimization.tree import Tree
from locc_analysis.finding.optimization.work import Work


def make_unambiguous(tree: Tree, rows: Rows, work: Work, *, thorough: bool = False) -> Tree:
    """Return a tree that gives no wrong answer. Only its root has figures, the true ones."""
    vectors, dims, unknown = rows.vectors, rows.vectors.shape[1:], len(rows.is_right) - 1
    wrong = np.where(rows.is_right, 0.0, 1.0)  # [answer, row]
    wrong[unknown] = 0
    missed = np.where(rows.is_right, 0.0, rows.priors)

    def conclude(cut: CutTree) -> Tree:
        sure = _silence_errors(cut, vectors, wrong, tuning.MAX_EXACT_LOSS / tree.leaves)
        success = 1 - compute_loss(sure, vectors, missed)
        return replace(pad_to_square(sure, dims), probability=1.0, success=success)

    cut = cut_to_rank(tree, [np.eye(dim) for dim in dims], tuning.RANK_CUTS[0])
    as_it_is = conclude(cut)
    if compute_loss(cut, vectors, wrong) <= tuning.MAX_EXACT_LOSS and not thorough:
        return as_it_is
    fall = tuning.FINAL_PENALTY_FALL if thorough else tuning.PENALTY_FALL
    steps = tuning.MAX_FINAL_STEPS if thorough else tuning.MAX_NEWTON_STEPS
    for penalty in tuning.NEWTON_PENALTIES:
        # Dividing by the penalty keeps the equations' scale, on which the damping relies.
        losses = wrong / len(vectors) + missed / penalty
        doubting = _add_doubt(cut, unknown, tuning.DOUBT / penalty)
        cut, _ = minimise_loss(doubting, vectors, losses, work, fall, steps)
    cut, _ = minimise_loss(cut, vectors, wrong, work)
    return max(as_it_is, conclude(cut), key=lambda each: each.success)


def _add_doubt(node: CutTree, unknown: int, share: float) -> CutTree:
    """Give a share of every conclusive leaf to an inconclusive one, which the steps can enlarge."""
    if not node.children:
        return node
    kept, children, doubts = [], [], []
    for child, block in zip(node.children, node.split(node.stack, 0), strict=True):
        if child.children:
            kept.append(block)
            children.append(_add_doubt(child, unknown, share))
        elif child.answer == unknown:
            doubts.append(block)
        else:
            kept.append(math.sqrt(1 - share) * block)
            children.append(child)
            doubts.append(math.sqrt(share) * block)
    if doubts:
        kept.append(np.linalg.qr(np.concatenate(doubts)).R)
        children.append(CutTree(-1, node.stack[:0], answer=unknown))
    return CutTree(node.party, np.concatenate(kept), tuple(map(len, kept)), tuple(children))


def _silence_errors(node: CutTree, vectors: Array, wrong: Array, allowed: float) -> CutTree:
    """Make every leaf inconclusive whose answer is wrong with more than the allowed probability."""
    unknown = len(wrong) - 1
    if not node.children:
        is_sure = compute_loss(node, vectors, wrong) <= allowed
        return node if is_sure else replace(node, answer=unknown)
    axis = 1 + node.party
    parts = node.split(apply_along(node.stack, vectors, axis), axis)
    pairs = zip(node.children, parts, strict=True)
    children = tuple(_silence_errors(*pair, wrong, allowed) for pair in pairs)
    return replace(node, children=children, answer=unknown)
