"""The 95% intervals cover as they should, and batches are independent draws."""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.signal import fftconvolve

from locc_analysis import verify
from locc_analysis.running.runs import Sampler
from locc_analysis.running.sampling import Noise
from locc_analysis.running.sweeps import Batch, Experiment, Goal, list_looks
from locc_analysis.statistics import (
    TAIL,
    TAIL_AFTER_STOPPING,
    make_tallies,
    mean_interval,
    rate_interval,
    summarise,
)
from locc_circuits import Levels, ProtocolBuilder, StateSet, protocol
from locc_circuits.compiler import Verdict

RATES = np.r_[np.linspace(0.5, 0.9, 40, endpoint=False), np.linspace(0.9, 0.9999, 160)]
BY_CHANCE = 1e-4  # a correct sampler fails a test this often, when its seeds change


@cache
def intervals(shots, tail=TAIL):
    return np.array([rate_interval(successes, shots, tail) for successes in range(shots + 1)]).T


@pytest.mark.parametrize("shots", [10, 500, 10_000])
@pytest.mark.parametrize("rate", [0.01, 0.5, 0.71, 0.95, 0.99, 0.999, 0.9999, 1])
def test_simulated_rates_are_covered(shots, rate):
    draws = Counter(np.random.default_rng(shots).binomial(shots, rate, 20_000).tolist())
    ends = {successes: rate_interval(successes, shots) for successes in draws}
    covered = sum(times for k, times in draws.items() if ends[k][0] <= rate <= ends[k][1])
    assert stats.binom.cdf(covered, 20_000, 0.95) > BY_CHANCE


@pytest.mark.parametrize("shots", [1, 20, 2000])
def test_exact_coverage_is_never_below_95_percent(shots):
    low, high = intervals(shots)
    probabilities = stats.binom.pmf(np.arange(shots + 1), shots, RATES[:, None])
    coverage = (probabilities * ((low <= RATES[:, None]) & (RATES[:, None] <= high))).sum(axis=1)
    assert coverage.min() >= 0.95
    assert shots < 2000 or coverage.mean() < 0.965  # nor is it needlessly wide


@pytest.mark.parametrize(("width", "batch_shots"), [(0.03, 500), (0.05, 100), (0.1, 20)])
def test_exact_coverage_when_a_sweep_stops_at_a_width(width, batch_shots):
    goal = Goal(shots=round(6 / width**2), width=width, batch_shots=batch_shots)
    ends = {shots: intervals(shots, TAIL_AFTER_STOPPING) for shots in list_looks(goal)}

    def coverage(rate):
        going_on, covered = np.ones(1), 0.0
        for shots, (low, high) in ends.items():
            more = shots + 1 - len(going_on)
            going_on = fftconvolve(going_on, stats.binom.pmf(np.arange(more + 1), more, rate))
            stops = high - low <= width
            covered += going_on[stops & (low <= rate) & (rate <= high)].sum()
            if stops.all():
                break
            going_on[stops] = 0
        assert stops.all()
        return covered

    found = np.array([coverage(rate) for rate in RATES[::2]])
    assert found.min() >= 0.95


@pytest.mark.parametrize("shots", [1, 10, 40])
@pytest.mark.parametrize("costs", [(2, 4, 6), (0, 0.1, 1)])
def test_exact_coverage_of_a_mean_cost_is_never_below_95_percent(shots, costs):
    counts = [(a, b, shots - a - b) for a in range(shots + 1) for b in range(shots + 1 - a)]
    tallies = (make_tallies(dict(zip(costs, each, strict=True))) for each in counts)
    low, high = np.array([mean_interval(each, (costs[0], costs[-1])) for each in tallies]).T
    for probabilities in np.random.default_rng(0).dirichlet([0.4] * 3, 100):
        truth = probabilities @ costs
        covers = (low <= truth + 1e-12) & (truth - 1e-12 <= high)
        assert stats.multinomial.pmf(counts, shots, probabilities) @ covers >= 0.95


