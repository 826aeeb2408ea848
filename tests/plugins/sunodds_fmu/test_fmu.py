import sys
import tempfile
import zipfile

import fmpy
import numpy as np
import pandas as pd
import pytest

import sunodds
from sunodds_fmu._model import FmuModel

K = {"k": {"dist": "uniform", "low": 0.5, "high": 1.5}}


def study(file, inputs=K, before=(), after=(), n=4, **keys):
    models = [*before, {"use": "fmu", "file": str(file), **keys}, *after]
    return sunodds.Study(inputs=inputs, models=models, sampler={"n": n}, analyses=[], max_failed=1)


def in_process(study, **values):
    stage = study._plan.links[0].stage
    batch = stage.batch({name: np.array([v]) for name, v in (values | {"run": 1}).items()})
    return stage.prepared().evaluate(batch)


def test_a_python_unit_meets_the_closed_form_and_is_cached(python_unit, tmp_path):
    inputs = {"k": {"dist": "discrete", "values": [1, 0.7, 1.2, 6]}}
    settings = {"tank": {"gain": 0.5}, "copies": 2, "on": 1}
    first, again = (
        study(python_unit, inputs, set=settings).run(out=tmp_path, workers=1) for _ in range(2)
    )
    runs = first.runs.set_index("k")
    assert runs["x"][1] == pytest.approx(0.3486784401, rel=1e-12)
    assert np.allclose(runs["x"][[0.7, 1.2]], [0.93**10, 0.88**10], rtol=1e-12)
    assert "before 1 s" in runs["message"][6]
    assert again.provenance["slow_runs"]["simulated"] == 1  # the failed one
    assert again.runs.equals(first.runs)
    assert again.warnings == first.warnings


@pytest.mark.parametrize(("version", "keys"), [(3, {}), (2, {"solver": "euler"})])
def test_compiled_units_meet_the_reference_case(compiled, version, keys):
    found = in_process(study(compiled[version], **keys), k=1.0)
    assert found == pytest.approx({"x": 0.3486784401, "out_y": 0}, rel=1e-12)


def test_model_exchange_equals_fmpy_and_the_exponential(compiled):
    outputs = {"end": "x"} | {how: {"variable": "x", "take": how} for how in ("mean", "min", "max")}
    keys = {
        "outputs": outputs,
        "tolerance": 1e-9,
        "stop_time_s": 2,
        "step_s": 0.01,
        "set": {"x": 3},
    }
    found = in_process(study(compiled[2], **keys), k=0.7)
    direct = fmpy.simulate_fmu(
        compiled[2],
        start_values={"k": 0.7, "x": 3},
        stop_time=2,
        output_interval=0.01,
        relative_tolerance=1e-9,
    )
    assert found["end"] == direct["x"][-1] == pytest.approx(3 * np.exp(-1.4), rel=1e-7)
    assert (found["min"], found["max"]) == (found["end"], 3)
    assert found["mean"] == pytest.approx(3 * -np.expm1(-1.4) / 1.4, rel=1e-5)


@pytest.mark.parametrize("version", [2, 3])
def test_parameters_come_from_the_description(compiled, version):
    declared = FmuModel.catalogue({"file": compiled[version]})
    k = declared.parameters["k"]
    assert (k.unit, k.default, k.low, k.high) == ("1/s", 1, 0, 20)
    assert (set(declared.parameters), declared.outputs["out_y"].unit) == ({"k", "u"}, "W")
    with pytest.raises(sunodds.InputError, match="0 to 20"):
        study(compiled[version], {"k": {"dist": "uniform", "low": 15, "high": 30}}).check()


def test_a_crash_or_hang_fails_one_run_and_leaves_no_files(compiled, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    inputs = {"k": {"dist": "discrete", "values": [1, 2, 3, 4, 5, 13, 14]}}
    runs = study(compiled[3], inputs, n=7, timeout=1).run(workers=1).runs
    good = runs[runs["status"] == "ok"]
    assert sorted(good["k"]) == [1, 2, 3, 4, 5]
    assert np.allclose(good["x"], (1 - good["k"] / 10) ** 10, rtol=1e-12)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("version", "keys"), [(3, {"step_s": 43_200}), (2, {})])
def test_a_series_goes_in_and_comes_out_step_for_step(compiled, version, keys):
    power = np.arange(365) // 3 % 5 * 1.0
    weights = np.arange(365) % 7

    def plant(size):
        return {"power_kw": size * power}

    def reader(doubled):
        return {"weighted": doubled @ weights}

    fast = {"use": "python", "vectorized": True}
    giver = fast | {"function": lambda size: plant(size[:, None])}
    giver["outputs"] = {"power_kw": {"series": True, "unit": "kW"}}
    outputs = {"doubled": "series", "energy": "integral"}
    results = study(
        compiled[version],
        {"size": {"dist": "discrete", "values": [2]}},
        before=[giver],
        after=[fast | {"function": reader}],
        n=2,
        set={"u": "power_kw", "k": 0},
        outputs={name: {"variable": "out.y", "take": how} for name, how in outputs.items()},
        **keys,
    ).run(workers=1)
    assert np.allclose(results.runs["weighted"], 4000 * power @ weights, rtol=1e-12)
    assert np.allclose(results.runs["energy"], 4000 * 24 * power.sum(), rtol=1e-12)
    assert results.outputs["energy"].unit == "Wh"


