import os
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest

from locc_circuits import REST, Kraus, Levels, P, ProtocolBuilder, StateSet, load_set
from locc_circuits.model import moves


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a document in `tmp_path` and return its log."""
    if not shutil.which("pdflatex"):
        if os.environ.get("LOCC_REQUIRE_TEX") == "1":
            pytest.fail("LOCC_REQUIRE_TEX is set, but there is no pdflatex")
        pytest.skip("needs pdflatex")

    def compile_document(source):
        (tmp_path / "document.tex").write_text(source)
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape"]
        done = subprocess.run(
            [*command, "document.tex"], cwd=tmp_path, capture_output=True, timeout=300
        )
        log = (tmp_path / "document.log").read_text(errors="replace")
        assert done.returncode == 0, log[-1500:]
        return log

    return compile_document


def awkward_protocol(text):
    """Three parties, with `text` in every name that a user can choose."""
    labels = [f"{text}{index}" for index in range(3)]
    factors = [[[1, 0], [0, 1], [0, 1]], [[1, 1], [1, 0], [0, 1]], [[1, 0]] * 3]
    build = ProtocolBuilder(StateSet(text, labels, factors), text)
    A, B, _ = build.data
    with build.group(text):
        pair = build.share(2, {f"{text}a": "A", f"{text}b": "B"})
        copy = build.copy(f"{text}copy", A, pair, [0, 1])
        build.unitary(copy, [[1, 0], [0, 1j]], name=text)
    build.measure(f"{text}test", {f"{text}yes": P[copy(0)], f"{text}no": REST})
    with build.on(f"{text}yes"):
        build.answer(labels[0])
    build.identify({B: Levels()}, {(0,): labels[1], (1,): labels[2]}, subset=text)
    return build.finish()


@pytest.fixture(scope="session")
def awkward():
    return awkward_protocol


def numerical_tree(states, order, *, weights=None, seed=0):
    """Parties in `order` make random two-outcome measurements; each leaf names its likeliest state.

    One outcome of the second measurement ends early. The dense vectors here are the tests' own.
    """
    random, build = np.random.default_rng(seed), ProtocolBuilder(states, "numerical")
    if weights:
        build.share(len(weights), {"a": "A", "b": "B"}, weights)

    def grow(vectors, path):
        if len(path) == len(order) or path == "11":
            probabilities = states.priors * (np.abs(vectors) ** 2).reshape(len(states), -1).sum(
                axis=1
            )
            build.answer(states.labels[probabilities.argmax()])
            return
        axis = states.parties.index(order[len(path)])
        register = build.data[axis]
        shape = (2 * register.dim, register.dim)
        isometry, _ = np.linalg.qr(random.normal(size=shape) + 1j * random.normal(size=shape))
        operators = dict(zip("01", np.split(isometry, 2), strict=True))
        build.measure(f"M{len(path) + 1}", {m: Kraus(register, k) for m, k in operators.items()})
        for outcome, operator in operators.items():
            with build.on(outcome):
                after = np.moveaxis(np.tensordot(operator, vectors, (1, axis + 1)), 0, axis + 1)
                grow(after, path + outcome)

    grow(states.amplitudes.reshape(len(states), *states.dims), "")
    return build.finish()


def bell_protocol(weights=None, priors=None):
    """Alice teleports by hand, over any pair, and Bob measures in the Bell basis."""
    states = load_set("bell")
    build = ProtocolBuilder(states.with_priors(priors) if priors else states, "teleport")
    A, B = build.data
    a, b = build.share(2, {"a": "A", "b": "B"}, weights)
    build._add(moves.teleport("teleport A", A, a, b))
    build.unitary((b, B), states.amplitudes.conj())
    names = {divmod(row, 2): label for row, label in enumerate(states.labels)}
    build.identify({b: Levels(), B: Levels()}, names)
    return build.finish()


def ghz_copy_protocol(weights=None):
    build = ProtocolBuilder(load_set("shifts"), "copies")
    ghz = build.share(2, {"a": "A", "b": "B", "c": "C"}, weights)
    for held in build.copy("M1", build.data[1], ghz, [0, 1]):
        build.erase(held)
    build.answer(None)
    return build.finish()


@pytest.fixture(scope="session")
def examples():
    """Builders of protocols with the features that no built-in one has."""
    return SimpleNamespace(tree=numerical_tree, bell=bell_protocol, ghz=ghz_copy_protocol)
