"""The decoding table: from a shot's record to the state that it names and what it consumed.

The table is plain data, and nothing here knows how a circuit is compiled. A record is a number
whose lowest bit is the circuit's first classical bit, and a rule names bits by those positions.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from locc_circuits.errors import InputError
from locc_circuits.files import check_format_version
from locc_circuits.model import Identify, Register, Share, cost_of
from locc_circuits.states import INVALID, Task

EXPORT_VERSION = 3
"""The latest version. A table is written in version 2 unless it has a task or exceptions."""

_MAX_RECORD_BITS = 2**20
_MAX_SIZES_LISTED = 12

Positions = list[Annotated[int, Field(ge=0)]]


class Verdict(NamedTuple):
    """What one shot says. `label` is `invalid` if the record gives no answer."""

    label: str
    ebits: float
    ghz: int


class TableLeaf(NamedTuple):
    """Where a record ends: a name rule, by its position among those, and the bits that it reads."""

    rule: int
    bits: str


class _DecoderEntry(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)


class ShareRule(_DecoderEntry):
    """A shot that comes this far has consumed one resource. Equal `weights` are None."""

    kind: Literal["share"] = "share"
    parties: list[str]
    rank: int
    weights: list[float] | None = None

    @cached_property
    def share(self) -> Share:
        registers = tuple(Register(party, self.rank, party) for party in self.parties)
        return Share(registers, None if self.weights is None else tuple(self.weights))


class BranchRule(_DecoderEntry):
    """The number on `bits`, in decimal, picks an arm. An arm that gives no answer goes on after."""

    kind: Literal["branch"] = "branch"
    bits: Positions
    arms: dict[str, list["Rule"]]


class Reading(_DecoderEntry):
    """The number n on `bits` is the outcome `outcomes[n]`. Only leakage gives None."""

    bits: Positions
    outcomes: list[int | None]


class NameRule(_DecoderEntry):
    """The readings' outcomes, joined by commas, are looked up in `names`.

    `exceptions` comes first. Its keys are written in the same way, with "-" for leakage.
    """

    kind: Literal["name"] = "name"
    readings: list[Reading]
    names: dict[str, str]
    otherwise: str | None
    exceptions: dict[str, str] = Field(default_factory=dict)

    def bits_of(self, record: int) -> str:
        return "".join("01"[record >> bit & 1] for each in self.readings for bit in each.bits)

    def key(self, bits: str) -> str:
        outcomes = []
        for reading in self.readings:
            own, bits = bits[: len(reading.bits)], bits[len(reading.bits) :]
            outcomes.append(reading.outcomes[int(own[::-1] or "0", 2)])
        return ",".join("-" if outcome is None else str(outcome) for outcome in outcomes)

    def answer(self, bits: str) -> str:
        if (key := self.key(bits)) in self.exceptions:
            return self.exceptions[key]
        return INVALID if "-" in key else self.names.get(key, self.otherwise) or INVALID


Rule = Annotated[ShareRule | BranchRule | NameRule, Field(discriminator="kind")]


def share_rule(share: Share) -> ShareRule:
    """Write the rule that counts a resource."""
    weights = None if share.weights is None else list(share.weights)
    return ShareRule(parties=[r.owner for r in share.registers], rank=share.rank, weights=weights)


def name_rule(step: Identify, readings: list[Reading]) -> NameRule:
    """Write the rule of a last readout, given a reading for each of its registers."""
    names = {",".join(map(str, outcomes)): label for outcomes, label in step.names}
    return NameRule(readings=readings, names=names, otherwise=step.otherwise)


class _RegisterEntry(_DecoderEntry):
    name: str
    size: int = Field(ge=1, le=_MAX_RECORD_BITS)


class _DecoderTable(_DecoderEntry):
    version: int
    registers: list[_RegisterEntry] = Field(min_length=1)
    rules: list[Rule]
    task: Task = "identify"


class Decoder:
    """Turns the counts of one circuit into labels. It is never told what was prepared.

    Get one from `load_decoder`, or as the `decoder` of a compiled protocol.

    Attributes:
        registers: the name and size of each classical register, in the circuit's order.
        bits_used: a mask of the bits of a record that a verdict can depend on.
        task: the question that the protocol answers. A label is an answer to it: a state, a
            subset, a state that is ruled out, or `inconclusive`.
        shares: every resource that a shot can consume.

    >>> from locc_circuits import compile_protocol, protocol
    >>> decoder = compile_protocol(protocol("thm2")).decoder
    >>> zeros = "0" * sum(size for _, size in decoder.registers)
    >>> decoder.decode({zeros: 7})
    {'stopper': 7}
    """

    def __init__(
        self, registers: Sequence[tuple[str, int]], rules: Sequence[Rule], task: Task = "identify"
    ) -> None:
        self.registers, self.task = tuple(registers), task
        self._rules = rules
        every = list(_walk_rules(rules))
        self.shares = tuple(rule.share for rule in every if isinstance(rule, ShareRule))
        branches = [rule for rule in every if isinstance(rule, BranchRule)]
        self._name_rules = [rule for rule in every if isinstance(rule, NameRule)]
        self._positions = {id(rule): position for position, rule in enumerate(self._name_rules)}
        readings = [reading for rule in self._name_rules for reading in rule.readings]
        tested = {bit for branch in branches for bit in branch.bits}
        used = tested.union(*(reading.bits for reading in readings))
        if max(used, default=-1) >= sum(size for _, size in registers):
            raise InputError("the decoding table reads a bit that its registers do not have")
        if any(len(reading.outcomes) != 1 << len(reading.bits) for reading in readings):
            raise InputError("the decoding table lacks the outcomes of a reading")
        self._tested, self.bits_used = _make_mask(tested), _make_mask(used)

    @classmethod
    def from_json(cls, data: object) -> "Decoder":
        """Read what `to_json` wrote. Raises `InputError` if `data` is no such table."""
        if not isinstance(data, dict):
            raise InputError("the decoding table must be a JSON object")
        check_format_version("decoding table", data.get("version"), EXPORT_VERSION)
        try:
            table = _DecoderTable.model_validate(data)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise InputError(
                f"the decoding table is damaged at {place:.80}: {fault['msg']:.100}"
            ) from None
        return cls([(each.name, each.size) for each in table.registers], table.rules, table.task)

    def to_json(self) -> dict[str, Any]:
        """Return the table as dictionaries, lists, text and numbers."""
        has_task = self.task != "identify"
        is_plain = not has_task and not any(rule.exceptions for rule in self._name_rules)
        return {
            "version": 2 if is_plain else EXPORT_VERSION,
            **({"task": self.task} if has_task else {}),
            "registers": [{"name": name, "size": size} for name, size in self.registers],
            "rules": list(map(_dump_rule, self._rules)),
        }

    def decode(self, counts: Mapping[str, int]) -> dict[str, int]:
        """Count the shots of each answer, the most frequent first.

        Args:
            counts: Qiskit's `get_counts()`, with or without spaces between the registers.

        Raises:
            InputError: if the counts do not have this circuit's classical bits.
        """
        named: Counter[str] = Counter()
        for verdict, shots in self.verdicts(counts).items():
            named[verdict.label] += shots
        return dict(named.most_common())

    def verdicts(self, counts: Mapping[str, int]) -> dict[Verdict, int]:
        """Count the shots by `(label, ebits, ghz)`: the answer, and what the shot consumed."""
        verdicts: Counter[Verdict] = Counter()
        for record, shots in self._parse_records(counts):
            verdicts[self.verdict(record)] += shots
        return dict(+verdicts)

    def verdict(self, record: int) -> Verdict:
        """Decode one record, given as a number with the circuit's first classical bit lowest."""
        path = list(_follow_rules(self._rules, record))
        last = path[-1] if path else None
        label = last.answer(last.bits_of(record)) if isinstance(last, NameRule) else INVALID
        return Verdict(label, *cost_of([r.share for r in path if isinstance(r, ShareRule)]))

    def leaf(self, record: int) -> TableLeaf | None:
        """Find where a record ends, or give None if leakage keeps it from every name rule."""
        *_, last = None, *_follow_rules(self._rules, record)
        if not isinstance(last, NameRule):
            return None
        return TableLeaf(self._positions[id(last)], last.bits_of(record))

    def answer(self, leaf: TableLeaf) -> str:
        """Give the label of the records that end at this leaf."""
        return self._name_rules[leaf.rule].answer(leaf.bits)

    def cell(self, leaf: TableLeaf) -> tuple[int, str]:
        """Give the rule and the outcomes at a leaf. Leaves that agree in these have one answer."""
        return leaf.rule, self._name_rules[leaf.rule].key(leaf.bits)

    def with_answers(self, answers: Mapping[TableLeaf, str]) -> "Decoder":
        """Make a copy that gives these labels at these leaves."""
        rules = [rule.model_copy(deep=True) for rule in self._rules]
        copy = Decoder(self.registers, rules, self.task)
        for leaf, label in answers.items():
            position, key = self.cell(leaf)
            copy._name_rules[position].exceptions[key] = label
        return copy

    def _parse_records(self, counts: Mapping[str, int]) -> Iterator[tuple[int, int]]:
        if not isinstance(counts, Mapping) or not counts:
            raise InputError("counts must map each record, such as '01 10', to its number of shots")
        expected = [size for _, size in reversed(self.registers)]
        for key, shots in counts.items():
            if not isinstance(key, str) or not re.fullmatch(r"\s*[01][01\s]*", key):
                raise InputError(f"{key!r:.60} is not a record of 0s and 1s from get_counts()")
            found = [len(group) for group in key.split()]
            if found not in (expected, [sum(expected)]):
                wanted = expected if len(found) > 1 else [sum(expected)]
                raise OtherCircuitError(
                    "these counts are from another circuit: their records have "
                    f"{_format_sizes(found)} bits, not {_format_sizes(wanted)}"
                )
            if isinstance(shots, bool) or not isinstance(shots, Integral) or shots < 0:
                raise InputError(f"record {key!r} has {shots!r:.40} shots, not a whole number >= 0")
            yield int("".join(key.split()), 2), int(shots)
        if not any(counts.values()):
            raise InputError("the counts hold no shot")


