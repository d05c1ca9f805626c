import re
from dataclasses import replace

import pytest

from locc_circuits import (
    REST,
    InputError,
    Levels,
    P,
    ProtocolBuilder,
    describe,
    list_protocols,
    load_set,
    protocol,
    upb,
)
from locc_circuits.model import Measure, ungrouped, walk
from random_protocols import random_protocol

BUILT_IN = [(info.name, 3 if info.special_case_of else 5) for info in list_protocols()]
AWKWARD = r"_%&#$\<é\input{x}"


@pytest.mark.parametrize(("name", "d"), BUILT_IN)
def test_every_measurement_is_told_and_every_jump_has_its_step(name, d):
    chosen = protocol(name, d)
    text = describe(chosen)
    numbers = [int(number) for number in re.findall(r"^ *(\d+)\. ", text, re.MULTILINE)]
    assert numbers == list(range(1, len(numbers) + 1))
    assert {int(target) for target in re.findall(r"step\s+(\d+)", text)} <= set(numbers)
    measurements = [step for step in walk(chosen.steps) if isinstance(step, Measure)]
    assert [m.name for m in measurements if m.name not in text] == []


def test_tiles_share_one_ending_and_nothing_jumps():
    text = " ".join(describe(protocol("thm3")).split())
    assert text.count("Bob erases b") == text.count("The parties read A, B and C") == 1
    assert "8. After M31, M32, M41, M51, M61 or M62: Bob erases b" in text
    assert "M33 = I - M31 - M32 5. After M33: Alice measures M4" in text


def test_a_readout_with_another_table_is_not_taken_for_the_shared_one():
    chosen = protocol("thm2")
    *opening, last = ungrouped(chosen.steps)
    *cleanup, leaf = last.outcomes[0].then
    keys, labels = zip(*leaf.names, strict=True)
    swapped = replace(leaf, names=tuple(zip(keys[::-1], labels, strict=True)))
    first = replace(last.outcomes[0], then=(*cleanup, swapped))
    steps = (*opening, replace(last, outcomes=(first, *last.outcomes[1:])))
    assert "A2_k0_i1_j0" not in describe(chosen)
    assert "1, 1, 0: A2_k0_i1_j0" in describe(replace(chosen, steps=steps))


def test_latex_sets_labels_as_mathematics():
    source = describe(protocol("thm3", as_printed=True), latex=True)
    assert r"This finds $\mathcal{A}_{1}$" in source
    assert "M_{33} = I - M_{31} - M_{32}" in source
    build = ProtocolBuilder(load_set("tiles"))
    build.identify({build.data[0]: Levels()}, {(0,): "|0>|0-1>"})
    assert r"0: $|0\rangle |0{-}1\rangle $" in describe(build.finish(), latex=True)
    build = ProtocolBuilder(upb(5))
    build.answer("B2_k1_i1_j0")
    assert r"$\mathcal{B}_{2}^{1}(i=1,j=0)$" in describe(build.finish(), latex=True)


def test_the_last_outcome_of_an_unsharp_measurement_is_a_square_root():
    build = ProtocolBuilder(load_set("bell"))
    build.measure("M", {"M1": 0.5 * P[build.data[0](0)], "no": REST})
    build.answer(None)
    assert "M_no = sqrt(I - M1^dagger M1)" in describe(build.finish())


def test_a_test_is_written_in_the_papers_notation(locc):
    assert "M31 = P[(1,2)_A; 0_a1; 0_a2]" in locc("show", "thm2").out


def test_the_latex_of_built_in_random_and_awkward_protocols_compiles(pdflatex, awkward, examples):
    protocols = [protocol(*each) for each in BUILT_IN] + [random_protocol(s) for s in range(6)]
    protocols += [examples.tree(load_set("bell"), "ABAB"), examples.ghz((0.8, 0.2))]
    protocols += [examples.bell(priors=(0.4, 0.3, 0.2, 0.1))]
    bodies = "\n".join(describe(each, latex=True, fragment=True) for each in protocols)
    document = describe(awkward(AWKWARD), latex=True)
    assert r"\input{x}" not in document
    assert "Output written" in pdflatex(
        document.replace(r"\end{document}", bodies + r"\end{document}")
    )


def test_a_fragment_needs_latex():
    with pytest.raises(InputError, match="LaTeX"):
        describe(protocol("thm2"), fragment=True)
