"""Handing the remaining states to `find`, and rewriting its protocol for the registers in play."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from string import ascii_uppercase
from typing import Any

import numpy as np
from scipy.linalg import null_space

from locc_analysis.finding.endings.remaining import Remaining
from locc_analysis.finding.search import find_unassisted
from locc_circuits import InputError, Kraus, Register, StateSet
from locc_circuits.model import Ancilla, Identify, Matrix, Step, Steps, Unitary
from locc_circuits.states import ORTHOGONAL, Amplitudes, find_span


def search_ending(left: Remaining, names: Iterator[str], seconds: float) -> Steps | None:
    """Return steps that tell the states apart, or None. New registers take the unused `names`.

    `find` knows one register for each party, so each party first moves its support into one.
    """
    left = left.orthonormalise()
    owners = sorted({register.owner for register in left.registers})
    held = [[r for r in left.registers if r.owner == owner] for owner in owners]
    amplitudes = left.split_off([register for own in held for register in own])
    amplitudes = amplitudes.reshape(-1, *(math.prod(r.dim for r in own) for own in held))
    steps: list[Step] = []
    targets = []
    try:
        for axis, own in enumerate(held, 1):
            target, moves, isometry = _gather_support(left, own, names)
            amplitudes = np.moveaxis(np.tensordot(isometry, amplitudes, (1, axis)), 0, axis)
            steps += moves
            targets.append(target)
        labels = {f"v{row}": str(answer) for row, answer in enumerate(left.answers)}
        rows, dims = amplitudes.reshape(len(labels), -1), [target.dim for target in targets]
        states = StateSet.from_amplitudes("the rest", list(labels), rows, dims)
        found = find_unassisted(states, budget=seconds)
    except InputError:  # past the limits of a matrix or of the search
        return None
    if found is None:
        return None
    registers = dict(zip(found.data, targets, strict=True))
    for ancilla in found.registers[len(targets) :]:
        owner = owners[ascii_uppercase.index(ancilla.owner)]
        registers[ancilla] = Register(next(names), ancilla.dim, owner)
    return (*steps, *_rename(found.steps, registers, labels))


def _gather_support(
    left: Remaining, own: list[Register], names: Iterator[str]
) -> tuple[Register, Steps, Amplitudes]:
    """Return one register, the steps that move a party's support into it, and their isometry."""
    target = max(own, key=lambda register: register.dim)
    if len(own) == 1:
        return target, (), np.eye(target.dim, dtype=np.complex128)
    amplitudes = left.split_off(own)
    support = find_span(amplitudes.swapaxes(1, 2).reshape(-1, amplitudes.shape[1]), ORTHOGONAL)
    steps: Steps = ()
    fresh = np.ones((1, 1))
    if support.shape[1] > target.dim:
        target = Register(next(names), support.shape[1], target.owner)
        own, steps, fresh = [*own, target], (Ancilla(target),), np.eye(target.dim, 1)
    # The support's k-th vector goes to level k of the target, with level 0 of every other register.
    sources = np.kron(support, fresh)
    stride = math.prod(register.dim for register in own[own.index(target) + 1 :])
    goals = stride * np.arange(support.shape[1])
    unitary = np.empty((len(sources),) * 2, np.complex128)
    unitary[goals] = sources.conj().T
    unitary[np.delete(range(len(sources)), goals)] = null_space(sources.conj().T).conj().T
    isometry = np.eye(target.dim, support.shape[1]) @ support.conj().T
    return target, (*steps, Unitary("gather", tuple(own), Matrix(unitary))), isometry


def _rename(part: Any, registers: Mapping[Register, Register], labels: Mapping[str, str]) -> Any:
    """Rebuild steps, or any part of one, with other registers and other labels."""
    if isinstance(part, Register):
        return registers[part]
    if isinstance(part, tuple):
        return tuple(_rename(each, registers, labels) for each in part)
    if isinstance(part, Kraus):
        return Kraus(_rename(part.registers, registers, labels), part.matrix)
    if isinstance(part, Identify):
        return Identify(
            labels.get(part.subset, part.subset),
            _rename(part.readings, registers, labels),
            tuple((outcomes, labels[label]) for outcomes, label in part.names),
            part.otherwise and labels[part.otherwise],
        )
    if is_dataclass(part) and not isinstance(part, type):
        renamed = {f.name: _rename(getattr(part, f.name), registers, labels) for f in fields(part)}
        return replace(part, **renamed)
    return part
