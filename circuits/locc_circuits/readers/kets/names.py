"""Names whose scripts may hold indices, such as `η_i^{(d-2k)}`, and the labels made from them."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache

from locc_circuits.readers.kets.conditions import Indices
from locc_circuits.readers.kets.parsing import Node, join


@dataclass(frozen=True)
class Name:
    """A stem, and each script cut at its commas."""

    stem: str
    lower: list[Node]
    upper: list[Node]

    @property
    def letters(self) -> set[str]:
        return {each for part in self.lower + self.upper for each in part.text if each.isalpha()}


@lru_cache(maxsize=1024)
def split_name(node: Node) -> Name:
    scripts = list(_scripts(node))
    by_kind = {script.kind: _parts(script) for script in scripts}
    if len(by_kind) < len(scripts):
        return Name(node.plain, [], [])
    held = {token for script in scripts for token in script.tokens}
    stem = "".join(t.text for t in node.tokens if t not in held and t.text not in "{}")
    return Name(stem, by_kind.get("lower", []), by_kind.get("upper", []))


def fill_in(
    name: Node, indices: Indices, evaluate: Callable[[Node], int | None]
) -> tuple[str, set[str]]:
    """Write a name with its indices' values, as `φ_3` for `φ_{i+1}`, and say which it shows."""
    shown: set[str] = set()

    def value_of(part: Node) -> str:
        if all(letter in indices for letter in part.text):
            values = [_write(indices[letter]) for letter in part.text]
            text = ("," if max(map(len, values)) > 1 else "").join(values)
        else:
            is_formula = not part.text.isalpha() and any(map(str.islower, part.text))
            value = evaluate(part) if is_formula or part.text == "d" else None
            text = "" if value is None else str(value)
        shown.update(part.text if text else "")
        return text or part.text

    spelling = {token: token.text for token in name.tokens}
    for script in _scripts(name):
        parts = ",".join(map(value_of, _parts(script)))
        spelling.update(dict.fromkeys(script.tokens[1:], ""))
        spelling[script.tokens[1]] = f"({parts})" if script.parts[0].unwrap().is_in("(") else parts
    return "".join(spelling.values()).replace("{", "").replace("}", ""), shown


def suffix(indices: Indices, shown: Collection[str] = ()) -> str:
    """Write the indices that a label does not show yet, as `_i0_j1`."""
    return "".join(f"_{name}{_write(indices[name])}" for name in indices if name not in shown)


def _scripts(node: Node) -> Iterator[Node]:
    for part in node.parts:
        yield from [part] if part.kind in ("lower", "upper") else _scripts(part)


def _parts(script: Node) -> list[Node]:
    return join("sum", script.parts).unwrap("{(").items()


def _write(value: complex) -> str:
    return f"{value:.6g}" if value.imag else f"{value.real:.6g}"
