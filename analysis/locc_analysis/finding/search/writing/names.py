"""Names for a found protocol's registers and steps."""

from collections import Counter

from locc_circuits import Register


class Names:
    """Numbers things in the order they are written, so no name is used twice."""

    def __init__(self) -> None:
        self._used: Counter[str] = Counter()

    def next(self, letter: str) -> str:
        self._used[letter] += 1
        return f"{letter}{self._used[letter]}"

    def register(self, dim: int, owner: str) -> Register:
        return Register(self.next(owner.lower()), dim, owner)
