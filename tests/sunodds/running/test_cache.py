import json
import random
import shutil
import sqlite3
import subprocess
import sys
import textwrap
from collections import Counter

import pytest

from sunodds import InputError, Study

FILES = {
    "study.toml": """\
        analyses = []
        [sampler]
        n = 6
        [inputs]
        x = { dist = "uniform", low = 0, high = 1 }
        cost = { dist = "uniform", low = 1, high = 2 }
        [[models]]
        use = "python"
        function = "plant.py:plant"
        files = ["weather.txt"]
        [[models]]
        use = "formula"
        outputs.lec = { formula = "cost / energy", better = "lower" }
    """,
    "plant.py": """\
        from pathlib import Path
        from physics import gain

        def plant(x, rng):
            with Path(__file__).with_name("calls.log").open("a") as log:
                log.write(f"{x!r}\\n")
            sun = float(Path(__file__).with_name("weather.txt").read_text())
            return {"energy": sun * gain(x) + rng.random()}
    """,
    "physics.py": "def gain(x):\n    return 1 + x\n",
    "weather.txt": "100",
}


def simulated(study, changes=None, **keys):
    results = Study.from_file(study, changes).run(workers=1, out=study.parent / "results", **keys)
    return results.provenance["slow_runs"]["simulated"]


def calls(study):
    log = study.with_name("calls.log")
    return log.read_text().splitlines() if log.exists() else []


def test_what_does_not_reach_the_simulator_reruns_nothing(files, tmp_path_factory):
    study = files(FILES)
    assert simulated(study) == 7
    assert (
        simulated(study, {"inputs.cost.high": 3, "analyses": ["summary"], "models.0.timeout": 99})
        == 0
    )
    moved = shutil.copytree(study.parent, tmp_path_factory.mktemp("moved") / "study")
    assert simulated(moved / "study.toml") == 0
    assert len(calls(study)) == 7
    assert simulated(study, reuse=False) == 7


@pytest.mark.parametrize(
    ("edits", "changes"),
    [
        ({"weather.txt": "200"}, {}),
        ({"plant.py": FILES["plant.py"].replace("sun *", "sun /")}, {}),
        ({"physics.py": FILES["physics.py"].replace("1 +", "2 +")}, {}),
        ({}, {"models.0.version": "2"}),
        ({}, {"seed": 9}),
    ],
    ids=["data", "source", "imported source", "version", "seed"],
)
def test_what_reaches_the_simulator_reruns_it(files, edits, changes):
    study = files(FILES)
    simulated(study)
    before = (study.parent / "results" / "runs.csv").read_text()
    files(FILES | edits)
    assert simulated(study, changes) == 7
    same = (study.parent / "results" / "runs.csv").read_text() == before
    assert same == ("models.0.version" in changes)


def test_a_file_edited_after_reading_is_not_stored_under_its_old_hash(files):
    study = Study.from_file(files(FILES))
    files({"weather.txt": "200"})
    with pytest.raises(InputError, match=r"weather\.txt has changed"):
        study.run()


def test_failed_runs_are_tried_again_by_the_next_command(tmp_path):
    def plant(x):
        if x > 0.75 and not (tmp_path / "mended").exists():
            raise RuntimeError("licence expired")
        return {"y": x}

    inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    study = Study(inputs=inputs, models=[plant], sampler={"n": 8}, max_failed="50%", analyses=[])
    assert study.run(out=tmp_path / "out").counts["failed"] == 2
    (tmp_path / "mended").touch()
    results = study.run(out=tmp_path / "out")
    assert (results.counts["failed"], results.provenance["slow_runs"]["simulated"]) == (0, 2)


def start(study, *options, **keys):
    command = [sys.executable, "-m", "sunodds", "run", study, "--workers", "2", *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, **keys)


def stored(study):
    folder = study.parent / "results"
    document = json.loads((folder / "results.json").read_text())
    return (folder / "runs.csv").read_bytes(), document["analyses"], document["warnings"]


KILLED = {"sampler.n": 40, "analyses": ["summary"]}
KILLED_FLAGS = ["--set", "sampler.n=40", "--set", 'analyses=["summary"]']
SLOWED = FILES | {
    "physics.py": "import time\ndef gain(x):\n    time.sleep(0.01)\n    return 1 + x\n"
}


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    for name, text in SLOWED.items():
        (folder / name).write_text(textwrap.dedent(text))
    simulated(folder / "study.toml", KILLED)
    return stored(folder / "study.toml")


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(6, 20))]
)
def test_a_killed_study_resumes_to_the_same_result(files, wait_until, uninterrupted, seed):
    study = files(SLOWED)
    folder = study.parent / "results"
    # From the opening of the cache, through the runs, to the writing of the results.
    point = random.Random(seed).randint(-4, 50)
    with start(study, *KILLED_FLAGS) as process:

        def reached():
            if point > 41:
                return any(folder.glob("*runs.csv"))
            return len(calls(study)) >= point and (folder / "cache.sqlite").exists()

        try:
            wait_until(reached)
        finally:
            process.kill()
    simulated(study, KILLED)
    assert stored(study) == uninterrupted
    assert sum(count - 1 for count in Counter(calls(study)).values()) <= 2
    assert not list(folder.glob(".*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_stops_the_study_and_loses_nothing(files, uninterrupted):
    import resource

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, 80_000))

    study = files(SLOWED)
    with start(
        study, *KILLED_FLAGS, stderr=subprocess.PIPE, text=True, preexec_fn=fill_disk
    ) as process:
        assert "Free some disk space" in process.communicate()[1]
    assert process.returncode == 2
    assert 0 < simulated(study, KILLED) < 41
    assert stored(study) == uninterrupted
    assert len(calls(study)) <= 41 + 2


def test_a_newer_or_foreign_cache_is_left_alone(files):
    study = files(FILES)
    simulated(study)
    cache = study.parent / "results" / "cache.sqlite"
    database = sqlite3.connect(cache)
    database.execute("PRAGMA user_version = 99")
    database.close()
    with pytest.raises(InputError, match="newer sunodds"):
        simulated(study)
    cache.write_text("my own notes " * 99)
    with pytest.raises(InputError, match="no sunodds cache"):
        simulated(study)
    assert cache.read_text().startswith("my own notes")


def test_a_run_that_fails_on_a_full_disk_is_not_stored_as_failed(files, monkeypatch):
    source = FILES["plant.py"].replace(
        "            sun =", "            assert not FULL.exists()\n            sun ="
    )
    study = files(
        FILES | {"plant.py": source.replace("FULL", "Path(__file__).with_name('full')"), "full": ""}
    )
    with monkeypatch.context() as patch:
        usage = shutil.disk_usage(study.parent)._replace(free=0)
        patch.setattr(shutil, "disk_usage", lambda _: usage)
        with pytest.raises(InputError, match="the disk is full"):
            simulated(study)
    study.with_name("full").unlink()
    assert simulated(study) == 7
