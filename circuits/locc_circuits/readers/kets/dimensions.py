"""The dimensions that a text states, in a `dims:` line or as a space such as `C^3 ⊗ C^3`."""

import re

from locc_circuits.errors import InputError
from locc_circuits.readers.kets.arithmetic import whole
from locc_circuits.readers.kets.errors import at_line
from locc_circuits.readers.kets.expressions import Scope
from locc_circuits.readers.kets.latex import expand
from locc_circuits.readers.kets.lines import Header
from locc_circuits.readers.kets.parsing import Node, parse_text
from locc_circuits.readers.kets.reading import Reading
from locc_circuits.readers.kets.tokens import scan
from locc_circuits.states import MAX_PARTIES, checked_dims

Dims = tuple[int, ...]

_NAMED_SPACE = re.compile(r"[(A-Y][^0-9]*|H_.*")


def stated_dims(reading: Reading, header: Header | None, given: Dims | None) -> Dims | None:
    """Return the dimensions of a `dims:` line or of the caller, or else of the text's space."""
    if header is None:
        return given or max((d for d in read_spaces(reading) if len(d) > 1), key=len, default=None)
    with at_line(header[0].number):
        text = "".join(" " * bool(t.space) + t.text for t in expand(list(scan(*header)))).strip()
        text = text[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[.*\]", text) else text
        sizes = re.split(r"[\s,xX*⊗]+", re.sub(r"\s?([+-])\s?", r"\1", text))
        if not all(re.fullmatch(r"[0-9]{1,9}|[0-9(]*[a-z][0-9a-z()+-]*", size) for size in sizes):
            raise InputError("write the dimensions as in 'dims: 3 x 3'")
        dims = checked_dims([whole(reading.number(n, Scope()), n) for n in map(parse_text, sizes)])
    if given not in (None, dims):
        raise InputError(f"the text gives the dimensions {dims}, not {given}")
    return dims


def read_spaces(reading: Reading) -> dict[Dims, Node]:
    """Find the dimensions of each space that the text names, such as `C^3 ⊗ C^3`."""
    equations = [node for node in reading.document.spaces if node.kind == "relation"]
    named = {side.plain: node.parts[-1] for node in equations for side in node.parts[:-1:2]}
    spaces = {}
    for node in reading.document.spaces:
        with at_line(node.line):
            space = node.parts[-1] if node.kind in ("space", "relation") else node
            if dims := _sizes(space, named, reading):
                spaces[checked_dims(dims) if len(dims) > 1 else (dims[0],)] = space
            elif reading.document.is_remark(node.tokens) or _NAMED_SPACE.fullmatch(space.text):
                reading.document.skipped.append(node.tokens)
            else:
                raise InputError(f"cannot read the space '{space.quote}'; write it as C^3 ⊗ C^3")
    return spaces


def _sizes(space: Node, named: dict[str, Node], reading: Reading) -> list[int]:
    """Return the dimension of each factor of a space, or none if some factor's is not known."""
    space = space.unwrap("({")
    if space.plain in named:
        return _sizes(named[space.plain], {}, reading)
    if space.kind == "product" and all(sign.text in "⊗*x" for sign in space.parts[1::2]):
        factors = [_sizes(factor, named, reading) for factor in space.parts[::2]]
        return [size for factor in factors for size in factor] if all(factors) else []
    power = space.script("upper") if space.kind == "scripted" else None
    if power and power.text[1:2] == "⊗":
        count = reading.whole_or_none(power.parts[-1], Scope()) or 0
        return _sizes(space.parts[0], named, reading) * min(count, MAX_PARTIES + 1)
    size = reading.whole_or_none(power if power and space.text[0] == "C" else space, Scope())
    return [size] if size and not (power and re.search("[*⊗x]", power.text)) else []
