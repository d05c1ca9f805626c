r"""The see-saw: each measurement in turn is replaced by the polar factor of its gradient.

A leaf that would earn $s_a$ with answer $a$ is worth $\lVert s \rVert_\alpha$. At $\alpha = \infty$
that is its best answer's score, and a finite $\alpha$ keeps it from settling on an answer too soon.
The sum is convex in each node's operators, so without momentum no step lowers it.
"""

import math
from functools import reduce

import numpy as np

from locc_analysis.finding.optimization import tuning
from locc_analysis.finding.optimization.forest import TINY, Forest, Party
from locc_analysis.finding.optimization.product_terms import Array, adjoint
from locc_analysis.finding.optimization.work import Work


def ascend(
    forest: Forest, sweeps: tuning.Sweeps, work: Work, momentum: float = tuning.MOMENTUM
) -> None:
    """Improve the forest's operators in place. In each sweep every party takes one turn."""
    inputs, parties = forest.inputs, forest.parties
    soft = np.geomspace(sweeps.first_exponent, tuning.LAST_SOFT_EXPONENT, sweeps.soft)
    exponents = [*soft.tolist(), *[math.inf] * sweeps.hard]
    before = [party.kraus for party in parties]
    work.count(forest.entries * len(exponents))
    for sweep, exponent in enumerate(exponents):
        if work.deadline.has_passed:
            break
        # Nesterov's method: a sweep starts a little ahead of the present operators. A push after
        # each party's turn would compound, and with entangled inputs never settles.
        push = min(momentum, sweep / (sweep + 3))
        ahead = [p.kraus + push * (p.kraus - old) for p, old in zip(parties, before, strict=True)]
        before = [party.kraus for party in parties]
        products = [party.products(kraus) for party, kraus in zip(parties, ahead, strict=True)]
        overlaps = [forest.overlaps(index, each) for index, each in enumerate(products)]
        scores = inputs.score_answers(inputs.probabilities(reduce(np.multiply, overlaps)))
        weights = inputs.per_term(inputs.reward_states(choose_answers(scores, exponent)))
        for index, party in enumerate(parties):
            if not party.layers:
                continue
            others = reduce(np.multiply, overlaps[:index] + overlaps[index + 1 :], weights)
            rewards = inputs.operators(index, party.by_end.sum(others))
            party.kraus = _improve_party(party, ahead[index], products[index], rewards)
            if party is not parties[-1]:
                overlaps[index] = forest.overlaps(index, party.products(party.kraus))
    for party in parties:
        party.kraus = party.make_complete(party.kraus)


def choose_answers(scores: Array, exponent: float = math.inf) -> Array:
    """Return the gradient of each leaf's worth, which has the axes of `scores`: [leaf, answer]."""
    leaves, best = np.arange(len(scores)), scores.argmax(axis=1)
    if exponent == math.inf:
        weights = np.zeros(scores.shape)
        weights[leaves, best] = 1
        return weights
    ratios = scores / (np.abs(scores[leaves, best, None]) + TINY)
    # Powers are much faster in single precision.
    ratios = ratios.clip(tuning.MIN_SOFT_RATIO, 1).astype(np.float32)
    powers = ratios ** np.float32(exponent - 1)
    powers *= (np.einsum("ls,ls->l", powers, ratios) ** (1 / exponent - 1))[:, None]
    return np.asarray(powers, np.float64)


def _improve_party(party: Party, kraus: Array, products: Array, rewards: Array) -> Array:
    """Renew the party's operators from its last layer to its first, each seeing those below.

    `kraus` and `products` are [row, level, level], and `rewards` is [end, level, level].
    """
    pulled = party.at_ends(products[party.ends] @ rewards)
    improved = kraus.copy()
    for layer in reversed(party.layers):
        gradient = pulled[layer.rows] @ adjoint(products[layer.parents])
        flat = gradient.reshape(len(gradient), -1).view(np.float64)
        size = np.sqrt(layer.by_node.sum(np.einsum("ki,ki->k", flat, flat))) + math.sqrt(TINY)
        gradient += (tuning.INERTIA * size)[layer.by_node.groups, None, None] * party.kraus[
            layer.rows
        ]
        improved[layer.rows] = layer.make_complete(gradient)
        if layer is not party.layers[0]:
            layer.pull_back(pulled, improved)
    return improved
