import contextlib
import json
import os
import subprocess
import sys

import pytest

NOISY = {
    "study.toml": """\
        [inputs]
        x = { dist = "uniform", low = 0, high = 1 }
        [[models]]
        use = "python"
        function = "plant.py:plant"
        vectorized = true
    """,
    "plant.py": """\
        import os
        import numpy as np
        print("imported")

        def plant(x, floor=0.0):
            os.write(1, b"from C")
            return {"y": np.where(x < floor, np.nan, x)}
    """,
}


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sunodds", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"pandas", "scipy", "numpy", "PySAM", "pvlib", "matplotlib", "numba"}


def test_an_example_is_copied_checked_run_and_analysed(cli, tmp_path):
    folder = tmp_path / "my study"
    assert cli("new", "simple_cost", folder).returncode == 0
    assert "not empty" in cli("new", "simple_cost", folder).stderr
    assert "0.1122 USD/kWh" in cli("check", folder / "study.toml").stdout
    done = cli("run", folder / "study.toml", "--set", "sampler.n=128", "--set", "name=bare words")
    assert all(word in done.stdout for word in ("bare words", "128 runs", "P50", "P90", "energy"))
    written = {path.name for path in (folder / "results").iterdir()}
    assert written == {"report.html", "results.json", "results.xlsx", "runs.csv", "cache.sqlite"}
    again = cli(
        "analyze", folder / "results", "--use", "stepwise", "--set", "ranks=false", "--json"
    )
    assert json.loads(again.stdout)["analyses"]["stepwise"]["steps"][0]["input"] == "energy"


@pytest.mark.parametrize(("floor", "code", "failed"), [(0, 0, 0), (0.02, 0, 2), (0.1, 1, 10)])
def test_json_stands_alone_on_stdout(files, cli, floor, code, failed):
    done = cli(
        "run",
        files(NOISY),
        "--json",
        "--set",
        "sampler.n=100",
        "--set",
        f"models.0.set.floor={floor}",
    )
    assert (done.returncode, json.loads(done.stdout)["runs"]["failed"]) == (code, failed)
    assert "from C" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.toml"], "cannot be read"),
        (["run", "study.toml", "--set", "sampler.n"], "KEY=VALUE"),
        (["run", "study.toml", "--workers", "0"], "workers must be"),
        (["run", "study.toml", "--out", "plant.py"], "cannot hold the results"),
        (["analyze", ".", "--use", "summary"], "results folder"),
        (["describe", "formla"], "Did you mean formula"),
        (["new", "simple", "there"], "simple_cost"),
    ],
)
def test_bad_input_gets_a_message_and_exit_code_2(files, cli, arguments, message):
    done = cli(*arguments, cwd=files(NOISY).parent)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_describe_searches(cli):
    found = cli("describe", "command", "deck").stdout
    assert "templates" in found
    assert "stochastic" not in found


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_with_the_time_left(files):
    import pty

    study = files(
        NOISY | {"plant.py": "import time\ndef plant(x):\n    time.sleep(0.1)\n    return {'y': x}"}
    )
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "sunodds", "run", study, "--workers", "1"]
    command += ["--set", "models.0.vectorized=false", "--set", "sampler.n=20"]
    shown = b""
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"},
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert "━" in shown.decode()
    assert " left" in shown.decode()
