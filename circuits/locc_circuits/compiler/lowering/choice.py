"""Choosing each register's code, by the cost of the circuit that it gives."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from locc_circuits.compiler.encoding import Code, binary_code, gray_code
from locc_circuits.model import Protocol, Register, Share, walk

Codes = Mapping[Register, Code]
Compiled = TypeVar("Compiled")


def uniform_codes(protocol: Protocol, encoding: str) -> Codes:
    """Store every register in the binary code, or every register in the Gray code."""
    code = gray_code if encoding == "gray" else binary_code
    return {register: code(register.dim) for register in protocol.registers}


def cheapest(
    protocol: Protocol, compile_with: Callable[[Codes], Compiled], cost: Callable[[Compiled], float]
) -> Compiled:
    """Start from the better of binary and Gray, and keep each change of one code that helps."""
    binary, gray = (uniform_codes(protocol, name) for name in ("binary", "gray"))
    codes, best = binary, compile_with(binary)
    if gray == binary:
        return best
    least = cost(best)

    def trials() -> Iterator[Codes]:
        yield gray
        for group in _groups(protocol):
            other = binary if codes[group[0]] == gray[group[0]] else gray
            yield {**codes, **{register: other[register] for register in group}}

    for trial in trials():
        if (price := cost(compiled := compile_with(trial))) < least - 1e-9:
            codes, best, least = trial, compiled, price
    return best


def _groups(protocol: Protocol) -> list[list[Register]]:
    """Group the registers that must have one code, because they hold one resource."""
    groups = [[register] for register in protocol.registers if register.dim > 2]
    for step in walk(protocol.steps):
        if isinstance(step, Share) and step.rank > 2:
            joined = [group for group in groups if set(group) & set(step.registers)]
            groups = [group for group in groups if group not in joined]
            groups.append([register for group in joined for register in group])
    return groups
