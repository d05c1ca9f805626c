"""Sets from the literature, built from their definitions. docs/state-sets.md cites each."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from numbers import Integral

import numpy as np

from locc_circuits.errors import InputError, unknown
from locc_circuits.states.limits import check_size
from locc_circuits.states.linear_algebra import Amplitudes
from locc_circuits.states.mixtures import check_row_count, set_from_mixtures
from locc_circuits.states.state_set import StateSet, check_dense_size
from locc_circuits.states.u_d import STOPPER, check_dimension, upb, upb_size


def domino() -> StateSet:
    """Build the nine states of Bennett et al., "Quantum nonlocality without entanglement"."""
    tiles = [("0", "0±1"), ("2", "1±2"), ("1±2", "0"), ("0±1", "2")]
    return _collect_set("domino", _spell_states(3, [("1", "1"), *_expand_signs(tiles)]))


def tiles() -> StateSet:
    """Build Tiles, from Bennett et al., "Unextendible product bases and bound entanglement"."""
    states = _spell_states(3, [("0", "0-1"), ("0-1", "2"), ("2", "1-2"), ("1-2", "0")])
    return _collect_set("tiles", states | _make_stopper(3, 3))


def pyramid() -> StateSet:
    """Build Pyramid, from the same paper: v_j and v_2j, the edges of a pentagonal pyramid."""
    angles = 2 * np.pi * np.arange(5) / 5
    height = np.sqrt(1 + np.sqrt(5)) / 2
    edges = np.column_stack([np.cos(angles), np.sin(angles), np.full(5, height)])
    return _collect_set("pyramid", {f"p{j}": (edges[j], edges[2 * j % 5]) for j in range(5)})


def shifts() -> StateSet:
    """Build Shifts, from the same paper: the cyclic shifts of |0,1,+>, and |-,-,->."""
    return _collect_set(
        "shifts", _spell_states(2, [*_list_cyclic_shifts(("0", "1", "0+1")), ("0-1",) * 3])
    )


def halder() -> StateSet:
    """Build the basis of Halder et al., "Strong quantum nonlocality without entanglement"."""
    seeds = [("0", "1", "0±1"), ("0", "2", "0±2"), ("1", "2", "0±1"), ("2", "1", "0±2")]
    twisted = _expand_signs(shift for seed in seeds for shift in _list_cyclic_shifts(seed))
    return _collect_set("halder", _spell_states(3, [*twisted, *((level,) * 3 for level in "012")]))


def gentiles1(n: int) -> StateSet:
    """Build GenTiles1 of DiVincenzo et al. in n x n, whose tiles have length n/2."""
    if n < 4 or n % 2:
        raise InputError(f"gentiles1 needs an even d of at least 4, not {n}")
    check_size((n - 1) ** 2, (n, n))
    states: dict[str, Sequence[Amplitudes]] = {}
    for k in range(n):
        levels = np.arange(k, k + n // 2)
        for m in range(1, n // 2):
            states[f"V_k{k}_m{m}"] = (_make_wave(n, [k]), _make_wave(n, (levels + 1) % n, m))
            states[f"H_k{k}_m{m}"] = (_make_wave(n, levels % n, m), _make_wave(n, [k]))
    return _collect_set(f"gentiles1_{n}x{n}", states | _make_stopper(n, n))


def gentiles2(m: int, n: int) -> StateSet:
    """Build GenTiles2 of DiVincenzo et al. in m x n, whose tiles have length 2 or n - 2."""
    if not (3 <= m <= n and n >= 4):
        raise InputError(f"gentiles2 needs m x n with 3 <= m <= n and n >= 4, not {m} x {n}")
    check_size(m * n - 2 * m + 1, (m, n))
    states: dict[str, Sequence[Amplitudes]] = {}
    for j in range(m):
        states[f"S_j{j}"] = (_make_wave(m, [j, (j + 1) % m], 1), _make_wave(n, [j]))
        long_tile = [*((j + 1 + i) % m for i in range(m - 2)), *range(m, n)]
        for k in range(1, n - 2):
            states[f"L_j{j}_k{k}"] = (_make_wave(m, [j]), _make_wave(n, long_tile, k))
    return _collect_set(f"gentiles2_{m}x{n}", states | _make_stopper(m, n))


def bell(d: int) -> StateSet:
    """Build the d^2 states sum_j w^(nj) |j, j + m>, which at d = 2 are the four Bell states."""
    return _build_ghz_basis("bell" if d == 2 else f"bell_{d}x{d}", d, 2)


def ghz(d: int) -> StateSet:
    """Build the d^3 states sum_j w^(nj) |j, j + m1, j + m2>."""
    return _build_ghz_basis("ghz" if d == 2 else f"ghz_{d}x{d}x{d}", d, 3)


def yu_duan_ying() -> StateSet:
    """Build four maximally entangled states in 4 x 4 that no PPT measurement tells apart."""
    paulis = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    rows = [np.kron(paulis[k], paulis[min(k, 1)]).T.ravel() for k in range(4)]
    return StateSet.from_amplitudes("yu_duan_ying", [f"chi{k}" for k in range(4)], rows, (4, 4))


def werner(d: int) -> StateSet:
    """Build the hiding pair: even mixtures over the symmetric and antisymmetric subspaces."""
    if d < 2:
        raise InputError(f"d must be at least 2, not {d}")
    check_size(2, (d, d))
    check_row_count(d * d, (d, d))
    cells = [(i * d + j, j * d + i) for i, j in combinations(range(d), 2)]
    doubles = [(1, _make_wave(d * d, [i * d + i])) for i in range(d)]
    even, odd = ([(1, _make_wave(d * d, pair, sign)) for pair in cells] for sign in (0, 1))
    labels = ["symmetric", "antisymmetric"]
    return set_from_mixtures(f"werner_{d}x{d}", labels, [doubles + even, odd], (d, d))


def double_trine() -> StateSet:
    """Build Peres and Wootters' set: two copies of one of three qubit states at 120 degrees."""
    trine = np.array([[2, 0], [-1, -np.sqrt(3)], [-1, np.sqrt(3)]]) / 2
    return StateSet("double_trine", ["t0", "t1", "t2"], [trine, trine])


