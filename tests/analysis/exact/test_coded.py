"""`coded`: perfect, and as cheap as its documentation says."""

import heapq
from itertools import pairwise, permutations
from math import log2

import pytest

from locc_analysis import verify
from locc_circuits import InputError, protocol
from locc_circuits.model import Share, walk
from locc_circuits.protocols import formulas
from locc_circuits.protocols.coded import code_words
from locc_circuits.states import shell_count

DIMENSIONS = range(3, 65)


def shell_chances(d):
    entered = [float(formulas.entry_probability(d, m)) for m in range(shell_count(d))]
    return [here - deeper for here, deeper in pairwise([*entered, 0])]


@pytest.mark.parametrize(
    ("d", "max_rank"), [(3, None), (6, None), (13, None), (15, 2), (18, None), (19, 2), (22, 3)]
)
def test_it_is_perfect_at_the_cost_of_its_formula(d, max_rank):
    chosen = protocol("coded", d, max_rank=max_rank)
    result = verify(chosen)
    assert result.perfect
    assert result.mean_ebits == pytest.approx(formulas.coded_ebits(d, max_rank), abs=1e-12)
    assert max(s.rank for s in walk(chosen.steps) if isinstance(s, Share)) <= (max_rank or d)


def test_it_equals_staged_up_to_d_17_and_then_beats_it():
    savings = {d: formulas.staged_ebits(d) - formulas.coded_ebits(d) for d in DIMENSIONS}
    assert all(abs(s) < 1e-12 if d <= 17 else s > 0.01 for d, s in savings.items())


@pytest.mark.parametrize("d", DIMENSIONS[::5])
def test_with_epr_pairs_it_is_a_huffman_code(d):
    chances, length = sorted([*shell_chances(d), 0]), 0  # the last word costs nothing to reach
    entropy = -sum(chance * log2(chance) for chance in chances if chance)
    while len(chances) > 1:
        joined = heapq.heappop(chances) + heapq.heappop(chances)
        heapq.heappush(chances, joined)
        length += joined
    assert formulas.coded_ebits(d, 2) == pytest.approx(2 * length)
    assert 2 * entropy <= formulas.coded_ebits(d) <= 2 * length + 1e-12


@pytest.mark.parametrize("max_rank", [None, 2, 3])
def test_no_word_begins_another(max_rank):
    for d in DIMENSIONS:
        words = code_words(formulas.digit_ranks(d, max_rank))
        assert len(words) == shell_count(d) + 1
        assert not any(other[: len(word)] == word for word, other in permutations(words, 2))


@pytest.mark.parametrize("name", ["staged", "coded"])
@pytest.mark.parametrize("max_rank", [1, 0, 2.5])
def test_a_bad_largest_rank_is_refused(name, max_rank):
    with pytest.raises(InputError, match="largest rank"):
        protocol(name, 5, max_rank=max_rank)
