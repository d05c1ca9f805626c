"""The paths that leave the protocol view's main line, and the lettered panels that show them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from string import ascii_lowercase

from locc_circuits.diagrams.content.shells import general_panel
from locc_circuits.diagrams.content.wires import Panel
from locc_circuits.model import Identify, Register, Steps, walk
from locc_circuits.notation import Label, bold, in_terms_of_k, joined, symbol, words

MAX_PANELS = 12

_SHELL_MARK = re.compile(r"\^([0-9]{1,3})$")


@dataclass(frozen=True)
class SidePath:
    """The steps after `outcome`. For a readout, `of` says which one."""

    outcome: str
    of: Label
    live: tuple[Register, ...]
    steps: Steps

    @property
    def shell(self) -> int | None:
        match = _SHELL_MARK.search(self.outcome)
        return int(match[1]) if match else None


class SidePanels:
    """Hands out letters. With `shared`, paths that take the same steps get the same one."""

    def __init__(self, *, shared: bool) -> None:
        self.paths: list[SidePath] = []
        self._shared = shared
        self._members: dict[object, list[int]] = {}

    def letter_for(self, path: SidePath) -> Label | None:
        """None once the panels have run out."""
        key = _outline(path.steps) if self._shared else len(self.paths)
        if key not in self._members and len(self._members) == MAX_PANELS - 1:
            return None
        self._members.setdefault(key, []).append(len(self.paths))
        self.paths.append(path)
        return _letter(list(self._members).index(key))

    def merged(self, panels: Sequence[Panel]) -> list[Panel] | None:
        """From a panel for each path, one for each letter. None if those of a letter differ."""
        merged = []
        for number, members in enumerate(self._members.values()):
            paths = [self.paths[member] for member in members]
            panel = general_panel([panels[member] for member in members], [p.shell for p in paths])
            if panel is None:
                return None
            merged.append(replace(panel, title=_letter(number) + words(" after ") + _causes(paths)))
        return merged


def _letter(number: int) -> Label:
    return bold(f"({ascii_lowercase[number + 1]})")


def _outline(steps: Steps) -> tuple[object, ...]:
    """Equal for steps that are likely to be drawn alike, but for their shell."""
    return tuple(
        (
            type(step),
            _SHELL_MARK.sub("", getattr(step, "name", "")),
            tuple(register.name.rstrip("0123456789") for register in step.registers),
            tuple(type(basis) for _, basis in step.readings) if isinstance(step, Identify) else (),
        )
        for step in walk(steps)
    )


def _causes(paths: Sequence[SidePath]) -> Label:
    """The outcomes that lead here, with k for the shell of those that recur."""
    causes: list[Label] = []
    ordered = sorted(paths, key=lambda path: (_SHELL_MARK.sub("", path.outcome), path.shell or 0))
    for _, same in groupby(ordered, lambda path: _SHELL_MARK.sub("", path.outcome)):
        shells = {symbol(path.outcome) + path.of: path.shell or 0 for path in same}
        general = in_terms_of_k(list(shells), list(shells.values()))
        causes += [general] if general else shells
    return joined(causes)