@pytest.mark.parametrize("shots", [1, 20, 10**10])
def test_the_interval_of_a_mean_of_two_values_is_that_of_a_rate(shots):
    for ones in {0, 1, shots // 3, shots}:
        found = mean_interval(make_tallies({0: shots - ones, 1: ones}), (0, 1))
        assert found == pytest.approx(rate_interval(ones, shots), rel=1e-6)


@pytest.mark.parametrize("error", [0.02, 0.1])
def test_errors_on_one_likely_state_are_covered_when_every_state_gets_as_many_shots(error):
    """Kish's sample size covers about 80% here, and fails most when no error has shown yet."""
    labels, shots = [f"s{level}" for level in range(21)], 60
    states = StateSet("skewed", labels, [np.eye(21)], priors=[0.4] + [0.03] * 20)
    build = ProtocolBuilder(states)
    build.identify({build.data[0]: Levels()}, {(x,): label for x, label in enumerate(labels)})
    chosen, covered = build.finish(), 0.0
    for wrong in range(25):
        found = Counter({(label, Verdict(label, 0, 0)): shots for label in labels})
        found["s0", Verdict("s0", 0, 0)] -= wrong
        found["s0", Verdict("s1", 0, 0)] += wrong
        result = summarise(chosen, found, qubits=0, method="", seconds=0, seed=0, stratified=True)
        low, high = result.success_interval
        assert result.error_interval == pytest.approx((1 - high, 1 - low))
        assert high - low < 0.15
        covered += stats.binom.pmf(wrong, shots, error) * (low <= 1 - 0.4 * error <= high)
    assert covered >= 0.95


def eight_coins():
    """Reads eight qubits in the wrong basis, so all of a record's randomness is Aer's."""
    outcomes = list(product((0, 1), repeat=8))
    labels = ["".join(map(str, outcome)) for outcome in outcomes]
    factors = [[(1, (-1) ** outcome[party]) for outcome in outcomes] for party in range(8)]
    build = ProtocolBuilder(StateSet("coins", labels, factors))
    build.identify(dict.fromkeys(build.data, Levels()), dict(zip(outcomes, labels, strict=True)))
    return build.finish()


def tosses(sampler, seed, shots):
    found = sampler.sample(shots, seed, "00000000")
    records = [int(verdict.label, 2) for _, verdict in found]
    return np.bincount(records, list(found.values()), minlength=256)


def chance_of_so_alike_or_so_unlike(histograms):
    p = stats.chi2_contingency(histograms).pvalue
    return min(p, 1 - p)


@pytest.mark.parametrize("noise", [Noise(), Noise(readout_error=0.1)], ids=["ideal", "noisy"])
def test_neighbouring_batches_share_no_random_numbers(noise):
    sampler = Sampler(eight_coins(), noise=noise, threads=1)
    first = Batch(Experiment("coins"), seed=0, first_shot=0, shots=2500)
    neighbours = [
        first._replace(first_shot=1),
        first._replace(first_shot=2500),
        first._replace(seed=1),
        first._replace(shots=2501),
        first._replace(experiment=Experiment("coins", d=4)),
    ]
    own = tosses(sampler, first.entropy, first.shots)
    assert (own == tosses(sampler, first.entropy, first.shots)).all()
    for batch in neighbours:
        other = tosses(sampler, batch.entropy, batch.shots)
        assert chance_of_so_alike_or_so_unlike([own, other]) > BY_CHANCE
    # The check can fail: two batches that share half of their shots are too alike.
    shared = [own + tosses(sampler, batch.entropy, batch.shots) for batch in neighbours[:2]]
    assert chance_of_so_alike_or_so_unlike(shared) < BY_CHANCE


def test_batches_on_aer_scatter_as_independent_draws_and_their_intervals_cover():
    chosen, shots, count = protocol("thm2"), 50, 60
    sampler = Sampler(chosen, noise=Noise(pair_fidelity=0.8), encoding="gray", threads=1)
    rate = verify(chosen, pair_fidelity=0.8).confusion["stopper", "stopper"]
    batches = [Batch(Experiment("thm2"), 0, shots * index, shots) for index in range(count)]
    found = [sampler.sample(shots, batch.entropy, "stopper") for batch in batches]
    successes = [sum(n for (_, v), n in each.items() if v.label == "stopper") for each in found]

    scores = (np.array(successes) - shots * rate) / np.sqrt(shots * rate * (1 - rate))
    assert BY_CHANCE < stats.chi2.cdf(np.sum(scores**2), count) < 1 - BY_CHANCE
    assert stats.pearsonr(scores[:-1], scores[1:]).pvalue > BY_CHANCE
    assert stats.binomtest(sum(successes), shots * count, rate).pvalue > BY_CHANCE
    covered = sum(low <= rate <= high for low, high in intervals(shots).T[successes])
    assert stats.binom.cdf(covered, count, 0.95) > BY_CHANCE
