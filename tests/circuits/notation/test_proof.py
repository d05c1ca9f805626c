"""Proofs are read back as a reader would, and compared with a dense evolution of the tests' own."""

import cmath
import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from locc_analysis import find, verify
from locc_circuits import (
    REST,
    InputError,
    Kraus,
    Levels,
    P,
    ProtocolBuilder,
    StateSet,
    describe,
    load_set,
    protocol,
    steps,
)
from locc_circuits.model import names_the_state
from random_protocols import random_protocol

# The dense evolution. A tensor has one axis for each register, and a last one for the states.


def act(registers, tensor, targets, matrix):
    axes = [registers.index(target) for target in targets]
    moved = np.moveaxis(tensor, axes, range(len(axes)))
    result = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return np.moveaxis(result, range(len(axes)), axes)


def matrix_of(step):
    if isinstance(step, steps.Unitary):
        return step.matrix.array
    if isinstance(step, steps.Phase):
        return np.diag(np.exp(2j * np.pi * np.array(step.turns)))
    dim = step.target.dim
    images = [x * dim + y for x, row in enumerate(step.images) for y in row]
    return np.eye(len(images))[:, images]


def moments(actions, registers, tensor, outcome=None):
    """Every point of every path: the outcome just seen, if any, the registers and the states."""
    yield outcome, registers, tensor
    if not actions or isinstance(actions[0], steps.Identify):
        return
    step, *rest = actions
    if isinstance(step, steps.Share | steps.Ancilla):
        fresh = np.zeros([register.dim for register in step.registers])
        for level, amplitude in enumerate(getattr(step, "amplitudes", [1])):
            fresh[(level,) * fresh.ndim] = amplitude
        yield from moments(rest, [*step.registers, *registers], np.multiply.outer(fresh, tensor))
    elif isinstance(step, steps.Measure | steps.Readout):
        if isinstance(step, steps.Measure):
            left, results = (
                registers,
                [act(registers, tensor, step.registers, m) for m in step.matrices()],
            )
        else:
            axis, left = (
                registers.index(step.register),
                [r for r in registers if r != step.register],
            )
            results = [
                np.tensordot(bra, tensor, (0, axis))
                for bra in step.basis.bras(step.register.dim)[0]
            ]
        for name, arm, result in zip(step.outcome_names, step.arms, results, strict=True):
            if np.abs(result).max() > 1e-9:
                onward = [*steps.ungrouped(arm), *([] if names_the_state(arm) else rest)]
                yield from moments(onward, left, result, name)
    else:
        yield from moments(rest, registers, act(registers, tensor, step.registers, matrix_of(step)))


# The reader. A ket is a dictionary from sets of (register, level) to amplitudes.

NUMBER = r"[\d.]+(?:e[+-]\d+)?"
TOKEN = re.compile(
    rf"\|\w+>|_[A-Za-z][\w'*]*|(?:\(-1\)|w_\d+)(?:\^(?:\([^)]*\)|\d+|\w))?|sqrt\([\d/]+\)|\(\d+/\d+\)"
    rf"|\(-?{NUMBER}[+-]{NUMBER}i\)|{NUMBER}|\S"
)


def scalar(token, indices):
    if root := re.fullmatch(r"(?:\(-1\)|w_(\d+))(?:\^\(?([^)]*)\)?)?", token):
        terms = (re.fullmatch(r"(\d*)([a-z]?)", t).groups() for t in (root[2] or "1").split("+"))
        power = sum(int(times or 1) * (indices[x] if x else 1) for times, x in terms)
        return cmath.exp(2j * cmath.pi * power / int(root[1] or 2))
    if "/" in token or token.startswith("sqrt"):
        return float(Fraction(token.strip("sqrt()"))) ** (0.5 if token[0] == "s" else 1)
    return complex(token.replace("i", "j"))


def read_sum(tokens, indices, named):
    total, term = {}, {frozenset(): 1}
    while tokens and (token := tokens.pop(0)) != ")":
        if token in "+-":
            for cell, amplitude in term.items() if term != {frozenset(): 1} else ():
                total[cell] = total.get(cell, 0) + amplitude
            term = {frozenset(): -1 if token == "-" else 1}
            continue
        if token == "(":
            factor = read_sum(tokens, indices, named)
        elif re.fullmatch(r"\|\d+>", token):
            factor = {frozenset({("", int(token[1:-1]))}): 1}
        elif token.startswith("|"):
            letter, definition = named[token[1:-3]]
            factor = read_sum(TOKEN.findall(definition), {letter: indices[token[-2]]}, named)
        else:
            factor = {frozenset(): scalar(token, indices)}
        if tokens and tokens[0].startswith("_"):
            name = tokens.pop(0)[1:]
            factor = {frozenset((name, x) for _, x in cell): a for cell, a in factor.items()}
        term = {x | y: a * b for (x, a), (y, b) in product(term.items(), factor.items())}
    return total | {cell: total.get(cell, 0) + amplitude for cell, amplitude in term.items()}