def _build_ghz_basis(name: str, d: int, parties: int) -> StateSet:
    if d < 2:
        raise InputError(f"d must be at least 2, not {d}")
    dims = (d,) * parties
    check_dense_size(d**parties, dims)
    states = {}
    for *shifts, n in product(range(d), repeat=parties):
        cells = np.ravel_multi_index([(np.arange(d) + m) % d for m in (0, *shifts)], dims)
        states["m" + "_".join(map(str, shifts)) + f"_n{n}"] = _make_wave(d**parties, cells, n)
    labels = ["Phi+", "Phi-", "Psi+", "Psi-"] if dims == (2, 2) else list(states)
    return StateSet.from_amplitudes(name, labels, list(states.values()), dims)


def _build_upb(d: int) -> StateSet:
    check_dimension(d)
    check_size(upb_size(d), (d, d, d))
    return upb(d)


@dataclass(frozen=True)
class SetInfo:
    """A built-in set. `default_d` is None unless it is a family whose size `d` chooses."""

    name: str
    space: str
    summary: str
    default_d: int | None


_UPB = "an unextendible product basis"
# Each set's builder, then its space, its summary and its default d.
_SETS: dict[str, tuple[Callable[..., StateSet], str, str, int | None]] = {
    "domino": (domino, "3 x 3", "a basis of 9 product states", None),
    "tiles": (tiles, "3 x 3", f"{_UPB} of 5 states", None),
    "pyramid": (pyramid, "3 x 3", f"{_UPB} of 5 states", None),
    "shifts": (shifts, "2 x 2 x 2", f"{_UPB} of 4 states", None),
    "halder": (halder, "3 x 3 x 3", "a strongly nonlocal basis of 27 product states", None),
    "yu_duan_ying": (yu_duan_ying, "4 x 4", "4 maximally entangled states", None),
    "double_trine": (double_trine, "2 x 2", "3 product states that are not orthogonal", None),
    "upb": (_build_upb, "d x d x d", "the unextendible product basis U_d, for d >= 3", 3),
    "gentiles1": (gentiles1, "d x d", f"{_UPB}, for even d >= 4", 4),
    "gentiles2": (lambda d: gentiles2(d, d), "d x d", f"{_UPB}; also gentiles2_MxN", 4),
    "bell": (bell, "d x d", "a basis of maximally entangled states", 2),
    "generalised_bell": (bell, "d x d", "the same as bell", 3),
    "ghz": (ghz, "d x d x d", "a basis of GHZ states", 2),
    "werner": (werner, "d x d", "the 2 mixed states of the Werner hiding pair", 2),
}
SET_NAMES = tuple(_SETS)
_FAMILIES = {name: default_d for name, (*_, default_d) in _SETS.items() if default_d}
_RECTANGLE = re.compile(r"gentiles2_([0-9]{1,9})x([0-9]{1,9})")


