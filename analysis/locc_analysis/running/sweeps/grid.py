"""From a run file's grids to the distinct experiments that they ask for."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from locc_analysis.arguments import check_dimension, check_dimensions
from locc_analysis.running.sweeps.experiment import (
    DEFAULTS,
    DEVICE_SETTINGS,
    Experiment,
    short_hash,
)
from locc_analysis.running.sweeps.run_file import Goal, RunGrid, read_grids, read_toml
from locc_circuits import InputError, Protocol, StateSet, upb
from locc_circuits.files import PathLike, read_json
from locc_circuits.protocols import check_choice, names_a_file
from locc_circuits.storage import load_protocol, protocol_to_json

_CHOOSE_THE_PROTOCOL = ("protocols", "d", "as_printed", "max_rank")
_WITHOUT_A_DEVICE = {name: DEFAULTS[name] for name in DEVICE_SETTINGS}


class GridPoint(NamedTuple):
    """An experiment with its goal, and the JSON of a protocol whose file the workers may lack."""

    experiment: Experiment
    goal: Goal
    document: str | None


@dataclass(frozen=True)
class ExpandedRun:
    """A run's points, and the reasons why some combinations of its grids are left out."""

    points: tuple[GridPoint, ...]
    left_out: tuple[str, ...]


class _Choice(NamedTuple):
    """A protocol, as an experiment with no other setting."""

    experiment: Experiment
    document: str | None = None
    states: StateSet | None = None


def expand(run: PathLike | Mapping[str, Any]) -> ExpandedRun:
    """Check the whole run, as far as that needs no Qiskit, and list its points."""
    if isinstance(run, Mapping):
        return _expand(run, Path())
    table = read_toml(run)
    try:
        return _expand(table, Path(run).parent)
    except InputError as error:
        raise InputError(f"{run}: {error}") from None


def _expand(run: Mapping[str, Any], folder: Path) -> ExpandedRun:
    points: dict[str, GridPoint] = {}
    left_out: list[str] = []
    for grid in read_grids(run):
        _check_device_noise(grid.axes, left_out)
        for point in _list_points(grid, _list_choices(grid.axes, folder, left_out)):
            if earlier := points.get(point.experiment.key):
                point = earlier._replace(goal=_merge_goals(earlier, point.goal))
            points[point.experiment.key] = point
    return ExpandedRun(tuple(points.values()), tuple(dict.fromkeys(left_out)))


def _merge_goals(point: GridPoint, other: Goal) -> Goal:
    """Return the stricter goal for a point that two grids have in common."""
    if point.goal.seed != other.seed:
        raise InputError(f"two grids give different seeds to the point {point.experiment}")
    goals = point.goal, other
    most_shots = max(goals, key=lambda goal: goal.shots)
    narrowest = min(goals, key=lambda goal: goal.width or 0)
    return replace(most_shots, width=narrowest.width)


def _list_points(grid: RunGrid, choices: list[_Choice]) -> Iterator[GridPoint]:
    others = {key: values for key, values in grid.axes.items() if key not in _CHOOSE_THE_PROTOCOL}
    for choice in choices:
        for label in filter(None, others.get("state", ())):
            try:
                (choice.states or _built_in_states(choice.experiment.d)).index(label)
            except InputError as error:
                raise InputError(f"{choice.experiment}: {error}") from None
        for values in product(*others.values()):
            experiment = replace(choice.experiment, **dict(zip(others, values, strict=True)))
            if not experiment.backend:
                yield GridPoint(
                    replace(experiment, **_WITHOUT_A_DEVICE), grid.goal, choice.document
                )
            elif not (experiment.gate_error or experiment.readout_error):
                yield GridPoint(replace(experiment, hardware=True), grid.goal, choice.document)


def _check_device_noise(axes: Mapping[str, list[Any]], left_out: list[str]) -> None:
    backends = axes.get("backend", [None])
    for key, default in _WITHOUT_A_DEVICE.items():
        if not any(backends) and any(value != default for value in axes.get(key, ())):
            raise InputError(f'{key} applies to a device; add one, as in backend = "fake_kingston"')
    for key in ("gate_error", "readout_error"):
        if any(backends) and any(errors := axes.get(key, [0])):
            reason = f"{key} does not apply to a backend, which brings its own"
            if all(backends) or all(errors):
                raise InputError(f"{reason}; give each a [[grid]]")
            left_out.append(reason)


_built_in_states = lru_cache(maxsize=4)(upb)


def _list_choices(
    axes: Mapping[str, list[Any]], folder: Path, left_out: list[str]
) -> list[_Choice]:
    """List the protocols, each with the options it has. Refuse an option that none has."""
    choices: list[_Choice] = []
    names = []
    for given in axes["protocols"]:
        if isinstance(given, str) and not names_a_file(given, folder):
            names.append(given)
            choices += map(_Choice, _choose_built_in(given, axes, left_out))
        else:
            choices.append(_choose_own(given, folder))
    for key in _CHOOSE_THE_PROTOCOL[1:]:
        used = {getattr(each.experiment, key) for each in choices if each.document is None}
        for value in axes.get(key, ()):
            if value and value not in used:
                if not names:
                    raise InputError(f"{key} does not apply to a protocol file")
                raise InputError(_explain_refusal(names[0], **{key: value}))
    return choices


def _choose_built_in(
    name: str, axes: Mapping[str, list[Any]], left_out: list[str]
) -> list[Experiment]:
    check_choice(name, 3)
    refusals = {d: _explain_refusal(name, d=d) for d in axes.get("d", [3])}
    check_dimension(max(refusals))
    if all(refusals.values()):
        raise InputError(next(iter(refusals.values())))
    left_out += filter(None, refusals.values())
    printed = [
        each and not _explain_refusal(name, as_printed=each) for each in axes.get("as_printed", ())
    ]
    ranks = [
        None if _explain_refusal(name, max_rank=each) else each for each in axes.get("max_rank", ())
    ]
    return [
        Experiment(name, d=d, as_printed=as_printed, max_rank=max_rank)
        for d, as_printed, max_rank in product(refusals, printed or [False], ranks or [None])
        if not refusals[d]
    ]


def _explain_refusal(name: str, d: int = 3, **options: Any) -> str:
    try:
        check_choice(name, d, **options)
    except InputError as error:
        return str(error)
    return ""


def _choose_own(given: PathLike | Protocol, folder: Path) -> _Choice:
    if isinstance(given, Protocol):
        protocol, name, content = given, given.name, json.loads(protocol_to_json(given))
    else:
        path = folder / given
        protocol, name, content = load_protocol(path), path.name, read_json(path)
    check_dimensions(protocol)
    name = "".join(letter if letter.isprintable() else "?" for letter in name).strip()
    document = json.dumps(content)  # the same whatever the file's encoding and layout
    experiment = Experiment(
        name, short_hash(document), max(protocol.states.dims), task=protocol.task
    )
    return _Choice(experiment, document, protocol.states)
