"""Indices' ranges and conditions: `0 ≤ i < j ≤ d-1`, `(i,j) ∈ Z_3^2 ∖ {(0,0)}`."""

import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, filterfalse, pairwise, product
from math import prod

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import whole
from locc_circuits.readers.kets.errors import SYMBOL_COST, LineError, WorkLimit, at_line
from locc_circuits.readers.kets.parsing import Expr, join, resolve_signs

Indices = Mapping[str, complex]
Point = tuple[complex, ...]

MAX_SET_POWER, MAX_LISTED_VALUES = 64, 300
_COMPARISONS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge, ">": operator.gt}
_COMPARISONS |= {"=": operator.eq, "≠": operator.ne}
_SLASHED = re.compile(r"([+-]?[0-9]{1,9})/([+-]?[0-9]{1,9}|(?<=^0/).+?)(/[0-9/-]+)?")
_LETTERS = r"[^\W\d_](?:,[^\W\d_])*"


@dataclass(frozen=True, eq=False)
class Constraint:
    """Gives the indices `names` the values in the set `node`, or with no names, tests `node`."""

    written: Expr
    names: tuple[str, ...]
    node: Expr

    @property
    def is_optional(self) -> bool:
        """Tell whether it follows "if", so that failing it drops states and is no fault."""
        return self.written.kind == "proviso"

    @cached_property
    def letters(self) -> set[str]:
        return {node.text for node in self.node.walk() if node.kind == "NAME"}


@dataclass(eq=False)
class Conditions:
    """Conditions that stand together. Giving an index a second range begins another case."""

    cases: list[list[Constraint]] = field(default_factory=lambda: [[]])
    modulus: Expr | None = None
    names: set[str] = field(default_factory=set)
    is_in_prose: bool = False
    """Whether a sentence parts them from the states, so that they may only be a remark."""

    def __iter__(self) -> Iterator[Constraint]:
        return (condition for case in self.cases for condition in case)

    def add(self, node: Expr, constants: Collection[str]) -> None:
        if node.kind == "modulus":
            self.modulus = node.parts[0]
            return
        for condition in _read_condition(node, constants):
            if any(set(condition.names) & set(earlier.names) for earlier in self.cases[-1]):
                self.cases.append([])
            self.cases[-1].append(condition)
            self.names.update(condition.names)


def is_condition(node: Expr) -> bool:
    return node.kind in ("relation", "parity", "proviso", "modulus", "limits")


def join_items(items: Sequence[Expr]) -> list[tuple[int, Expr]]:
    """Put back the commas within one condition, as in `i, j = 0, 1` and `0 ≤ i, j ≤ 2`.

    Returns each condition after the position of its first item. Other items are left alone.
    """
    groups: list[tuple[int, Expr]] = []
    for position, item in enumerate(items):
        if groups and _goes_on(groups[-1][1], items[position : position + 9]):
            if position - groups[-1][0] >= MAX_LISTED_VALUES:
                raise LineError(
                    item.line, f"a list is past the limit of {MAX_LISTED_VALUES} values"
                )
            groups[-1] = (groups[-1][0], _join_at_comma(groups[-1][1], item))
        else:
            groups.append((position, item))
    return groups


def _goes_on(last: Expr, items: Sequence[Expr]) -> bool:
    item = items[0]
    if names := re.fullmatch(rf"([^≤<=]+[≤<])?{_LETTERS}", last.text):
        return bool(re.fullmatch(rf"[^\W\d_](?:[≤<{'' if names[1] else '=∈'}].+)?", item.text))
    if is_condition(item) or "=" not in last.text or last.kind not in ("relation", "proviso"):
        return False
    if last.text.endswith("…") or item.kind in ("NUMBER", "DOTS"):
        return True
    # A letter that leads up to `j = ...` is one more index and not one more value.
    is_index = item.text != "d" and re.match(rf"{_LETTERS}[=∈]", ",".join(n.text for n in items))
    return not is_index and item.tokens[0].formula == last.tokens[-1].formula


