import json
import math

import pytest

from locc_analysis import verify
from locc_circuits import (
    Hadamard,
    InputError,
    Levels,
    ProtocolBuilder,
    Resource,
    StateSet,
    load_protocol,
    load_set,
    protocol,
    save_protocol,
)
from locc_circuits.model import ebit_range, resolve_resources
from random_protocols import general_protocol


@pytest.mark.parametrize(
    ("text", "rank", "ebits", "is_ghz"),
    [("AB:3", 3, math.log2(3), False), ("BC:0.8,0.2", 2, 0.721928, False), ("ABC:2", 2, 0, True)],
)
def test_resources_are_read_and_written_alike(text, rank, ebits, is_ghz):
    resource = Resource.parse(text)
    assert (str(resource), resource.rank, resource.is_ghz) == (text, rank, is_ghz)
    assert resource.ebits == pytest.approx(ebits)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("AB", "write AB:2"),
        ("AB:0.8", "write AB:2"),
        ("A:2", "two or more different parties"),
        ("AA:2", "two or more different parties"),
        ("AB:1", "rank must be from 2"),
        ("AB:99999999999", "rank must be from 2"),
        ("AB:0.8,0.6", "sum to 1.4"),
        ("AB:1,0", "weight is 0"),
        ("AB:nan,1", "one is nan"),
        ("AC:2", "names party C"),
    ],
)
def test_a_bad_resource_is_answered_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        resolve_resources([text], load_set("bell"))


def bell_by_parities(weights, priors=None):
    """Bob gets Alice's bit and finds the parity; the X basis then gives the sign."""
    build = ProtocolBuilder(load_set("bell").with_priors(priors))
    A, B = build.data
    b = build.copy("M1", A, build.share(2, {"a": "A", "b": "B"}, weights), [0, 1])
    build.permute(b, [1, 0], where=(B, [1]))
    names = {
        (parity, x, y): ["Phi", "Psi"][parity] + "+-"[x ^ y]
        for parity in (0, 1)
        for x in (0, 1)
        for y in (0, 1)
    }
    build.identify({b: Levels(), A: Hadamard(), B: Hadamard()}, names)
    return build.finish()


@pytest.mark.parametrize("e", [0.05, 0.2, 0.5])
def test_the_bell_states_with_a_partly_entangled_pair(e):
    result = verify(bell_by_parities([1 - e, e]))
    assert result.success_probability == pytest.approx(1 / 2 + math.sqrt(e * (1 - e)))
    assert result.mean_ebits == pytest.approx(-e * math.log2(e) - (1 - e) * math.log2(1 - e))
    assert (result.perfect, result.counts_entropy) == (e == 0.5, e != 0.5)


def test_means_follow_the_priors_and_perfect_means_every_state():
    states = StateSet("two", ["a", "b"], [[[1, 0], [0, 1]], [[1, 0], [1, 0]]], priors=[1, 0])
    build = ProtocolBuilder(states)
    build.answer("a")
    result = verify(build.finish())
    assert (result.success_probability, result.perfect) == (1, False)
    assert [rate.rate for rate in result.by_subset.values()] == [1, 0]


def test_a_ghz_state_gives_both_partners_a_copy_that_each_can_erase():
    states = StateSet("signs", ["+", "-"], [[[1, 1], [1, -1]], [[1, 0]] * 2, [[1, 0]] * 2])

    def success(erased):
        build = ProtocolBuilder(states)
        A = build.data[0]
        copies = build.copy("M1", A, build.share(2, {"b": "B", "a": "A", "c": "C"}), [0, 1])
        for held in copies[:erased]:
            build.erase(held)
        build.identify({A: Hadamard()}, {(0,): "+", (1,): "-"})
        return verify(build.finish()).success_probability

    assert list(map(success, range(3))) == pytest.approx([0.5, 0.5, 1])


def test_a_weak_copy_is_zero_or_plus():
    build = ProtocolBuilder(StateSet("bit", ["0", "1"], [[[1, 0], [0, 1]], [[1, 0]] * 2]))
    held = build.weak_copy("M1", build.data[0], "B", [0, 1])
    build.identify({held: Levels()}, {(0,): "0", (1,): "1"})
    expected = {("0", "0"): 1, ("1", "0"): 0.5, ("1", "1"): 0.5}
    assert dict(verify(build.finish()).confusion) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("d", "ebits"), [(3, 2.185839), (4, 2.600876), (5, 3.023222), (6, 3.351970), (8, 3.914300)]
)
def test_weak_is_perfect_at_the_cost_of_its_formula(d, ebits):
    chosen = protocol("weak", d)
    result = verify(chosen)
    assert result.perfect
    assert (result.mean_ebits, chosen.claim.ebits) == pytest.approx((ebits, ebits), abs=1e-6)
    assert ebit_range(chosen.steps)[0] == pytest.approx(math.log2(d) + 0.600876, abs=1e-6)


@pytest.mark.parametrize(
    ("d", "success"), [(3, 0.730141), (4, 0.804818), (5, 0.798638), (8, 0.859514), (16, 0.918807)]
)
def test_faces_needs_no_entanglement(d, success):
    result = verify(protocol("faces", d))
    assert (result.success_probability, result.supplied_ebits) == pytest.approx(
        (success, 0), abs=1e-6
    )


@pytest.mark.parametrize("seed", range(9))
def test_the_new_features_survive_a_file_of_version_2(seed, tmp_path):
    save_protocol(general_protocol(seed), tmp_path / "p.json")
    assert load_protocol(tmp_path / "p.json") == general_protocol(seed)
    assert json.loads((tmp_path / "p.json").read_text())["version"] == 2


def test_equal_weights_and_priors_are_no_new_feature():
    assert bell_by_parities([0.5, 0.5], [0.25] * 4) == bell_by_parities(None)
