"""Copy, erase and teleport, written in the basic steps."""

import math
from collections.abc import Sequence

import numpy as np

from locc_circuits.errors import ProtocolError
from locc_circuits.model.bases import Fourier, Hadamard, Levels
from locc_circuits.model.operators import Matrix
from locc_circuits.model.registers import Register
from locc_circuits.model.steps import Group, Permute, Phase, Readout, Steps, Unitary

WEAK_WEIGHTS = (math.cos(math.pi / 8) ** 2, math.sin(math.pi / 8) ** 2)
"""The Schmidt weights of the pair behind a weak copy. Its entropy is 0.600876 ebit."""


def shift(
    name: str, target: Register, amounts: Sequence[int], control: Register | None = None
) -> Permute:
    """Add `amounts[level of control]` to the target, modulo its dimension."""
    levels = range(target.dim)
    images = tuple(tuple(int(y + amount) % target.dim for y in levels) for amount in amounts)
    return Permute(name, target, images, control)


def copy(
    name: str,
    source: Register,
    near: Register,
    far: Register | Sequence[Register],
    values: Sequence[int],
) -> Group:
    """Use up a pair or a GHZ state so that each `far` holds `values[source]`, in superposition.

    The source's owner measures near - values[source]; each partner subtracts the result.
    """
    ends = (far,) if isinstance(far, Register) else tuple(far)
    for end in ends:
        _check_values(name, source, end, values)
        if near.dim != end.dim or near.owner == end.owner:
            raise ProtocolError(f"{name}: {near.name} and {end.name} are not the halves of a pair")
    subtract = shift("subtract", near, [-value for value in values], source)
    corrections = tuple(
        tuple(shift("shift", end, [-m]) for end in ends if m) for m in range(near.dim)
    )
    return Group("copy", name, (subtract, Readout(name, near, Levels(), corrections)))


def weak_copy(
    name: str, source: Register, near: Register, far: Register, values: Sequence[int]
) -> Group:
    """Use up a pair of `WEAK_WEIGHTS`: `far` is |0> where `values[source]` is 0, and else |+>.

    With c, s = cos, sin(pi/8), reading `near` in the X basis and adding the value leaves `far` in
    (c, s) or (c, -s). These meet at 45 degrees, and a reflection takes them to |0> and |+>.
    """
    _check_values(name, source, far, values)
    to_x_basis = Unitary("H", (near,), Matrix(np.array([[1, 1], [1, -1]]) / math.sqrt(2)))
    read = Readout(name, near, Levels(), ((), (Phase("phase", far, (0.0, 0.5)),)))
    steps = (to_x_basis, shift("add", near, values, source), read, _make_weak_reflection(far))
    return Group("weak copy", name, steps)


def weak_erase(name: str, held: Register, source: Register, values: Sequence[int]) -> Group:
    """Remove a weak copy: (c, s) and (c, -s) give the same levels, up to a sign on level 1."""
    _check_values(name, source, held, values)
    sign = Phase("phase", source, tuple(value / 2 for value in values))
    read = Readout(name, held, Levels(), ((), (sign,)))
    return Group("weak erase", name, (_make_weak_reflection(held), read))


def _make_weak_reflection(qubit: Register) -> Unitary:
    c, s = map(math.sqrt, WEAK_WEIGHTS)
    return Unitary("R", (qubit,), Matrix([[c, s], [s, -c]]))


def erase(name: str, held: Register, source: Register, values: Sequence[int]) -> Group:
    """Remove `held`, a copy of `values[source]`, and give the source its coherence back."""
    _check_values(name, source, held, values)

    def undo(outcome: int) -> Steps:
        turns = tuple((outcome & value).bit_count() % 2 / 2 for value in values)
        return (Phase("phase", source, turns),) if any(turns) else ()

    corrections = tuple(map(undo, range(Hadamard().outcome_count(held.dim))))
    return Group("erase", name, (Readout(name, held, Hadamard(), corrections),))


def teleport(name: str, source: Register, near: Register, far: Register) -> Group:
    """Move `source` to `far`: a generalised Bell measurement, then X and Z corrections mod d."""
    d = source.dim
    if far.dim != d:
        raise ProtocolError(f"{name}: teleporting {source.name} needs a pair of rank {d}")
    phases = tuple(
        (Phase("phase", far, tuple(n * y % d / d for y in range(d))),) if n else ()
        for n in range(d)
    )
    level_half = copy(name, source, near, far, range(d)).steps
    return Group("teleport", name, (*level_half, Readout(name, source, Fourier(0, d), phases)))


def _check_values(name: str, source: Register, held: Register, values: Sequence[int]) -> None:
    if len(values) != source.dim or any(value not in range(held.dim) for value in values):
        raise ProtocolError(
            f"{name} needs a value from 0 to {held.dim - 1} for each of the {source.dim} levels "
            f"of {source.name}"
        )
