"""Gauss-Newton steps on a whole tree at once, which take its error down to rounding.

The residuals are the amplitudes of the inputs at the leaves that answer them wrongly. They are
computed from joint vectors, so an error of 1e-30 can still be seen. Each Kraus operator is cut to
its rank, the steps lie in the tangent space of complete measurements, and the damping is
proportional to the residual's norm. Near a perfect protocol the convergence is then quadratic.

A leaf depends only on the measurements on its path. So the normal equations are solved by
eliminating one node after another from the leaves up, and no matrix is larger than one path.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.problem import Rows
from locc_analysis.finding.optimization.product_terms import Array
from locc_analysis.finding.optimization.tree import Tree, make_complete
from locc_analysis.finding.optimization.work import Work


@dataclass(frozen=True)
class CutTree:
    """A tree whose Kraus operators map the levels that reach a node onto as few as they need.

    Attributes:
        party: who measures here; -1 at a leaf.
        stack: [level after, level before]. The outcomes' operators stand one above the other.
        ranks: how many rows of the stack belong to each outcome.
        children: the subtree for each outcome.
        answer: what a leaf answers, or what a node would answer without measuring.
    """

    party: int
    stack: Array
    ranks: tuple[int, ...] = ()
    children: tuple["CutTree", ...] = ()
    answer: int = 0

    def split(self, array: Array, axis: int) -> list[Array]:
        """Split an axis that runs over the stack's rows into one part for each outcome."""
        return np.split(array, np.cumsum(self.ranks[:-1], dtype=int), axis)

    def count_path_entries(self) -> int:
        """Count the operators' entries on the path that has the most."""
        below = (child.count_path_entries() for child in self.children)
        return self.stack.size + max(below, default=0)


def make_exact(
    tree: Tree, rows: Rows, work: Work, cuts: Sequence[float] = tuning.RANK_CUTS
) -> Tree | None:
    """Return a tree nearby whose error is rounding, or None if the steps find none."""
    refined = (refine(tree, rows, min_amplitude, work) for min_amplitude in cuts)
    return next((each for each in refined if each.error <= tuning.MAX_EXACT_LOSS), None)


def refine(tree: Tree, rows: Rows, min_amplitude: float, work: Work) -> Tree:
    """Cut the operators to their ranks and take steps.

    The only figure of the result is the `error` at its root, summed over all rows that can occur.
    """
    losses = np.where(rows.is_right | (rows.priors == 0), 0.0, 1.0)
    dims = rows.vectors.shape[1:]
    cut = cut_to_rank(tree, [np.eye(dim) for dim in dims], min_amplitude)
    cut, loss = minimise_loss(cut, rows.vectors, losses, work)
    return replace(pad_to_square(cut, dims), probability=loss)


def cut_to_rank(node: Tree, supports: Sequence[Array], min_amplitude: float) -> CutTree:
    """Drop the singular values below `min_amplitude` from every operator.

    The columns of `supports[party]` span the party's levels that reach this node.
    """
    if not node.children:
        return CutTree(-1, np.zeros((0, 0)), answer=node.guess)
    party = node.party
    left, values, right = np.linalg.svd(node.kraus @ supports[party], full_matrices=False)
    kept = values > min_amplitude
    children = tuple(
        cut_to_rank(child, [*supports[:party], u[:, used], *supports[party + 1 :]], min_amplitude)
        for child, u, used in zip(node.children, left, kept, strict=True)
        if used.any()
    )
    stack = make_complete((values[..., None] * right)[kept][None])[0]
    return CutTree(
        party, stack, tuple(filter(None, kept.sum(axis=1).tolist())), children, node.guess
    )


def pad_to_square(node: CutTree, dims: Sequence[int]) -> Tree:
    """Make an ordinary tree again. The levels that nothing reaches go to each first outcome."""
    if not node.children:
        return Tree(guess=node.answer)
    dim, reached = dims[node.party], node.stack.shape[1]
    kraus = np.zeros((len(node.ranks), dim, dim), node.stack.dtype)
    for square, block in zip(kraus, node.split(node.stack, 0), strict=True):
        square[: len(block), :reached] = block
    kraus[0, reached:, reached:] = np.eye(dim - reached)
    children = [pad_to_square(child, dims) for child in node.children]
    return Tree(node.party, kraus, children, guess=node.answer)


def minimise_loss(
    tree: CutTree,
    vectors: Array,
    losses: Array,
    work: Work,
    min_fall: float = tuning.MIN_POLISH_FALL,
    max_steps: int = tuning.MAX_NEWTON_STEPS,
) -> tuple[CutTree, float]:
    """Lower the tree's loss until it is rounding or falls too slowly, and return both.

    A tree that is too large for the steps comes back as it is.

    Args:
        tree: where to start. Its shape and its answers stay.
        vectors: [row, level of A, level of B, ...]. The pure states that make up the inputs.
        losses: [answer, row]. What each answer costs for each unit of the row's probability.
        work: the deadline, and the count that the steps are added to.
        min_fall: the steps end when a window of them keeps more than this share of the loss.
        max_steps: they end after so many in any case.
    """
    history, damping = [compute_loss(tree, vectors, losses)], tuning.NEWTON_DAMPING

    entries = tree.count_path_entries()
    if entries > tuning.MAX_PATH_ENTRIES or entries * vectors.size > tuning.MAX_JET_ENTRIES:
        return tree, history[0]
    while (loss := history[-1]) > tuning.EXACT_LOSS and len(history) <= max_steps:
        if work.deadline.has_passed:
            break
        shift = max(damping * math.sqrt(loss), tuning.MIN_NEWTON_SHIFT)
        solved, _ = _eliminate(tree, vectors[None], losses, shift, work)
        trial = _take_step(tree, solved, np.ones(1))
        trial_loss = compute_loss(trial, vectors, losses)
        if trial_loss < loss:
            tree, damping = trial, damping / tuning.DAMPING_FALL
        else:
            damping *= tuning.DAMPING_RISE
        history.append(min(loss, trial_loss))
        earlier = history[: -tuning.NEWTON_WINDOW]
        if earlier and history[-1] > min_fall * earlier[-1]:
            break
    return tree, history[-1]


