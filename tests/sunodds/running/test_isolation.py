"""Whatever a run does, it fails alone, and no process outlives the command."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from sunodds import Study, TooManyFailures

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
SLEEPER = [sys.executable, "-c", "import time; time.sleep(300)"]


def gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def misbehave(case, folder):
    if case != "fine":
        Path(folder, f"{case}.pid").write_text(str(subprocess.Popen(SLEEPER).pid))
    if case == "raise":
        raise ValueError("no convergence")
    if case == "exit":
        sys.exit(3)
    if case == "hang":
        time.sleep(300)
    if case == "segfault":
        ctypes.string_at(0)
    if case == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    print("chatter that must not reach the pipe")
    return {"y": float("nan") if case == "nan" else 1.0}


@posix_only
def test_every_kind_of_failure_fails_its_run_alone(tmp_path, wait_until):
    expected = {
        "raise": "ValueError: no convergence",
        "exit": "SystemExit: 3",
        "hang": "timed out after 4 s",
        "segfault": "SIGSEGV",
        "killed": "lack of memory",
        "nan": "y is NaN",
    }
    table = pd.DataFrame({"case": [*expected, "fine", "fine"]})
    model = {
        "use": "python",
        "function": misbehave,
        "timeout": 4,
        "arguments": {"folder": str(tmp_path)},
    }
    study = Study(
        sampler={"use": "table", "file": table}, models=[model], max_failed=1, analyses=[]
    )
    runs = study.run(workers=2).runs.set_index("case")
    assert runs.loc["fine", "y"].tolist() == [1, 1]
    for case, cause in expected.items():
        assert cause in runs.loc[case, "message"]
        wait_until(lambda case=case: gone(int((tmp_path / f"{case}.pid").read_text())), 10)
    assert not [child for child in psutil.Process().children() if "sunodds" in str(child.cmdline())]


def test_a_study_whose_first_runs_all_fail_stops_early():
    def broken(x):
        raise RuntimeError("no licence")

    study = Study(
        inputs={"x": {"dist": "uniform", "low": 0, "high": 1}}, models=[broken], sampler={"n": 500}
    )
    with pytest.raises(TooManyFailures, match=r"first 8 runs.*no licence") as caught:
        study.run(workers=2)
    assert caught.value.results.provenance["slow_runs"]["simulated"] < 100
    assert caught.value.results.counts["failed"] == 500


def test_retries_serve_a_flaky_model(tmp_path):
    def flaky(x):
        tried = tmp_path / repr(x)
        if not tried.exists():
            tried.touch()
            raise ConnectionError("licence server busy")
        return {"y": x}

    model = {"use": "python", "function": flaky, "retries": 1}
    inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    assert Study(inputs=inputs, models=[model], sampler={"n": 4}).run().counts["ok"] == 4


HANGING = {
    "study.toml": """\
        [inputs]
        x = { dist = "uniform", low = 0, high = 1 }
        [[models]]
        use = "python"
        function = "plant.py:plant"
    """,
    "plant.py": f"""\
        import ctypes, os, pathlib, subprocess

        def plant(x):
            child = subprocess.Popen({SLEEPER!r}, start_new_session=x > 0.5)
            for pid in (os.getpid(), child.pid):
                pathlib.Path(__file__).with_name(f"{{pid}}.pid").touch()
            ctypes.PyDLL(None).sleep(300)  # holds the GIL, as a simulator may
    """,
}


@posix_only
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -9)])
def test_no_process_outlives_the_command(files, cli, wait_until, name, code):
    study = files(HANGING)
    command = [sys.executable, "-m", "sunodds", "run", study, "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(list(study.parent.glob("*.pid"))) == 4)
            if name == "SIGKILL":
                second = cli("run", study)
                assert (second.returncode, "in use by another" in second.stderr) == (2, True)
        finally:
            process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == code
    wait_until(lambda: all(gone(int(path.stem)) for path in study.parent.glob("*.pid")), 20)


def test_a_script_needs_no_main_guard_and_resumes(files):
    script = """\
        import scipy.stats, sunodds

        class Plant:
            def __call__(self, x):
                return {"y": x + (str(x) in {"a", "b", "c"})}

        inputs = {"x": scipy.stats.norm()}
        study = sunodds.Study(inputs=inputs, models=[Plant], sampler={"n": 4}, analyses=[])
        print(study.run(workers=2, out="results").provenance["slow_runs"]["reused"])
    """
    path = files({"script.py": script})
    outputs = [subprocess.check_output([sys.executable, path], cwd=path.parent) for _ in range(2)]
    assert list(map(int, outputs)) == [0, 5]
