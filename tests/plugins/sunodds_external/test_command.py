import sys

import pytest

from sunodds import InputError, Study, TooManyFailures
from sunodds.testing import check_model

INPUTS = {"x": {"dist": "uniform", "low": 1, "high": 2}}
COMMAND = ["{python}", "-S", "{study_dir}/plant.py"]
JSON_PLANT = """\
    import json, os, sys
    assert sorted(os.listdir()) == ["inputs.json", "stderr.txt", "stdout.txt"]
    values = json.load(open("inputs.json"))
    if values["x"] > 1.75:
        sys.exit("pump cavitates")
    json.dump({"y": 2 * values["x"], "seen": len(values)}, open("outputs.json", "w"))
"""


def study(folder, inputs=INPUTS, max_failed=0, **options):
    model = {"use": "command", "command": COMMAND, **options}
    keys = {"sampler": {"n": 4}, "analyses": [], "study_dir": folder, "max_failed": max_failed}
    return Study(inputs=inputs, models=[model], **keys)


def test_json_in_and_out_and_a_failed_run_keeps_its_folder(files):
    folder = files({"a b; c/plant.py": JSON_PLANT}).parent
    runs = study(folder, max_failed="25%").run(workers=1, out=folder / "out").runs
    good = runs[runs["status"] == "ok"]
    assert good["y"].equals(2 * good["x"])
    (kept,) = (folder / "out" / "failed-runs").iterdir()
    assert (kept / "stderr.txt").read_text().strip() == "pump cavitates"
    (message,) = runs["message"][runs["status"] == "failed"]
    assert f"exit code 1. pump cavitates [files kept in failed-runs/{kept.name}]" in message


def test_an_edited_script_is_rerun(files):
    for factor in (2, 3):
        folder = files(
            {"plant.py": JSON_PLANT.replace("2 *", f"{factor} *").replace("1.75", "9")}
        ).parent
        runs = study(folder).run(workers=1, out=folder / "out").runs
        assert runs["y"].equals(factor * runs["x"])


def test_decks_arguments_tables_and_patterns(files):
    plant = """\
        import sys
        x = float(open("case/deck.inp").read()[5:15])
        base = float(open("data/base.txt").read())
        open("hours.csv", "w").write(f"hour,Power\\n1,{x!r}\\n2,{base}\\n")
        print("LOSS = 9\\nLOSS =", f"{x:.6E}".replace("E", "D"), "kWh")
        print("WORD", len(sys.argv[1]))
    """
    folder = files(
        {"plant.py": plant, "deck.tpl": "AREA {{ x:10.6f}}END", "data/base.txt": "10"}
    ).parent
    label = "; echo $HOME `x` *"
    results = study(
        folder,
        INPUTS | {"word": {"dist": "choice", "values": [label]}},
        command=[*COMMAND, "{{word}}"],
        templates={"case/deck.inp": "deck.tpl"},
        files=["data/*.txt"],
        outputs={
            "energy": {"file": "hours.csv", "column": "power", "take": "sum"},
            "loss": {"pattern": r"LOSS = (\S+)", "take": "last"},
            "length": {"pattern": r"WORD (\d+)"},
        },
    ).run(workers=1)
    runs = results.runs
    assert runs["energy"].tolist() == pytest.approx(runs["x"] + 10, abs=1e-6)
    assert runs["loss"].tolist() == pytest.approx(runs["x"], abs=1e-6)
    assert set(runs["length"]) == {len(label)}
    assert set(results.provenance["files"]) == {"plant.py", "deck.tpl", "data/base.txt"}


@pytest.mark.parametrize(
    ("plant", "output", "message"),
    [
        ("pass", {}, "left no outputs.json"),
        ("open('outputs.json', 'w').write('{y: 1}')", {}, "not valid JSON"),
        ("open('outputs.json', 'w').write('{\"y\": null}')", {}, "y is NaN"),
        ("print('E 1.5E+06')", {"pattern": r"E ([\d.]+)"}, "only part of the number"),
        ("print('E 1,234')", {"pattern": r"E (\d+)"}, "only part of the number"),
        ("print('E ****')", {"pattern": r"E (\S+)"}, "no number"),
        ("print('E 1 E 2')", {"pattern": r"E (\d)"}, "choose with take"),
    ],
)
def test_a_doubtful_result_fails_the_run(files, plant, output, message):
    folder = files({"plant.py": plant}).parent
    with pytest.raises(TooManyFailures, match=message):
        study(folder, outputs={"y": output}).run(workers=1, out=folder / "out")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shebang")
def test_an_executable_beside_the_study_gets_a_seed(files):
    script = files({"sim": '#!/bin/sh\necho "S $1"\n'})
    options = {
        "command": ["./sim", "{{seed}}"],
        "stochastic": True,
        "outputs": {"s": {"pattern": r"S (\d+)"}},
    }
    with pytest.raises(InputError, match="chmod"):
        study(script.parent, {}, **options)
    script.chmod(0o755)
    assert study(script.parent, {}, **options).run(workers=1).runs["s"].nunique() == 4


def test_it_keeps_the_contract(files):
    folder = files({"plant.py": JSON_PLANT.replace("1.75", "9")}).parent
    assert check_model("command", {"command": COMMAND}, INPUTS, study_dir=folder) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "python plant.py"}, "no shell is used"),
        ({"command": ["no-such-program"]}, "no program 'no-such-program'"),
        ({"command": ["{python}", "plant.py"]}, r"write \"\{study_dir\}/plant\.py"),
        ({"command": ["{python}", "{study_dir}/plnt.py"]}, "Did you mean plant.py"),
        ({"command": [*COMMAND, "{{xx}}"]}, "needs xx"),
        ({"command": [*COMMAND, "{{x:10.4q}}"]}, "no valid format"),
        ({"templates": {"../deck": "plant.py"}}, "outside the run's folder"),
        ({"outputs": {"y": {"pattern": r"E \S+"}}}, "one group"),
        ({"outputs": {"y": {"column": "a"}}}, "needs a file"),
    ],
)
def test_refusals(files, options, message):
    with pytest.raises(InputError, match=message):
        study(files({"plant.py": ""}).parent, **options)
