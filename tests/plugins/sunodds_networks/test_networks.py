import itertools
import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunodds
from sunodds import InputError
from sunodds_networks import solve_network
from sunodds_networks._nodes import Node
from sunodds_networks._policy import solve

VISIT = {"asia": "yes", "dysp": "yes"}
PUBLISHED = {"tub": 0.08775096, "lung": 0.09952515, "bronc": 0.81140207}


def chances_of_yes(tables):
    return tables["posteriors"].query("state == 'yes'").set_index("node")["probability"].to_dict()


def test_asia_has_the_published_posteriors_by_every_route(asia, cli):
    options = {"evidence": VISIT, "nodes": list(PUBLISHED)}
    study = sunodds.Study(analyses=[{"use": "network", "file": asia, **options}])
    for tables in (
        solve_network(asia, **options),
        sunodds.analyze(asia, "network", **options).analyses["network"],
        study.run().analyses["network"],
    ):
        assert chances_of_yes(tables) == pytest.approx(PUBLISHED, abs=1e-8)
    changes = ["--set", "evidence.asia=yes", "--set", "evidence.dysp=yes"]
    printed = cli("analyze", str(asia), "--use", "network", *changes, "--json").stdout
    assert "0.08775096" in json.dumps(json.loads(printed))


def test_all_kinds_of_evidence_match_enumeration(asia, asia_joint):
    joint, names = asia_joint
    evidence = {"xray": {"yes": 6, "no": 2}, "smoke": ["no"], "bronc": ["yes", "no"]}
    weighted = np.einsum(joint, range(8), [3, 1], [6], [0, 1], [1], range(8))
    exact = {name: weighted.take(0, at).sum() / weighted.sum() for at, name in enumerate(names)}
    assert chances_of_yes(solve_network(asia, evidence)) == pytest.approx(exact, abs=1e-12)
    chance = solve_network(asia, VISIT)["summary"]["evidence_probability"].item()
    assert chance == pytest.approx(joint[0, ..., 0].sum())


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({"smoke": "no", "tub": "yes", "either": "no"}, ", tub = yes and either = no can never"),
        ({"tub": "no", "lung": "no", "either": "yes"}, "can never occur together"),
        ({"smok": "yes"}, "no node smok. Did you mean smoke"),
        ({"smoke": "Yes"}, "no state Yes. Did you mean yes"),
        ({"smoke": 0}, "no state 0"),
        ({"smoke": []}, "no possible state"),
        ({"smoke": {"yes": 0.5}}, "likelihood for no too"),
        ({"smoke": {"yes": -1, "no": 2}}, "numbers of 0 or more"),
    ],
)
def test_bad_evidence_is_refused_before_anything_runs(asia, evidence, message):
    with pytest.raises(InputError, match=message):
        sunodds.Study(analyses=[{"use": "network", "file": asia, "evidence": evidence}])


def test_raiffas_oil_well(well, tmp_path):
    results = sunodds.analyze(well, "network")
    tables = results.analyses["network"]
    assert tables["summary"]["expected_utility"].item() == pytest.approx(22.5)
    policy = tables["policy"]
    assert list(policy["choice"]) == ["yes", "yes", "yes", "no", "yes"]
    assert list(policy["probability"]) == pytest.approx([1, 0.24, 0.35, 0.41, 0])
    assert list(policy["advantage"]) == pytest.approx([2.5, 87.5, 11.5 / 0.35, 12.5 / 0.41, 20])
    results.save(tmp_path / "out")
    assert "Best policy" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("evidence", "value"),
    [({"test": "no"}, 20), ({"test": "yes", "result": "closed"}, 77.5), ({"oil": "wet"}, 50)],
)
def test_evidence_in_an_influence_diagram(well, evidence, value):
    summary = solve_network(well, evidence)["summary"]
    assert summary["expected_utility"].item() == pytest.approx(value)


def test_a_result_cannot_be_known_before_its_decision(well):
    with pytest.raises(InputError, match="result follows from the decision test"):
        solve_network(well, {"result": "closed"})


def test_an_open_order_of_decisions_is_warned_of(well):
    more = 'decision sell { states = ("a" "b"); } potential (sell | oil) { }'
    well.write_text(well.read_text() + more)
    with pytest.warns(UserWarning, match="decided first"):
        solve_network(well)


