"""A protocol's tree as one numbered list, in which each step says what it comes after."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from locc_circuits.model import Identify, Measure, Readout, Step, Steps, names_the_state
from locc_circuits.notation.recognition import SharedEndings, is_cleanup, with_moves_whole
from locc_circuits.notation.sentences import Sentences, join_words


class ProseLine(NamedTuple):
    """Sentences that run on, or a formula or an outcome that is displayed on a line of its own.

    A sentence that `opens_line` starts an item of a list, and the next ones run on in that item.
    """

    text: str
    is_displayed: bool = False
    opens_line: bool = False


class Origin(NamedTuple):
    """What leads to a step: an outcome of the step with this number, or that step itself."""

    number: int
    outcome: str | None = None


Origins = tuple[Origin, ...]


@dataclass
class NumberedStep:
    """One numbered step."""

    after: Origins
    lines: list[ProseLine]


@dataclass
class Outline:
    """The numbered steps so far, and the paths that wait for the ending that tiles share."""

    wording: Sentences
    endings: SharedEndings
    entries: list[NumberedStep] = field(default_factory=list)
    waiting: dict[Steps, Origins] = field(default_factory=dict)
    """For each shared way to clean up, the paths that take it. The empty one only reads out."""
    _outcome_counts: Counter[str] = field(default_factory=Counter)

    def add(self, after: Origins, lines: Sequence[ProseLine]) -> Origins:
        """Append a step, and return it as the origin of whatever follows."""
        self.entries.append(NumberedStep(after, list(lines)))
        return (Origin(len(self.entries)),)

    def name_outcomes(self, step: Measure | Readout) -> list[Origin]:
        """Return the outcomes of the measurement that the last step makes."""
        names = self.wording.outcome_names(step)
        self._outcome_counts.update(names)
        return [Origin(len(self.entries), name) for name in names]

    def send_to_ending(self, cleanup: Steps, after: Origins) -> None:
        self.waiting[cleanup] = self.waiting.get(cleanup, ()) + after

    def finish(self, conclusion: Sequence[str] = ()) -> None:
        """Append the shared ending: each way to clean up, and then the last readout."""
        if not self.waiting:
            return
        assert self.endings.readout is not None
        readout = [self.wording.shared_readout(self.endings.readout), *conclusion]
        if len(self.waiting) == 1:
            ((cleanup, after),) = self.waiting.items()
            self.add(after, [*self.run_on(cleanup), *map(ProseLine, readout)])
            return
        cleaned: Origins = ()
        for cleanup, after in self.waiting.items():
            cleaned += self.add(after, self.run_on(cleanup)) if cleanup else after
        self.add(cleaned, list(map(ProseLine, readout)))

    def run_on(self, steps: Sequence[Step]) -> list[ProseLine]:
        """Word steps that do not branch as running text, in which only matrices are displayed."""
        return [
            ProseLine(text, is_displayed=position > 0)
            for lines in self.wording.paragraph(steps)
            for position, text in enumerate(lines)
        ]

    def headed_entries(self) -> Iterator[tuple[str, list[ProseLine]]]:
        """Yield each step with what it comes after, which is empty if that is the step before."""
        for before, entry in enumerate(self.entries):
            is_next = entry.after in ((), (Origin(before),))
            after = "" if is_next else join_words(map(self._word_origin, entry.after), "or")
            yield after, entry.lines

    def _word_origin(self, origin: Origin) -> str:
        if origin.outcome is None:
            return f"step {origin.number}"
        is_unique = self._outcome_counts[origin.outcome] == 1
        return origin.outcome if is_unique else f"{origin.outcome} of step {origin.number}"


def list_steps(outline: Outline, steps: Sequence[Step], after: Origins = ()) -> Origins:
    """Add the steps to the outline without their states, and return the paths that go on."""
    opened = list(with_moves_whole(steps))
    opened, shared = outline.endings.split(opened)
    for only_cleans_up, run in groupby(opened, is_cleanup):
        if only_cleans_up:
            after = outline.add(after, outline.run_on(list(run)))
            continue
        for step in run:
            if isinstance(step, Measure | Readout):
                after = _list_measurement(outline, step, after)
            else:
                sentence, *details = outline.wording.lines(step)
                lines = [
                    ProseLine(sentence),
                    *(ProseLine(text, is_displayed=True) for text in details),
                ]
                after = outline.add(after, lines)
    if shared is not None:
        found = ProseLine(outline.wording.subset_found(shared.subset))
        if opened and after == (Origin(len(outline.entries)),) and is_cleanup(opened[-1]):
            outline.entries[-1].lines.append(found)
        else:
            after = outline.add(after, [found])
        outline.send_to_ending(shared.cleanup, after)
    return () if names_the_state(steps) else after


def _list_measurement(outline: Outline, step: Measure | Readout, after: Origins) -> Origins:
    wording = outline.wording
    whole_step = outline.add(after, [ProseLine(f"{wording.measurement(step)}:")])
    lines, origins = outline.entries[-1].lines, outline.name_outcomes(step)
    going_on: Origins = ()
    for title, origin, arm in zip(wording.outcomes(step), origins, step.arms, strict=True):
        own, shared = outline.endings.split(list(with_moves_whole(arm)))
        if not _is_brief(wording, own):
            lines.append(ProseLine(title, is_displayed=True))
            going_on += list_steps(outline, arm, (origin,))
            continue
        sentences = [line.text for line in outline.run_on(own)]
        if shared is not None:
            sentences.append(wording.subset_found(shared.subset))
            outline.send_to_ending(shared.cleanup, (origin,))
        elif not names_the_state(arm):
            going_on += (origin,)
        lines.append(ProseLine(f"{title}: {' '.join(sentences)}" if sentences else title, True))
    return whole_step if going_on == tuple(origins) else going_on


def _is_brief(wording: Sentences, steps: Sequence[Step]) -> bool:
    """Say whether an outcome's own steps can stand beside it, each as one sentence."""
    return not any(
        isinstance(step, Measure | Readout)
        or (isinstance(step, Identify) and step.readings)
        or len(wording.lines(step)) > 1
        for step in steps
    )
