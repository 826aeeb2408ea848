"""Outside plugins, installed for real into a folder of their own."""

import json
import subprocess
import sys

import pytest

from sunodds import hookspecs
from sunodds._registry import Offer, Plugin, Registry

MODEL = "import sunodds\n@sunodds.hookimpl\ndef sunodds_models():\n    return {%s}\n"
FAULTY = {
    "crashes": ("raise ImportError('no libsolar')", "no libsolar (crashes.py, line 1)"),
    "exits": ("print('bye')\nraise SystemExit(4)", "SystemExit: 4"),
    "misspells": (MODEL.replace("models", "modles") % "", "Did you mean sunodds_models"),
    "future": ("SUNODDS_API = 99\n" + MODEL % "", "needs plugin API 99"),
    "unmarked": ("def sunodds_models():\n    return {}", "implements no hook"),
    "arguments": (MODEL.replace("()", "(what)") % "", "what"),
    "lazy": (MODEL % "'ghost': 'nowhere:Ghost'", "No module named 'nowhere'"),
    "no_model": (MODEL % "'odd': dict", "not a subclass of sunodds.Model"),
}


def install_module(folder, name, source):
    (folder / f"{name}.py").write_text(source)
    record = folder / f"{name}-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[sunodds]\n{name} = {name}\n")
    return {"PYTHONPATH": str(folder)}


def install_project(project, target):
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", target, project], check=True)
    return {"PYTHONPATH": str(target)}


def test_broken_plugins_are_listed_and_stop_nothing(cli, examples, tmp_path):
    for name, (source, _) in FAULTY.items():
        env = install_module(tmp_path, name, source)
    listing = cli("plugins", env=env)
    working, _, failed = listing.stdout.partition("Failed to load")
    assert (listing.returncode, "sam_tower" in working) == (0, True)
    for name, (_, reason) in FAULTY.items():
        assert any(f"{name} (" in line and reason in line for line in failed.splitlines()), name
    assert len(failed.strip().splitlines()) == len(FAULTY)
    done = cli(
        "run", examples / "simple_cost/study.toml", "--out", tmp_path / "out", "--json", env=env
    )
    assert json.loads(done.stdout)["runs"]["failed"] == 0


def test_two_claims_on_a_name_are_an_error_naming_both(cli, examples, tmp_path):
    env = install_module(tmp_path, "rival", MODEL % "'formula': 'rival:Other'")
    study = examples / "simple_cost/study.toml"
    done = cli("check", study, env=env)
    assert done.returncode == 2
    assert all(name in done.stderr for name in ("rival (rival 1.0)", "sunodds_external (sunodds"))
    assert cli("check", study, "--set", "models.0.use=sunodds:formula", env=env).returncode == 0


def test_a_built_in_name_newer_than_the_first_release_yields_to_a_plugin(examples):
    registry = Registry()
    registry.discover()
    first = (examples.parent / "tests/released/first_components.txt").read_text("utf-8")
    offers = list(registry.offers)
    rival = Plugin("rival", "rival", "1.0")
    registry.offers += [Offer(each.kind, each.name, dict, rival) for each in offers]
    newer = [each for each in offers if f"{each.kind} {each.name}" not in first.splitlines()]
    assert 0 < len(newer) < len(offers)
    for each in newer:
        assert registry.find(each.kind, each.name).plugin == rival
        assert registry.find(each.kind, f"sunodds:{each.name}") == each


def test_a_plugin_hears_of_progress_and_may_fail_at_it(cli, examples, tmp_path):
    source = """import sunodds
@sunodds.hookimpl
def sunodds_progress(progress):
    raise RuntimeError(f"heard {progress.done == progress.total}")
"""
    env = install_module(tmp_path, "listener", source)
    done = cli("run", examples / "simple_cost/study.toml", "--out", tmp_path / "out", env=env)
    assert (done.returncode, "heard True" in done.stderr) == (0, True)


def test_the_example_plugin_installs_and_runs_in_workers(cli, examples, tmp_path):
    env = install_project(examples / "plugin", tmp_path / "site")
    done = cli(
        "run",
        examples / "plugin/study.toml",
        "--workers",
        2,
        "--out",
        tmp_path / "out",
        "--json",
        env=env,
    )
    document = json.loads(done.stdout)
    (row,) = document["analyses"]["demo_shortfall"]["tails"]
    assert row["mean"] == pytest.approx(5000 * (1500 * 0.74 - 240), rel=1e-3)
    assert document["provenance"]["slow_runs"]["simulated"] == 101
    assert document["provenance"]["plugins"]["sunodds_demo"] == "sunodds-demo 0.1.0"


def test_a_new_plugin_is_named_after_its_folder_and_passes_its_tests(cli, tmp_path):
    project = tmp_path / "Acme-Solar"
    assert cli("new", "plugin", project).returncode == 0
    assert not [
        path for path in project.rglob("*.*") if "demo" in f"{path.name} {path.read_text('utf-8')}"
    ]
    tested = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=project,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "3 passed" in tested.stdout
    listing = cli("plugins", env=install_project(project, tmp_path / "site")).stdout
    assert listing.count("acme-solar 0.1.0") == 3
    assert cli("new", "plugin", tmp_path / "json").returncode == 2


def test_every_hook_is_documented(examples):
    manual = (examples.parent / "docs" / "how-to" / "plugins.md").read_text("utf-8")
    hooks = [name for name in vars(hookspecs) if name.startswith("sunodds_")]
    assert [name for name in hooks if f"`{name}" not in manual] == []
