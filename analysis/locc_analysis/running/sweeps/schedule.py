"""Which batches a point still needs. That depends on its rows alone, never on timing."""

import math
from collections.abc import Iterable, Iterator

from locc_analysis.running.sweeps.experiment import Batch, BatchResult
from locc_analysis.running.sweeps.grid import GridPoint
from locc_analysis.running.sweeps.point_result import choose_tail
from locc_analysis.running.sweeps.run_file import Goal
from locc_analysis.statistics import TAIL_AFTER_STOPPING, rate_interval

_GROWTH_BETWEEN_LOOKS = 1.25


def list_looks(goal: Goal) -> Iterator[int]:
    """Yield the numbers of shots at which a point may stop."""
    batches = 1
    while goal.width is not None and batches * goal.batch_shots < goal.shots:
        yield batches * goal.batch_shots
        batches = math.ceil(batches * _GROWTH_BETWEEN_LOOKS)
    yield goal.shots


def interval_width(successes: int, shots: int, tail: float = TAIL_AFTER_STOPPING) -> float:
    low, high = rate_interval(successes, shots, tail)
    return high - low


class BatchSchedule:
    """The batches of one point, handed out up to the next look and no further until all are back.

    So the decision to stop always sees the same shots, however many workers there are and
    wherever a run was interrupted.
    """

    def __init__(self, point: GridPoint, rows: Iterable[BatchResult]) -> None:
        self.point, self.rows = point, list(rows)
        self.continue_with(self.rows[-1].circuit if self.rows else "")

    def continue_with(self, circuit: str) -> None:
        """Start from the rows of this circuit, which go last. The others no longer count."""
        self.rows.sort(key=lambda row: row.circuit == circuit)
        point = self.point
        own = [r for r in self.rows if (r.batch.seed, r.circuit) == (point.goal.seed, circuit)]
        self._shots = sum(row.batch.shots for row in own)
        self._successes = sum(row.successes for row in own)
        self._tail = choose_tail(own)
        reached = min(point.goal.shots, max((row.batch.end for row in own), default=0))
        self._looks = (look for look in list_looks(point.goal) if look >= reached)
        self._look = next(self._looks)
        self._gaps = _find_gaps([row.batch for row in own], self._look)
        self._awaited = sum(map(len, self._gaps))
        self._decide()

    @property
    def is_done(self) -> bool:
        return not self._awaited

    @property
    def shots_left(self) -> int:
        """The shots to come: for a width, an estimate, as it shrinks with their square root."""
        goal = self.point.goal
        if self.is_done or goal.width is None:
            return self._awaited
        shots = self._shots or goal.batch_shots
        so_far = interval_width(self._successes if self._shots else shots // 2, shots)
        needed = shots * min(so_far / goal.width, goal.shots) ** 2
        last_look = next((look for look in list_looks(goal) if look >= needed), goal.shots)
        return self._awaited + max(0, last_look - self._look)

    def next_batch(self) -> Batch | None:
        if not self._gaps:
            return None
        gap, goal = self._gaps.pop(0), self.point.goal
        shots = min(len(gap), goal.batch_shots - gap.start % goal.batch_shots)
        if rest := gap[shots:]:
            self._gaps.insert(0, rest)
        return Batch(self.point.experiment, goal.seed, gap.start, shots)

    def record(self, row: BatchResult) -> None:
        self.rows.append(row)
        self._shots += row.batch.shots
        self._successes += row.successes
        self._tail = min(self._tail, choose_tail([row]))
        self._awaited -= row.batch.shots
        self._decide()

    def _decide(self) -> None:
        goal = self.point.goal
        if self._awaited or goal.width is None or self._look == goal.shots:
            return
        if interval_width(self._successes, self._shots, self._tail) > goal.width:
            start, self._look = self._look, next(self._looks)
            self._gaps, self._awaited = [range(start, self._look)], self._look - start


def _find_gaps(batches: list[Batch], end: int) -> list[range]:
    """List the shots below `end` that no batch covers."""
    gaps, covered = [], 0
    for batch in sorted(batches, key=lambda batch: batch.first_shot):
        gaps.append(range(covered, min(batch.first_shot, end)))
        covered = max(covered, batch.end)
    return [gap for gap in (*gaps, range(covered, end)) if gap]
