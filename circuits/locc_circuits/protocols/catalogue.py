"""The built-in protocols by name. Nothing outside this package knows one by name."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from locc_circuits.errors import InputError, unknown
from locc_circuits.files import is_file_name
from locc_circuits.model import Claim, Protocol, ProtocolBuilder
from locc_circuits.protocols import formulas
from locc_circuits.protocols.coded import coded
from locc_circuits.protocols.controls import faces, teleport_all, unassisted
from locc_circuits.protocols.shallow import shallow
from locc_circuits.protocols.staged import staged
from locc_circuits.protocols.theorem3 import theorem3
from locc_circuits.protocols.theorem4 import theorem4
from locc_circuits.protocols.theorem5 import theorem5
from locc_circuits.protocols.theorem6 import theorem6
from locc_circuits.protocols.weak import weak
from locc_circuits.states import check_dimension, upb


@dataclass(frozen=True)
class ProtocolInfo:
    """One built-in protocol. If it is for d = 3 only, `special_case_of` serves the other d."""

    name: str
    resources: str
    mean_cost: str
    special_case_of: str | None = None
    has_printed_form: bool = False


_CATALOGUE = (
    ProtocolInfo("thm1", "C teleported to Bob, one EPR pair", "1 + log2 3", "thm4"),
    ProtocolInfo("thm2", "two EPR pairs", "2", "thm6"),
    ProtocolInfo("thm3", "a qutrit GHZ state for each shell entered", "sum p_m GHZ", None, True),
    ProtocolInfo("thm4", "C teleported to Bob, one rank-l pair", "log2(d l)", None, True),
    ProtocolInfo("thm5", "C teleported to Bob, an EPR pair a round", "log2 d + sum p_m"),
    ProtocolInfo("thm6", "two rank-l pairs", "2 log2 l", None, True),
    ProtocolInfo("staged", "two small pairs for each stage entered", "sum 2 p_m log2(r + 1)"),
    ProtocolInfo("coded", "two pairs for each digit of a prefix code", "sum 2 p_m log2(rank)"),
    ProtocolInfo("teleport", "B and C teleported to Alice (baseline)", "2 log2 d"),
    ProtocolInfo("unassisted", "none (thm6 with classical copies; imperfect)", "0"),
    ProtocolInfo("faces", "none (plain LOCC; imperfect)", "0"),
    ProtocolInfo("weak", "C teleported to Bob, a weak pair a round", "log2 d + 0.600876 sum p_m"),
    ProtocolInfo("shallow", "two EPR pairs, in five rounds", "2", "thm6"),
)

_WRITERS: dict[str, Callable[..., None]] = {
    "thm3": theorem3,
    "thm4": theorem4,
    "thm5": theorem5,
    "thm6": theorem6,
    "staged": staged,
    "coded": coded,
    "teleport": teleport_all,
    "unassisted": unassisted,
    "faces": faces,
    "weak": weak,
    "shallow": shallow,
}


def list_protocols() -> tuple[ProtocolInfo, ...]:
    """List the built-in protocols, each with its resources and the formula for its mean cost.

    >>> [info.name for info in list_protocols()][:3]
    ['thm1', 'thm2', 'thm3']
    """
    return _CATALOGUE


def protocol(
    name: str, d: int = 3, *, as_printed: bool = False, max_rank: int | None = None
) -> Protocol:
    """Build a protocol for $U_d$. The theorems are those of Feng et al., arXiv:2602.13545.

    Args:
        name: `thm1` .. `thm6`, `staged`, `coded`, `weak`, `shallow`, `teleport`, `faces` or
            `unassisted`.
        d: the local dimension, from 3 to 64.
        as_printed: for `thm3`, `thm4` and `thm6`, the paper's steps without their repair.
        max_rank: for `staged` and `coded`, the largest rank of a pair. 2 means EPR pairs only.

    Raises:
        InputError: for an unknown name, or an option or d that the protocol does not have.

    >>> protocol("thm6", 5)
    <Protocol 'thm6' for U_5>
    """
    info = check_choice(name, d, as_printed=as_printed, max_rank=max_rank)
    general = name if name in _WRITERS else str(info.special_case_of)
    options: dict[str, object] = {}
    title = name
    if as_printed:
        options["as_printed"], title = True, f"{name} as printed"
    if max_rank is not None:
        options["max_rank"], title = max_rank, f"{name} up to rank {max_rank}"
    logging.getLogger(__name__).info("building %s for U_%d", title, d)
    build = ProtocolBuilder(upb(d), title)
    _WRITERS[general](build, **options)
    return build.finish(_state_claim(general, d, max_rank))


def check_choice(
    name: str, d: int, *, as_printed: bool = False, max_rank: int | None = None
) -> ProtocolInfo:
    """Raise what `protocol` would, without building anything."""
    known = {info.name: info for info in _CATALOGUE}
    if name not in known:
        raise unknown("protocol", name, known)
    info = known[name]
    check_dimension(d)
    if info.special_case_of and d != 3:
        raise InputError(f"{name} is for d = 3 only; for d = {d} use {info.special_case_of}")
    if as_printed and not info.has_printed_form:
        repaired = ", ".join(other.name for other in _CATALOGUE if other.has_printed_form)
        raise InputError(f"{name} has no separate printed form; only {repaired} do")
    if max_rank is not None:
        if name not in ("staged", "coded"):
            raise InputError(f"a largest rank can be set for staged and coded only, not for {name}")
        formulas.stage_sizes(d, max_rank)
    return info


def names_a_file(name: str, folder: Path) -> bool:
    """Say whether a protocol's name means a file in `folder`."""
    return is_file_name(name, built_in=any(name == i.name for i in _CATALOGUE), folder=folder)


def _state_claim(name: str, d: int, max_rank: int | None) -> Claim:
    if name == "thm3":  # the paper states it for d = 3
        return Claim("paper" if d == 3 else "formula", 0.0, float(formulas.mean_shells_entered(d)))
    return {
        "thm4": Claim("paper", formulas.theorem4_ebits(d)),
        "thm5": Claim("paper", formulas.theorem5_ebits(d, as_printed=True)),
        "thm6": Claim("paper", formulas.theorem6_ebits(d)),
        "staged": Claim("formula", formulas.staged_ebits(d, max_rank)),
        "coded": Claim("formula", formulas.coded_ebits(d, max_rank)),
        "teleport": Claim("paper", formulas.teleport_ebits(d)),
        "unassisted": Claim("formula", 0.0),
        "shallow": Claim("formula", 2.0),
        "faces": Claim("formula", 0.0),
        "weak": Claim("formula", formulas.weak_ebits(d)),
    }[name]
