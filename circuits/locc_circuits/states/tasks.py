"""The questions that can be asked about a set, and which answers are right for which state."""

from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from locc_circuits.errors import InputError, unknown
from locc_circuits.states.state_set import INVALID, StateSet

Task = Literal["identify", "subset", "unambiguous", "exclude"]
TASKS: tuple[Task, ...] = get_args(Task)

Grade = Literal["right", "wrong", "inconclusive", "invalid"]

INCONCLUSIVE = "inconclusive"
"""The answer "don't know", which only the task `unambiguous` has."""


def resolve_task(task: object) -> Task:
    """Return the task of that name, or raise `InputError`."""
    for known in TASKS:
        if isinstance(task, str) and task == known:
            return known
    raise InputError(f"the task must be one of {', '.join(TASKS)}, not {task!r:.80}")


class RewardTable:
    """The answers that a task allows on a set, and which of them are right for each state.

    `identify` rewards the state's own label, and `subset` the name of its subset. `exclude`
    rewards every label but the state's own. `unambiguous` rewards the state's own label, adds the
    answer `inconclusive`, which is neither right nor wrong, and forbids wrong answers.

    Attributes:
        states: the set.
        task: the question that is asked about it.
        answers: every answer that a protocol may give. `inconclusive` comes last.
        inconclusive: the position of "don't know" in `answers`, or None if the task lacks it.

    Raises:
        InputError: for an unknown task, or one that makes no sense on this set.

    >>> states = StateSet("two", ["a", "b"], [[[1, 0], [0, 1]], [[1, 1], [1, -1]]])
    >>> RewardTable(states, "unambiguous").answers
    ('a', 'b', 'inconclusive')
    >>> RewardTable(states, "exclude").grade("a", "b")
    'right'
    """

    def __init__(self, states: StateSet, task: Task = "identify") -> None:
        self.states = states
        self.task = resolve_task(task)
        own_answers = states.subsets if task == "subset" else states.labels
        _check_answers(states, task, own_answers)
        self.answers = tuple(dict.fromkeys(own_answers))
        self.inconclusive: int | None = None
        if task == "unambiguous":
            self.inconclusive = len(self.answers)
            self.answers += (INCONCLUSIVE,)
        self._positions = {answer: position for position, answer in enumerate(self.answers)}
        self._own = np.array([self._positions[answer] for answer in own_answers])

    def index(self, answer: str | None) -> int:
        """Return an answer's position. None and `invalid` come after all of `answers`."""
        if answer is None or answer == INVALID:
            return len(self.answers)
        self.check_answer(answer)
        return self._positions[answer]

    def check_answer(self, answer: str) -> None:
        """Raise `InputError`, naming the nearest answer, unless the task allows this one."""
        if answer in self._positions:
            return
        if answer == INCONCLUSIVE:
            raise InputError(f"only the task 'unambiguous' has the answer {INCONCLUSIVE!r}")
        raise unknown("subset" if self.task == "subset" else "state", answer, self.answers)

    def is_right(self, states: ArrayLike, answers: ArrayLike) -> NDArray[np.bool_]:
        """Say whether each answer is right for each state. Both are positions, and broadcast."""
        given = np.asarray(answers)
        is_own: NDArray[np.bool_] = self._own[np.asarray(states)] == given
        return ~is_own & (given < len(self.answers)) if self.task == "exclude" else is_own

    def grade(self, label: str, answer: str) -> Grade:
        """Judge the answer that was given when the state `label` was prepared."""
        position = self.index(answer)
        if position == len(self.answers):
            return "invalid"
        if position == self.inconclusive:
            return "inconclusive"
        return "right" if self.is_right(self.states.index(label), position) else "wrong"

    @cached_property
    def rewards(self) -> NDArray[np.bool_]:
        """Whether an answer is right, with the axes (row of `states.rows`, answer)."""
        return self.is_right(self.states.state_of_row[:, None], np.arange(len(self.answers)))

    @cached_property
    def forbidden(self) -> NDArray[np.bool_]:
        """Whether an answer must have probability 0, with the axes of `rewards`."""
        if self.inconclusive is None:
            return np.zeros_like(self.rewards)
        return np.asarray(~self.rewards & (np.arange(len(self.answers)) != self.inconclusive))

    @property
    def is_pure_identification(self) -> bool:
        """Whether each row is a pure state that is its own and only right answer."""
        return self.task == "identify" and not self.states.is_mixed


def _check_answers(states: StateSet, task: Task, own_answers: tuple[str, ...]) -> None:
    if task == "exclude" and len(states) < 2:
        raise InputError("the task 'exclude' needs at least two states")
    if task == "unambiguous" and INCONCLUSIVE in states:
        raise InputError(
            f"the task 'unambiguous' keeps the label {INCONCLUSIVE!r} for \"don't know\": "
            "rename that state"
        )
    if task == "subset":
        for name in dict.fromkeys(own_answers):
            if not isinstance(name, str) or not name.strip() or not name.isprintable():
                raise InputError(f"a subset's name must be one line of text, not {name!r}")
            if name == INVALID:
                raise InputError(f"the task 'subset' cannot give the answer {INVALID!r}: rename it")
