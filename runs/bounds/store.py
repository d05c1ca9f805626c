"""Prove the bounds that come with the package, and store their certificates in few digits.

usage: python runs/bounds/store.py [SET.MEASUREMENTS ...]

A file is replaced only by a lower bound.
"""

import sys
from dataclasses import replace

import numpy as np

from locc_analysis.proving.bounds import bound, check_certificate
from locc_analysis.proving.bounds.certificate import (
    Certificate,
    Proof,
    SurfaceProof,
    derive_upper_bound,
)
from locc_analysis.proving.bounds.certificate_file import save_certificate
from locc_analysis.proving.bounds.question import Array
from locc_analysis.proving.bounds.stored import FOLDER
from locc_circuits import load_set

# For each file: the highest level, the seconds, and how much the rounding may add to the bound.
JOBS = {
    "domino.one-way": (3, 60, 1e-7),
    "tiles.one-way": (3, 60, 1e-7),
    "shifts.one-way": (3, 60, 1e-7),
    "pyramid.one-way": (3, 60, 1e-7),
    "upb.one-way": (2, 120, 2e-5),
    "domino.locc": (3, 600, 2e-5),
    "tiles.locc": (3, 600, 2e-6),
    "shifts.locc": (3, 120, 2e-6),
    "pyramid.locc": (2, 60, 2e-6),
    "upb.locc": (2, 240, 2e-5),
}


def round_factor(factor: Array, decimals: int) -> Array:
    """Make a factor triangular, which keeps its square, and round it."""
    large = np.abs(factor).max(axis=tuple(range(factor.ndim - 1)), initial=0) > 10.0**-decimals
    if not large.any():
        return factor[..., large]
    triangle = np.linalg.qr(factor[..., large].conj().swapaxes(-1, -2), mode="r")
    return triangle.conj().swapaxes(-1, -2).round(decimals)


def round_proof(proof: Proof, decimals: int) -> Proof:
    """Round the multipliers. The check pays for what that spoils."""
    if isinstance(proof, SurfaceProof):
        factors = tuple(round_factor(factor, decimals) for factor in proof.factors)
        return replace(proof, factors=factors, multipliers=proof.multipliers.round(decimals + 1))
    duals = tuple(
        replace(
            dual,
            equations=tuple(each.round(decimals + 1) for each in dual.equations),
            squares=tuple(
                replace(s, factor=round_factor(s.factor, decimals)) for s in dual.squares
            ),
        )
        for dual in proof.duals
    )
    return replace(proof, duals=duals)


def store(name: str, certificate: Certificate) -> None:
    """Write the certificate with the fewest digits that lose little, unless a better one exists."""
    for decimals in range(3, 16):
        proof = round_proof(certificate.proof, decimals)
        value = derive_upper_bound(certificate.question, proof)
        if value <= certificate.upper_bound + JOBS[name][2]:
            break
    path = FOLDER / f"{name}.json.gz"
    if not path.exists() or value < check_certificate(path).upper_bound:
        save_certificate(Certificate(certificate.question, value, proof), path)
    print(f"{name}: {value:.7f} in {decimals} decimals, {path.stat().st_size // 1024} KiB")


if __name__ == "__main__":
    for job in sys.argv[1:] or JOBS:
        (set_name, measurements), (level, seconds, _) = job.split("."), JOBS[job]
        found = bound(load_set(set_name), measurements=measurements, level=level, budget=seconds)
        store(job, found.certificate)