def _join_at_comma(first: Expr, second: Expr) -> Expr:
    comma = second.tokens[0].respell(",")
    tokens = [*first.tokens, comma, *second.tokens]
    if first.kind == "proviso":
        return Expr("proviso", [_join_at_comma(first.parts[0], second)], tokens)
    (*before, left), (right, *after) = first.items("relation"), second.items("relation")
    middle = Expr("list", left.items() + right.items(), [*left.tokens, comma, *right.tokens])
    return Expr("relation", [*before, middle, *after], tokens) if before or after else middle


def _read_condition(node: Expr, constants: Collection[str] = ()) -> list[Constraint]:
    """Make ranges of `i = 0, 1`, `i ∈ Z_3` and `0 ≤ i < j ≤ 2`, and a test of anything else."""
    if node.kind == "limits":
        return _read_limits(node)
    if node.kind != "relation":
        return [Constraint(node, (), node.parts[0] if node.kind == "proviso" else node)]
    first, relation, *_, last = parts = node.parts
    if len(parts) == 3 and relation.text in "=∈" and re.fullmatch(_LETTERS, first.unwrap("(").text):
        names = tuple(name.text for name in first.unwrap("(").items())
        if known := [name for name in names if name in constants]:
            raise InputError(f"{known[0]} has one value, so it cannot run over a range as well")
        is_decimal = re.fullmatch("[0-9]+,(?:[5-9]|[0-9]{2,})", last.text)
        if is_decimal and names[0] not in "ijklmnrst":
            raise InputError(f"is {last.quote} two values or one? Write 0.5, or list them in {{ }}")
        values = Expr("list", last.items(), last.tokens) if relation.text == "=" else last
        groups = [names] if first.kind == "group" else [(name,) for name in names]
        return [Constraint(node, group, values) for group in groups]
    if "∈" in node.text and re.search("(?:^|[,(])[a-z][_']", first.text):
        raise InputError(f"an index is one letter; rename {first.quote}")
    signs = {sign.text for sign in parts[1::2]}
    parts = parts[::-1] if signs <= set("≥>") else parts
    inner = [name.text for side in parts[2:-2:2] for name in side.items()]
    are_indices = all(re.fullmatch(_LETTERS, name) and name not in constants for name in inner)
    is_between = signs <= set("≥>") or {parts[1].text, parts[-2].text} <= set("≤<")
    if not (inner and are_indices and is_between):
        return [Constraint(node, (), node)]
    interval = Expr("interval", [parts[0], parts[-1], parts[1], parts[-2]], node.tokens)
    ranges = [Constraint(node, (name,), interval) for name in inner]
    return ranges if len(parts) == 5 else [*ranges, Constraint(node, (), node)]


def _read_limits(node: Expr) -> list[Constraint]:
    """Read the scripts of a sum or a set, as in `_{j=0}^2` or `_{0 ≤ i < j ≤ 2}`."""
    lower, upper = node.script("lower"), node.script("upper")
    items = [item for _, item in join_items(lower.unwrap().items())] if lower else []
    conditions = [each for item in filter(is_condition, items) for each in _read_condition(item)]
    starts = [each for each in conditions if each.names and each.node.kind == "list"]
    starts = [each for each in starts if len(each.node.parts) == 1]
    is_whole = all(map(is_condition, items)) and any(each.names for each in conditions)
    if not is_whole or bool(starts) != bool(upper):
        raise InputError("a sum needs its range, as in ∑_{j=0}^{d-1} or ∑_{j∈Z_3}")
    for start in starts:
        if upper and start.written is starts[0].written:
            interval = join("interval", [start.node.parts[0], upper])
            conditions[conditions.index(start)] = replace(start, node=interval)
    return conditions