@given(st.integers(0, 2**32 - 1))
@settings(max_examples=30, deadline=None, derandomize=True)
def test_the_policy_is_as_good_as_that_of_the_whole_decision_tree(seed):
    rng, names, diagram = np.random.default_rng(seed), "abDceEfUV", {}
    for at, name in enumerate(names):
        parents = [p for p in names[: min(at, 7)] if rng.random() < 0.4 or (p, name) == ("D", "E")]
        shape, kind = [2] * len(parents), "decision" if name in "DE" else "chance"
        table = rng.dirichlet([1, 1], shape).round(0 if rng.random() < 0.2 else 9)
        diagram[name] = Node(name, kind, ("0", "1"), tuple(parents), table)
        if name in "UV":
            diagram[name] = Node(name, "utility", (), tuple(parents), rng.normal(size=shape))
    evidence = {"a": diagram["a"].table.round() * 0.7 + 0.3 * rng.integers(2)}

    gains, chances = np.zeros([2] * 7), np.zeros([2] * 7)
    for states in itertools.product(range(2), repeat=7):
        at = dict(zip(names, states, strict=False))
        row = {n: diagram[n].table[tuple(at[p] for p in diagram[n].parents)] for n in "abcefUV"}
        chances[states] = np.prod([row[n][at[n]] for n in "abcef"]) * evidence["a"][at["a"]]
        gains[states] = chances[states] * (row["U"] + row["V"])
    first = {*diagram["D"].parents}
    second = {*diagram["E"].parents} - first - {"D"}
    hidden = set("abcef") - first - second
    for fold, nodes in zip(
        [np.sum, np.max, np.sum, np.max, np.sum], [hidden, "E", second, "D", first], strict=True
    ):
        gains = fold(gains, tuple(map(names.index, nodes)), keepdims=True)
    exact = gains.item() / (chances.sum() / 4)
    assert solve(diagram, evidence, print).expected_utility == pytest.approx(exact, abs=1e-7)


def test_a_network_that_would_fill_the_memory_is_refused():
    pairs = itertools.combinations(range(30), 2)
    roots = [Node(f"r{i}", states=("0", "1"), table=np.full(2, 0.5)) for i in range(30)]
    table = np.full((2, 2, 2), 0.5)
    links = [Node(f"{i}-{j}", "chance", ("0", "1"), (f"r{i}", f"r{j}"), table) for i, j in pairs]
    evidence = {node.name: np.array([1.0, 0]) for node in links}
    with pytest.raises(InputError, match="too densely linked"):
        solve({node.name: node for node in roots + links}, evidence, print)


def test_inputs_are_drawn_jointly_given_the_evidence(asia, asia_joint):
    source = {"dist": "network", "file": asia, "evidence": VISIT}
    inputs = {
        "lung": source | {"node": "lung"},
        "xray": source | {"node": "xray", "values": {"yes": 1, "no": 0}},
        "visit": source | {"node": "asia", "values": {"yes": 5, "no": 0}},
    }
    outputs = {"both": "(lung == 'yes') * xray * visit / 5"}
    keys = {"models": [{"use": "formula", "outputs": outputs}], "analyses": []}
    runs = sunodds.Study(inputs=inputs, sampler={"use": "lhs", "n": 5000}, **keys).run().runs
    given_visit = asia_joint[0][0, ..., 0]
    exact = given_visit[:, :, 0, :, :, 0].sum() / given_visit.sum()
    assert runs["both"].mean() == pytest.approx(exact, abs=4e-4)
    assert (runs["lung"] == "yes").mean() == pytest.approx(PUBLISHED["lung"], abs=4e-4)
    for change, message in [
        ({"evidence": {}}, "their evidence differs"),
        ({"node": "lungs"}, "Did you mean lung"),
        ({"values": {"yes": 1}}, "a number for no too"),
    ]:
        with pytest.raises(InputError, match=message):
            sunodds.Study(inputs=inputs | {"lung": inputs["lung"] | change}, **keys)


def test_a_missing_extra_gives_the_install_command(asia, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyagrum", None)
    with pytest.raises(InputError, match=r'pip install "sunodds\[networks\]"'):
        solve_network(asia)
