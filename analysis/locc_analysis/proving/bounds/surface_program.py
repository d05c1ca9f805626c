"""The program that bounds the error of LOCC protocols of any depth. Nothing here solves it.

A node of a protocol is a weight times a product of positive operators a_j = 1 + sum_m x_jm B_jm.
The protocol is a random walk of the point x, which starts at 0 and is stopped on the unit sphere.
The variables are the moments of x where it stops, the moments of its steps, and two matrices U
and T that describe the rest of the protocol. The error is a multiple of the trace of T.

The order of the variables, equations and blocks is part of the certificate's format.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from locc_analysis.proving.bounds.polynomials import (
    Codes,
    Polynomial,
    build_ball,
    list_primes,
    multiply_monomials,
    scale_entries,
    tensor_polynomials,
    weigh_monomials,
)
from locc_analysis.proving.bounds.question import EPSILON, Array, FramedStates, apply_to_axes
from locc_circuits import InputError

MAX_BLOCK = 1700
"""The most rows in one matrix that must be positive."""
MAX_TERMS = 2**24
"""The most terms in all the entries of the blocks."""
MAX_CONDITION = 1e6
"""The largest ratio between two axes of one party's ellipsoid."""
DEGREES = (2, 3)


@dataclass(frozen=True, eq=False)
class Surface:
    """The ellipsoid on which a protocol is stopped, and how closely the walk is followed.

    Attributes:
        shapes: for each party, the matrix whose rows give the B_jm in `list_traceless_basis`.
        ceiling: the largest error that can be proved. It also sets the scale of U and T.
        degree: half the degree of the moments that are kept.
    """

    shapes: tuple[Array, ...]
    ceiling: float
    degree: int = 2


@dataclass(frozen=True, eq=False)
class SurfacePiece:
    """A part of a block: the entries `places[k]` get `weights[k] * y[variables[k]] @ table`.

    The pieces of one block are orthogonal. `table` has the axes (monomial, entry).
    """

    block: int
    places: NDArray[np.intp]
    variables: NDArray[np.intp]
    weights: Array
    polynomial: Polynomial

    @property
    def table(self) -> Array:
        return self.polynomial.matrices.reshape(len(self.polynomial.matrices), -1)


