"""A real Dask scheduler and two workers, all on loopback."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import sunodds
from sunodds import Study
from sunodds._running import remote

distributed = pytest.importorskip("distributed")

FILES = {
    "study/study.toml": """\
        max_failed = "20%"
        analyses = ["summary"]
        [sampler]
        n = 40
        [inputs]
        x = { dist = "uniform", low = 0, high = 1 }
        [[models]]
        use = "python"
        function = "plant.py:plant"
        files = ["../site/weather.txt"]
        [[models]]
        use = "command"
        command = ["{python}", "-I", "-S", "{study_dir}/cost.py"]
        reads = ["energy"]
    """,
    "study/plant.py": """\
        import time
        from pathlib import Path
        from physics import gain

        def plant(x, rng):
            time.sleep(0.05)
            sun = float((Path(__file__).parent / "../site/weather.txt").read_text())
            return {"energy": sun * gain(x) + rng.random()}
    """,
    "study/physics.py": "def gain(x):\n    return 1 + x / 3\n",
    "study/cost.py": """\
        import json, sys
        energy = json.load(open("inputs.json"))["energy"]
        if energy > 131:
            sys.exit("off the chart")
        json.dump({"lec": 7 / energy}, open("outputs.json", "w"))
    """,
    "site/weather.txt": "100",
}


@pytest.fixture
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    )
    with local, distributed.Client(local) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, **quiet) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_same_bits_though_a_worker_dies(files, tmp_path, cluster, cli):
    client, workers = cluster
    path = files(FILES)
    local = Study.from_file(path).run(out=tmp_path / "local")
    assert local.counts["failed"] > 0

    done = cli(
        "run", path, "--cluster", client.scheduler.address, "--out", tmp_path / "cli", "--json"
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["runs"] == local.counts
    pd.testing.assert_frame_equal(sunodds.load(tmp_path / "cli").runs, local.runs, check_exact=True)
    kept = list((tmp_path / "cli" / "failed-runs").glob("*/stderr.txt"))
    assert [file.read_text().strip() for file in kept] == ["off the chart"] * local.counts["failed"]

    def interfere(progress):
        # With the originals gone, a worker that starts now has only what was shipped.
        if progress.model.startswith("models.0") and progress.done == 10:
            shutil.rmtree(tmp_path / "site")
            path.with_name("physics.py").unlink()
            workers[0].kill()

    far = Study.from_file(path).run(cluster=client, out=tmp_path / "remote", progress=interfere)
    assert workers[0].wait(10) != 0
    pd.testing.assert_frame_equal(far.runs, local.runs, check_exact=True)


def test_the_cache_checks_what_a_cluster_read(files, tmp_path):
    plant = f"""
        from pathlib import Path

        def plant(x):
            override = Path(__file__).with_name("override.txt")
            shared = Path({str(tmp_path / "shared.txt")!r})
            return {{"y": float((override if override.exists() else shared).read_text())}}
    """
    files({"study/plant.py": plant, "shared.txt": "2"})
    study = Study(
        study_dir=tmp_path / "study",
        inputs={"x": {"dist": "uniform", "low": 0, "high": 1}},
        models=[{"use": "python", "function": "plant.py:plant"}],
        sampler={"n": 1},
        analyses=[],
    )
    keys = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with distributed.Client(host="127.0.0.1", dashboard_address="127.0.0.1:0", **keys) as client:

        def run():
            return study.run(cluster=client, out=tmp_path / "results")

        run()
        again = run()
        assert (again.provenance["slow_runs"]["simulated"], again.warnings) == (0, [])
        files({"shared.txt": "3"})
        assert run().runs["y"].tolist() == [3]
        files({"study/override.txt": "4"})
        assert "did not find override.txt as on this machine" in run().warnings[0]
    local = study.run(workers=1, out=tmp_path / "results")
    assert "did not find override.txt as on this machine" in local.warnings[0]


def test_other_versions_on_a_worker_are_named_in_words():
    software = remote.software() | {"numpy": "1.0"}
    parcel = remote.Parcel("", b"", {}, {}, "", {}, {}, {}, software)
    words = r"worker has numpy [\w.]+, but this machine has numpy 1\.0\. Install"
    with pytest.raises(sunodds.InputError, match=words):
        remote.carry_out(parcel, remote.Order("versions", "", [], None, 0, ()))
    remote.release("versions")


def test_runs_are_spread_evenly_without_work_stealing():
    import dask

    def plant(x):
        import time

        time.sleep(0.2)
        return {"y": x}

    with dask.config.set({"distributed.scheduler.work-stealing": False}):
        local = distributed.LocalCluster(
            n_workers=3,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=50,
        )
    with local, distributed.Client(local) as client:
        inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
        # Dask spreads tasks by itself only once they are over twice as many as its threads.
        study = Study(inputs=inputs, models=[plant], sampler={"n": 5}, analyses=[])
        study.run(cluster=client)
        counts = [worker.state.executed_count for worker in local.workers.values()]
    assert min(counts) >= 1


def test_without_dask_the_error_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    study = Study(inputs={"x": (0, 1)}, models=lambda x: x)
    with pytest.raises(sunodds.InputError, match=r'-m pip install "sunodds\[cluster\]"'):
        study.run(cluster="tcp://127.0.0.1:8786")
