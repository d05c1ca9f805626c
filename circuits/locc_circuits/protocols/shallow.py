"""`shallow`: U_3 with two EPR pairs, in five rounds where Theorem 2 takes six.

Bob and Charlie copy the same bits to Alice as in Theorem 2, but then measure their own bit away,
which teleports it. Bob's bit is "B is not 0" and Charlie's is "C is 2". Alice never has to hand
either back, so nobody waits for her erasures.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from locc_circuits.model import REST, Fourier, Kraus, P, ProtocolBuilder, Register
from locc_circuits.states import STOPPER, tile

BOBS_BIT = (0, 1, 1)
CHARLIES_BIT = (0, 0, 1)

# Where each range of levels lies once the bit has moved: on Alice's bit, and on what is left.
_0, _1, _2, _01, _12 = Fourier(0, 1), Fourier(1, 1), Fourier(2, 1), Fourier(0, 2), Fourier(1, 2)
_BOBS_RANGES = {(0,): (_0, _1), (0, 1): (_01, _1), (1, 2): (_1, _12), (2,): (_1, _2)}
_CHARLIES_RANGES = {(0,): (_0, _0), (0, 1): (_0, _01), (1, 2): (_01, _1), (2,): (_1, _1)}


def shallow(build: ProtocolBuilder) -> None:
    A, B, C = build.data
    a1 = build.copy("M1", B, build.share(2, {"a1": "A", "b1": "B"}), BOBS_BIT)
    _give_up_bit(build, "M1'", B, a1, BOBS_BIT, levels_after=(1, 1, 2))
    a2 = build.copy("M2", C, build.share(2, {"a2": "A", "c1": "C"}), CHARLIES_BIT)
    _give_up_bit(build, "M2'", C, a2, CHARLIES_BIT, levels_after=(0, 1, 1))

    read = [A, a1, a2, B, C]
    build.measure(
        "M3", {"M31": P[A(1, 2), a1(0), a2(0)], "M32": P[A(2), a1(1), a2(0)], "M33": REST}
    )
    with build.on("M31"):
        _name_within(build, "A1", read)
    with build.on("M32"):
        _name_within(build, "A3", read)
    # Charlie's test is all that is left to learn from C, and then Bob's is from B.
    for name, kind, projector in (("M4", "B2", P[C(0)]), ("M5", "B1", P[B(2)])):
        build.measure(name, {f"{name}1": projector, f"{name}2": REST})
        read.pop()
        with build.on(f"{name}1"):
            _name_within(build, kind, read)
    build.measure("M6", {"M61": P[A(1, 2), a2(1)], "M62": REST})
    with build.on("M61"):
        _name_within(build, "A2", read)
    _name_within(build, "B3", read)


def _give_up_bit(
    build: ProtocolBuilder,
    name: str,
    source: Register,
    copy: Register,
    bit: tuple[int, ...],
    levels_after: tuple[int, ...],
) -> None:
    """Measure the copied bit in the +/- basis, which merges two levels. Alice undoes the sign."""
    plus = np.eye(3)[:, levels_after] / sqrt(2)
    minus = plus * (-1) ** np.array(bit)
    build.measure(name, {f"{name}+": Kraus(source, plus), f"{name}-": Kraus(source, minus)})
    with build.on(f"{name}-"):
        build.phase(copy, (0, 0.5))


def _name_within(build: ProtocolBuilder, kind: str, read: Sequence[Register]) -> None:
    """Name the state of a tile from A, a1, a2, B and C, or from the first few of them."""
    found = tile(3, kind, 0)
    of_a, of_b, of_c = found.ranges
    (on_a1, on_b), (on_a2, on_c) = _BOBS_RANGES[tuple(of_b)], _CHARLIES_RANGES[tuple(of_c)]
    bases = [Fourier(of_a.start, len(of_a)), on_a1, on_a2, on_b, on_c][: len(read)]
    # Of a bit and its source only one has two levels in the range, and it shows the frequency.
    names = {
        tuple(f % basis.size for f, basis in zip((a, b, c, b, c), bases, strict=False)): label
        for (a, b, c), label in found.states()
    }
    build.identify(dict(zip(read, bases, strict=True)), names, otherwise=STOPPER, subset=found.name)