def list_sets() -> list[SetInfo]:
    """Describe the built-in sets, without building them."""
    return [SetInfo(name, *entry[1:]) for name, entry in _SETS.items()]


def is_published(name: str) -> bool:
    return name.lower() in SET_NAMES or bool(_RECTANGLE.fullmatch(name.lower()))


def published_set(name: str, d: int | None) -> StateSet:
    """Build the built-in set of that name, in any letter case."""
    if not is_published(name):
        raise unknown("set", name, SET_NAMES)
    name = name.lower()
    if name in _FAMILIES:
        if d is not None and not isinstance(d, Integral):
            raise InputError(f"d must be a whole number, not {d!r}")
        return _SETS[name][0](_FAMILIES[name] if d is None else int(d))
    sides = _RECTANGLE.fullmatch(name)
    states = gentiles2(int(sides[1]), int(sides[2])) if sides else _SETS[name][0]()
    if d is not None and set(states.dims) != {d}:
        shape = " x ".join(map(str, states.dims))
        raise InputError(f"{name} lies in {shape}; -d chooses the size of {', '.join(_FAMILIES)}")
    return states


def _make_wave(d: int, levels: Iterable[int], frequency: int = 0) -> Amplitudes:
    """Return one Fourier mode over the given levels."""
    support = list(levels)
    turns = frequency * np.arange(len(support)) % len(support) / len(support)
    vector = np.zeros(d, np.complex128)
    vector[support] = np.real_if_close(np.exp(2j * np.pi * turns))
    return vector


def _make_stopper(*dims: int) -> dict[str, Sequence[Amplitudes]]:
    return {STOPPER: [_make_wave(d, range(d)) for d in dims]}


def _spell_states(d: int, states: Iterable[Sequence[str]]) -> dict[str, Sequence[Amplitudes]]:
    """Make states whose kets are spelt "1", "0+1" or "0-1", each labelled by its spelling."""
    return {
        "".join(f"|{ket}>" for ket in kets): [
            _make_wave(d, map(int, ket[::2]), int("-" in ket)) for ket in kets
        ]
        for kets in states
    }


def _expand_signs(states: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    return [[ket.replace("±", sign) for ket in kets] for kets in states for sign in "+-"]


def _list_cyclic_shifts(kets: tuple[str, ...]) -> list[tuple[str, ...]]:
    return [kets[start:] + kets[:start] for start in range(len(kets))]


def _collect_set(name: str, states: Mapping[str, Sequence[Amplitudes]]) -> StateSet:
    return StateSet(name, list(states), list(zip(*states.values(), strict=True)))
