"""The `fault_tree` model against worked cases, a list of all states, and `hres`."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sunodds import InputError
from sunodds.testing import check_model
from sunodds_systems._fault_tree import analyzer, diagram
from sunodds_systems._fault_tree.causes import Causes
from sunodds_systems._fault_tree.logic import read_tree

REPEATED = {
    "top": "(B or C or F or G) and (C or D or (H and I))",
    "events": {"B": 0.1, "C": 0.3, "D": 0.5, "F": 0.7, "G": 0.2, "H": 0.4, "I": "80%"},
}


@pytest.fixture(scope="module")
def solved(run):
    def answer(**options):
        results = run({"use": "fault_tree", **options}, analyses=["fault_tree"])
        tables = results.analyses["fault_tree"]
        top = results.runs["top_probability"][0]
        return top, tables["importance"].set_index("event"), tables["cut_sets"]

    return answer


def test_a_repeated_event(solved):
    top, importance, cut_sets = solved(**REPEATED)
    assert top == pytest.approx(0.662208, rel=1e-12)
    found = [text.replace(" and ", "") for text in cut_sets["events"]]
    assert found == ["DF", "C", "FHI", "DG", "GHI", "BD", "BHI"]
    measures = importance.loc["C", ["birnbaum", "fussell_vesely", "criticality"]]
    assert list(measures) == pytest.approx([0.482560, 0.453030, 0.218614], abs=5e-7)


def test_common_causes(solved):
    tree = {
        "top": "train1 AND train2 and 'train 3'",
        "gates": {"train1": "p1 or v1", "train2": "p2 or v2", "train 3": "p3 or v3"},
        "events": {f"{kind}{n}": 0.1 for kind in "pv" for n in "123"},
    }
    groups = {
        k: {"events": [f"{k[0]}{n}" for n in "123"], "beta": 0.2} for k in ("pumps", "valves")
    }
    assert solved(**tree)[0] == pytest.approx(0.006859, rel=1e-12)
    top, _, cut_sets = solved(**tree, common_causes=groups)
    assert top == pytest.approx(0.04308037, abs=5e-9)
    assert set(cut_sets["events"][:2]) == {"pumps (common cause)", "valves (common cause)"}
    assert len(cut_sets) == 10


def test_unequal_members_share_the_least(solved):
    group = {"g": {"events": ["a", "b"], "beta": "50%"}}
    top = solved(top="a and b", events={"a": 0.1, "b": 0.4}, common_causes=group)[0]
    assert top == pytest.approx(0.05 + 0.95 * 0.05 * 0.35)


def test_tiny_probabilities_keep_their_digits(solved):
    top, importance, _ = solved(top="(b and c) or a", events={"a": 0.1, "b": 0.5, "c": 1e-30})
    assert importance["birnbaum"]["b"] == pytest.approx(0.9e-30, rel=1e-12, abs=0)
    top = solved(top="a or b", events={"a": 1e-30, "b": 2e-30})[0]
    assert top == pytest.approx(3e-30, rel=1e-12, abs=0)


def _gate(inputs):
    listed = st.lists(inputs, min_size=2, max_size=4, unique=True)
    return listed.flatmap(lambda each: st.tuples(st.integers(1, len(each)), st.just(tuple(each))))


@given(st.recursive(st.integers(0, 5), _gate, max_leaves=14), st.integers(0, 2**32))
def test_any_tree_against_a_list_of_all_states(tree, seed):
    def text(gate):
        if isinstance(gate, int):
            return f"e{gate}"
        needed, parts = gate[0], [text(each) for each in gate[1]]
        word = {1: " or ", len(parts): " and "}.get(needed)
        return f"({word.join(parts)})" if word else f"at_least({needed}, {', '.join(parts)})"

    built, top = diagram.build(read_tree(text(tree), {}, [f"e{n}" for n in range(6)], {})[0])
    states = np.array(list(product([False, True], repeat=len(built.events))))

    def fails(gate, states):
        if isinstance(gate, int):
            return states[:, built.events.index(f"e{gate}")]
        return np.sum([fails(each, states) for each in gate[1]], axis=0) >= gate[0]

    chances = np.random.default_rng(seed).random(len(built.events))
    weights, failed = np.where(states, chances, 1 - chances).prod(axis=1), fails(tree, states)
    assert built.probability(top, chances) == pytest.approx(weights @ failed)
    cuts = [frozenset(np.flatnonzero(state)) for state in states[failed]]
    minimal = {cut for cut in cuts if not any(other < cut for other in cuts)}
    causes = Causes(built, top, list(chances))
    listed, likelihoods = zip(*causes.likeliest(), strict=True)
    assert set(map(frozenset, listed)) == minimal
    assert causes.count() == len(listed) == len(minimal)
    expected = sorted((chances[list(cut)].prod() for cut in minimal), reverse=True)
    assert likelihoods == pytest.approx(expected)
    for event, birnbaum in enumerate(causes.birnbaum()):
        own = np.arange(len(chances)) == event
        assert birnbaum == pytest.approx(
            weights @ (fails(tree, states | own) & ~fails(tree, states & ~own))
        )
        through = sum(
            (states[:, list(cut)].all(axis=1) for cut in minimal if event in cut), weights * 0
        )
        assert causes.through(event) == pytest.approx(weights @ (through > 0))


def test_a_wide_vote_is_counted_without_being_listed(run):
    events = {f"e{n}": 0.05 for n in range(40)}
    model = {"use": "fault_tree", "top": f"at_least(10, {', '.join(events)})", "events": events}
    results = run(model, analyses=["fault_tree"])
    assert results.runs["top_probability"][0] == pytest.approx(stats.binom.sf(9, 40, 0.05))
    assert results.analyses["fault_tree"]["cut_sets"]["order"].tolist() == [10] * 100
    model = results.chain().stages[0].model
    assert Causes(model.diagram.for_more_work(10**4), model.top, []).count() == math.comb(40, 10)


def test_an_awkward_order_of_events_is_mended():
    """As written, all of a come before all of b, and the diagram would have 2³⁰ nodes."""
    pairs = " or ".join(f"a{n} and b{n}" for n in range(30))
    text = f"({' or '.join(f'a{n}' for n in range(30))}) and ({pairs})"
    names = [f"{kind}{n}" for kind in "ab" for n in range(30)]
    built, top = diagram.build(read_tree(text, {}, names, {})[0])
    assert built.probability(top, [0.1] * 60) == pytest.approx(1 - 0.99**30)


def test_the_limits_of_work_are_told(run, monkeypatch):
    monkeypatch.setattr(analyzer, "MOST_STEPS", 2)
    results = run({"use": "fault_tree", **REPEATED}, analyses=["fault_tree"])
    assert any("too tangled" in each for each in results.warnings)
    monkeypatch.setattr(diagram, "MOST_STEPS", 2)
    with pytest.raises(InputError, match="too tangled"):
        run({"use": "fault_tree", **REPEATED})


def test_uncertain_events_feed_the_cost(run):
    inputs = {"mtbf": {"dist": "uniform", "low": 500, "high": 5000}}
    events = {"a": {"mtbf_h": "mtbf", "mdt_h": 50}, "b": "10 / mtbf"}
    given = {"annual_energy": 1e6, "direct_cost": 1e6, "fixed_charge_rate": 0.1, "om_cost": 0}
    models = {"use": "fault_tree", "top": "a or b", "events": events}, {"use": "cost", "set": given}
    runs = run(*models, n=20, inputs=inputs).runs
    works = runs["mtbf"] / (runs["mtbf"] + 50) * (1 - 10 / runs["mtbf"])
    assert runs["lec"].to_numpy() == pytest.approx(0.1 / works)

    chain = {"use": "markov", "units": {"pump": {"mttf_h": 90, "mttr_h": 10}}}
    both = {"use": "cost", "set": given | {"availability": "availability * (1 - top_probability)"}}
    results = run(models[0], chain, both, n=20, inputs=inputs)
    assert results.runs["lec"].to_numpy() == pytest.approx(0.1 / works / 0.9)
    assert not any("outages" in each for each in results.warnings)


TREE = {"use": "fault_tree", "top": "a", "events": {"a": 0.2}}
CHAIN = {"use": "markov", "units": {"pump": {"mttf_h": 90, "mttr_h": 10}}}


def finance(**given):
    energy = {} if "net_energy" in given else {"annual_energy": 100}
    return {"use": "finance", "set": {"price_per_kwh": 1, "om_cost": 0, **energy, **given}}


@pytest.mark.parametrize(
    ("models", "revenue", "warning"),
    [
        ([TREE, finance()], 80, ""),
        ([TREE, finance(availability=1)], 100, ""),
        ([CHAIN, finance(net_energy="100 * availability")], 90, ""),
        ([TREE, CHAIN | {"prefix": "m_"}, finance(availability="m_availability")], 90, ""),
        ([TREE, CHAIN, finance()], 90, "leaves out the outages of models.0"),
        ([CHAIN, finance(net_energy=100)], 100, "its net_energy does not depend"),
        ([TREE, finance(availability="availability * (1 - top_probability)")], 64, "twice"),
    ],
)
def test_outages_count_once_or_a_warning_says_so(run, models, revenue, warning):
    results = run(*models)
    assert results.runs["revenue"][0] == pytest.approx(revenue)
    told = [each for each in results.warnings if "outages" in each]
    assert [warning in each for each in told] == [True] * bool(warning)


def test_a_tree_does_not_hide_a_chain_with_a_prefix(run):
    with pytest.raises(InputError, match="does not see the availability"):
        run(CHAIN | {"prefix": "m_"}, TREE, finance())


@pytest.mark.parametrize(("top", "warns"), [("a and b and c", True), ("a or b or c", False)])
def test_tables_at_the_means_say_when_they_mislead(run, top, warns):
    """The mean of p cubed is twice the cube of its mean."""
    tree = {"use": "fault_tree", "prefix": "t_", "top": top, "events": dict.fromkeys("abc", "p")}
    inputs = {"p": {"dist": "uniform", "low": 0, "high": 0.02}}
    warnings = run(tree, n=50, inputs=inputs, analyses=["fault_tree"]).warnings
    assert any("where t_top_probability is" in each for each in warnings) == warns


def test_against_hres(run, solved):
    """A load of 20 kW, on one unit of 20 kW and two of 10 kW."""
    big, small = {"mttf_h": 100, "mttr_h": 30}, {"mttf_h": 200, "mttr_h": 40}
    generators = [{"name": "big", "power_kw": 20, **big}, {"power_kw": 10, "count": 2, **small}]
    lolp = run({"use": "hres", "load": {"mean_kw": 20}, "generators": generators}, n=512).runs[
        "lolp"
    ]
    units = {"big": big, "a": small, "b": small}
    events = {name: {"mtbf_h": u["mttf_h"], "mdt_h": u["mttr_h"]} for name, u in units.items()}
    exact = solved(top="big and (a or b)", events=events)[0]
    assert abs(lolp.mean() - exact) < 4 * lolp.sem() < 0.05 * exact


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"top": "B or X"}, "no event or gate X"),
        ({"top": "B or"}, "it ends where a name should come"),
        ({"top": "(B or C"}, r'where "\)" should come'),
        ({"top": "B & C"}, 'it has "&"'),
        ({"top": "B and not C"}, "not supported"),
        ({"top": "at_least(3, B, C)"}, "from 1 to 2"),
        ({"top": "at_least(2, B, B, C)"}, "twice"),
        ({"top": "(" * 5000 + "B"}, "too deeply"),
        ({"top": "x", "gates": {"x": "B or y", "y": "C and x"}}, "its own causes"),
        ({"gates": {"B": "C or D"}}, "more than one"),
        ({"common_causes": {"g": {"events": ["B", "X"], "beta": 0.1}}}, "no event X"),
        ({"common_causes": {"g": {"events": ["B", "B"], "beta": 0.1}}}, "listed twice"),
        ({"top": "B", "events": {"B": 1.5}}, "0 to 1"),
        ({"top": "B", "events": {"B": True}}, "not true or false"),
        ({"top": "B", "events": {"B": {"mtbf_h": 5}}}, "mdt_h: missing"),
    ],
)
def test_slips_are_refused(solved, changes, message):
    with pytest.raises(InputError, match=message):
        solved(**REPEATED | changes)


def test_an_unused_event_is_named(run):
    warnings = run({"use": "fault_tree", **REPEATED, "top": "B or C or D or F or G or H"}).warnings
    assert any("does not use I" in each for each in warnings)


def test_contracts():
    options = {"top": "a or b and c", "events": {"a": "x", "b": 0.1, "c": "x / 2"}}
    inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    check_model("fault_tree", options, inputs=inputs)
