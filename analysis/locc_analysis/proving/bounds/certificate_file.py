"""The certificate file: JSON, which is compressed if its name ends in `.gz`."""

import gzip
import json
import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from locc_analysis.proving.bounds.certificate import (
    Certificate,
    FormulaProof,
    MeasurementProof,
    Proof,
    SurfaceProof,
    WeakResourceProof,
)
from locc_analysis.proving.bounds.measurement_program import Multipliers, Square
from locc_analysis.proving.bounds.question import Array, Frame, Measurements, Question
from locc_analysis.proving.bounds.surface_program import Surface
from locc_circuits import InputError
from locc_circuits.files import MEBIBYTE, PathLike, check_format_version, read_json, write_file
from locc_circuits.model import Resource, resolve_resources
from locc_circuits.states import Task
from locc_circuits.storage import set_from_fields, set_to_fields

FORMAT = "locc-circuits certificate"
VERSION = 1
MAX_BYTES = 256 * MEBIBYTE

_Count = Annotated[int, Field(ge=0, lt=2**31)]


class _StrictEntry(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _ArrayEntry(_StrictEntry):
    shape: list[_Count] = Field(min_length=1, max_length=32)
    real: list[float]
    imag: list[float] | None = None


class _FrameEntry(_StrictEntry):
    bases: list[_ArrayEntry]
    rows: list[_Count]
    is_real: bool


class _SquareEntry(_StrictEntry):
    block: _Count
    rows: list[_Count]
    factor: _ArrayEntry


class _DualEntry(_StrictEntry):
    orders: list[list[_Count]]
    levels: list[_Count]
    mass: float
    penalty: float
    equations: list[_ArrayEntry]
    squares: list[_SquareEntry]


class _FormulaEntry(_StrictEntry):
    kind: Literal["trivial", "two-states", "schmidt"]


class _MeasurementEntry(_StrictEntry):
    kind: Literal["measurement"]
    frame: _FrameEntry
    is_one_way: bool
    duals: list[_DualEntry]


class _SurfaceEntry(_StrictEntry):
    kind: Literal["surface"]
    frame: _FrameEntry
    degree: _Count
    ceiling: float
    shapes: list[_ArrayEntry]
    multipliers: _ArrayEntry
    factors: list[_ArrayEntry]


class _WeakResourceEntry(_StrictEntry):
    kind: Literal["weak-resources"]
    unassisted: _FormulaEntry | _MeasurementEntry | _SurfaceEntry = Field(discriminator="kind")


_ProofEntry = _FormulaEntry | _MeasurementEntry | _SurfaceEntry | _WeakResourceEntry


class _ResourceEntry(_StrictEntry):
    parties: list[str]
    weights: list[float]


class _CertificateEntry(_StrictEntry):
    format: str
    version: int
    upper_bound: float
    measurements: Measurements
    task: Task
    resources: list[_ResourceEntry]
    pair_fidelity: float = Field(ge=0, le=1)
    set: dict[str, Any]
    proof: _ProofEntry = Field(discriminator="kind")


def save_certificate(certificate: Certificate, path: PathLike) -> None:
    """Write a certificate with its set of states. The file is replaced in one step."""
    question = certificate.question
    document = {
        "format": FORMAT,
        "version": VERSION,
        "upper_bound": certificate.upper_bound,
        "measurements": question.measurements,
        "task": question.task,
        "resources": [{"parties": r.parties, "weights": r.weights} for r in question.resources],
        "pair_fidelity": question.pair_fidelity,
        "set": set_to_fields(question.states),
        "proof": _encode_proof(certificate.proof),
    }
    lines = [f'"{key}": {json.dumps(v, separators=(",", ":"))}' for key, v in document.items()]
    content = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} would be larger than the limit of {MAX_BYTES // MEBIBYTE} MiB")
    write_file(path, gzip.compress(content, mtime=0) if Path(path).suffix == ".gz" else content)


def load_certificate(path: PathLike) -> Certificate:
    """Read a certificate, without checking its proof."""
    document = read_json(path, limit=MAX_BYTES)
    try:
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("not a certificate; `locc bound SET --certificate FILE` writes one")
        check_format_version("certificate", document.get("version"), VERSION)
        entry = _CertificateEntry.model_validate(document)
        states = set_from_fields(entry.set)
        resources = [Resource(tuple(r.parties), tuple(r.weights)) for r in entry.resources]
        shared = resolve_resources(resources, states)
        question = Question(states, shared, entry.measurements, entry.task, entry.pair_fidelity)
        return Certificate(question, entry.upper_bound, _decode_proof(entry.proof))
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        place = ".".join(str(key)[:40] for key in first["loc"])
        raise InputError(f"{path}: {place}: {first['msg'][:200]}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _encode_proof(proof: Proof) -> dict[str, Any]:
    if isinstance(proof, FormulaProof):
        return {"kind": proof.method}
    if isinstance(proof, WeakResourceProof):
        return {"kind": proof.method, "unassisted": _encode_proof(proof.unassisted)}
    frame = {
        "bases": list(map(_encode_array, proof.frame.bases)),
        "rows": proof.frame.rows,
        "is_real": proof.frame.is_real,
    }
    if isinstance(proof, SurfaceProof):
        return {
            "kind": "surface",
            "frame": frame,
            "degree": proof.surface.degree,
            "ceiling": proof.surface.ceiling,
            "shapes": list(map(_encode_array, proof.surface.shapes)),
            "multipliers": _encode_array(proof.multipliers),
            "factors": list(map(_encode_array, proof.factors)),
        }
    duals = [
        {
            "orders": [order for order, own in proof.orders.items() if own == position],
            "levels": dual.levels,
            "mass": dual.mass,
            "penalty": dual.penalty,
            "equations": list(map(_encode_array, dual.equations)),
            "squares": [
                {"block": s.block, "rows": s.rows.tolist(), "factor": _encode_array(s.factor)}
                for s in dual.squares
            ],
        }
        for position, dual in enumerate(proof.duals)
    ]
    return {"kind": "measurement", "frame": frame, "is_one_way": proof.is_one_way, "duals": duals}


def _decode_proof(entry: _ProofEntry) -> Proof:
    if isinstance(entry, _FormulaEntry):
        return FormulaProof(entry.kind)
    if isinstance(entry, _WeakResourceEntry):
        return WeakResourceProof(_decode_proof(entry.unassisted))
    frame = Frame(_decode_arrays(entry.frame.bases), tuple(entry.frame.rows), entry.frame.is_real)
    if isinstance(entry, _SurfaceEntry):
        surface = Surface(_decode_arrays(entry.shapes), entry.ceiling, entry.degree)
        multipliers = _decode_array(entry.multipliers)
        return SurfaceProof(frame, surface, multipliers, _decode_arrays(entry.factors))
    orders = {tuple(order): k for k, dual in enumerate(entry.duals) for order in dual.orders}
    return MeasurementProof(frame, entry.is_one_way, orders, tuple(map(_decode_dual, entry.duals)))


def _decode_dual(entry: _DualEntry) -> Multipliers:
    squares = tuple(
        Square(square.block, np.array(square.rows, np.intp), _decode_array(square.factor))
        for square in entry.squares
    )
    equations = _decode_arrays(entry.equations)
    return Multipliers(tuple(entry.levels), entry.mass, equations, squares, entry.penalty)


def _encode_array(array: Array) -> dict[str, Any]:
    parts = {"real": array.real} | ({"imag": array.imag} if array.imag.any() else {})
    # Whole numbers are written without a point, which shortens the many zeros.
    return {"shape": array.shape} | {
        key: [value or 0 for value in part.ravel().tolist()] for key, part in parts.items()
    }


def _decode_arrays(entries: list[_ArrayEntry]) -> tuple[Array, ...]:
    return tuple(map(_decode_array, entries))


def _decode_array(entry: _ArrayEntry) -> Array:
    size = math.prod(entry.shape)
    if len(entry.real) != size or (entry.imag is not None and len(entry.imag) != size):
        raise InputError(f"an array of shape {entry.shape} does not have {size} entries")
    if math.prod(max(length, 1) for length in entry.shape) > MAX_BYTES:
        raise InputError(f"an array of shape {entry.shape} is past the limit")
    real = np.array(entry.real, float).reshape(entry.shape)
    return real if entry.imag is None else real + 1j * np.reshape(entry.imag, entry.shape)
