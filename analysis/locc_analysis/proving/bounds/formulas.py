"""Bounds in closed form, which need no solver. The page on the proofs derives each of them."""

import math

import numpy as np

from locc_analysis.proving.bounds.question import EPSILON, Question
from locc_circuits import StateSet

MAX_CUTS = 64
MAX_AMPLITUDES_IN_ALL_CUTS = 2**21
"""The Schmidt bound takes the best of as many cuts as these two limits allow."""

_ROUNDING = 1e-13
"""This covers the few hundred operations on numbers below 1 that a formula takes."""


def bound_two_states(question: Question) -> float:
    """Return the best global success for two pure states, and 1 for any other set."""
    states = question.states
    if states.is_mixed or len(states) != 2 or len(question.table.answers) < 2:
        return 1.0
    # The sine is summed by itself, so that it keeps its digits when the states nearly agree.
    cosine_squared, sine_squared = 1.0, 0.0
    for first, second in states.tensor_factors:
        along = np.vdot(first, second)
        sine_squared += cosine_squared * float(np.linalg.norm(second - along * first)) ** 2
        cosine_squared *= abs(along) ** 2
    rare, likely = sorted(states.priors.tolist())
    if question.task != "unambiguous":
        success = (1 + math.sqrt((likely - rare) ** 2 + 4 * likely * rare * sine_squared)) / 2
    elif likely * cosine_squared <= rare:
        success = 1 - 2 * math.sqrt(likely * rare * cosine_squared)
    else:
        success = likely * sine_squared
    return success + _ROUNDING + EPSILON * sum(part.shape[1] for part in states.tensor_factors)


def bound_by_schmidt_weights(question: Question) -> float:
    """Bound PPT measurements by the dimension times the largest Schmidt weight of the states."""
    rows = question.states.rows
    bounds = []
    affordable = max(MAX_AMPLITUDES_IN_ALL_CUTS // (len(rows) * math.prod(rows.dims)), 1)
    for mask in range(1, 1 + min(2 ** (len(rows.dims) - 1) - 1, MAX_CUTS, affordable)):
        side = [party for party in range(len(rows.dims)) if mask >> party & 1]
        names = {rows.parties[party] for party in side}
        weights = rows.priors * _find_largest_schmidt_weights(rows, side)
        value = float((weights @ question.table.rewards).max()) * math.prod(rows.dims)
        for resource in question.resources:
            if names & set(resource.parties) and set(resource.parties) - names:
                # The sum of the Schmidt coefficients, squared, is what a pure resource can gain.
                pure = math.fsum(resource.amplitudes) ** 2
                noise = question.noise_weight(resource)
                value *= abs(1 - noise) * pure + noise
        bounds.append(value * (1 + 16 * EPSILON * (math.prod(rows.dims) + len(rows))) + _ROUNDING)
    return min(bounds, default=1.0)


def bound_with_resources(question: Question, least_error: float) -> float:
    """Bound the success with weak or noisy resources, from the least error without any."""
    separable, fidelity = 1.0, 1.0
    for resource in question.resources:
        noise, levels = question.noise_weight(resource), resource.rank ** len(resource.parties)
        fidelity *= (1 - noise) * max(resource.weights) + noise / levels
        if noise > 1:
            separable = 0.0
        elif resource.is_maximal and not resource.is_ghz:  # separable up to a fidelity of 1/rank
            separable *= min(1, (1 - question.pair_fidelity) / (1 - 1 / resource.rank))
        else:
            separable *= noise
    least_error = min(max(least_error, 0.0), 1.0)
    to_product = math.acos(math.sqrt(min(max(fidelity - _ROUNDING, 0), 1)))
    angle = max(math.asin(math.sqrt(least_error)) - to_product, 0)
    return 1 - max(separable * least_error, math.sin(angle) ** 2) + _ROUNDING


def _find_largest_schmidt_weights(rows: StateSet, side: list[int]) -> np.ndarray:
    if rows.is_product:
        return np.ones(len(rows))
    tensors = rows.amplitudes.reshape(len(rows), *rows.dims)
    tensors = np.moveaxis(tensors, [party + 1 for party in side], range(1, len(side) + 1))
    matrices = tensors.reshape(len(rows), math.prod(rows.dims[party] for party in side), -1)
    return np.asarray(np.linalg.svd(matrices, compute_uv=False)[:, 0] ** 2)