def unwrapped(chosen):
    """The proof, with each paragraph and each item of a list on one line."""
    text = re.sub(r"\n {6,}", " ", describe(chosen, proof=True))
    return re.sub(r"(?m)^((?: {0,2})\S.*)\n(?=\S)", lambda m: m[1] + "\0", text).replace("\0", " ")


class Reader:
    """Keeps the list of states that the proof has given so far, and checks it at every change."""

    def __init__(self, chosen):
        self.rows, self.checked = chosen.states.rows, 0
        start = self.rows.amplitudes.T.reshape(*self.rows.dims, -1)
        self.moments = list(moments([*steps.ungrouped(chosen.steps)], list(chosen.data), start))
        self.text = unwrapped(chosen)
        definitions = re.findall(r"\|(\w+)_(\w)> = (.*?>)(?=, | and |\.(?:\s|$))", self.text)
        self.named = {name: (letter, ket) for name, letter, ket in definitions}
        names = sorted({*self.rows.labels, *self.rows.subsets}, key=len, reverse=True)
        self.name = f"(?<![^ ])({'|'.join(map(re.escape, names))})"

    def members(self, name):
        if name in self.rows.labels:
            return [name]
        return [
            x for x, its in zip(self.rows.labels, self.rows.subsets, strict=True) if its == name
        ]

    def kets(self, text, relation):
        """The states that the equations in some text give. One too dense to print is None."""
        found = {}
        pattern = rf"(?m){self.name} {relation} (a state of|.*?(?=\.?$|\. ))"
        for name, formula in re.findall(pattern, text):
            for n, label in enumerate(self.members(name)):
                indices = {"n": n} | {x: int(v) for x, v in re.findall(r"_([a-z])(\d+)", label)}
                is_given = formula != "a state of"
                found[label] = (
                    read_sum(TOKEN.findall(formula), indices, self.named) if is_given else None
                )
        return found

    def check(self, known, outcome=None):
        self.checked += 1
        candidates = (m for m in self.moments if outcome in (None, m[0], f"M_{m[0]}"))
        assert any(self.agrees(known, *moment[1:]) for moment in candidates), (outcome, known)

    def agrees(self, known, registers, tensor):
        names = [register.name for register in registers]
        for row, label in enumerate(self.rows.labels):
            exact = tensor[..., row]
            if (np.linalg.norm(exact) > 1e-9) != (label in known):
                return False
            if known.get(label) is None or not names:
                continue
            printed = np.zeros_like(exact)
            for cell, amplitude in known[label].items():
                if sorted(dict(cell)) != sorted(names):
                    return False
                printed[tuple(dict(cell)[name] for name in names)] = amplitude
            exact, printed = exact / np.linalg.norm(exact), printed / np.linalg.norm(printed)
            if np.abs(exact - printed * np.vdot(printed, exact)).max() > 1e-5:
                return False
        return True

    def only(self, known, listing):
        listed = re.findall(self.name + r"(?![^ ,.])", listing)
        kept = {label: known[label] for name in listed for label in self.members(name)}
        return kept | dict.fromkeys(re.findall(f"what remains of {self.name}", listing))

    def read(self):
        opening, _, _, *numbered = self.text.strip().split("\n\n")
        known = self.kets("\n".join(re.findall(r"(?m)^    .*", opening)), "=")
        self.check(known)
        after = {}
        for number, step in enumerate(numbered, start=1):
            if origin := re.match(r"Step \d+ \(after (.*?)(?:,| or|\)\.)", step):
                known = after[origin[1]]
            general, *outcomes = re.split(r"(?m)^  (?=\S)", step)
            known = after[f"step {number}"] = self.update(known, general)
            for item in outcomes:
                name, said = item.split(" leaves", 1)
                said, ending = re.match(
                    r"(?s)(.*?(?:\.(?= |$)|(?:\n    [^\n]*)+))(.*)", said
                ).groups()
                changed = self.kets(said, "->")
                left = self.only(known, re.sub(r" ->.*", "", said)) | changed
                self.check(left, name.removeprefix("Outcome "))
                name = name.replace("Outcome", "outcome")
                after[name] = after[f"{name} of step {number}"] = left
                self.update(left, ending)
        return self.checked

    def update(self, known, text):
        for listing in re.findall(r"This leaves (.*?)\.(?:\s|$)", text):
            known = self.only(known, listing)
        for block in re.findall(r"The states become((?:\n    .*)+)", text):
            known = known | self.kets(block, "->")
            self.check(known)
        return known


