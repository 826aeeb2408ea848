import pyagrum
import pytest

import sunodds
from sunodds import InputError
from sunodds_networks import solve_network
from sunodds_networks._files import read_network

GENIE = """<?xml version="1.0" encoding="ISO-8859-1"?>
<smile version="1.0" id="well"><nodes>
<cpt id="oil"><state id="dry"/><state id="wet"/><state id="soaking"/>
  <probabilities>0.5 0.3 0.2</probabilities></cpt>
<deterministic id="any"><state id="no"/><state id="yes"/><parents>oil</parents>
  <resultingstates>no yes yes</resultingstates></deterministic>
<decision id="drill"><state id="yes"/><state id="no"/><parents>any</parents></decision>
<utility id="cost"><parents>drill</parents><utilities>70 0</utilities></utility>
<utility id="sales"><parents>drill oil</parents><utilities>0 120 270 0 0 0</utilities></utility>
<mau id="profit"><parents>cost sales</parents><weights>-1 1</weights></mau>
</nodes></smile>"""
JAVABAYES = """// A whole table lists the node's own state slowest.
network "Two causes" { property "a { in a note" ; }
variable "a b" { type discrete[2] { "on" "off" }; property "position = (1, 2)" ; }
variable c { property note = it's {odd}; type discrete[2] { <5, 5+ }; }
variable d { type discrete[2] { x y }; } /* no bar before the parents */
probability ( "a b" ) { table 1 0 ; }
probability ( c ) { default 0 1 ; }
probability ( d "a b" c ) { table 0.1 0.2 0.3 0.4 0.9 0.8 0.7 0.6 ; }"""

DSL = """net plant { HEADER = { ID = plant; NAME = "A }; plant"; }; CREATION = { }; NUMSAMPLES = 9;
node dust { TYPE = CPT; SCREEN = { POSITION = { CENTER_X = -5; }; }; PARENTS = ();
  DEFINITION = { NAMESTATES = (much, little); PROBABILITIES = (0.2, 0.8); };
  EXTRA_DEFINITION = { FAULT_NAMES = ("", ""); DOCUMENTATION = { }; DOCUMENTATION = { }; }; };
node rain { TYPE = CPT; PARENTS = ();  // a comment
  DEFINITION = { NAMESTATES = (yes, no); PROBABILITIES = (0.5, 0.5); }; };
node glass { TYPE = CPT; PARENTS = (dust, rain); DEFINITION = { NAMESTATES = (soiled, clean);
  PROBABILITIES = (0.3, 0.7, 0.9, 0.1, 0, 1, 0.1, 0.9); }; };
OBSERVATION_COST = { node dust { PARENTS = (); COSTS = (0.0); }; }; }"""


