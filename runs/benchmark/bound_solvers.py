"""Compare the solver of `bound` with SCS: the CPU seconds until each has proved a given bound.

usage: python runs/benchmark/bound_solvers.py

Both get the same program with the same scaling, and their multipliers are priced by the same
residual. SCS is restarted from its latest point after every 1.5 times as many iterations, and the
pricing is not charged to it. So its time is known to lie between two of those looks. It needs the
extra `bound`.
"""

import math
import time
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import scs
from scipy import sparse

from locc_analysis.proving.bounds.frames import choose_frame
from locc_analysis.proving.bounds.measurement_program import MeasurementProgram, build_operators
from locc_analysis.proving.bounds.measurement_solver import MeasurementSolver
from locc_analysis.proving.bounds.question import Array, Question, express_in_frame
from locc_analysis.proving.bounds.splitting import take_positive_part
from locc_analysis.proving.bounds.surface_program import SurfaceProgram
from locc_analysis.proving.bounds.surface_solver import SurfaceSolver, guess_surface
from locc_circuits import load_set

FIRST_ITERATIONS = 50
GROWTH = 1.5
STEPS_BETWEEN_REVIEWS = 10
MAX_RATIO = 10
MAX_SECONDS = 40
"""SCS is given up once it has taken this many times as long as our solver, or this long."""


def pack_blocks(sizes: Sequence[int]) -> Any:
    """Return the isometry from flattened symmetric blocks to the triangles that SCS takes."""
    maps = []
    for size in sizes:
        i, k = np.triu_indices(size)
        weights = np.where(i == k, 0.5, math.sqrt(0.5))
        entries = (np.tile(range(len(i)), 2), np.concatenate([i * size + k, k * size + i]))
        maps.append(sparse.coo_array((np.tile(weights, 2), entries), (len(i), size * size)))
    return sparse.block_diag(maps, format="csr")


def time_scs(
    cost: Array,
    equations: Any,
    targets: Array,
    blocks: Any,
    sizes: Sequence[int],
    is_enough: Callable[[Array, Array], bool],
    own_seconds: float,
) -> str:
    """Minimise the cost until the multipliers of the equations and blocks are good enough."""
    packing = pack_blocks(sizes)
    matrix = sparse.csc_matrix(sparse.vstack([equations, -packing @ blocks]))
    data = {"A": matrix, "b": np.append(targets, np.zeros(packing.shape[0])), "c": cost}
    cone, iterations, seconds, start = (
        {"z": len(targets), "s": list(sizes)},
        FIRST_ITERATIONS,
        0.0,
        {},
    )
    settings: dict[str, Any] = {"eps_abs": 1e-12, "eps_rel": 1e-12, "verbose": False}
    while (before := seconds) < min(MAX_RATIO * own_seconds, MAX_SECONDS):
        began = time.process_time()
        solver = scs.SCS(data, cone, max_iters=int(iterations), **settings)
        if start:  # only the first factorisation is charged
            began = time.process_time()
        found = solver.solve(warm_start=bool(start), **start)
        seconds += time.process_time() - began
        start, settings["scale"] = {key: found[key] for key in "xys"}, found["info"]["scale"]
        entries = np.split(packing.T @ found["y"][len(targets) :], np.cumsum(np.square(sizes))[:-1])
        squares = [take_positive_part(e.reshape(n, n)) for e, n in zip(entries, sizes, strict=True)]
        if is_enough(-found["y"][: len(targets)], np.concatenate([s.ravel() for s in squares])):
            return f"ours {own_seconds:.2f} s, SCS between {before:.2f} and {seconds:.2f} s"
        iterations *= GROWTH
    return f"ours {own_seconds:.2f} s, SCS more than {seconds:.2f} s"


def time_own(make: Callable[[], Any], is_enough: Callable[[float], bool]) -> float:
    """Build our solver, and advance it until its bound is good enough."""
    began, solver = time.process_time(), make()
    while not is_enough(solver.estimate):
        for _ in range(STEPS_BETWEEN_REVIEWS):
            solver.advance()
        solver.review()
    return time.process_time() - began


def compare_any_depth(name: str, error: float) -> str:
    """Time both solvers until they prove this error, on the first surface."""
    question = Question(load_set(name))
    ensemble = express_in_frame(question, choose_frame(question, may_be_real=True))
    surface = guess_surface(ensemble)
    program = SurfaceProgram(ensemble, surface)
    blocks = sparse.csr_array((sum(size**2 for size in program.sizes), len(program.cost)))
    for piece in program.pieces:
        term, entry = np.nonzero(piece.table)
        values = (piece.weights * piece.table[term, entry]).ravel()
        places = (piece.places[:, entry].ravel(), piece.variables[:, term].ravel())
        blocks += sparse.csr_array((values, places), blocks.shape)

    def is_enough(multipliers: Array, squares: Array) -> bool:
        residual = program.cost - program.equations.T @ multipliers - blocks.T @ squares
        return program.error_scale * (multipliers[0] - program.price_residual(residual)) >= error

    own = time_own(lambda: SurfaceSolver(ensemble, surface), lambda proved: proved >= error)
    return time_scs(
        program.cost, program.equations, program.targets, blocks, program.sizes, is_enough, own
    )


def compare_one_way(
    name: str, order: tuple[int, ...], levels: tuple[int, ...], success: float
) -> str:
    """Time both solvers until they prove this success, for one order of the parties."""
    question = Question(load_set(name))
    ensemble = express_in_frame(question, choose_frame(question, may_be_real=True))
    program = MeasurementProgram(ensemble.vectors.shape[1:], levels, True, True)
    costs = program.express_operators(build_operators(question, ensemble, ensemble.rewards, order))
    block, answers = program.map_block(0), len(costs)
    size = math.isqrt(block.shape[0])
    families = [
        [sparse.eye_array(n) if m is None else m for m, n in zip(maps, program.shape, strict=True)]
        for maps in [program.traces, *program.equations]
    ]
    complete = sparse.vstack([reduce(sparse.kron, maps) for maps in families], format="csr")
    targets = program.mass * np.eye(1, complete.shape[0])[0]

    def is_enough(multipliers: Array, squares: Array) -> bool:
        squares = squares.reshape(answers, -1)
        rest = -complete.T @ multipliers - costs - squares @ block
        lowest = np.linalg.eigvalsh((squares + rest @ block.T).reshape(-1, size, size)).min()
        return bool(program.mass * (-multipliers[0] - lowest) <= success)

    equations, blocks = sparse.hstack([complete] * answers), sparse.block_diag([block] * answers)
    own = time_own(
        lambda: MeasurementSolver(question, ensemble, order, levels, True), lambda b: b <= success
    )
    return time_scs(-costs.ravel(), equations, targets, blocks, [size] * answers, is_enough, own)


if __name__ == "__main__":
    for name, error in [("shifts", 0.006), ("tiles", 0.0024), ("domino", 0.0235)]:
        print(f"any depth, {name}, error {error}: {compare_any_depth(name, error)}", flush=True)
    for name, order, levels, success in [
        ("domino", (0, 1), (3, 1), 0.835742),
        ("tiles", (0, 1), (3, 1), 0.96348),
        ("upb", (0, 2, 1), (2, 2, 1), 0.8635),
    ]:
        print(
            f"one way, {name}, {success}: {compare_one_way(name, order, levels, success)}",
            flush=True,
        )