def check_one_value(value: Expr, is_index: bool) -> None:
    """Refuse `k = 0-2` and `k = 0/1`, which may give several values."""
    if ends := re.fullmatch(r"([0-9]+)-+([0-9]+|\(.*\)|(?<=0-).*)", value.text):
        cause = f"is {value.quote} a range or a difference? A range is {ends[1]}, ..., {ends[2]}"
        raise InputError(cause)
    if pair := _SLASHED.fullmatch(value.text):
        is_no_fraction = int(pair[1]) == 0 or pair[2].lstrip("+-") in ("0", "1") or pair[3]
        if is_no_fraction or (is_index and pair[2] == str(int(pair[1]) + 1)):
            raise InputError(
                f"is {value.quote} several values or a division? "
                f"Write {value.text.replace('/', ', ')} for the first, or ({value.text})"
            )


class Solver:
    """Lists the values of indices that meet some conditions."""

    def __init__(self, number: Callable[[Expr, Indices], complex], work: WorkLimit) -> None:
        self._number, self._work = number, work
        self.largest_cyclic_group = 0
        """The largest n of any Z_n."""

    def solve(self, conditions: Sequence[Constraint], given: Indices) -> Iterator[Indices]:
        """Yield the indices' values, taking each range after those that it depends on."""
        ranges = [condition for condition in conditions if condition.names]
        if not ranges:
            if all(self.holds(test, given) for test in conditions):
                yield given
            return
        pending = {name for condition in ranges for name in condition.names} - set(given)
        chosen = next((each for each in ranges if not each.letters & pending), ranges[0])
        with at_line(chosen.written.line):
            points = self._list_set(chosen.node, given)
            if any(len(point) != len(chosen.names) for point in points):
                raise InputError(f"{chosen.node.quote} does not fit {len(chosen.names)} indices")
        rest = [condition for condition in conditions if condition is not chosen]
        for point in points:
            self._work.spend(SYMBOL_COST)
            yield from self.solve(rest, {**given, **dict(zip(chosen.names, point, strict=True))})

    def holds(self, test: Constraint, indices: Indices) -> bool:
        with at_line(test.written.line):
            parts = test.node.parts
            if test.node.kind == "parity":
                formula, parity = parts[::-1] if parts[0].kind == "PARITY" else parts
                return self._evaluate_whole(formula, indices) % 2 == (parity.text == "odd")
            signs = [sign.text for sign in parts[1::2]] if test.node.kind == "relation" else [""]
            if signs in (["∈"], ["∉"]) or (signs == ["="] and parts[2].kind == "list"):
                members = self._list_set(parts[2], indices)
                points = self._list_values(parts[0], indices)
                return all((point in members) != (signs == ["∉"]) for point in points)
            if not set(signs) <= set(_COMPARISONS):
                raise InputError(f"cannot read the condition '{test.written.quote}'")
            if signs.count("≠") > 1:
                raise InputError("must all differ, or only neighbours? Write each ≠ by itself")
            sides = [self._list_values(side, indices) for side in parts[::2]]
            self._work.spend(sum(len(left) * len(right) for left, right in pairwise(sides)))
            return all(map(_compare_sides, sides, signs, sides[1:]))

    def _list_set(self, node: Expr, indices: Indices) -> list[Point]:
        node = node.unwrap("(")
        if node.kind == "list" or node.is_in("{"):
            return self._list_values(node.parts[0] if node.kind == "group" else node, indices)
        if node.kind == "interval":
            low, high = (self._evaluate_whole(end, indices) for end in node.parts[:2])
            below, above = [sign.text for sign in node.parts[2:]] or ["≤", "≤"]
            low, high = low + 1 if below in "<>" else low, high - 1 if above in "<>" else high
            return self._list_progression(low, high, 1)
        if removal := _split_difference(node):
            points, excluded = (self._list_set(part, indices) for part in removal)
            if len({len(point) for point in (*points, *excluded)}) > 1:
                raise InputError("what is left out has another length; put brackets around Z_n∖{0}")
            return list(filterfalse(set(excluded).__contains__, points))
        if node.kind == "product" and all(part.text in "*x⊗" for part in node.parts[1::2]):
            return self._multiply_sets([self._list_set(part, indices) for part in node.parts[::2]])
        if node.kind == "product" and re.fullmatch("Z(?:[0-9]+|[a-z])", node.text):
            return self._list_integers(node.parts[1], indices)
        order, power = node.script("lower"), node.script("upper")
        if node.kind != "scripted" or bool(order) != (node.text[0] == "Z") or "*" in node.text[-2:]:
            cause = f"cannot read the set '{node.quote}'; write Z_n or a list, as {{1, ..., n}}"
            raise InputError(cause)
        base = node.parts[0]
        points = self._list_integers(order, indices) if order else self._list_set(base, indices)
        power = power.parts[-1] if power and power.text[1:2] == "*" else power  # as in ^{×3}
        count = self._evaluate_whole(power, indices) if power else 1
        return self._multiply_sets([points] * min(count, MAX_SET_POWER))

    def _list_integers(self, order: Expr, indices: Indices) -> list[Point]:
        size = self._evaluate_whole(order, indices)
        self.largest_cyclic_group = max(self.largest_cyclic_group, size)
        return self._list_progression(0, size - 1, 1)

    def _multiply_sets(self, sets: list[list[Point]]) -> list[Point]:
        self._work.spend(prod(map(len, sets)))
        return [sum(points, ()) for points in product(*sets)]

    def _list_values(self, node: Expr, indices: Indices) -> list[Point]:
        items = node.items()
        dots = [position for position, item in enumerate(items) if item.kind == "DOTS"]
        if not dots:
            if len(items) == 1:
                check_one_value(items[0], is_index=True)
            signed = (resolve_signs(item)[: 2 if "±" in item.text else 1] for item in items)
            return [self._evaluate_point(item, indices) for item in chain(*signed)]
        if len(dots) > 1 or dots[0] in (0, len(items) - 1):
            raise InputError("dots need a first and a last value, as in 0, ..., d-1")
        before = [self._evaluate_whole(item, indices) for item in items[: dots[0]]]
        last, *after = (self._evaluate_whole(item, indices) for item in items[dots[0] + 1 :])
        step, *others = [second - first for first, second in pairwise(before)] or [1]
        # A range such as 1, ..., d-2 may be empty, but 3, ..., 1 and d-1, ..., d-3 count down.
        shortfall, end = (before[0] - last) * step, items[dots[0] + 1].text
        is_formula = items[0].text[0].isalpha() and end[0] != "("
        is_backwards = shortfall > 0 if end.isdecimal() else is_formula and shortfall > 1
        if not step or set(others) - {step} or (last - before[0]) % step or is_backwards:
            raise InputError(f"{node.quote} does not go in equal steps from its first two values")
        points = self._list_progression(before[0], last, step)
        return points + [(value,) for value in after if (value,) not in points]

    def _list_progression(self, first: int, last: int, step: int) -> list[Point]:
        self._work.spend(abs(last - first))
        return [(value,) for value in range(first, last + (1 if step > 0 else -1), step)]

    def _evaluate_point(self, node: Expr, indices: Indices) -> Point:
        return tuple(self._number(part, indices) for part in node.unwrap("(").items())

    def _evaluate_whole(self, node: Expr, indices: Indices) -> int:
        return whole(self._number(node, indices), node)


def _split_difference(node: Expr) -> tuple[Expr, Expr] | None:
    r"""Split a difference of sets. The backslash of a typed `Z_3\{0}` is lost as LaTeX's brace."""
    if node.kind == "sum" and len(node.parts) > 2 and node.parts[-2].text in ("∖", "-"):
        return join("sum", node.parts[:-2]), node.parts[-1]
    if node.kind == "product" and node.parts[-1].is_in("{") and node.parts[-2].text not in "*x⊗":
        return join("product", node.parts[:-1]), node.parts[-1]
    return None


def _compare_sides(left: list[Point], relation: str, right: list[Point]) -> bool:
    """Tell whether a relation holds between each value on its left and each on its right."""
    for first, second in product(left, right):
        if len(first) != len(second) or (len(first) > 1 and relation not in "=≠"):
            raise InputError("tuples can only be equal or not, and must have one length")
        if not _COMPARISONS[relation]([z.real for z in first], [z.real for z in second]):
            return False
    return True