def written(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return tmp_path / name


@pytest.mark.parametrize("ending", ["bif", "bifxml", "net", "dsl", "bgum"])
def test_what_pyagrum_writes_is_read_as_it_means_it(tmp_path, ending):
    pyagrum.initRandom(1)
    network = pyagrum.fastBN("a{x|y}->b{p|q|r}<-c{s|t|u|v};b->d{m|n}<-a")
    pyagrum.saveBN(network, path := str(tmp_path / f"network.{ending}"))
    found = solve_network(path, {"d": "n"}, ["c"])["posteriors"]["probability"]
    exact = pyagrum.getPosterior(network, target="c", evs={"d": "n"}).tolist()
    assert list(found) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("ending", ["bifxml", "jgum"])
def test_a_diagram_has_the_value_that_pyagrum_finds(tmp_path, ending):
    pyagrum.initRandom(2)
    diagram = pyagrum.fastID("a[3]->b->*d[3]->$u<-a;d->c->*e->$v<-a;b->e<-d")
    pyagrum.saveID(diagram, path := str(tmp_path / f"diagram.{ending}"))
    engine = pyagrum.ShaferShenoyLIMIDInference(diagram)
    engine.makeInference()
    found = solve_network(path)["summary"]["expected_utility"].item()
    assert found == pytest.approx(engine.MEU()["mean"], rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_genies_decisions_and_weighted_utilities(tmp_path, encoding):
    path = written(tmp_path, "Öl.XDSL", GENIE.replace("oil", "Öl"), encoding)
    assert solve_network(path, {})["summary"]["expected_utility"].item() == pytest.approx(55)


def test_a_declared_code_page_is_honoured(tmp_path):
    text = GENIE.replace("ISO-8859-1", "windows-1251").replace("oil", "нефть")
    tables = solve_network(written(tmp_path, "g.xdsl", text, "cp1251"), {"нефть": "wet"})
    assert tables["summary"]["expected_utility"].item() == pytest.approx(50)


def test_pyagrums_xdsl_is_refused_as_its_tables_are_in_another_order(tmp_path):
    pyagrum.saveBN(pyagrum.fastBN("a->b<-c"), path := str(tmp_path / "network.xdsl"))
    with pytest.raises(InputError, match="could be misread"):
        solve_network(path)


def test_javabayes_dialect(tmp_path):
    found = solve_network(written(tmp_path, "old.bif", JAVABAYES), nodes=["d"])["posteriors"]
    assert list(found["probability"]) == pytest.approx([0.2, 0.8])


def test_hugins_counts_classes_and_numbered_states(tmp_path):
    text = """class c { inputs = (); node n { label = "5% }"; states = ("" ""); % a comment
        state_values = (2 4); } potential (n) { data = (1 3); } }"""
    with pytest.warns(UserWarning, match="are scaled"):
        tables = solve_network(written(tmp_path, "c.net", text), {"n": 4.0})
    assert list(tables["posteriors"]["prior"]) == [0.25, 0.75]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("asia", "(no) 0.01, 0.99;", "", r"node tub: its table has no row for \(no\)"),
        ("asia", "(no) 0.01", "(yes) 0.01", r"the row \(yes\) is given twice"),
        ("asia", "table 0.5, 0.5", "table 0.5", "needs 2 numbers, and has 1"),
        ("asia", "0.6, 0.4", "0,6, 0,4", "decimals have a point"),
        ("asia", "0.6, 0.4", "0.6, 0.5", "for smoke = yes add up to 1.1"),
        ("asia", "0.6, 0.4", "1.2, -0.2", "negative"),
        ("asia", "0.6, 0.4", "nan, 0.4", "holds nan"),
        ("asia", "tub | asia", "tub | xray", "form a circle"),
        ("asia", "tub | asia", "tub | asai", "Did you mean asia"),
        ("asia", "variable lung", "varible lung", "line 5 has varible"),
        ("well", "node oil", "continuous node oil", "kind continuous"),
        ("well", "data = (-10 0)", "model_data = (1 + 2)", "is an expression"),
        ("well", "potential (oil) { data = (0.5 0.3 0.2); }", "", "needs 3 numbers, and has 0"),
        ("genie", "deterministic", "noisymax", "type noisymax"),
        ("genie", "<weights>-1 1</weights>", "<expression>cost</expression>", "weighted sum"),
        ("genie", "</nodes>", "</nodes><dynamic/>", "dynamic network"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(asia, well, tmp_path, name, old, new, message):
    path = {"asia": asia, "well": well, "genie": written(tmp_path, "g.xdsl", GENIE)}[name]
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        solve_network(path)


def test_a_file_that_is_cut_short_never_gives_other_tables(asia, tmp_path):
    for path in (asia, written(tmp_path, "g.xdsl", GENIE), written(tmp_path, "g.dsl", DSL)):
        text = path.read_text()
        for end in range(0, len(text) - 1, 7):
            path.write_text(text[:end])
            with pytest.raises(InputError):
                read_network(path, print)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.pkl", "never opened"), ("a.uai", "misread"), ("a.bgum", "cannot read it whole")],
)
def test_other_files_are_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        solve_network(written(tmp_path, name, "BAYES 1"))


def test_a_short_table_in_a_dsl_file_is_refused(tmp_path):
    network = pyagrum.fastBN("a{x|y}")
    network.cpt("a").fillWith([0.5, 0.5])
    pyagrum.saveBN(network, str(path := tmp_path / "short.dsl"))
    assert "0.5, 0.5" in path.read_text()
    path.write_text(path.read_text().replace("0.5, 0.5", "0.5"))
    with pytest.raises(InputError):
        solve_network(path)


def test_a_dsl_file_as_genie_writes_it(tmp_path):
    path = written(tmp_path, "g.dsl", DSL + ";")
    found = solve_network(path, {"glass": "soiled"}, ["dust"])["posteriors"]["probability"]
    assert list(found) == pytest.approx([0.75, 0.25])
    with pytest.raises(InputError, match=r"Did you mean dust\?"):
        solve_network(path, {"Dust": "much"})
    with pytest.raises(InputError, match="node dust: its type is NOISY_MAX"):
        solve_network(written(tmp_path, "g.dsl", DSL.replace("CPT", "NOISY_MAX")))


def test_nodes_of_one_state_change_nothing(well):
    extra = """node site { states = ("here"); } potential (site | oil) { data = (1 1 1); }
        decision sign { states = ("yes"); } potential (sign | drill) { }"""
    text = well.read_text().replace("(drill | result)", "(drill | result site)")
    well.write_text(text.replace("(fee | test)", "(fee | site test sign)") + extra)
    found = solve_network(well, nodes=["oil", "site"])
    assert found["summary"]["expected_utility"].item() == pytest.approx(22.5)
    assert list(found["posteriors"]["probability"]) == pytest.approx([0.5, 0.3, 0.2, 1])


def test_the_report_of_a_network_alone_counts_no_runs(well, tmp_path):
    results = sunodds.Study(analyses=[{"use": "network", "file": str(well)}]).run()
    results.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Expected utility" in page and "100 runs" not in page and "hypercube" not in page
