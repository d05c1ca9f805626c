"""Sorting a sweep's points into curves, and naming those."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from locc_analysis.running.sweeps import (
    DEFAULTS,
    SETTINGS,
    Experiment,
    PointResult,
    in_order,
    parsed,
    varying,
)
from locc_circuits import InputError
from locc_circuits.errors import unknown

NUMERIC = ("pair_fidelity", "gate_error", "readout_error", "d", "latency")
_PART_OF_THE_PROTOCOL = ("protocol", "protocol_hash", "as_printed", "max_rank")
_LONGEST_NAME = 40


class Series(NamedTuple):
    """Points that differ only in x. `protocol` and `variant` say what sets them apart."""

    protocol: str
    variant: str
    points: list[PointResult]

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.protocol, self.variant)))


def check_setting(name: str) -> None:
    if name not in SETTINGS:
        raise unknown("setting", name, SETTINGS)


def select_points(points: Iterable[PointResult], only: Mapping[str, Any]) -> list[PointResult]:
    kept = list(points)
    if not kept:
        raise InputError("there is nothing to show: the results hold no finished batch")
    for name, given in only.items():
        check_setting(name)
        values = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
        wanted = [parsed(name, each) if isinstance(each, str) else each for each in values]
        present = dict.fromkeys(getattr(point.experiment, name) for point in kept)
        if missing := [each for each in wanted or [None] if each not in present]:
            listed = ", ".join(str(each) for each in list(present)[:12])
            raise InputError(f"no point has {name} = {missing[0]}; the values are {listed}")
        kept = [point for point in kept if getattr(point.experiment, name) in wanted]
    return kept


def choose_x(points: Sequence[PointResult]) -> str:
    """Choose the number that gives the longest curves, or the protocol if none gives a curve."""
    curves = {name: len(_group_points(points, name)) for name in NUMERIC}
    best = min(NUMERIC, key=curves.__getitem__)
    return best if curves[best] < len(points) else "protocol"


def sort_into_series(points: Sequence[PointResult], x: str) -> list[Series]:
    groups = _group_points(points, x)
    differing = varying(groups)
    return [
        Series(
            "" if x == "protocol" else protocol_name(rest, "protocol_hash" in differing),
            _word_variant(rest, differing),
            sorted(groups[rest], key=lambda point: in_order(point.experiment)),
        )
        for rest in sorted(groups, key=in_order)
    ]


def _group_points(points: Sequence[PointResult], x: str) -> dict[Experiment, list[PointResult]]:
    blank = {"protocol": "", **DEFAULTS}
    along = {"protocol": _PART_OF_THE_PROTOCOL, "backend": ("backend", "hardware")}.get(x, (x,))
    if x == "backend" and "hardware" in varying([point.experiment for point in points]):
        along = ("backend",)
    groups = defaultdict(list)
    for point in points:
        groups[replace(point.experiment, **{name: blank[name] for name in along})].append(point)
    return groups


def protocol_name(experiment: Experiment, with_hash: bool) -> str:
    name = _shorten_name(experiment.protocol)
    if with_hash and experiment.protocol_hash:
        name += f" ({experiment.protocol_hash[:7]})"
    if experiment.as_printed:
        name += " as printed"
    return f"{name} up to rank {experiment.max_rank}" if experiment.max_rank else name


def word_shared_settings(points: Sequence[PointResult]) -> str:
    """Word the settings that all points share, which no curve's label shows."""
    shared = [n for n in SETTINGS if len({getattr(p.experiment, n) for p in points}) == 1]
    return _word_variant(points[0].experiment, shared)


def describe_settings(
    points: Sequence[PointResult],
) -> tuple[dict[str, tuple[list[str], bool]], str]:
    """For a table, give each setting's cells and whether they differ, and what is in common."""
    experiments = [point.experiment for point in points]
    differing = varying(experiments)
    names = [protocol_name(each, "protocol_hash" in differing) for each in experiments]
    settings = {"protocol": (names, True)}
    for name in SETTINGS:
        if name not in _PART_OF_THE_PROTOCOL:
            values = [getattr(each, name) for each in experiments]
            cells = [
                f"{value:.12g}" if name in NUMERIC else phrase(name, value) for value in values
            ]
            is_varied = name in differing or (name == "task" and len(set(cells)) > 1)
            settings[name] = values if name in ("encoding", "task") else cells, is_varied
    return settings, word_shared_settings(points)


def _word_variant(experiment: Experiment, names: list[str]) -> str:
    """Word the settings that are worth a mention: d, and any that is not the default."""
    return ", ".join(
        phrase(name, getattr(experiment, name))
        for name in names
        if name not in _PART_OF_THE_PROTOCOL
        and (name == "d" or getattr(experiment, name) != DEFAULTS[name])
        and not (name == "hardware" and experiment.backend)
    )


def phrase(name: str, value: Any) -> str:
    match name:
        case "hardware":
            return "hardware form" if value else "nested form"
        case "noisy_preparation":
            return "noisy preparation" if value else "exact preparation"
        case "as_printed":
            return "as printed" if value else "complete"
        case "state":
            return _shorten_name(value or "all states")
        case "backend":
            return _shorten_name(value or "no device")
        case "echo":
            return "with echo" if value else "no echo"
        case "encoding":
            return f"{value} encoding"
        case "latency":
            return f"latency {value:g} ns"
        case "d":
            return f"d = {value}"
    return f"{name.replace('_', ' ')} {'any' if value is None else value}"


def _shorten_name(text: str) -> str:
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[-half:]}"
