import sunodds


def test_the_sizing_study_ends_in_a_front_and_a_choice(examples):
    file = examples / "microgrid_sizing" / "study.toml"
    sizes = {"pv_kw": [200, 1100], "battery_kwh": [200, 2000]}
    results = sunodds.Study.from_file(file, {"sampler.n": 64, "scenarios.grid": sizes}).run()
    designs = results.analyses["pareto"]["designs"].set_index("scenario")
    assert designs["lolp"].idxmin() == "pv_kw=1100, battery_kwh=2000"
    assert not designs["optimal"]["pv_kw=200, battery_kwh=2000"]
    chosen = results.analyses["decision"]["designs"].query("chosen")["scenario"]
    assert list(designs["lolp"][chosen] < 0.01) == [True]
    assert list(results.figures("pareto")) == ["lcoe against lolp"]


def test_the_grid_is_more_reliable_and_its_price_worth_knowing(examples):
    results = sunodds.Study.from_file(examples / "microgrid_sizing" / "connection.toml").run()
    imports = results.runs.groupby("scenario")["grid_import_kwh"].max()
    assert imports["islanded"] == 0 < imports["connected"]
    assert (
        results.analyses["compare"]["differences"].set_index("output")["difference_high"]["lolp"]
        < 0
    )
    assert results.analyses["decision"]["information"].set_index("input")["low"]["tariff"] > 0
