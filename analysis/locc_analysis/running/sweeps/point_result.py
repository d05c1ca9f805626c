"""The statistics of all of an experiment's batches."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from locc_analysis.breakdown import is_entropy
from locc_analysis.running.sweeps.experiment import BatchResult, Experiment, in_order
from locc_analysis.statistics import TAIL, TAIL_AFTER_STOPPING, Estimates

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _OfExperiment:
    experiment: Experiment  # a base of its own, so that it is the first field


@dataclass(frozen=True)
class PointResult(Estimates, _OfExperiment):
    """One point of a sweep, sampled on Aer. Its values mean what they do in `run`'s result.

    Attributes:
        experiment: its settings, such as `experiment.protocol` and `experiment.pair_fidelity`.
        seconds: spent sampling, summed over the workers.
        versions: each combination of library versions that sampled a batch of it.
        counts_entropy: whether its ebits include the entropy of a partly entangled pair.
    """

    seconds: float = field(compare=False)
    versions: tuple[str, ...] = field(compare=False, repr=False)
    counts_entropy: bool = field(default=False, repr=False)


def group_by_key(rows: Iterable[BatchResult]) -> defaultdict[str, list[BatchResult]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.batch.experiment.key].append(row)
    return groups


def keep_last_circuit(rows: Sequence[BatchResult]) -> list[BatchResult]:
    """Select those of one experiment's rows that may be added up."""
    return [row for row in rows if row.circuit == rows[-1].circuit]


def pooled(rows: Iterable[BatchResult]) -> tuple[PointResult, ...]:
    """Sum the rows of each point, and sort by settings, since workers finish in any order."""
    results = sum_points(list(group_by_key(rows).values()))
    return tuple(sorted(results, key=lambda result: in_order(result.experiment)))


def sum_points(groups: Sequence[Sequence[BatchResult]]) -> tuple[PointResult, ...]:
    """Sum each experiment's rows, with a warning wherever they are not all alike."""
    kept = list(map(keep_last_circuit, groups))
    results = tuple(map(_sum_rows, kept))
    has_other_rows, is_old = {}, {}
    for result, own, rows in zip(results, kept, groups, strict=True):
        has_other_rows[result.experiment] = len(own) < len(rows)
        is_old[result.experiment] = own[0].is_from_earlier_release
    warn_of(
        has_other_rows, "also have rows of another circuit or noise model, which are not counted"
    )
    warn_of(
        is_old,
        "were sampled by an earlier release, with binary levels and other circuits than today's "
        "(use a new file to sample them again)",
    )
    warn_of(
        {result.experiment: len(result.versions) > 1 for result in results},
        "mix batches from different library versions",
    )
    return results


def warn_of(points: Mapping[Experiment, bool], fault: str) -> None:
    """Log one warning for all the points that have the fault."""
    if found := [experiment for experiment, has_it in points.items() if has_it]:
        _log.warning(
            "%d of %d points %s; the first is %s", len(found), len(points), fault, found[0]
        )


def choose_tail(rows: Iterable[BatchResult]) -> float:
    """Return the tail for a point's intervals, which are wider if it stopped on its own data."""
    return TAIL_AFTER_STOPPING if any(row.stops_at_width for row in rows) else TAIL


def _sum_rows(rows: list[BatchResult]) -> PointResult:
    experiment = rows[-1].batch.experiment
    estimates = Estimates.of(
        sum(row.successes for row in rows),
        sum(row.invalid for row in rows),
        _add_counts(row.ebit_counts for row in rows),
        _add_counts(row.ghz_counts for row in rows),
        sum(row.inconclusive for row in rows) if experiment.task == "unambiguous" else None,
        choose_tail(rows),
    )
    return PointResult(
        experiment=experiment,
        **vars(estimates),
        seconds=sum(row.seconds for row in rows),
        versions=tuple(sorted({row.versions for row in rows})),
        counts_entropy=any(is_entropy(cost) for row in rows for cost in row.ebit_counts),
    )


def _add_counts(counts: Iterable[Mapping[float, int]]) -> dict[float, int]:
    total: Counter[float] = Counter()
    for each in counts:
        total.update(each)
    return dict(sorted(total.items()))