def cohen():
    """A hand-written protocol whose projectors are kets, on a set with a family but no indices."""
    factors = [[1, 0], [1, 0], [0, 1], [0, 1]], [[1, 1j], [1, -1j], [1, 2], [2, -1]]
    build = ProtocolBuilder(StateSet("pairs", list("wxyz"), factors, ["low", "low", "up", "up"]))
    A, B = build.data
    build.measure("M1", {"M11": P[A(0)], "M12": REST})
    for outcome, ket, labels in (("M11", [1, 1j], "wx"), ("M12", [1, 2], "yz")):
        with build.on(outcome):
            projector = np.outer(ket, np.conj(ket)) / np.vdot(ket, ket)
            build.measure("M2", {"yes": Kraus(B, projector), "no": REST})
            for name, label in zip(("yes", "no"), labels, strict=True):
                with build.on(name):
                    build.answer(label)
    return build.finish()


def guess(states, task, answers):
    build = ProtocolBuilder(states, task=task)
    build.identify(dict.fromkeys(build.data, Levels()), answers)
    return build.finish()


CASES = {
    **{name: lambda name=name: protocol(name) for name in ("thm1", "thm2", "thm3", "weak")},
    "unassisted": lambda: protocol("unassisted"),
    "thm3 as printed": lambda: protocol("thm3", as_printed=True),
    "faces, d = 4": lambda: protocol("faces", 4),
    "thm6, d = 5": lambda: protocol("thm6", 5),
    "found": lambda: find(load_set("tiles")).protocol,
    "by hand": cohen,
}


@pytest.mark.parametrize("case", CASES)
def test_the_printed_states_are_those_of_the_exact_evolution(case):
    assert Reader(CASES[case]()).read() >= 7


def test_random_protocols_are_read_back_or_refused_as_too_dense():
    checks = []
    for seed in range(6):
        try:
            checks.append(Reader(random_protocol(seed)).read())
        except InputError as error:
            checks.append(0 if "too dense" in str(error) else None)
    assert None not in checks
    assert sum(count > 1 for count in checks) >= 3


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("(-1)^i|1>_B |1>_a1) |2>_C", "(-1)^j|1>_B |1>_a1) |2>_C"),
        ("M42 leaves A2_k0, ", "M42 leaves "),
        ("M31 leaves A1_k0", "M31 leaves A3_k0"),
    ],
)
def test_the_reader_notices_a_false_line(right, wrong):
    reader = Reader(protocol("thm2"))
    reader.text = reader.text.replace(right, wrong)
    with pytest.raises(AssertionError):
        reader.read()


IN_TEXT = (
    (r"\\allowbreak|\s", ""),
    (r"\\rangle", ">"),
    (r"\\(eta|xi|zeta)_(\w)(?:\^\{\((\d+)\)\})?", r"\1\3_\2"),
    (r"\\tfrac\{1\}\{\\sqrt\{(\d+)\}\}", r"sqrt1/\1"),
    (r"\\omega", "w"),
    (r"\^\{\\prime\}", "'"),
    (r"_\{(\w)_\{(\d)\}\}", r"_\1\2"),
    (r"[{}()]", ""),
)


@pytest.mark.parametrize(("name", "d"), [("thm3", 3), ("weak", 3), ("thm4", 4)])
def test_latex_has_the_same_kets_as_text(name, d):
    chosen = protocol(name, d)
    formulas = re.findall(r"\\to ([^$]*\\rangle[^$]*)", describe(chosen, proof=True, latex=True))
    for pattern, replacement in IN_TEXT:
        formulas = [re.sub(pattern, replacement, formula) for formula in formulas]
    in_text = re.findall(r"(?m)-> ([|(].*?)(?=\.?$|\. )", unwrapped(chosen))
    assert len(formulas) > 10
    assert formulas == [re.sub(r"[\s()]", "", formula) for formula in in_text]