class SurfaceProgram:
    """Minimise cost . y, where `equations @ y = targets` and every block is positive.

    Attributes:
        sizes: the number of rows of each block. The blocks are flattened, one after the other.
        pieces: what fills them.
        monomials: the sorted codes of the moments. The entries of U and T follow them in y.
        coordinates: the codes of each party's x.
        directions: the codes of each party's u, the direction of a step.
        error_scale: the error of a protocol is this times cost . y.
        groups, scales, radii: for a protocol that errs by at most the ceiling, the numbers
            `scales * y` of each group have a norm of at most its radius.
    """

    def __init__(self, ensemble: FramedStates, surface: Surface) -> None:
        dims = [d for d in ensemble.vectors.shape[1:] if d > 1]
        count_rows = len(ensemble.vectors)
        check_surface_size(count_rows, dims, ensemble.is_real, surface.degree)
        _check_surface(surface, dims, ensemble.is_real)
        self._ensemble, self._surface = ensemble, surface
        self.error_scale = surface.ceiling / count_rows
        self.sizes: list[int] = []
        self._primes = list_primes(2 * sum(map(len, surface.shapes)))
        ends = np.cumsum([len(shape) for shape in surface.shapes * 2])
        by_party = np.split(self._primes, ends[:-1])
        self.coordinates, self.directions = by_party[: len(dims)], by_party[len(dims) :]
        self._operators = [self._local_operator(j, d) for j, d in enumerate(dims)]

        self.pieces: list[SurfacePiece] = []
        self._add_stopping_blocks()
        self._add_walk_blocks()
        error_places = self._add_error_block()
        # Until now the pieces have held the monomials' codes in place of the variables.
        self.monomials = np.unique(np.concatenate([p.variables.ravel() for p in self.pieces]))
        for piece in self.pieces:
            piece.variables[:] = self.locate(piece.variables)
        self._add_free_variables(error_places)
        self._add_equations()

    def locate(self, codes: Any) -> NDArray[np.intp]:
        """Return the variable of each monomial, all of which must be in the program."""
        found: NDArray[np.intp] = np.searchsorted(self.monomials, codes)
        assert (self.monomials[found] == codes).all()
        return found

    def count_powers(self, codes: Codes) -> NDArray[np.intp]:
        """Return the exponents, with axes (monomial, coordinate). All of x comes before u."""
        powers = np.zeros((len(codes), len(self._primes)), np.intp)
        rest = np.tile(codes[:, None], len(self._primes))
        while (divides := rest % self._primes == 0).any():
            powers += divides
            rest = np.where(divides, rest // self._primes, 1)
        return powers

    def fill_blocks(self, y: Array) -> Array:
        """Return the entries of all the blocks at the point y."""
        entries: Array = np.zeros(sum(size**2 for size in self.sizes), self.dtype)
        for piece in self.pieces:
            entries[piece.places] += (piece.weights * y[piece.variables]) @ piece.table
        return entries

    def pull_back(self, entries: Array) -> Array:
        """Apply the adjoint of `fill_blocks`."""
        parts = (p.weights * (entries[p.places] @ p.table.conj().T).real for p in self.pieces)
        return self.gather(parts)

    def gather(self, parts: Iterable[Array]) -> Array:
        """Sum, for each variable, the numbers that stand where the pieces have that variable."""
        total = np.zeros(len(self.cost))
        for piece, part in zip(self.pieces, parts, strict=True):
            total += np.bincount(piece.variables.ravel(), part.ravel(), len(total))
        return total

    def price_residual(self, residual: Array) -> float:
        """Bound |residual . y| for every protocol that errs by at most the ceiling."""
        squares = np.bincount(self.groups, (residual / self.scales) ** 2, len(self.radii))
        return float(np.sqrt(squares) @ self.radii)

    @property
    def dtype(self) -> type:
        return float if self._ensemble.is_real else complex

    def _local_operator(self, party: int, dimension: int) -> Polynomial:
        shape = self._surface.shapes[party]
        axes = np.tensordot(shape, list_traceless_basis(dimension, self._ensemble.is_real), 1)
        return Polynomial(
            np.append(1, self.coordinates[party]),
            np.concatenate([np.eye(dimension)[None], axes]),
            np.append(1, np.abs(shape).sum(axis=1)),
            (party,),
        )

    def _list_monomials(self, degree: int) -> Codes:
        """List the monomials in x up to a degree."""
        factors = [1, *np.concatenate(self.coordinates).tolist()]
        return np.array([math.prod(m) for m in combinations_with_replacement(factors, degree)])

    def _list_multi_affine(self, parties: Iterable[int]) -> Codes:
        """List the monomials that have at most one coordinate of each of these parties."""
        return reduce(
            multiply_monomials, [self._operators[j].codes for j in parties], np.ones(1, np.int64)
        )

    def _list_products(self) -> list[Polynomial]:
        """List the operators a_j and their tensor products in pairs, which are all positive."""
        pairs = [tensor_polynomials(*pair) for pair in combinations(self._operators, 2)]
        return self._operators + pairs

    def _add_stopping_blocks(self) -> None:
        degree, parties = self._surface.degree, range(len(self._operators))
        basis = np.union1d(self._list_monomials(degree), self._list_multi_affine(parties))
        self._add_block(build_ball([]), basis)
        if len(parties) > degree:  # the sphere's equation does not reach these monomials
            for j in parties:
                others = self._list_multi_affine(k for k in parties if k != j)
                self._add_block(build_ball(self.coordinates[j]), others)
        for product in self._list_products():
            self._add_block(
                product, self._list_monomials(min(degree - 1, 3 - len(product.parties)))
            )

    def _add_walk_blocks(self) -> None:
        degree = self._surface.degree
        for directions in self.directions:
            self._add_block(
                build_ball([]), multiply_monomials(directions, self._list_monomials(degree - 1))
            )
            for positive in [build_ball(np.concatenate(self.coordinates)), *self._list_products()]:
                self._add_block(
                    positive, multiply_monomials(directions, self._list_monomials(degree - 2))
                )

    def _add_error_block(self) -> NDArray[np.intp]:
        """Add what the moments give to [[L(phi phi^T H), U], [U^+, T]], and return its places."""
        gram, rows = self._build_gram(), len(self._ensemble.vectors)
        rewards = self._ensemble.rewards
        self._shares_answer = (rewards[:, None] == rewards[None]).all(axis=2)
        self.phi = self._list_monomials(1)
        if self._surface.degree > 2:
            self.phi = np.union1d(self.phi, self._list_multi_affine(range(len(self._operators))))
        top = rows * len(self.phi)
        places = self._start_block(top + rows)
        halved = scale_entries(gram, np.where(self._shares_answer, 1, 0.5))
        crossed = scale_entries(gram, ~self._shares_answer / (2 * math.sqrt(self._surface.ceiling)))
        conjugate = Polynomial(gram.codes, crossed.matrices.conj(), crossed.sizes, gram.parties)
        one = np.ones(1, np.int64)
        self._add_piece(places[:top, :top], halved, self.phi, self.phi)
        self._add_piece(places[:top, top:], crossed, self.phi, one)
        self._add_piece(places.T[:top, top:], conjugate, self.phi, one)
        return places

    def _build_gram(self) -> Polynomial:
        """Build G(x), the Gram matrix of the states at a node, times the number of rows."""
        rows = len(self._ensemble.vectors)
        vectors = self._ensemble.vectors.reshape(
            rows, *[a.matrices.shape[1] for a in self._operators]
        )
        moved = vectors  # its first axis runs over (monomial, row)
        for j, operator in enumerate(self._operators):
            images = [apply_to_axes([*[None] * j, matrix], moved) for matrix in operator.matrices]
            stacked = np.stack([each.reshape(-1, *vectors.shape) for each in images], axis=1)
            moved = stacked.reshape(-1, *vectors.shape[1:])
        flat = vectors.reshape(rows, -1)
        matrices = rows * flat.conj() @ moved.reshape(-1, *flat.shape).swapaxes(1, 2)
        sizes = reduce(np.kron, [operator.sizes for operator in self._operators])
        parties = tuple(range(len(self._operators)))
        largest = rows * np.linalg.norm(flat, axis=1).max() ** 2
        return Polynomial(self._list_multi_affine(parties), matrices, largest * sizes, parties)

    def _add_free_variables(self, places: NDArray[np.intp]) -> None:
        """Add T, and all of U that the Gram matrix does not fix. Then bound every variable."""
        rows = len(self._ensemble.vectors)
        top, corner = len(places) - rows, places[-rows:, -rows:]
        upper = places[:top, top:].reshape(-1, rows, rows)
        lower = places.T[:top, top:].reshape(-1, rows, rows)
        d, (i, k) = np.arange(rows), np.triu_indices(rows, 1)
        same = self._shares_answer[i, k]
        of_t: list[tuple[list[Any], list[complex]]] = [([corner[d, d]], [1])]
        of_u: list[tuple[list[Any], list[complex]]] = []
        for s in (1,) if self._ensemble.is_real else (1, 1j):
            t = s.conjugate()
            both = [upper[:, i, k], lower[:, i, k], upper[:, k, i], lower[:, k, i]]
            of_t.append(([corner[i, k], corner[k, i]], [s, t]))
            of_u.append(([upper[:, d, d], lower[:, d, d]], [s, t]))
            of_u.append((both, [s, t, -t, -s]))
            of_u.append(([each[:, same] for each in both], [s, t, t, s]))

        powers = self.count_powers(self.monomials)
        of_x, of_step = np.split(powers, 2, axis=1)
        groups = [2 + 2 * of_x.sum(axis=1) + of_step.any(axis=1)]
        for group, (where, table) in [(0, each) for each in of_t] + [(1, each) for each in of_u]:
            at = np.stack([each.ravel() for each in where], axis=1)
            variables = sum(map(len, groups)) + np.arange(len(at))[:, None]
            constant = Polynomial(np.ones(1, np.int64), np.array([[table]]), np.ones(1))
            weights = np.ones((len(at), 1))
            self.pieces.append(SurfacePiece(len(self.sizes) - 1, at, variables, weights, constant))
            groups.append(np.full(len(at), group))
        self.groups = np.concatenate(groups)
        self.scales = np.ones(len(self.groups))
        self.scales[: len(powers)] = weigh_monomials(of_x) * weigh_monomials(of_step)
        self.cost = np.zeros(len(self.groups))
        self.cost[len(powers) + d] = 1
        # The monomials of one degree have a norm of at most 1. If the error is at most the
        # ceiling, then tr T <= rows, and |U|^2 is at most that times the trace of the upper left.
        self.radii = np.ones(self.groups.max() + 1)
        degrees = 1 + self.count_powers(self.phi).sum(axis=1).max()
        self.radii[:2] = rows, rows * math.sqrt(degrees) * np.linalg.norm(self._ensemble.vectors)

    def _add_equations(self) -> None:
        x, u = np.concatenate(self.coordinates), np.concatenate(self.directions)
        # The stopped nodes sum to the identity.
        affine = self._list_multi_affine(range(len(self._operators)))
        families = [self._build_rows(affine[:, None], np.ones((len(affine), 1)))]

        # They lie on the unit sphere.
        stopped = self.monomials[(self.monomials[:, None] % u != 0).all(axis=1)]
        stopped = stopped[stopped <= self.monomials[-1] // x[-1] ** 2]
        sphere = build_ball(x)
        terms = stopped[:, None] * sphere.codes
        terms = terms[np.isin(terms, self.monomials).all(axis=1)]
        families.append(self._build_rows(terms, np.tile(sphere.matrices.ravel(), (len(terms), 1))))

        # The mean of f is half the sum of its second derivatives along the steps, as f(0) = 0.
        tested = self._list_monomials(2 * self._surface.degree)
        powers = self.count_powers(tested)
        party = np.repeat(range(len(self.coordinates)), [len(each) for each in self.coordinates])
        first, second = np.nonzero(party[:, None] == party)
        halves = powers[:, first] * (powers[:, second] - (first == second)) / 2
        lowered = np.where(halves > 0, tested[:, None] // (x[first] * x[second]), 1)
        terms = np.column_stack([tested, lowered * u[first] * u[second]])
        factors = np.column_stack([-np.ones(len(tested)), halves])
        is_curved = halves.any(axis=1)
        families.append(self._build_rows(terms[is_curved], factors[is_curved]))

        self.equations = sparse.vstack(families, format="csr")
        self.targets = np.zeros(self.equations.shape[0])
        self.targets[0] = 1

    def _build_rows(self, codes: Codes, factors: Array) -> Any:
        """Build one equation from each row of monomials and of their factors."""
        rows, columns = np.nonzero(factors)
        return sparse.csr_array(
            (factors[rows, columns], (rows, self.locate(codes[rows, columns]))),
            shape=(len(codes), len(self.cost)),
        )

    def _start_block(self, size: int) -> NDArray[np.intp]:
        start = sum(each**2 for each in self.sizes)
        self.sizes.append(size)
        return start + np.arange(size * size).reshape(size, size)

    def _add_block(self, positive: Polynomial, basis: Codes) -> None:
        """Add the mean of basis basis^T, tensored with a polynomial that is positive."""
        places = self._start_block(len(basis) * positive.matrices.shape[1])
        self._add_piece(places, positive, basis, basis)

    def _add_piece(
        self, places: NDArray[np.intp], polynomial: Polynomial, left: Codes, right: Codes
    ) -> None:
        side = polynomial.matrices.shape[1]
        places = places.reshape(len(left), side, len(right), side).swapaxes(1, 2)
        codes = multiply_monomials(multiply_monomials(left, right), polynomial.codes)
        weights = np.kron(
            weigh_monomials(self.count_powers(left)), weigh_monomials(self.count_powers(right))
        )
        self.pieces.append(
            SurfacePiece(
                len(self.sizes) - 1,
                places.reshape(len(weights), -1),
                codes.reshape(len(weights), -1),
                weights[:, None],
                polynomial,
            )
        )


def derive_least_error(
    ensemble: FramedStates, surface: Surface, multipliers: Array, factors: Sequence[Array]
) -> float:
    """Derive the error that every LOCC protocol makes, by sums and products alone.

    With a multiplier for each equation and a square F F^+ for each block, the cost of a protocol
    is at least the first multiplier, less what the residual of the dual equation can be worth.
    """
    if (ensemble.rewards.sum(axis=1) != 1).any():
        raise InputError("the bound for any depth needs one right answer for each state")
    program = SurfaceProgram(ensemble, surface)
    if (
        [factor.shape[:-1] for factor in factors] != [(size,) for size in program.sizes]
        or multipliers.shape != program.targets.shape
        or np.iscomplexobj(multipliers)
    ):
        raise InputError("its multipliers do not fit the program")
    squares = np.concatenate([(factor @ factor.conj().T).ravel() for factor in factors])
    residual = program.cost - program.equations.T @ multipliers - program.pull_back(squares)

    # A sum of n products errs by at most n EPSILON times the sum of their absolute values.
    lengths = [np.linalg.norm(factor, axis=1) for factor in factors]
    largest = np.concatenate([np.outer(each, each).ravel() for each in lengths])
    magnitudes = abs(program.equations.T) @ np.abs(multipliers) + program.cost
    magnitudes += program.gather(
        p.weights * largest[p.places].sum(axis=1, keepdims=True) * p.polynomial.sizes
        for p in program.pieces
    )
    uses = program.gather(np.ones(p.variables.shape) for p in program.pieces)
    longest_sum = (
        (uses + np.bincount(program.equations.indices, minlength=len(uses))).max()
        + max(piece.table.shape[1] for piece in program.pieces)
        + max(factor.shape[1] for factor in factors)
        + ensemble.vectors[0].size
        + 4 * sum(len(shape) + 16 for shape in surface.shapes)
    )
    price = program.price_residual(np.abs(residual) + EPSILON * longest_sum * magnitudes)
    price *= 1 + EPSILON * (len(residual) + ensemble.vectors.size)
    return float(np.minimum(surface.ceiling, program.error_scale * (multipliers[0] - price)))


def list_traceless_basis(dimension: int, is_real: bool) -> Array:
    """List orthonormal traceless Hermitian matrices: the diagonal ones, then pair by pair."""
    basis = [
        np.diag([1] * k + [-k] + [0] * (dimension - k - 1)) / math.sqrt(k * k + k)
        for k in range(1, dimension)
    ]
    for pair in combinations(range(dimension), 2):
        for phase in (1.0,) if is_real else (1.0, 1j):
            matrix = np.zeros((dimension, dimension), type(phase))
            matrix[pair] = phase / math.sqrt(2)
            basis.append(matrix + matrix.conj().T)
    return np.array(basis)


def count_coordinates(dimension: int, is_real: bool) -> int:
    """Count one party's coordinates."""
    return (dimension * (dimension + 1) // 2 if is_real else dimension**2) - 1


def measure_clearance(shapes: Sequence[Array], dims: Sequence[int]) -> float:
    """Bound |x|^2 from below on the products of pure states. They must be outside the sphere."""
    return sum(d * (d - 1) / np.linalg.norm(s, 2) ** 2 for s, d in zip(shapes, dims, strict=True))


def list_large_blocks(rows: int, dims: Sequence[int], is_real: bool, degree: int) -> list[int]:
    """Return about the sizes of the largest blocks, without building them. The last is T's."""
    counts = [count_coordinates(d, is_real) for d in dims]
    total, affine = sum(counts), math.prod(n + 1 for n in counts)
    below = math.comb(total + degree - 1, degree - 1)
    return [
        math.comb(total + degree, degree) + (affine if len(dims) > degree else 0),
        *[max(d, n) * below for d, n in zip(dims, counts, strict=True)],
        *[d * e * (total + 1) for d, e in combinations(dims, 2)],
        *[
            d * e * n * (total + 1) ** (degree - 2)
            for d, e in combinations(dims, 2)
            for n in counts
        ],
        rows * (1 + (total + 1 if degree == 2 else affine)),
    ]


def check_surface_size(rows: int, dims: Sequence[int], is_real: bool, degree: int) -> None:
    """Refuse a program that is past the limits, before any of it is built."""
    if degree not in DEGREES or len(dims) < 2:
        raise InputError("the bound for any depth needs two parties, and a degree of 2 or 3")
    sizes = list_large_blocks(rows, dims, is_real, degree)
    terms = (sizes[-1] // rows) ** 2 * math.prod(count_coordinates(d, is_real) + 1 for d in dims)
    for amount, limit, what in ((max(sizes), MAX_BLOCK, "rows"), (terms, MAX_TERMS, "terms")):
        if amount > limit:
            raise InputError(
                f"the program for any depth has a block of {amount} {what}, "
                f"past the limit of {limit}"
            )


def _check_surface(surface: Surface, dims: Sequence[int], is_real: bool) -> None:
    counts = [count_coordinates(d, is_real) for d in dims]
    if [shape.shape for shape in surface.shapes] != [(n, n) for n in counts]:
        raise InputError("its surface does not fit the parties")
    if any(np.iscomplexobj(s) or not np.linalg.cond(s) <= MAX_CONDITION for s in surface.shapes):
        raise InputError("its surface is not an ellipsoid")
    if not measure_clearance(surface.shapes, dims) >= 1 + 1e-9:
        raise InputError("a protocol could end inside its surface")
    if not 0 < surface.ceiling <= 1:
        raise InputError("its ceiling is not a probability")
