"""`shallow`: U_3 with two EPR pairs, in five rounds where Theorem 2 takes six.

Bob and Charlie copy the same bits to Alice as in Theorem 2, but then measure their own bit away,
which teleports it. Bob's bit is "B is not 0" and Charlie's is "C is 2". Alice never has to hand
either back, so nobody waits for her erasures.
"""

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

    def name_within(kind: str, *read: Register) -> None:
        """Identify the state of a tile, from the registers that its tests have not settled."""
        found = tile(3, kind, 0)
        of_a, of_b, of_c = found.ranges
        bases = {A: Fourier(of_a.start, len(of_a))}
        bases[a1], bases[B] = _BOBS_RANGES[tuple(of_b)]
        bases[a2], bases[C] = _CHARLIES_RANGES[tuple(of_c)]
        # Of a bit and its source only one has two levels in the range. It shows the frequency.
        party = {A: 0, a1: 1, B: 1, a2: 2, C: 2}
        names = {
            tuple(frequencies[party[r]] % bases[r].size for r in read): label
            for frequencies, label in found.states()
        }
        build.identify({r: bases[r] for r in read}, names, otherwise=STOPPER, subset=found.name)

    m31, m32 = P[A(1, 2), a1(0), a2(0)], P[A(2), a1(1), a2(0)]
    build.measure("M3", {"M31": m31, "M32": m32, "M33": REST})
    with build.on("M31"):
        name_within("A1", A, C)
    with build.on("M32"):
        name_within("A3", B, C)
    build.measure("M4", {"M41": P[C(0)], "M42": REST})
    with build.on("M41"):
        name_within("B2", A, a1, B)
    build.measure("M5", {"M51": P[B(2)], "M52": REST})
    with build.on("M51"):
        name_within("B1", A, a2)
    build.measure("M6", {"M61": P[A(1, 2), a2(1)], "M62": REST})
    with build.on("M61"):
        name_within("A2", A, a1)
    name_within("B3", A, a1, a2)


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