def test_an_input_file_equals_fmpy(compiled, files):
    file = files({"u.csv": "Time (s);u [W]\n0;0\n0,5;2,5\n1;1\n"})
    found = in_process(study(compiled[3], input_file=str(file)), k=1.0)
    signals = pd.DataFrame({"time": [0, 0.5, 1], "u": [0, 2.5, 1]}).to_records(index=False)
    assert found["x"] == fmpy.simulate_fmu(compiled[3], input=signals)["x"][-1] > 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,u\n0,1\n0.5,2\n", "covers 0 to 0.5 s, but a run goes from 0 to 1 s"),
        ("time (h),u\n0,1\n1,2\n", "time is in h"),
        ("time,u (kW)\n0,1\n1,2\n", "u is in kW"),
        ("time,uu\n0,1\n1,2\n", "no input uu"),
        ("time,u\n0,1\n0.5,\n1,2\n", "a number in every row"),
        ("time,u\n1,1\n0,2\n", "in the order"),
    ],
)
def test_a_faulty_input_file_is_refused(compiled, files, text, message):
    with pytest.raises(sunodds.InputError, match=message):
        study(compiled[3], input_file=str(files({"u.csv": text})))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": ["out.z"]}, "Did you mean out.y"),
        ({"outputs": {"y": {"variable": "out.y", "unit": "kW"}}}, "gives it in W, not kW"),
        ({"outputs": {"x": {"take": "series"}}, "stop_time_s": 5}, "a run is one year"),
        ({"outputs": {"x": {"take": "series"}}, "step_s": 7}, "do not divide"),
        ({"interface": "model_exchange"}, "does not offer it"),
        ({"solver": "euler"}, "brings its own"),
        ({"start_time_s": 2}, "later than the start"),
    ],
)
def test_slips_in_the_options(compiled, keys, message):
    with pytest.raises(sunodds.InputError, match=message):
        study(compiled[3], **keys)


def test_a_unit_that_cannot_run_here_is_refused_before_any_run(compiled, tmp_path):
    with zipfile.ZipFile(compiled[2]) as archive:
        (_, description), (place, binary) = [(n, archive.read(n)) for n in archive.namelist()]
    cases = {
        f"no binary for {fmpy.platform}, only for win32": {"binaries/win32/decay.dll": binary},
        "modelDescription.xml cannot be read": {"modelDescription.xml": "<fmi"},
        "cannot be started": {place: b"no library"},
    }
    for message, parts in cases.items():
        with zipfile.ZipFile(tmp_path / "unit.fmu", "w") as archive:
            for name, content in ({"modelDescription.xml": description} | parts).items():
                archive.writestr(name, content)
        with pytest.raises(sunodds.InputError, match=message):
            study(tmp_path / "unit.fmu").run(workers=1)
    whole = compiled[2].read_bytes()
    for damaged in (whole[:5000], whole[:5000] + b"wrong" + whole[5005:]):
        (tmp_path / "unit.fmu").write_bytes(damaged)
        with pytest.raises(sunodds.InputError, match="the archive is damaged"):
            study(tmp_path / "unit.fmu")


def test_on_a_cluster(compiled):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.Client(n_workers=1, threads_per_worker=1, processes=False, **local) as client:
        runs = study(compiled[3]).run(cluster=client).runs
    assert np.allclose(runs["x"], (1 - runs["k"] / 10) ** 10, rtol=1e-12)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(sunodds.InputError, match=r'pip install "sunodds\[fmu\]"'):
        study("plant.fmu")


@pytest.mark.parametrize(
    ("start", "unit", "said"),
    [
        (293.15, "", 'give the input unit = "°C"'),
        (293.15, "°C", "25 °C becomes 298.15 K"),
        (0, "°C", "may be a temperature or a difference"),
    ],
)
def test_degrees_celsius_never_pass_for_kelvin_unseen(compiled, tmp_path, start, unit, said):
    with zipfile.ZipFile(compiled[3]) as old, zipfile.ZipFile(tmp_path / "k.fmu", "w") as new:
        for name in old.namelist():
            in_kelvin = f'start="{start}" unit="K"'.encode()
            new.writestr(name, old.read(name).replace(b'start="0" unit="W"', in_kelvin))
    inputs = {"u": {"dist": "uniform", "low": 20, "high": 30, "unit": unit}}
    assert said in " ".join(study(tmp_path / "k.fmu", inputs)._plan.warnings)
