"""Steps and figures say the same about weighted pairs, copies, entangled states and priors."""

import pytest

from locc_circuits import InputError, ProtocolBuilder, describe, draw, load_set, protocol
from locc_circuits.diagrams import cost_text
from locc_circuits.model import ENTROPY_CAVEAT
from locc_circuits.notation import REFEREE


def accounts(chosen, views=("protocol", "tree")):
    """The steps, then the views as text, each on one line."""
    texts = [describe(chosen), *(draw(chosen, view=view).text() for view in views)]
    return [" ".join(text.split()) for text in texts]


def test_a_cost_in_entropy_has_its_caveat_in_every_form_and_no_other_cost_has():
    weak, drawing = protocol("weak"), draw(protocol("weak"))
    sources = [describe(weak, latex=True), drawing.tex(quantikz=True)]
    assert all(ENTROPY_CAVEAT in text for text in accounts(weak) + sources)
    assert ENTROPY_CAVEAT[:60] in drawing.tex()
    assert not any("entropy" in text for text in accounts(protocol("thm1")))


def test_a_weak_copy_and_its_erasure_are_told_as_moves():
    steps, wires, tree = accounts(protocol("weak"))
    assert "pair 0.92388|0,0> + 0.382683|1,1> (0.600876 ebits) in a and b." in steps
    assert "Now b is |0> for (0,1)_A and |+> for 2_A." in steps
    assert "To erase a weak copy" in steps
    assert "weak erase" in wires
    assert "(weakly copies A to Bob)" in tree
    assert "[2.19 ebits]" in tree


def test_a_ghz_state_copies_to_every_other_party(examples):
    steps, wires, tree = accounts(examples.ghz())
    assert "Alice and Charlie subtract m from a and c. Now a and c are each a coherent" in steps
    assert (wires.count("[X]"), wires.count("erase")) == (2, 2)
    assert "(copies B to Alice, Charlie)" in tree


def test_over_a_partly_entangled_resource_nothing_is_said_to_be_copied_or_teleported(examples):
    assert all("teleport" in text.partition("share")[2] for text in accounts(examples.bell())[::2])
    assert not any(
        "teleports" in text or "(Bell)" in text for text in accounts(examples.bell((0.8, 0.2)))
    )
    steps, _, tree = accounts(examples.ghz((0.8, 0.2)))
    assert "weighted GHZ state sqrt(4/5)|0,0,0> + sqrt(1/5)|1,1,1>" in steps
    assert "coherent copy" not in steps
    assert "copies B" not in tree


def test_a_pair_that_was_changed_first_makes_no_copy():
    build = ProtocolBuilder(load_set("domino"))
    pair = build.share(2, {"a": "A", "b": "B"})
    build.shift(pair[1], 1)
    build.copy("M1", build.data[0], pair, [0, 0, 1])
    build.answer(None)
    assert not any("cop" in text for text in accounts(build.finish()))


def test_an_entangled_input_is_the_referees_work(examples):
    steps, wires, circuit, tree = accounts(examples.bell(), ("protocol", "circuit", "tree"))
    assert f"Every state is entangled. {REFEREE}" in steps
    for figure in (wires, circuit):
        assert ("┌ referee" in figure, figure.count("[|ψ⟩]"), REFEREE in figure) == (True, 2, True)
    assert "4 entangled" in tree
    assert not any("referee" in text for text in accounts(protocol("thm2")))


def test_the_cube_refuses_entangled_states():
    build = ProtocolBuilder(load_set("ghz"))
    build.answer(None)
    with pytest.raises(InputError, match=r"tiles of product states, and .* is entangled"):
        draw(build.finish(), view="cube")


def test_priors_are_stated_only_if_they_differ(examples):
    uneven = examples.bell(priors=(0.4, 0.3, 0.2, 0.1))
    steps, _, tree = accounts(uneven)
    assert f"The priors are 0.4 for {uneven.states.labels[0]}, 0.3 for" in steps
    assert "unequal priors" in tree
    assert not any("priors" in text for text in accounts(examples.bell()))


@pytest.mark.parametrize(
    ("ebits", "text"),
    [(1, "1 ebit"), (0.999, "0.999 ebits"), (0.001, "0.001 ebits"), (2.585, "2.58 ebits")],
)
def test_rounding_never_makes_a_cost_whole(ebits, text):
    assert cost_text(ebits) == text