def test_theorem_2_has_a_line_for_each_subset_and_one_ending():
    text = unwrapped(protocol("thm2"))
    assert "B1_k0 -> |eta_i>_A |2>_B (|1>_C |0>_a2 + (-1)^j|2>_C |1>_a2) |1>_a1\n" in text
    assert "{(1, |phi+(2)>_AB); (1, |phi+(2)>_AC)}, LOCC distinguishes the 19 states" in text
    assert "perfectly. The pairs amount to 2 ebits." in text
    assert (text.count("\nStep"), text.count("Alice erases a1"), text.count("_i1_j")) == (7, 1, 0)


@pytest.mark.parametrize("case", ["unassisted", "thm3 as printed", "faces, d = 4"])
def test_an_imperfect_protocol_claims_only_what_the_verifier_finds(case):
    chosen = CASES[case]()
    text = unwrapped(chosen)
    claimed = Fraction(re.search(r"with success probability ([\d./]*\d)", text)[1])
    assert float(claimed) == pytest.approx(verify(chosen).success_probability, abs=1e-6)
    assert "perfectly" not in text
    assert "no state can give" not in text


def test_a_small_error_is_not_called_perfect():
    states = StateSet("near", ["x", "y"], [[[1, 0], [2e-6, 1]], [[1], [1]]])
    text = unwrapped(guess(states, "identify", {(0, 0): "x", (1, 0): "y"}))
    assert "with an error probability below 1e-11" in text


def test_resources_that_depend_on_the_path_are_counted_on_the_longest():
    chosen = protocol("thm5", 5)
    text = unwrapped(chosen)
    assert "{(1, |phi+(5)>_BC); (2, |phi+(2)>_AB)}" in text
    assert f"at most 4.32193 ebits, and {verify(chosen).mean_ebits:.6g} on average" in text


def test_other_tasks_and_mixed_states_have_their_own_statements():
    pair = StateSet("pair", ["x", "y"], [[[1, 0], [1, 1]], [[1], [1]]])
    text = unwrapped(guess(pair, "unambiguous", {(0, 0): "inconclusive", (1, 0): "y"}))
    assert "success probability 1/4, and never gives a wrong answer" in text
    assert '(0, 0) gives "don\'t know"' in text
    text = unwrapped(guess(pair, "unambiguous", {(0, 0): "x", (1, 0): "y"}))
    assert "not unambiguous: it errs with probability 1/4" in text
    answers = {(0, 0): "Psi+", (1, 1): "Psi+", (0, 1): "Phi+", (1, 0): "Phi-"}
    text = unwrapped(guess(load_set("bell"), "exclude", answers))
    assert "LOCC rules out one of the 4 states of bell in 2 x 2 without error" in text
    werner = load_set("werner")
    answers = {cell: werner.labels[cell[0] != cell[1]] for cell in product(range(2), repeat=2)}
    chosen = guess(werner, "identify", answers)
    reader = Reader(chosen)
    assert reader.read() == 1
    assert "with weight 1/3" in reader.text
    success = Fraction(verify(chosen).success_probability).limit_denominator(12)
    assert f"success probability {success}." in reader.text


def test_what_is_too_dense_is_said_to_be(locc, examples):
    with pytest.raises(InputError, match=r"too dense to print as a proof: it is a tree of \d+"):
        describe(examples.tree(load_set("bell"), "ABAB"), proof=True)
    assert "limit" in locc("show", "thm6", "-d", 11, "--proof").err
    amplitudes = np.random.default_rng(0).normal(size=(1, 81))
    dense = StateSet.from_amplitudes("dense", ["x"], amplitudes, [9, 9])
    assert "x = a state of 90 kets, too dense to print" in unwrapped(guess(dense, "identify", {}))


def test_proofs_compile_in_a_narrow_column_with_users_text_as_text(pdflatex, awkward):
    protocols = [protocol("weak"), protocol("thm3", as_printed=True), cohen(), random_protocol(1)]
    bodies = "".join(describe(each, proof=True, latex=True, fragment=True) for each in protocols)
    document = describe(awkward(r"_%&#$\<é\input{x}"), proof=True, latex=True)
    assert r"\input{x}" not in document
    narrow = r"\newpage\typeout{NARROW}\hsize=246pt\linewidth=246pt " + bodies + r"\end{document}"
    assert (
        "Overfull" not in pdflatex(document.replace(r"\end{document}", narrow)).split("NARROW")[1]
    )
