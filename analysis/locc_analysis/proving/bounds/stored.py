"""The proofs that come with the package. They are checked at every use, like any other proof."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from locc_analysis.proving.bounds.certificate import MeasurementProof, SurfaceProof
from locc_analysis.proving.bounds.certificate_file import load_certificate
from locc_analysis.proving.bounds.frames import align_phases
from locc_analysis.proving.bounds.question import Array, Frame, Measurements
from locc_circuits import StateSet
from locc_circuits.states import polar_factor, published_set

FOLDER = Path(__file__).with_name("certificates")
"""Each file is named SET.MEASUREMENTS.json.gz, for a built-in set at its default size."""

SAME = 1e-9
MAX_MATCHINGS = 256


def find_stored_proof(
    states: StateSet, measurements: Measurements
) -> MeasurementProof | SurfaceProof | None:
    """Return a proof for identifying the states, if they are a copy of a set that has one.

    A copy may have its states in another order, with other phases, and in other local bases.
    """
    if not states.is_product:
        return None
    for path in sorted(FOLDER.glob(f"*.{measurements}.json.gz")):
        if copy := _match_copy(_build_set(path.name.partition(".")[0]), states):
            proof, (rows, rotations) = _load_proof(path), copy
            bases = tuple(u @ basis for u, basis in zip(rotations, proof.frame.bases, strict=True))
            frame = Frame(bases, tuple(rows[row] for row in proof.frame.rows), proof.frame.is_real)
            return replace(proof, frame=frame)
    return None


@cache
def _build_set(name: str) -> StateSet:
    return published_set(name, None)


@cache
def _load_proof(path: Path) -> MeasurementProof | SurfaceProof:
    proof = load_certificate(path).proof
    assert isinstance(proof, MeasurementProof | SurfaceProof)
    return proof


def _match_copy(original: StateSet, states: StateSet) -> tuple[list[int], list[Array]] | None:
    """Find the row of each original state, and the local unitaries that take it there."""
    if (len(original), original.dims) != (len(states), states.dims) or not states.is_uniform:
        return None
    overlaps = [np.abs([f.conj() @ f.T for f in each.factors]) for each in (original, states)]
    for rows in islice(_list_matchings(overlaps[0], overlaps[1], []), MAX_MATCHINGS):
        rotations = []
        for source, factor in zip(original.factors, states.factors, strict=True):
            target = align_phases(factor[rows], source.conj() @ source.T)
            rotation = polar_factor(target.T @ source.conj())
            if np.abs(source @ rotation.T - target).max() < SAME:
                rotations.append(rotation)
        if len(rotations) == len(original.dims):
            return rows, rotations
    return None


def _list_matchings(first: Array, second: Array, rows: list[int]) -> Iterator[list[int]]:
    """Extend `rows` in every way that keeps the overlaps, which have axes (party, row, row)."""
    done = len(rows)
    if done == first.shape[1]:
        yield rows
        return
    differences = np.abs(second[:, :, rows] - first[:, [done], :done])
    spectra = np.abs(np.sort(second, axis=2) - np.sort(first[:, [done]], axis=2))
    fits = np.concatenate([differences, spectra], axis=2).max(axis=(0, 2)) < SAME
    for row in np.flatnonzero(fits).tolist():
        if row not in rows:
            yield from _list_matchings(first, second, [*rows, row])