def compute_loss(node: CutTree, vectors: Array, losses: Array) -> float:
    """Sum the loss over the leaves, from the amplitudes that reach this node."""
    if not node.children:
        return float(losses[node.answer] @ (np.abs(vectors.reshape(len(vectors), -1)) ** 2).sum(1))
    axis = 1 + node.party
    parts = node.split(apply_along(node.stack, vectors, axis), axis)
    return sum(compute_loss(*each, losses) for each in zip(node.children, parts, strict=True))


@dataclass(frozen=True)
class _Solution:
    """A node's best step, as a linear function of the steps at the nodes above it.

    Attributes:
        directions: [parameter, level after, level before]. A basis of the tangent space.
        response: [parameter, 1 + parameters above]. Its first column is the constant part.
        children: the same for each outcome; None for a leaf.
    """

    directions: Array
    response: Array
    children: Sequence["_Solution | None"]


def _eliminate(
    node: CutTree, jet: Array, losses: Array, shift: float, work: Work
) -> tuple[_Solution | None, Array]:
    """Minimise the subtree's linearised loss over its own parameters.

    `jet` is [1 + parameters above, row, level of A, ...]: the amplitudes that reach the node, and
    then their derivatives. The second result is the quadratic form that is left on that axis.
    """
    if not node.children:
        (rows,) = losses[node.answer].nonzero()
        wrong = jet[:, rows].reshape(len(jet), len(rows), jet[0, 0].size)
        residuals = (wrong * np.sqrt(losses[node.answer, rows, None])).reshape(len(jet), -1)
        pairs = np.ascontiguousarray(residuals).view(np.float64)
        return None, pairs @ pairs.T
    axis, above = 2 + node.party, len(jet)
    directions = _span_tangent_space(node.stack.astype(np.result_type(node.stack, jet)))
    own = np.moveaxis(np.tensordot(directions, jet[0], (2, axis - 1)), 1, axis)
    jet = np.concatenate([apply_along(node.stack, jet, axis), own])
    entries = jet.size + len(node.children) * len(jet) ** 2
    work.count(tuning.ENTRIES_PER_LAYER + entries / tuning.NEWTON_ENTRIES_PER_ENTRY)
    children, form = [], np.zeros((len(jet), len(jet)))
    for child, part in zip(node.children, node.split(jet, axis), strict=True):
        solved, left = _eliminate(child, part, losses, shift, work)
        children.append(solved)
        form += left
    damped = form[above:, above:] + shift * np.eye(len(directions))
    response = -np.linalg.solve(damped, form[above:, :above])
    left = form[:above, :above] + form[:above, above:] @ response
    return _Solution(directions, response, children), left


def _take_step(node: CutTree, solved: _Solution | None, above: Array) -> CutTree:
    """Move every measurement by its best step, given 1 and then the steps above this node."""
    if solved is None:
        return node
    step = solved.response @ above
    stack = make_complete((node.stack + np.tensordot(step, solved.directions, 1))[None])[0]
    below = np.concatenate([above, step])
    pairs = zip(node.children, solved.children, strict=True)
    return replace(node, stack=stack, children=tuple(_take_step(*pair, below) for pair in pairs))


def _span_tangent_space(stack: Array) -> Array:
    """Return an orthonormal basis, over the reals, of the changes that keep an isometry one."""
    size, rank = stack.shape
    unitary = np.hstack([stack, np.linalg.qr(stack, mode="complete").Q[:, rank:]])
    # In the unitary's basis a change is anti-Hermitian in its first rows, and free in the others.
    rows, columns = np.tril_indices(size, 0, rank)
    units = np.zeros((len(rows), size, rank))
    units[np.arange(len(rows)), rows, columns] = 1
    mirrored = np.zeros_like(units)
    mirrored[:, :rank] = units[:, :rank].mT
    changes = (units - mirrored)[rows != columns]
    if np.iscomplexobj(stack):
        changes = np.concatenate([changes, 1j * (units + mirrored)])
    return np.asarray(unitary @ (changes / np.linalg.norm(changes, axis=(1, 2), keepdims=True)))


def apply_along(matrix: Array, tensor: Array, axis: int) -> Array:
    """Multiply one axis of the tensor by the matrix."""
    before = math.prod(tensor.shape[:axis])
    product = matrix @ tensor.reshape(before, tensor.shape[axis], -1)
    return np.asarray(product.reshape(*tensor.shape[:axis], len(matrix), *tensor.shape[axis + 1 :]))