def count_stray_shots(decoder: Decoder, counts: Mapping[str, int]) -> int:
    """Count the shots with a 1 in the bit of a test that they never reached."""
    strays = 0
    for record, shots in decoder._parse_records(counts):
        branches = (
            rule for rule in _follow_rules(decoder._rules, record) if isinstance(rule, BranchRule)
        )
        reached = _make_mask({bit for branch in branches for bit in branch.bits})
        if record & decoder._tested & ~reached:
            strays += shots
    return strays


class OtherCircuitError(InputError):
    """Well-formed counts whose records have other sizes than this circuit's."""


def _follow_rules(rules: Sequence[Rule], record: int) -> Iterator[Rule]:
    """Yield the rules that a shot meets, up to the one that gives its answer."""
    unfinished = [iter(rules)]
    while unfinished:
        rule = next(unfinished[-1], None)
        if rule is None:
            unfinished.pop()
            continue
        yield rule
        if isinstance(rule, NameRule):
            return
        if isinstance(rule, BranchRule):
            unfinished.append(iter(rule.arms.get(str(_read_number(record, rule.bits)), ())))


def _dump_rule(rule: Rule) -> dict[str, Any]:
    if isinstance(rule, BranchRule):
        arms = {result: list(map(_dump_rule, arm)) for result, arm in rule.arms.items()}
        return {"kind": rule.kind, "bits": list(rule.bits), "arms": arms}
    is_plain = isinstance(rule, NameRule) and not rule.exceptions
    return rule.model_dump(exclude={"exceptions"} if is_plain else None)


def _walk_rules(rules: Sequence[Rule]) -> Iterator[Rule]:
    for rule in rules:
        yield rule
        for arm in rule.arms.values() if isinstance(rule, BranchRule) else ():
            yield from _walk_rules(arm)


def _read_number(record: int, bits: Sequence[int]) -> int:
    return sum((record >> position & 1) << digit for digit, position in enumerate(bits))


def _make_mask(bits: set[int]) -> int:
    return sum(1 << bit for bit in bits)


def _format_sizes(sizes: list[int]) -> str:
    listed = "+".join(map(str, sizes[:_MAX_SIZES_LISTED]))
    return f"{listed}+..." if len(sizes) > _MAX_SIZES_LISTED else listed
